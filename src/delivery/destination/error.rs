//! What can go wrong at a destination, sorted by what the caller can do about it.

use std::fmt::Display;
use std::time::Duration;

use crate::support::units;

pub type DestinationResult<T> = Result<T, DestinationError>;

/// No message holds a password or a key. A message may quote a server, so it is foreign text.
#[derive(Debug, thiserror::Error)]
pub enum DestinationError {
    /// The connection broke. A new one may get further.
    #[error("{0}")]
    Disconnected(String),
    #[error("nothing moved for {}; try again when the destination answers", units::duration(*.0))]
    Stalled(Duration),
    /// Trying again will not help until somebody has mended the cause.
    #[error("{0}")]
    Failed(String),
}

impl DestinationError {
    /// The error for an `action` on `path`, such as "write", that failed for `reason`.
    pub fn cannot(action: &str, path: impl Display, reason: impl Display) -> Self {
        Self::Failed(format!("cannot {action} {path}: {reason}"))
    }
}
