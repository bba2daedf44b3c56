//! The SQLite ledger: what was listed, what became of it, and what is left to do.
//!
//! A *record* is one OAI identifier in one repository, and has a [`State`]. An *object* is one key,
//! such as a handle, and has *versions*, each of which is a package. A record *claims* the object
//! with its key. A [`Hold`] says why a record is not packaged. The *queue* holds the records that
//! lists have brought and no job has finished yet. The [`journal`] is a copy in plain text of all
//! that must never be forgotten, from which a lost ledger catches up.
//!
//! Each file adds the methods for its tables to [`Ledger`].

mod actions;
mod adoptions;
mod audits;
mod backups;
mod checkpointer;
mod cures;
mod database;
mod deposits;
mod details;
mod dry_run;
mod ids;
mod intake;
mod inventory;
pub mod journal;
mod lists;
mod objects;
mod outbox;
mod pages;
mod queue;
mod reports;
mod repositories;
mod requests;
mod resubmissions;
mod results;
mod selection;
mod shared;
mod state;
mod stats;

pub use actions::{Action, ActionKind, NewAction};
pub use adoptions::Adoption;
pub use database::Ledger;
pub use deposits::{
    Call, Deposit, DepositCounts, DepositCursor, DepositRow, DepositState, DepositTask,
    ObjectInArchive, Tracking,
};
pub use details::RecordDetails;
pub use ids::{Digest, RecordId, RepositoryId, is_placeholder_id, placeholder_id};
pub use intake::{Effect, Seen};
pub use inventory::{FormatCount, HexDigest, Inventory, PackagedFile};
pub use lists::{List, ListKey};
pub use objects::{Claim, Contents, ContentsJson, Fingerprint, Object, Version};
pub use outbox::{Notification, ReceiverId, ReceiverRow};
pub use pages::{ListedItem, PageRules, StoredItem};
pub use queue::{DueRecords, Job, Need, Source};
pub use reports::{Day, ReasonCount, Row};
pub use repositories::{RepositoryRow, RunEnd};
pub use requests::{OpenRequests, ReharvestRequest};
pub use results::{JobResult, NewState};
pub use selection::Filter;
pub use shared::{LedgerGone, SharedLedger};
pub use state::{Hold, Labels, Reason, State};
pub use stats::{Period, Stats, packages_by_month};
