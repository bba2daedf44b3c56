//! How the templates spell values. They take references, because Askama passes those.

use jiff::Timestamp;

use crate::ledger::Reason;
pub use crate::support::text::printable as text;
use crate::support::{self, units};

pub fn number(number: &u64) -> String {
    support::text::number(*number)
}

pub fn count(number: &u64, noun: &str) -> String {
    support::text::count(*number, noun)
}

pub fn size(bytes: &u64) -> String {
    units::size(*bytes)
}

pub fn time(moment: &Timestamp) -> String {
    units::local_time(*moment)
}

pub fn when(moment: &Option<Timestamp>) -> String {
    units::when(*moment)
}

pub fn now() -> String {
    time(&Timestamp::now())
}

pub fn cures(reasons: &[Reason]) -> String {
    let cures: Vec<_> = reasons.iter().map(|reason| reason.cure()).collect();
    cures.join(" ")
}

/// Whether records with these reasons get a button to retry them.
pub fn can_be_retried(reasons: &[Reason]) -> bool {
    !reasons.is_empty() && reasons.iter().all(|reason| reason.can_be_retried())
}
