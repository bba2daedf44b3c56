//! Gets one file: finds its address, downloads it, undoes unwanted codings, and verifies it.

use std::path::PathBuf;

use arcstr::ArcStr;
use url::Url;

use super::error::{Failure, WrongDownload};
use super::fetched::Fetched;
use super::verify::{self, Expected};
use crate::harvest::context::Context;
use crate::harvest::identify::media_type_of;
use crate::harvest::probe::dspace;
use crate::http::{
    self, Caching, Download, DownloadRequest, HttpError, HttpValidator, Priority, SizeCheck,
};
use crate::ledger::Reason;
use crate::metadata::FileLink;
use crate::support::blocking;
use crate::support::text::abridge;

/// A file up to this size that arrives altered is fetched once more at once.
const CHEAP_TO_REPEAT: u64 = 10_000_000;

/// One file that is to be fetched.
pub struct FileRequest<'a> {
    pub context: &'a Context,
    pub link: &'a FileLink,
    pub landing_page: Option<&'a str>,
    pub path: PathBuf,
    /// Whether an earlier run has left a part at `path`.
    pub may_have_part: bool,
    /// The validator of the packaged file, if the file is wanted only in case it has changed.
    pub known: Option<HttpValidator>,
    pub priority: Priority,
    pub caching: Caching,
}

impl FileRequest<'_> {
    /// Returns the file, or `None` if it is still the `known` one. A failure names the file.
    pub async fn fetch(mut self) -> Result<Option<Fetched>, Failure> {
        let stated = self.link.url.trim();
        let mut rewrites = self.context.config.rewrites.iter();
        let address = rewrites
            .find_map(|rule| rule.apply(stated))
            .unwrap_or_else(|| stated.into());
        // A rewrite may hold a password, and one with odd characters can end up in any part of the
        // URL. So no message shows such an address.
        let shown = if address.contains('@') && address != stated {
            format!("{stated}, rewritten")
        } else {
            address.clone()
        };
        let shown = abridge(&shown, 300);
        let url = Url::parse(&address)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"));
        let result = match &url {
            Some(url) => self.fetch_from_front_or_back_end(url).await,
            None => Err(HttpError::BadLink(shown.to_string()).into()),
        };
        result.map_err(|mut failure| {
            let name_in_url = || http::name_in_url(&Url::parse(stated).ok()?);
            let name = self.link.name.clone().or_else(name_in_url);
            let name = abridge(name.as_deref().unwrap_or("a file"), 200);
            failure.hold.detail = format!("{name} ({shown}): {}", failure.hold.detail);
            failure
        })
    }

    /// The front end of DSpace 7 and later may answer with a page. Its back end then has the file.
    async fn fetch_from_front_or_back_end(
        &mut self,
        url: &Url,
    ) -> Result<Option<Fetched>, Failure> {
        let mut page_url = None;
        let failure = match self.fetch_from(url, &mut page_url).await {
            Err(failure) => failure,
            fetched => return fetched,
        };
        let Some(page_url) = page_url else {
            return Err(failure);
        };
        for guess in back_end_urls(&self.context.config.endpoint, [url, &page_url]) {
            match self.fetch_from(&guess, &mut None).await {
                // The address is only a guess, so its absence is not what the operator has to hear.
                Err(second) if second.is(Reason::DeadLink) || second.is(Reason::NotAFile) => {}
                other => return other,
            }
        }
        Err(failure)
    }

    /// Fetches and verifies the file at `url`. If a page comes instead, its URL goes to `page_url`.
    async fn fetch_from(
        &mut self,
        url: &Url,
        page_url: &mut Option<Url>,
    ) -> Result<Option<Fetched>, Failure> {
        let config = &self.context.config;
        let result = self.download_and_verify(url, page_url).await;
        if url.host() == config.endpoint.host() {
            result
        } else {
            result.map_err(Failure::on_foreign_host)
        }
    }

    async fn download_and_verify(
        &mut self,
        url: &Url,
        page_url: &mut Option<Url>,
    ) -> Result<Option<Fetched>, Failure> {
        let is_waived = self.context.config.fixity_waived;
        let expected = Expected {
            link: self.link,
            url,
            landing_page: self.landing_page,
        };
        let Some(mut download) = self.download(&expected).await? else {
            return Ok(None);
        };
        // A mismatch may come from a bad resume, which no waiver covers, or from a stale cache.
        let is_worth_repeating =
            download.was_resumed || !is_waived && download.fixity.size <= CHEAP_TO_REPEAT;
        let mut verdict = verify::verify_download(&expected, &download);
        if is_worth_repeating && matches!(verdict, Err(WrongDownload::Mismatch(_))) {
            self.caching = Caching::Bypassed;
            let Some(second) = self.download(&expected).await? else {
                return Ok(None);
            };
            download = second;
            verdict = verify::verify_download(&expected, &download);
        }
        let waived_mismatch = match verdict {
            Ok(()) => None,
            Err(WrongDownload::Mismatch(mismatch)) if is_waived => Some(mismatch),
            Err(wrong) => {
                if matches!(
                    wrong,
                    WrongDownload::Substitute(_) | WrongDownload::LoginPage
                ) {
                    *page_url = download.response.final_url;
                }
                return Err(wrong.into());
            }
        };
        let given_name = self.link.name.clone().or(download.response.name.clone());
        let is_named_by_url = given_name.is_none();
        let name = given_name.unwrap_or_else(|| name_from_urls(url, &download));
        let stated_media_type = self.link.media_type.as_ref();
        let media_type = stated_media_type.or(download.response.media_type.as_ref());
        let validator = match self.link.checksum {
            Some(_) => None,
            None => download.response.validator.map(Box::new),
        };
        Ok(Some(Fetched {
            is_named_by_url,
            identification: None,
            media_type_of_first_bytes: media_type_of(&download.head, &name),
            name: name.into(),
            is_confirmed_by_checksum: self.link.checksum.is_some() && waived_mismatch.is_none(),
            fixity_note: fixity_note(self.link, waived_mismatch.as_deref()).into(),
            waived_mismatch: waived_mismatch.map(ArcStr::from),
            url: without_login(url).as_str().into(),
            media_type: media_type.map(ArcStr::from),
            validator,
            path: download.path,
            fixity: download.fixity,
        }))
    }

    async fn download(&mut self, expected: &Expected<'_>) -> Result<Option<Download>, HttpError> {
        let context = self.context;
        let config = &context.config;
        let limits = &config.transport.limits;
        let size = match self.link.size {
            None => SizeCheck::Unstated,
            Some(size) if size > limits.max_file_size => {
                return Err(HttpError::TooLarge {
                    limit: limits.max_file_size,
                    setting: "maxFileSize",
                });
            }
            Some(size) if config.fixity_waived => SizeCheck::AtLeast(size),
            Some(size) => SizeCheck::Exact(size),
        };
        let mut algorithms = config.packaging.format.algorithms().to_vec();
        algorithms.extend(
            self.link
                .checksum
                .as_ref()
                .map(|checksum| checksum.algorithm),
        );
        let request = DownloadRequest {
            url: expected.url,
            path: &self.path,
            // After the first download, whatever lies at the path is of no use.
            may_have_part: std::mem::take(&mut self.may_have_part),
            algorithms: &algorithms,
            size,
            has_checksum: self.link.checksum.is_some() && !config.fixity_waived,
            known: self.known.as_ref(),
            priority: self.priority,
            caching: self.caching,
            progress: &|bytes| {
                context
                    .progress
                    .update(|summary| summary.downloaded_bytes += bytes)
            },
        };
        let Some(mut download) = context.endpoint.client.download(&request).await? else {
            return Ok(None);
        };
        // The codings are undone in the reverse of their order (RFC 9110, 8.4).
        while let Some(coding) = download.response.codings.pop() {
            if !verify::is_really_encoded(expected, &download, &coding) {
                continue;
            }
            if coding != "gzip" {
                return Err(HttpError::Encoded(abridge(&coding, 40).into()));
            }
            let limits = limits.clone();
            download = blocking(move || download.gunzip(&limits)).await?;
        }
        Ok(Some(download))
    }
}

/// The places where DSpace's back end may have the file behind a front end's address: beside the
/// OAI-PMH endpoint, or at its default place on the front end's host.
fn back_end_urls(endpoint: &Url, front_end_urls: [&Url; 2]) -> Vec<Url> {
    let mut urls = Vec::new();
    for front_end in front_end_urls {
        let path = front_end.path().trim_end_matches('/');
        if let Some(start) = path.strip_suffix("/download")
            && let Some((base, id)) = start.rsplit_once("/bitstreams/")
            && !id.contains('/')
        {
            let route = format!("core/bitstreams/{id}/content");
            urls.extend(dspace::rest_url(endpoint, &route));
            let mut default = front_end.clone();
            default.set_path(&format!("{base}/server/api/{route}"));
            urls.push(default);
            break;
        }
    }
    urls.dedup();
    urls
}

/// A name for a file that has none: the first with an extension in its URL or in the URL that it
/// was redirected to.
fn name_from_urls(url: &Url, download: &Download) -> String {
    let urls = [url].into_iter().chain(&download.response.final_url);
    let names: Vec<String> = urls.filter_map(http::name_in_url).collect();
    for name in &names {
        let (_, extension) = name.rsplit_once('.').unwrap_or_default();
        let is_script = ["php", "cgi", "jsp", "aspx"].contains(&&*extension.to_ascii_lowercase());
        if extension.contains(char::is_alphabetic) && !is_script {
            return name.clone();
        }
    }
    let stem = names.first().map_or("file", |name| name);
    let extension = if download.head.starts_with(b"%PDF") {
        ".pdf"
    } else {
        ""
    };
    format!("{stem}{extension}")
}

/// The sentence by which a package says what a file's bytes were checked against.
fn fixity_note(link: &FileLink, waived_mismatch: Option<&str>) -> String {
    if waived_mismatch.is_some() {
        return "Differs from what the source states; taken under the configured fixity waiver"
            .into();
    }
    match (&link.checksum, link.size) {
        (Some(checksum), Some(_)) => {
            format!("Size and {} checked against the source", checksum.algorithm)
        }
        (Some(checksum), None) => format!("{} checked against the source", checksum.algorithm),
        (None, Some(_)) => {
            "Size checked against the source, which states no checksum; hashed at download".into()
        }
        (None, None) => "Hashed at download; the source states neither size nor checksum".into(),
    }
}

/// A rewrite may have put a login into the URL, and none must reach a package.
fn without_login(url: &Url) -> Url {
    let mut url = url.clone();
    // These fail only for a URL that cannot hold a login.
    let _ = url.set_username("");
    let _ = url.set_password(None);
    url
}
