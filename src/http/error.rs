//! Why a request gave nothing usable, and whether asking again can help.

use std::error::Error;
use std::io;
use std::time::Duration;

use reqwest::StatusCode;

use crate::support::units;

/// A failed request. The messages name the setting that would help.
#[derive(Debug, thiserror::Error)]
pub enum HttpError {
    #[error("the server answered HTTP {0}")]
    Status(StatusCode),
    #[error("no connection: {0}")]
    Unreachable(String),
    #[error("{0}")]
    Network(String),
    #[error("the server was silent for {0:?} (limits timeout)")]
    TimedOut(Duration),
    #[error("the transfer was cut off")]
    Truncated,
    #[error("the server announced {0} bytes for the file, and then another length")]
    WrongLength(u64),
    #[error("the server sent only a piece of the file, although it was asked for the whole")]
    UnwantedRange,
    #[error(
        "a proxy says that it has altered the file (HTTP 203); have it pass this harvester's \
         downloads unchanged"
    )]
    Altered,
    #[error("the server encoded the file as `{0}`, although it was asked to send it unchanged")]
    Encoded(String),
    #[error("the server's certificate is not trusted: {0}; for a private CA, add <caCertificate>")]
    Certificate(String),
    #[error("blocked by {0}; ask the repository to allow-list this harvester")]
    Blocked(&'static str),
    #[error(
        "the server asks for a pause of {} s, more than limits maxRetryAfter allows",
        .0.as_secs()
    )]
    PauseTooLong(Duration),
    #[error(
        "{host} {why}; if it is to be trusted, add <allowHost>{host}</allowHost>, else a <rewrite>"
    )]
    RefusedHost { host: String, why: &'static str },
    #[error("`{0}` is no http or https link; a <rewrite> may mend it")]
    BadLink(String),
    #[error("the redirects do not end")]
    RedirectLoop,
    #[error("it is larger than {} (limits {setting})", units::size(*.limit))]
    TooLarge { limit: u64, setting: &'static str },
    #[error("it is far longer than the {0} bytes that the record states")]
    LongerThanStated(u64),
    #[error("the output folder's disk cannot take it: {0}")]
    Disk(#[from] io::Error),
}

impl HttpError {
    /// Whether the request is tried again within a run. No other place decides that.
    pub fn is_retryable(&self) -> bool {
        match self {
            Self::Status(status) => {
                status.is_server_error() || matches!(status.as_u16(), 202 | 408 | 425 | 429)
            }
            Self::Unreachable(_)
            | Self::Network(_)
            | Self::TimedOut(_)
            | Self::Truncated
            | Self::WrongLength(_) => true,
            _ => false,
        }
    }

    /// Whether any other request to this host may have fared no better.
    pub fn is_outage(&self) -> bool {
        match self {
            Self::Status(status) => matches!(status.as_u16(), 429 | 502..=504),
            Self::Unreachable(_)
            | Self::TimedOut(_)
            | Self::Certificate(_)
            | Self::Blocked(_)
            | Self::PauseTooLong(_) => true,
            _ => false,
        }
    }
}

impl From<reqwest::Error> for HttpError {
    fn from(error: reqwest::Error) -> Self {
        let mut cause: &(dyn Error + 'static) = &error;
        loop {
            if let Some(Self::RefusedHost { host, why }) = cause.downcast_ref() {
                let host = host.clone();
                return Self::RefusedHost { host, why };
            }
            if let Some(rustls::Error::InvalidCertificate(problem)) = cause.downcast_ref() {
                return Self::Certificate(problem.to_string());
            }
            match deeper_cause(cause) {
                Some(deeper) => cause = deeper,
                None => break,
            }
        }
        if error.is_body() || error.is_decode() {
            Self::Truncated
        } else if error.is_connect() {
            Self::Unreachable(cause.to_string())
        } else {
            Self::Network(format!("no reply: {cause}"))
        }
    }
}

/// The error below this one. `source` alone would skip the error that an `io::Error` wraps.
fn deeper_cause<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    if let Some(io_error) = error.downcast_ref::<io::Error>()
        && let Some(wrapped) = io_error.get_ref()
    {
        return Some(wrapped);
    }
    error.source()
}
