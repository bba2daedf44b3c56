//! The SQLite ledger: what was listed, what became of it, and what is left to do.

mod database;
mod intake;
mod lists;
mod objects;
mod queue;
mod reports;
mod repositories;
mod requests;
mod settle;
mod shared;
mod state;

pub use database::Ledger;
pub use intake::{Effect, ListedItem, Seen, is_placeholder_id, placeholder_id};
pub use lists::{List, ListKey, StoredItem};
pub use objects::{Digest, Fingerprint, Object, Version};
pub use queue::{Job, Need, Source};
pub use reports::{Day, Filter, HistoryEntry, ReasonCount, Row};
pub use repositories::{Repository, RepositoryId, RunEnd};
pub use requests::Request;
pub use settle::{Claim, JobResult, Labels};
pub use shared::SharedLedger;
pub use state::{Hold, Reason, State};

use jiff::Timestamp;

/// The row of one OAI identifier in one repository.
pub type RecordId = i64;

fn now() -> i64 {
    Timestamp::now().as_millisecond()
}

fn time(milliseconds: Option<i64>) -> Option<Timestamp> {
    Timestamp::from_millisecond(milliseconds?).ok()
}
