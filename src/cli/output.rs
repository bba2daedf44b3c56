//! Results go to stdout, everything else to stderr. Neither panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};

use crate::ledger::Row;
use crate::support::text::printable;

/// The form in which a command prints its result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OutputFormat {
    Text,
    Json,
}

/// Prints one line of a result. Foreign text in it must have passed `text::printable`.
macro_rules! say {
    ($($arguments:tt)*) => {{
        use std::io::Write as _;
        $crate::cli::output::unless_closed(writeln!(std::io::stdout(), $($arguments)*))
    }};
}
pub(super) use say;

/// Ignores a closed pipe. A reader that leaves early, as `head` does, changes neither the work nor
/// its exit status.
pub fn unless_closed(printed: io::Result<()>) -> io::Result<()> {
    match printed {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

/// Prints a result as JSON.
pub fn json(value: &impl serde::Serialize) -> io::Result<()> {
    say!("{}", serde_json::to_string_pretty(value)?)
}

/// Prints one record on one line. A closed pipe is an error here, so that a long report ends when
/// its reader does.
pub fn row(row: &Row) -> io::Result<()> {
    let line = format!(
        "{}  {:16}  {:10}  {}",
        row.repository,
        row.name(),
        row.state,
        row.explanation()
    );
    writeln!(io::stdout(), "{}", printable(line.trim_end()))
}

/// Prints a remark for the operator.
pub fn note(remark: impl Display) {
    // With stderr gone there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{remark}");
}

/// Notes a warning or an error about one repository. `text` may be foreign.
pub fn note_about(repository: &str, severity: &str, text: &str) {
    note(format_args!(
        "{severity}: {repository}: {}",
        printable(text)
    ));
}
