//! Fetching one file to disk, across broken transfers and restarts.

mod part;

pub use part::{discard_part, forget_part, gunzip_part, is_worth_keeping};

use std::mem;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use reqwest::header::{self, HeaderMap, HeaderValue};
use reqwest::{Response, StatusCode};
use url::Url;

use self::part::{Part, ResponseInfo};
use super::{Attempts, Client, Connection, HttpError, Priority, headers};
use crate::support::blocking;
use crate::support::fixity::{Algorithm, Fixity};

/// How much is gathered for each trip to a thread that may block.
const BATCH: usize = 512 * 1024;

/// A page that stands in for a small file is still read, to tell what it is.
const BEYOND_STATED_SIZE: u64 = 4_000_000;

/// A file to fetch.
pub struct DownloadRequest<'a> {
    pub url: &'a Url,
    /// Where it goes. What an earlier run left there is resumed.
    pub path: &'a Path,
    pub may_exist: bool,
    pub algorithms: &'a [Algorithm],
    pub stated_size: Option<u64>,
    /// Whether to go on far beyond the stated size.
    pub may_be_longer: bool,
    /// Whether the caller will compare the result with a stated checksum.
    pub will_be_checked: bool,
    pub priority: Priority,
    /// Hears of every piece's length.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

/// A whole file as the server sent it. Whether it is the right one is not yet known.
pub struct Download {
    pub path: PathBuf,
    pub fixity: Fixity,
    /// The first bytes.
    pub head: Vec<u8>,
    pub origin: ResponseInfo,
    /// Whether it was put together from several responses.
    pub resumed: bool,
}

struct Transfer<'a> {
    client: &'a Client,
    order: &'a DownloadRequest<'a>,
    part: Option<Part>,
    resumed: bool,
}

impl Client {
    pub async fn download(&self, order: &DownloadRequest<'_>) -> Result<Download, HttpError> {
        let mut transfer = Transfer {
            client: self,
            order,
            part: None,
            resumed: false,
        };
        if order.may_exist {
            let (part, checked) = (
                transfer.new_part(ResponseInfo::default()),
                order.will_be_checked,
            );
            transfer.part = blocking(move || part.resume(checked)).await;
        }
        let (mut attempts, mut furthest) = (Attempts::new(self.limits()), transfer.length());
        loop {
            let fault = match transfer.attempt().await {
                Ok(part) => {
                    let (fixity, head, origin) = part.finish();
                    return Ok(Download {
                        path: order.path.to_owned(),
                        fixity,
                        head,
                        origin,
                        resumed: transfer.resumed,
                    });
                }
                Err(fault) => fault,
            };
            if fault.is_retryable() && transfer.length() > furthest {
                furthest = transfer.length();
                attempts.made_progress();
            } else if !fault.is_retryable() || !attempts.try_again().await {
                return Err(fault);
            }
        }
    }
}

impl Transfer<'_> {
    fn length(&self) -> u64 {
        self.part.as_ref().map_or(0, |part| part.length)
    }

    fn new_part(&self, origin: ResponseInfo) -> Part {
        Part::new(
            self.order.path,
            self.order.algorithms,
            origin,
            self.client.limits().min_free_space,
        )
    }

    async fn attempt(&mut self) -> Result<Part, HttpError> {
        // Without a validator or a checksum, two halves might come from two versions of the file.
        self.part.take_if(|part| {
            part.length == 0 || !(part.origin.validator.is_some() || self.order.will_be_checked)
        });
        let mut connection = Connection::new(self.order.priority);
        let mut response = self
            .client
            .get(self.order.url, self.request_headers(), &mut connection)
            .await?;
        if response.status() == StatusCode::RANGE_NOT_SATISFIABLE
            && let Some(part) = self.part.take()
        {
            let whole = [
                part.origin.length,
                headers::content_range(response.headers()).1,
            ] == [Some(part.length); 2];
            self.resumed = true;
            return if whole {
                Ok(part)
            } else {
                self.start_over(response, connection).await
            };
        }
        let part = match (response.status(), self.part.take()) {
            (StatusCode::PARTIAL_CONTENT, Some(mut part)) if continues(&part, &response) => {
                part.origin.length = part
                    .origin
                    .length
                    .or(headers::content_range(response.headers()).1);
                part
            }
            (StatusCode::PARTIAL_CONTENT, Some(_)) => {
                return self.start_over(response, connection).await;
            }
            (StatusCode::PARTIAL_CONTENT, None)
                if matches!(
                    headers::content_range(response.headers()),
                    (Some(0), Some(_))
                ) =>
            {
                self.new_part(origin(&response))
            }
            (StatusCode::OK | StatusCode::NON_AUTHORITATIVE_INFORMATION, _) => {
                self.new_part(origin(&response))
            }
            (status, part) => {
                self.part = part;
                return Err(HttpError::Status(status));
            }
        };
        self.resumed = part.length > 0;
        let is_delimited =
            response.headers().contains_key(header::TRANSFER_ENCODING) && !self.resumed;
        let (part, outcome) = self.receive(&mut response, part, connection).await;
        // A body that ends only by the connection closing looks whole even when it is not.
        let expected = part.origin.length.or(self
            .order
            .stated_size
            .filter(|_| !is_delimited && !is_page(&part.origin)));
        let outcome = outcome.and(if expected.is_some_and(|length| part.length < length) {
            Err(HttpError::Cut)
        } else {
            Ok(())
        });
        match outcome {
            Ok(()) => Ok(part),
            Err(fault) => {
                self.part = Some(part);
                Err(fault)
            }
        }
    }

    async fn start_over(
        &mut self,
        useless: Response,
        connection: Connection,
    ) -> Result<Part, HttpError> {
        drop((useless, connection));
        Box::pin(self.attempt()).await
    }

    fn request_headers(&self) -> HeaderMap {
        let mut headers = HeaderMap::from_iter([(
            header::ACCEPT_ENCODING,
            HeaderValue::from_static("identity"),
        )]);
        if let Some(part) = &self.part {
            let wishes = [
                (header::RANGE, Some(format!("bytes={}-", part.length))),
                (header::IF_RANGE, part.origin.validator.clone()),
            ];
            headers.extend(
                wishes
                    .into_iter()
                    .filter_map(|(name, value)| Some((name, value?.parse().ok()?))),
            );
        }
        headers
    }

    /// Stores the body. One batch is hashed and written while the next one arrives.
    async fn receive(
        &self,
        response: &mut Response,
        mut part: Part,
        connection: Connection,
    ) -> (Part, Result<(), HttpError>) {
        if let Err(fault) = self.check_length(part.origin.length.unwrap_or(0)) {
            return (part, Err(fault));
        }
        let mut connection = Some(connection);
        let (mut batch, mut end) = self.gather(response).await;
        loop {
            if end.is_some() {
                // The server is done; the next request need not wait for our disk.
                connection.take();
            }
            if let Err(fault) = self.check_length(
                part.length + batch.iter().map(|chunk| chunk.len() as u64).sum::<u64>(),
            ) {
                return (part, Err(fault));
            }
            let chunks = mem::take(&mut batch);
            let store = blocking(move || {
                let stored = part.append(&chunks);
                (part, stored)
            });
            let next = async {
                if end.is_none() {
                    Some(self.gather(response).await)
                } else {
                    None
                }
            };
            let ((returned, stored), next) = tokio::join!(store, next);
            part = returned;
            match (stored, next) {
                (Err(error), _) => return (part, Err(error.into())),
                (Ok(()), Some(next)) => (batch, end) = next,
                (Ok(()), None) => return (part, end.unwrap_or(Ok(()))),
            }
        }
    }

    fn check_length(&self, length: u64) -> Result<(), HttpError> {
        let limit = self.client.limits().max_file_size;
        match self.order.stated_size.filter(|_| !self.order.may_be_longer) {
            _ if length > limit => Err(HttpError::TooLarge {
                limit,
                setting: "maxFileSize",
            }),
            Some(stated) if length.saturating_sub(stated) > BEYOND_STATED_SIZE => {
                Err(HttpError::Overlong(stated))
            }
            _ => Ok(()),
        }
    }

    /// The next batch and, if the body ends with it, how it ended.
    async fn gather(&self, response: &mut Response) -> (Vec<Bytes>, Option<Result<(), HttpError>>) {
        let (mut batch, mut length) = (Vec::new(), 0);
        // Each piece pins a read buffer, so a trickle is stored sooner.
        while length < BATCH && batch.len() < 64 {
            match self.client.chunk(response).await {
                Ok(Some(chunk)) => {
                    (self.order.progress)(chunk.len() as u64);
                    length += chunk.len();
                    batch.push(chunk);
                }
                end => return (batch, Some(end.map(drop))),
            }
        }
        (batch, None)
    }
}

fn origin(response: &Response) -> ResponseInfo {
    let all = response.headers();
    let encoding = headers::text(all, header::CONTENT_ENCODING).map(str::to_ascii_lowercase);
    ResponseInfo {
        validator: validator(all).map(String::from),
        length: match response.status() {
            StatusCode::PARTIAL_CONTENT => headers::content_range(all).1,
            _ => response.content_length(),
        },
        media_type: headers::media_type(all),
        // Servers also put charsets and the like here.
        content_encoding: encoding
            .filter(|name| ["gzip", "x-gzip", "deflate", "br", "zstd"].contains(&&**name)),
        name: all
            .get(header::CONTENT_DISPOSITION)
            .and_then(|value| headers::disposition_name(value.as_bytes())),
        url: Some(response.url().clone()),
    }
}

fn validator(all: &HeaderMap) -> Option<&str> {
    headers::text(all, header::ETAG)
        .filter(|tag| !tag.starts_with("W/"))
        .or(headers::text(all, header::LAST_MODIFIED))
}

fn is_page(origin: &ResponseInfo) -> bool {
    origin.media_type.as_deref() == Some("text/html")
}

/// Whether a 206 is the rest of the very file that `part` began.
fn continues(part: &Part, response: &Response) -> bool {
    let (first, total) = headers::content_range(response.headers());
    let same = |new: Option<&str>| new.is_none() || new == part.origin.validator.as_deref();
    first == Some(part.length)
        && same(validator(response.headers()))
        && total
            .zip(part.origin.length)
            .is_none_or(|(now, then)| now == then)
}
