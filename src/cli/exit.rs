//! Exit statuses, which scripts rely on.

use std::io;
use std::process::ExitCode;

use crate::support::text::printable;

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    /// The job is done.
    Done = 0,
    /// Part of the job is not done, and the output says which.
    Incomplete = 1,
    /// Wrong usage or configuration.
    Usage = 2,
}

impl Exit {
    pub fn done_if(done: bool) -> Self {
        if done { Self::Done } else { Self::Incomplete }
    }
}

/// An error that the operator mends by calling us differently. Any other error is exit 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(pub String);

/// Reports a command's error, if any, and gives its exit status.
pub fn finish(result: anyhow::Result<Exit>) -> ExitCode {
    let exit = result.unwrap_or_else(|error| {
        // `oai2sip report | head` is no fault of anybody's.
        if error
            .downcast_ref::<io::Error>()
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
        {
            return Exit::Done;
        }
        super::output::note(format_args!("error: {}", printable(&format!("{error:#}"))));
        if error.is::<UsageError>() {
            Exit::Usage
        } else {
            Exit::Incomplete
        }
    });
    ExitCode::from(exit as u8)
}
