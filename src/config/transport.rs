//! How a repository is reached.

use std::fmt;
use std::time::Duration;

use regex::Regex;
use reqwest::header::{HeaderName, HeaderValue};
use rustls::pki_types::CertificateDer;
use url::Url;

/// Everything that shapes a request.
#[derive(Clone, Debug, Default)]
pub struct Transport {
    pub limits: Limits,
    pub contact: Option<String>,
    /// Hosts that may have a private address, in lower case.
    pub allowed_hosts: Vec<String>,
    /// Whether files may come only from the endpoint's host and the allowed ones.
    pub listed_hosts_only: bool,
    pub credentials: Option<Credentials>,
    pub proxy: Option<Url>,
    pub certificates: Vec<CertificateDer<'static>>,
    /// For servers that cannot decode a fully escaped resumption token.
    pub minimal_escaping: bool,
}

/// What a server, and this machine, must bear.
#[derive(Clone, Debug)]
pub struct Limits {
    /// The time between two requests to one host.
    pub spacing: Duration,
    pub connections: usize,
    pub retries: u32,
    pub retry_delay: Duration,
    /// The longest silence of a server.
    pub timeout: Duration,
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

/// A header that proves who we are. It never shows in output.
#[derive(Clone)]
pub struct Credentials {
    pub name: HeaderName,
    pub value: HeaderValue,
}

impl Credentials {
    /// Reads `user:password`, or a header line such as `Authorization: Bearer 1234`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        use base64::prelude::{BASE64_STANDARD, Engine};

        let line = text.trim();
        let (name, rest) = line
            .split_once(':')
            .filter(|_| !line.contains(['\r', '\n']))?;
        let (name, mut value) = match rest.strip_prefix(' ') {
            Some(value) => (
                name.parse().ok()?,
                HeaderValue::from_str(value.trim()).ok()?,
            ),
            None => (
                reqwest::header::AUTHORIZATION,
                format!("Basic {}", BASE64_STANDARD.encode(line))
                    .parse()
                    .ok()?,
            ),
        };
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
