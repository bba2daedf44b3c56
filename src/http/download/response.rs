//! What the headers of a response say about the file in its body.

use std::time::{Duration, SystemTime};

use headers::{ContentRange, ETag, HeaderMapExt, LastModified};
use reqwest::header::{self, HeaderMap, HeaderName};
use reqwest::{Response, StatusCode};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::http::{file_name, header_values};

/// A date tells versions apart only if the file was this old when it was sent (RFC 9110, 8.8.2.2).
/// Scripts that always name the present moment are ruled out by the same test.
const SETTLED_AFTER: Duration = Duration::from_secs(60);

/// What tells one version of a file from another, spelt as the server sent it (RFC 9110, 8.8).
/// It is stored as JSON in the ledger and the journal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HttpValidator {
    StrongEtag(String),
    WeakEtag(String),
    LastModified(String),
}

impl HttpValidator {
    pub(super) fn of(headers: &HeaderMap) -> Option<Self> {
        // A client that has any entity tag must not fall back on the date (RFC 9110, 13.1.5).
        if headers.contains_key(header::ETAG) {
            let tag = header_values::text(headers, header::ETAG)?.to_owned();
            // An entity tag has no spaces (RFC 9110, 8.8.3), and `headers` asserts that it has none.
            if !tag.bytes().all(|byte| byte.is_ascii_graphic()) {
                return None;
            }
            if tag.parse::<ETag>().ok()?.is_weak() {
                return Some(Self::WeakEtag(tag));
            }
            return Some(Self::StrongEtag(tag));
        }
        let modified = SystemTime::from(headers.typed_get::<LastModified>()?);
        let age = header_values::server_time(headers).duration_since(modified);
        if age.ok()? < SETTLED_AFTER {
            return None;
        }
        let date = header_values::text(headers, header::LAST_MODIFIED)?;
        Some(Self::LastModified(date.to_owned()))
    }

    /// Whether the same value promises the very same bytes.
    pub(super) fn is_strong(&self) -> bool {
        !matches!(self, Self::WeakEtag(_))
    }

    pub(super) fn as_str(&self) -> &str {
        let (Self::StrongEtag(value) | Self::WeakEtag(value) | Self::LastModified(value)) = self;
        value
    }

    /// The request header that asks for the file only if it has changed.
    pub(super) fn condition(&self) -> HeaderName {
        match self {
            Self::StrongEtag(_) | Self::WeakEtag(_) => header::IF_NONE_MATCH,
            Self::LastModified(_) => header::IF_MODIFIED_SINCE,
        }
    }

    /// Whether a response with these headers is about another version of the file.
    pub(super) fn is_contradicted_by(&self, headers: &HeaderMap) -> bool {
        let names_a_version = headers.contains_key(header::ETAG)
            || matches!(self, Self::LastModified(_)) && headers.contains_key(header::LAST_MODIFIED);
        names_a_version && Self::of(headers).as_ref() != Some(self)
    }
}

/// What the response that began a file said about it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ResponseInfo {
    pub validator: Option<HttpValidator>,
    /// The length of the whole file as it is sent.
    pub(super) length: Option<u64>,
    pub media_type: Option<String>,
    /// The content codings that have not been undone, in the order in which they were applied.
    pub codings: Vec<String>,
    /// The file name in Content-Disposition.
    pub name: Option<String>,
    /// Where the redirects ended.
    pub final_url: Option<Url>,
}

impl ResponseInfo {
    pub(super) fn of(response: &Response) -> Self {
        let headers = response.headers();
        let mut length = response.content_length();
        if response.status() == StatusCode::PARTIAL_CONTENT {
            let range = headers.typed_get::<ContentRange>();
            length = range.and_then(|range| range.bytes_len());
        }
        let disposition = headers.get(header::CONTENT_DISPOSITION);
        Self {
            validator: HttpValidator::of(headers),
            length,
            media_type: header_values::media_type(headers),
            codings: header_values::content_codings(headers),
            name: disposition.and_then(|value| file_name::disposition_name(value.as_bytes())),
            final_url: Some(response.url().clone()),
        }
    }

    /// The validator, if pieces that share it may be joined.
    pub(super) fn strong_validator(&self) -> Option<&HttpValidator> {
        self.validator.as_ref().filter(|found| found.is_strong())
    }
}
