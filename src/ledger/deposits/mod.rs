//! Each package's way into Rosetta.
//!
//! A [`Deposit`] is all that is known of one package there. Each change of it is a new *revision*,
//! which goes first into the repository's `deposits.jsonl` and then into the ledger. A revision is
//! complete in itself and the highest one counts, so entries may be applied twice or in any order.

mod entry;
mod queries;
mod reports;
mod store;

pub use entry::{Call, Deposit, DepositState, DepositTask, Tracking};
pub use queries::{DepositCursor, ObjectInArchive};
pub use reports::{DepositCounts, DepositRow};
