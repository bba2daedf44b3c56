//! How a repository is reached.

use std::fmt;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use regex::Regex;
use reqwest::header::{AUTHORIZATION, HeaderName, HeaderValue};
use rustls::pki_types::CertificateDer;
use url::Url;

/// Everything that shapes a request.
#[derive(Clone, Debug, Default)]
pub struct Transport {
    pub limits: Limits,
    /// An e-mail address that is sent with every request.
    pub contact: Option<String>,
    /// Hosts that may have a private address, in lower case.
    pub allowed_hosts: Vec<String>,
    /// Whether files may come only from the endpoint's host and the allowed ones.
    pub listed_hosts_only: bool,
    pub credentials: Option<Credentials>,
    pub proxy: Option<Url>,
    /// Certificate authorities to trust beside the system's.
    pub certificates: Vec<CertificateDer<'static>>,
    /// Whether the server cannot decode a fully escaped resumption token.
    pub minimal_escaping: bool,
}

/// Bounds on the load on a repository's server and on this machine.
#[derive(Clone, Debug)]
pub struct Limits {
    /// The time between two requests to one host.
    pub spacing: Duration,
    /// The most requests to one host at a time.
    pub connections: usize,
    pub retries: u32,
    pub retry_delay: Duration,
    /// How long a server may stay silent.
    pub timeout: Duration,
    /// The longest `Retry-After` that is waited for.
    pub max_retry_after: Duration,
    pub max_file_size: u64,
    pub max_reply_size: u64,
    pub min_free_space: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            spacing: Duration::from_millis(500),
            connections: 2,
            retries: 5,
            retry_delay: Duration::from_secs(2),
            timeout: Duration::from_secs(120),
            max_retry_after: Duration::from_secs(3600),
            max_file_size: 100_000_000_000,
            max_reply_size: 128_000_000,
            min_free_space: 100_000_000,
        }
    }
}

/// The header that logs us in. It never shows in output.
#[derive(Clone)]
pub struct Credentials {
    pub name: HeaderName,
    pub value: HeaderValue,
}

impl Credentials {
    /// Reads `user:password`, or a header line such as `Authorization: Bearer 1234`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let line = text.trim();
        if line.contains(['\r', '\n']) {
            return None;
        }
        let (before_colon, after_colon) = line.split_once(':')?;
        let (name, value) = match after_colon.strip_prefix(' ') {
            Some(value) => (before_colon.parse().ok()?, value.trim().to_owned()),
            None => (
                AUTHORIZATION,
                format!("Basic {}", BASE64_STANDARD.encode(line)),
            ),
        };
        let mut value = HeaderValue::from_str(&value).ok()?;
        value.set_sensitive(true);
        Some(Self { name, value })
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credentials")
    }
}

/// A correction of the file links that a repository publishes.
#[derive(Clone, Debug)]
pub enum Rewrite {
    Prefix { from: String, to: String },
    Pattern { pattern: Regex, to: String },
}

impl Rewrite {
    /// The corrected link, if this rule is for `link`.
    pub fn apply(&self, link: &str) -> Option<String> {
        match self {
            Self::Prefix { from, to } => link.strip_prefix(from).map(|rest| format!("{to}{rest}")),
            Self::Pattern { pattern, to } => pattern
                .is_match(link)
                .then(|| pattern.replace(link, to).into_owned()),
        }
    }
}
