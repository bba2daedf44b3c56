//! Why a request gave nothing usable, and whether asking again can help.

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
    Silent(Duration),
    #[error("the transfer was cut off")]
    Cut,
    #[error("the server's certificate is not trusted: {0}; for a private CA, add <caCertificate>")]
    Certificate(String),
    #[error("blocked by {0}; ask the repository to allow-list this harvester")]
    Blocked(&'static str),
    #[error("the server asks for a pause of {} s, more than limits maxRetryAfter allows", .0.as_secs())]
    Busy(Duration),
    #[error(
        "{host} {why}; if it is to be trusted, add <allowHost>{host}</allowHost>, else a <rewrite>"
    )]
    Refused { host: String, why: &'static str },
    #[error("`{0}` is no http or https link; a <rewrite> may mend it")]
    BadLink(String),
    #[error("the redirects do not end")]
    RedirectLoop,
    #[error("it is larger than {} (limits {setting})", units::size(*.limit))]
    TooLarge { limit: u64, setting: &'static str },
    #[error("it is far longer than the {0} bytes that the record states")]
    Overlong(u64),
    #[error("the output folder's disk cannot take it: {0}")]
    Disk(#[from] io::Error),
}

impl HttpError {
    /// The one place that decides what is tried again within a run.
    pub fn is_retryable(&self) -> bool {
        match self {
            Self::Status(status) => {
                status.is_server_error() || matches!(status.as_u16(), 202 | 408 | 425 | 429)
            }
            Self::Unreachable(_) | Self::Network(_) | Self::Silent(_) | Self::Cut => true,
            _ => false,
        }
    }

    /// Whether any other request to this host would have fared no better.
    pub fn is_outage(&self) -> bool {
        match self {
            Self::Status(status) => matches!(status.as_u16(), 429 | 502..=504),
            other => matches!(
                other,
                Self::Unreachable(_)
                    | Self::Silent(_)
                    | Self::Certificate(_)
                    | Self::Blocked(_)
                    | Self::Busy(_)
            ),
        }
    }
}

impl From<reqwest::Error> for HttpError {
    fn from(error: reqwest::Error) -> Self {
        let mut cause: &(dyn std::error::Error + 'static) = &error;
        loop {
            if let Some(Self::Refused { host, why }) = cause.downcast_ref() {
                return Self::Refused {
                    host: host.clone(),
                    why,
                };
            }
            if let Some(rustls::Error::InvalidCertificate(problem)) = cause.downcast_ref() {
                return Self::Certificate(problem.to_string());
            }
            // An `io::Error` skips what it wraps when asked for its source.
            let wrapped = cause
                .downcast_ref::<io::Error>()
                .and_then(io::Error::get_ref);
            match wrapped.map(|inner| inner as _).or(cause.source()) {
                Some(deeper) => cause = deeper,
                None => break,
            }
        }
        if error.is_body() || error.is_decode() {
            Self::Cut
        } else if error.is_connect() {
            Self::Unreachable(cause.to_string())
        } else {
            Self::Network(format!("no reply: {cause}"))
        }
    }
}
