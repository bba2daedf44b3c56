//! Fetching a record's files. All of them arrive and are what the record says, or none counts.

mod substitute;
mod verify;

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use futures_util::{StreamExt, TryStreamExt, stream};
use url::Url;

use self::verify::DownloadError;
use crate::harvest::publish::Staging;
use crate::harvest::record::fingerprint;
use crate::harvest::run::Run;
use crate::http::{self, Download, DownloadRequest, HttpError, Priority};
use crate::ledger::{Hold, Reason};
use crate::metadata::FileLink;
use crate::package::{ContentFile, FileBytes};
use crate::support::blocking;
use crate::support::fixity::{Algorithm, Fixity};
use crate::support::text::abridge;

/// A file up to this size that arrives altered is fetched once more at once.
const CHEAP_TO_REPEAT: u64 = 10_000_000;

/// A file that has passed every check.
pub struct Fetched {
    pub name: String,
    /// Whether the record or the server named it, so that the name does not depend on the address.
    is_named: bool,
    url: Url,
    media_type: Option<String>,
    path: PathBuf,
    pub fixity: Fixity,
    checked: String,
    /// How it differs from what its record states, where the config allows that.
    pub waived: Option<String>,
}

impl Fetched {
    /// What makes it this file: its own name and its SHA-256.
    pub fn identity(&self) -> (Option<&str>, &str) {
        (
            self.is_named.then_some(&self.name),
            self.fixity.sum(Algorithm::Sha256).unwrap_or_default(),
        )
    }

    pub fn discard(&self) {
        http::discard_part(&self.path);
    }

    pub fn into_content(self) -> ContentFile {
        ContentFile {
            folders: Default::default(),
            original_name: self.name.into(),
            source_url: Some(self.url.as_str().into()),
            media_type: self.media_type.map(Into::into),
            note: Some(self.checked.into()),
            bytes: FileBytes::Downloaded {
                path: self.path,
                fixity: self.fixity,
            },
        }
    }
}

/// Why a record gets no package now, and what that means for the rest of the run.
pub struct Failure {
    pub hold: Hold,
    /// The server gave no answer, or turned us away whatever we asked.
    pub is_outage: bool,
    pub ends_run: bool,
}

impl From<Hold> for Failure {
    fn from(hold: Hold) -> Self {
        Self {
            hold,
            is_outage: false,
            ends_run: false,
        }
    }
}

impl Failure {
    pub fn of_writing(error: &anyhow::Error) -> Self {
        let ends_run = error
            .chain()
            .filter_map(|cause| cause.downcast_ref())
            .any(hits_every_record);
        Self {
            ends_run,
            ..Hold::new(Reason::WriteError, format!("{error:#}")).into()
        }
    }

    fn of_request(fault: &HttpError, is_own_host: bool) -> Self {
        let reason = match fault {
            HttpError::Status(status) if matches!(status.as_u16(), 401 | 403 | 451) => {
                Reason::AccessDenied
            }
            HttpError::Status(status) if matches!(status.as_u16(), 400 | 404 | 410) => {
                Reason::DeadLink
            }
            HttpError::BadLink(_) | HttpError::RedirectLoop => Reason::DeadLink,
            HttpError::Refused { .. } => Reason::RefusedHost,
            HttpError::TooLarge { .. } => Reason::FileTooLarge,
            HttpError::Overlong(_) => Reason::FixityMismatch,
            HttpError::Blocked(_) => Reason::Blocked,
            HttpError::Disk(_) => Reason::WriteError,
            _ => Reason::DownloadError,
        };
        let ends_run = match fault {
            HttpError::Disk(error) => hits_every_record(error),
            HttpError::Busy(_) => is_own_host,
            _ => false,
        };
        Self {
            hold: Hold::new(reason, fault.to_string()),
            is_outage: is_own_host && fault.is_outage(),
            ends_run,
        }
    }
}

fn hits_every_record(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::StorageFull
            | ErrorKind::QuotaExceeded
            | ErrorKind::ReadOnlyFilesystem
            | ErrorKind::PermissionDenied
    )
}

/// Fetches the files of the object `key`, as many at once as the host allows.
pub async fn all(
    run: &Run,
    staging: &Staging,
    key: &str,
    links: &[FileLink],
    priority: Priority,
) -> Result<Vec<Fetched>, Failure> {
    // The same file of the same object gets the same place in the next run, which resumes it.
    let place = |(index, link): (usize, &FileLink)| {
        let checksum = link.checksum.as_ref().map_or("", |checksum| &checksum.hex);
        staging.part(&fingerprint::name(
            &[key, &index.to_string(), &link.url, checksum].map(str::as_bytes),
        ))
    };
    let places: Vec<_> = links.iter().enumerate().map(place).collect();
    let each = stream::iter(0..links.len()).map(|index| {
        let (path, is_left_over) = places[index].clone();
        Wanted {
            run,
            link: &links[index],
            path,
            priority,
        }
        .fetch(is_left_over)
    });
    let result: Result<_, Failure> = each
        .buffered(run.config.transport.limits.connections)
        .try_collect()
        .await;
    if let Err(failure) = &result {
        let may_resume = failure.hold.reasons == [Reason::DownloadError];
        let useless = move |path: &PathBuf| !(may_resume && http::is_worth_keeping(path));
        blocking(move || {
            places
                .into_iter()
                .map(|(path, _)| path)
                .filter(useless)
                .for_each(|path| http::discard_part(&path))
        })
        .await;
    }
    result
}

struct Wanted<'a> {
    run: &'a Run,
    link: &'a FileLink,
    path: PathBuf,
    priority: Priority,
}

impl Wanted<'_> {
    async fn fetch(self, is_left_over: bool) -> Result<Fetched, Failure> {
        let stated = self.link.url.trim();
        let address = self
            .run
            .config
            .rewrites
            .iter()
            .find_map(|rule| rule.apply(stated))
            .unwrap_or_else(|| stated.into());
        let url = Url::parse(&address).ok();
        let result = match url.clone() {
            Some(url) => self.fetch_from(url, is_left_over).await,
            None => Err(Failure::of_request(
                &HttpError::BadLink(abridge(&address, 200).into()),
                false,
            )),
        };
        result.map_err(|mut failure| {
            let name = self
                .link
                .name
                .clone()
                .or_else(|| http::name_in_url(url.as_ref()?))
                .unwrap_or("a file".into());
            let address = url.map_or(address, |url| without_login(url).into());
            failure.hold.detail = format!(
                "{} ({}): {}",
                abridge(&name, 200),
                abridge(&address, 300),
                failure.hold.detail
            );
            failure
        })
    }

    async fn fetch_from(&self, url: Url, may_exist: bool) -> Result<Fetched, Failure> {
        let failure = match self.fetch_vetted(url.clone(), may_exist).await {
            Err(failure) if failure.hold.reasons == [Reason::NotAFile] => failure,
            other => return other,
        };
        let Some(rest) = rest_address(&url) else {
            return Err(failure);
        };
        // The address is only a guess, so its unavailable is not what the operator has to hear.
        self.fetch_vetted(rest, false).await.map_err(|second| {
            if second.hold.reasons == [Reason::DeadLink] {
                failure
            } else {
                second
            }
        })
    }

    async fn fetch_vetted(&self, url: Url, may_exist: bool) -> Result<Fetched, Failure> {
        let (is_own_host, is_waived) = (
            url.host() == self.run.config.endpoint.host(),
            self.run.config.fixity_waived,
        );
        let failed = |fault| Failure::of_request(&fault, is_own_host);
        let mut download = self.download(&url, may_exist).await.map_err(failed)?;
        // A mismatch may come from a bad resume, which no waiver covers, or from a passing fault.
        let is_worth_repeating =
            download.resumed || !is_waived && download.fixity.size <= CHEAP_TO_REPEAT;
        if is_worth_repeating
            && matches!(
                verify::verify_download(self.link, &url, &download),
                Err(DownloadError::Mismatch(_))
            )
        {
            download = self.download(&url, false).await.map_err(failed)?;
        }
        let waived = match verify::verify_download(self.link, &url, &download) {
            Ok(()) => None,
            Err(DownloadError::Mismatch(mismatch)) if is_waived => Some(mismatch),
            Err(flaw) => {
                return Err(Failure {
                    is_outage: is_own_host && matches!(flaw, DownloadError::BotWall(_)),
                    ..Hold::from(flaw).into()
                });
            }
        };
        let (name, is_named) = verify::name(self.link, &url, &download);
        let checked = verify::note(self.link, waived.is_some());
        let media_type = self.link.media_type.clone().or(download.origin.media_type);
        let (url, path, fixity) = (without_login(url), download.path, download.fixity);
        Ok(Fetched {
            name,
            is_named,
            url,
            media_type,
            path,
            fixity,
            checked,
            waived,
        })
    }

    async fn download(&self, url: &Url, may_exist: bool) -> Result<Download, HttpError> {
        let (link, config) = (self.link, &self.run.config);
        let limits = &config.transport.limits;
        if link.size.is_some_and(|size| size > limits.max_file_size) {
            return Err(HttpError::TooLarge {
                limit: limits.max_file_size,
                setting: "maxFileSize",
            });
        }
        let mut algorithms = config.packaging.format.algorithms().to_vec();
        algorithms.extend(link.checksum.as_ref().map(|checksum| checksum.algorithm));
        let order = DownloadRequest {
            url,
            path: &self.path,
            may_exist,
            algorithms: &algorithms,
            stated_size: link.size,
            may_be_longer: config.fixity_waived,
            will_be_checked: link.checksum.is_some() && !config.fixity_waived,
            priority: self.priority,
            progress: &|bytes| {
                self.run
                    .progress
                    .update(|summary| summary.downloaded_bytes += bytes)
            },
        };
        let mut download = self.run.endpoint.client.download(&order).await?;
        if !verify::is_encoded_for_transport(link, url, &download) {
            return Ok(download);
        }
        if let Some(other) = download
            .origin
            .content_encoding
            .as_ref()
            .filter(|encoding| !encoding.ends_with("gzip"))
        {
            return Err(HttpError::Network(format!(
                "the server encoded it as {other}, although it was asked for unchanged"
            )));
        }
        let (limit, reserve) = (limits.max_file_size, limits.min_free_space);
        blocking(move || http::gunzip_part(&mut download, limit, reserve).map(|()| download)).await
    }
}

/// DSpace 7's front end may answer with its application page. This is where its back end has the file.
fn rest_address(url: &Url) -> Option<Url> {
    let (base, id) = url
        .path()
        .strip_suffix("/download")?
        .rsplit_once("/bitstreams/")?;
    let mut rest = url.clone();
    rest.set_path(&format!("{base}/server/api/core/bitstreams/{id}/content"));
    (!id.contains('/')).then_some(rest)
}

/// A rewrite may have put a login into the address, and none must reach a report or a package.
fn without_login(mut url: Url) -> Url {
    // These fail only for an address that cannot have a login.
    let _ = (url.set_username(""), url.set_password(None));
    url
}
