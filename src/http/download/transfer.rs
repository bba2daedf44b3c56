//! The attempts at one download, each of which starts the file or continues it.

use std::cmp::Ordering;
use std::path::Path;

use bytes::Bytes;
use reqwest::header::{self, HeaderMap, HeaderValue};
use reqwest::{Response, StatusCode};
use url::Url;

use super::file::Download;
use super::part::{Part, forget_part};
use super::response::{HttpValidator, ResponseInfo};
use super::resume;
use crate::http::{Attempts, Client, Connection, HttpError, Priority};
use crate::support::blocking;
use crate::support::fixity::Algorithm;

/// This many bytes are gathered for each trip to a thread that may block.
const BATCH_BYTES: u64 = 512 * 1024;
/// Each chunk pins a read buffer, so a trickle of small chunks is stored sooner.
const BATCH_CHUNKS: usize = 64;
/// A download may run this far past its stated size, since an error page that comes in place of a
/// small file has to be read to tell what it is.
const BEYOND_STATED_SIZE: u64 = 4_000_000;

/// Whether a cache between us and the server may answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caching {
    Allowed,
    Bypassed,
}

/// What the size that the record states means for a download.
#[derive(Clone, Copy)]
pub enum SizeCheck {
    Unstated,
    /// The file has this size, so a far longer transfer is ended.
    Exact(u64),
    /// The server may add to the file, as with a cover page.
    AtLeast(u64),
}

/// A file to fetch.
pub struct DownloadRequest<'a> {
    pub url: &'a Url,
    /// Where the file is written.
    pub path: &'a Path,
    /// Whether an earlier run may have left a part at `path`.
    pub may_have_part: bool,
    pub algorithms: &'a [Algorithm],
    pub size: SizeCheck,
    /// Whether the caller will compare the result with a stated checksum.
    pub has_checksum: bool,
    /// The validator of a copy that we have, if the file is wanted only in case it has changed.
    pub known: Option<&'a HttpValidator>,
    pub priority: Priority,
    pub caching: Caching,
    /// Is told the length of every chunk that arrives.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

impl Client {
    /// Downloads a file, resuming it where that is safe. Returns `None` if the server says that
    /// it is still the `known` one.
    pub async fn download(
        &self,
        request: &DownloadRequest<'_>,
    ) -> Result<Option<Download>, HttpError> {
        let mut transfer = Transfer {
            client: self,
            request,
            known: request.known,
            part: None,
            earlier_response: None,
            was_resumed: false,
        };
        if request.may_have_part {
            transfer.load_part().await;
        }
        let mut attempts = Attempts::new(self.limits());
        let mut furthest = transfer.length();
        loop {
            match transfer.attempt().await {
                Ok(AttemptEnd::Finished(part)) => return Ok(Some(transfer.finish(*part))),
                Ok(AttemptEnd::NotModified) => return Ok(None),
                Ok(AttemptEnd::AskAgain) => {}
                Err(error) if !error.is_retryable() => return Err(error),
                // An attempt that brought new bytes does not count against the retries.
                Err(_) if transfer.length() > furthest => {
                    furthest = transfer.length();
                    attempts.reset();
                }
                Err(error) => {
                    if !attempts.wait_to_retry().await {
                        return Err(error);
                    }
                }
            }
        }
    }
}

/// How an attempt ended, if not in an error.
enum AttemptEnd {
    Finished(Box<Part>),
    NotModified,
    /// The answer to a range or a condition was of no use, and the next request goes without it.
    AskAgain,
}

struct Transfer<'a> {
    client: &'a Client,
    request: &'a DownloadRequest<'a>,
    known: Option<&'a HttpValidator>,
    /// What the attempts so far have brought, if it can be resumed.
    part: Option<Part>,
    /// The last response that began the file.
    earlier_response: Option<ResponseInfo>,
    was_resumed: bool,
}

/// Chunks of a body that are stored together.
#[derive(Default)]
struct Batch {
    chunks: Vec<Bytes>,
    length: u64,
    /// How the body ended, if it did with this batch.
    end: Option<Result<(), HttpError>>,
}

impl Transfer<'_> {
    fn length(&self) -> u64 {
        self.part.as_ref().map_or(0, |part| part.length)
    }

    fn empty_part(&self) -> Part {
        let min_free_space = self.client.limits().min_free_space;
        Part::new(self.request.path, self.request.algorithms, min_free_space)
    }

    async fn load_part(&mut self) {
        let empty = self.empty_part();
        if let Some((part, has_restarted)) = blocking(move || empty.load()).await
            && (self.request.has_checksum || !has_restarted)
        {
            self.keep_if_resumable(part);
        }
    }

    fn keep_if_resumable(&mut self, part: Part) {
        if part.length > 0 && part.response.strong_validator().is_some() {
            self.part = Some(part);
        }
    }

    fn finish(&self, part: Part) -> Download {
        let (fixity, head, response) = part.finish();
        Download {
            path: self.request.path.to_owned(),
            fixity,
            head,
            response,
            was_resumed: self.was_resumed,
        }
    }

    async fn attempt(&mut self) -> Result<AttemptEnd, HttpError> {
        // No range is left to ask for if an earlier run got the whole file, so only a checksum
        // can show that the file is still the right one.
        if let Some(part) = self
            .part
            .take_if(|part| part.response.length == Some(part.length))
            && self.request.has_checksum
        {
            self.was_resumed = true;
            return Ok(AttemptEnd::Finished(part.into()));
        }
        let mut connection = Connection::new(self.request.priority);
        let response = self
            .client
            .get(self.request.url, self.request_headers(), &mut connection)
            .await?;
        let status = response.status();
        // A server that is down has said nothing about the range, so the part is kept.
        if HttpError::Status(status).is_outage() {
            return Err(HttpError::Status(status));
        }
        let part = if let Some(mut part) = self.part.take() {
            let headers = response.headers();
            let total = resume::length_if_continued(&part.response, part.length, status, headers);
            if total.is_none() {
                return Ok(AttemptEnd::AskAgain);
            }
            part.response.length = total;
            part
        } else if status == StatusCode::NOT_MODIFIED
            && let Some(known) = self.known.take()
        {
            // A file that was replaced by an older one also counts as not modified since.
            if known.is_contradicted_by(response.headers()) {
                return Ok(AttemptEnd::AskAgain);
            }
            return Ok(AttemptEnd::NotModified);
        } else {
            self.start_part(&response)?
        };
        self.was_resumed = part.length > 0;
        self.receive(response, part, connection).await
    }

    fn request_headers(&self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        headers.insert(
            header::ACCEPT_ENCODING,
            HeaderValue::from_static("identity"),
        );
        let directives = match self.request.caching {
            Caching::Allowed => "no-transform",
            Caching::Bypassed => "no-transform, no-cache",
        };
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static(directives));
        let mut add = |name, value: &str| {
            if let Ok(value) = HeaderValue::from_str(value) {
                headers.insert(name, value);
            }
        };
        if let Some(part) = &self.part
            && let Some(validator) = &part.response.validator
        {
            add(header::RANGE, &format!("bytes={}-", part.length));
            add(header::IF_RANGE, validator.as_str());
        } else if let Some(known) = self.known {
            add(known.condition(), known.as_str());
        }
        headers
    }

    /// An empty part for a response to a request without Range, if that holds the whole file.
    fn start_part(&mut self, response: &Response) -> Result<Part, HttpError> {
        match response.status() {
            StatusCode::OK | StatusCode::PARTIAL_CONTENT => {}
            StatusCode::NON_AUTHORITATIVE_INFORMATION => return Err(HttpError::Altered),
            other => return Err(HttpError::Status(other)),
        }
        if !resume::is_whole_file(response.status(), response.headers()) {
            return Err(HttpError::UnwantedRange);
        }
        let mut info = ResponseInfo::of(response);
        // One version of a file has one length, so the length first announced still holds.
        if let Some(earlier) = &self.earlier_response
            && let Some(announced) = earlier.length
            && earlier.strong_validator().is_some()
            && (&earlier.validator, &earlier.codings) == (&info.validator, &info.codings)
            && *info.length.get_or_insert(announced) != announced
        {
            return Err(HttpError::WrongLength(announced));
        }
        self.earlier_response = Some(info.clone());
        let mut part = self.empty_part();
        part.response = info;
        Ok(part)
    }

    /// Stores the body in `part`, and keeps the part for the next attempt if the body falls short.
    async fn receive(
        &mut self,
        response: Response,
        part: Part,
        connection: Connection,
    ) -> Result<AttemptEnd, HttpError> {
        self.check_limits(part.response.length.unwrap_or(0))?;
        let is_chunked = response.headers().contains_key(header::TRANSFER_ENCODING);
        // A script may state the right range and send other bytes. Without Content-Length, that
        // shows only at the end of the body, so a body that has no end cannot be trusted.
        let is_trusted_if_cut = part.length == 0 || response.content_length().is_some();
        let (part, mut result) = self.store_body(response, part, connection).await;
        if let Some(expected) = part.response.length {
            match part.length.cmp(&expected) {
                Ordering::Less => result = result.and(Err(HttpError::Truncated)),
                Ordering::Greater => result = Err(HttpError::WrongLength(expected)),
                Ordering::Equal => {}
            }
        } else if !is_chunked && self.is_shorter_than_stated(&part) {
            result = result.and(Err(HttpError::Truncated));
        }
        let Err(error) = result else {
            return Ok(AttemptEnd::Finished(part.into()));
        };
        let is_cut = matches!(error, HttpError::Truncated | HttpError::TimedOut(_));
        if is_cut && is_trusted_if_cut {
            self.keep_if_resumable(part);
        } else {
            let path = self.request.path.to_owned();
            blocking(move || forget_part(&path, part.length)).await;
        }
        Err(error)
    }

    /// A body that ends only by the connection closing looks whole even when it is not. The
    /// record's size then tells, unless the body is encoded or is an error page.
    fn is_shorter_than_stated(&self, part: &Part) -> bool {
        let (SizeCheck::Exact(stated) | SizeCheck::AtLeast(stated)) = self.request.size else {
            return false;
        };
        let is_page = part.response.media_type.as_deref() == Some("text/html");
        part.length < stated && !is_page && part.response.codings.is_empty()
    }

    /// Appends the body to `part`. One batch is hashed and written while the next one arrives.
    async fn store_body(
        &self,
        mut response: Response,
        mut part: Part,
        connection: Connection,
    ) -> (Part, Result<(), HttpError>) {
        let mut connection = Some(connection);
        let mut batch = self.next_batch(&mut response).await;
        loop {
            let is_last = batch.end.is_some();
            if is_last {
                // The server is done, and the next request need not wait for our disk.
                drop(connection.take());
            }
            if let Err(error) = self.check_limits(part.length + batch.length) {
                return (part, Err(error));
            }
            let chunks = batch.chunks;
            let storing = blocking(move || {
                let mut stored = part.append(&chunks);
                if is_last {
                    stored = stored.and(part.close());
                }
                (part, stored)
            });
            let end = batch.end;
            batch = if is_last {
                Batch::default()
            } else {
                self.next_batch(&mut response).await
            };
            let stored;
            (part, stored) = storing.await;
            if let Err(error) = stored {
                return (part, Err(error.into()));
            }
            if let Some(end) = end {
                return (part, end);
            }
        }
    }

    async fn next_batch(&self, response: &mut Response) -> Batch {
        let mut batch = Batch::default();
        while batch.end.is_none() && batch.length < BATCH_BYTES && batch.chunks.len() < BATCH_CHUNKS
        {
            match self.client.next_chunk(response).await {
                Ok(Some(chunk)) => {
                    (self.request.progress)(chunk.len() as u64);
                    batch.length += chunk.len() as u64;
                    batch.chunks.push(chunk);
                }
                Ok(None) => batch.end = Some(Ok(())),
                Err(error) => batch.end = Some(Err(error)),
            }
        }
        batch
    }

    /// Fails if a file of this length is past `maxFileSize` or far past its stated size.
    fn check_limits(&self, length: u64) -> Result<(), HttpError> {
        let limit = self.client.limits().max_file_size;
        if length > limit {
            let setting = "maxFileSize";
            return Err(HttpError::TooLarge { limit, setting });
        }
        if let SizeCheck::Exact(stated) = self.request.size
            && length.saturating_sub(stated) > BEYOND_STATED_SIZE
        {
            return Err(HttpError::LongerThanStated(stated));
        }
        Ok(())
    }
}
