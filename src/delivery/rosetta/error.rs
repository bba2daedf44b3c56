//! Why a request to Rosetta gave no result, sorted by what may have happened there.

use crate::http::HttpError;

pub type RosettaResult<T> = Result<T, RosettaError>;

/// No message holds the password. A message may quote Rosetta, so it is foreign text.
#[derive(Debug, thiserror::Error)]
pub enum RosettaError {
    #[error(
        "Rosetta refuses the login ({reason}); check the user and password in {file}, the \
         institution, and the user's roles"
    )]
    Login { reason: String, file: String },
    /// The request has not left this machine.
    #[error("Rosetta cannot be reached: {0}")]
    Unreachable(HttpError),
    /// Rosetta has answered that it does not act on the request.
    #[error("Rosetta does not take the request: {0}")]
    NotTaken(String),
    #[error("Rosetta reports: {message}")]
    Fault { kind: FaultKind, message: String },
    /// Rosetta may have acted on the request, but its answer does not tell.
    #[error("Rosetta gave no clear answer: {0}")]
    Unclear(String),
    /// Rosetta may have acted on the request, but has said nothing in time.
    #[error("Rosetta gave no answer: {0}")]
    Silent(HttpError),
}

/// Why Rosetta cannot act on one IE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    Locked,
    Other,
}

impl RosettaError {
    /// Whether Rosetta may have acted on the request.
    pub fn is_unanswered(&self) -> bool {
        matches!(self, Self::Unclear(_) | Self::Silent(_))
    }

    /// Whether any other request would fare no better.
    pub fn ends_the_run(&self) -> bool {
        matches!(
            self,
            Self::Login { .. } | Self::Unreachable(_) | Self::Silent(_)
        )
    }
}

impl From<HttpError> for RosettaError {
    fn from(error: HttpError) -> Self {
        match error {
            HttpError::Unreachable(_)
            | HttpError::Certificate(_)
            | HttpError::RefusedHost { .. }
            | HttpError::BadLink(_) => Self::Unreachable(error),
            HttpError::TimedOut(_) | HttpError::PauseTooLong(_) => Self::Silent(error),
            _ => Self::Unclear(error.to_string()),
        }
    }
}
