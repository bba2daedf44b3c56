//! Why an OAI-PMH request brought no answer, and what that says about the server.

use crate::http::HttpError;
use crate::support::text::abridge;
use crate::support::{units, xml};

/// Why a reply cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum ReplyError {
    #[error("the reply is not OAI-PMH: {0}")]
    NoEnvelope(String),
    #[error("blocked by {0}; ask the repository to allow-list this harvester")]
    BotWall(&'static str),
    #[error("the reply is cut off before the end of its envelope")]
    Truncated,
    #[error("the reply declares entities in a DTD, which is never read")]
    Dtd,
    #[error("the reply is larger than {} (limits maxReplySize)", units::size(*.0))]
    TooLarge(u64),
    #[error(
        "the reply has more than {0} records on one page; ask the repository for smaller pages"
    )]
    TooManyRecords(usize),
    #[error("the reply's envelope is not well-formed XML: {0}")]
    Malformed(#[from] xml::ParseError),
}

/// Why a request brought no answer.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error(transparent)]
    Reply(#[from] ReplyError),
    /// An `error` element of OAI-PMH.
    #[error("the repository answered {code}: {}", abridge(.message, 200))]
    Protocol { code: String, message: String },
    #[error("the repository answered with another record, {}", abridge(.0, 200))]
    OtherRecord(String),
    #[error("the repository answered in another format than {0}")]
    OtherFormat(String),
}

impl Error {
    /// Whether this is the OAI-PMH error with this code.
    pub fn is(&self, wanted: &str) -> bool {
        matches!(self, Self::Protocol { code, .. } if code.eq_ignore_ascii_case(wanted))
    }

    /// Whether the server turns us away whatever we ask.
    pub fn is_refusal(&self) -> bool {
        match self {
            Self::Http(HttpError::Status(status)) => matches!(status.as_u16(), 401 | 403 | 429),
            Self::Http(
                HttpError::Blocked(_)
                | HttpError::PauseTooLong(_)
                | HttpError::Certificate(_)
                | HttpError::RefusedHost { .. },
            )
            | Self::Reply(ReplyError::BotWall(_)) => true,
            _ => false,
        }
    }

    /// Whether the server has understood this one request and will not serve it.
    pub fn is_rejection(&self) -> bool {
        match self {
            Self::Http(HttpError::Status(status)) => {
                matches!(status.as_u16(), 400 | 404 | 410 | 422)
            }
            Self::Protocol { .. } => true,
            _ => false,
        }
    }

    /// Whether any other request may have fared no better.
    pub fn is_outage(&self) -> bool {
        self.is_refusal() || matches!(self, Self::Http(error) if error.is_outage())
    }

    /// Whether the server cannot be reached or asks for a pause, and so must be left alone.
    pub fn asks_for_rest(&self) -> bool {
        match self {
            Self::Http(HttpError::Status(status)) => matches!(status.as_u16(), 429 | 503),
            Self::Http(HttpError::Unreachable(_) | HttpError::PauseTooLong(_)) => true,
            _ => false,
        }
    }

    /// Whether the same request may well succeed if it is sent again.
    pub fn is_retryable(&self) -> bool {
        match self {
            Self::Http(error) => error.is_retryable(),
            Self::Reply(error) => matches!(
                error,
                ReplyError::Truncated | ReplyError::Malformed(_) | ReplyError::NoEnvelope(_)
            ),
            _ => false,
        }
    }
}
