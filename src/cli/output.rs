//! Results go to stdout, everything else to stderr. Neither panics on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};

/// Prints one line of a result. Foreign text in it must have passed `text::printable`.
macro_rules! say {
    ($($arguments:tt)*) => {{
        use std::io::Write as _;
        writeln!(std::io::stdout(), $($arguments)*)
    }};
}
pub(super) use say;

/// Prints a result as JSON.
pub fn json(value: &impl serde::Serialize) -> io::Result<()> {
    say!("{}", serde_json::to_string_pretty(value)?)
}

/// Prints one record on one line.
pub fn row(row: &crate::ledger::Row) -> io::Result<()> {
    let line = format!("{}  {:16}  {:10}  {}", row.repository, row.name(), row.state, row.explanation());
    say!("{}", crate::text::printable(line.trim_end()))
}

/// Prints a remark for the operator.
pub fn note(remark: impl Display) {
    // With stderr gone there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{remark}");
}
