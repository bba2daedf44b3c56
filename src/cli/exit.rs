//! Exit statuses, which scripts rely on.

use std::io;
use std::process::ExitCode;

use super::output::note;
use crate::support::text::printable;

/// How a command ended. Of two statuses, the greater is the worse.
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
    /// `Done` or `Incomplete`.
    pub fn done_if(done: bool) -> Self {
        if done { Self::Done } else { Self::Incomplete }
    }
}

/// An error that the operator mends by calling the program differently. It gives exit status 2, and
/// any other error gives 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(pub String);

/// Reports a command's error, if any, and gives its exit status.
pub fn finish(result: anyhow::Result<Exit>) -> ExitCode {
    let exit = result.unwrap_or_else(|error| report(&error));
    ExitCode::from(exit as u8)
}

fn report(error: &anyhow::Error) -> Exit {
    // A closed pipe, as in `oai2sip report | head`, is no failure.
    let io_error = error.downcast_ref::<io::Error>();
    if io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return Exit::Done;
    }
    note(format_args!("error: {}", printable(&format!("{error:#}"))));
    if error.is::<UsageError>() {
        Exit::Usage
    } else {
        Exit::Incomplete
    }
}
