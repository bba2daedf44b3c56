//! The journal: all that must never be forgotten, in plain text beside the packages.
//!
//! Each repository has a folder in `<output>/.journal`. Its files hold one JSON object a line and
//! are only ever appended to; `docs/journal.md` describes them. The ledger stores its *position*
//! in each file, so a run reads only what its ledger does not know yet, which is mostly nothing.
//! Applying that is a *catch-up*: [`batches`] reads ahead, and [`new_objects`] is the quick way for
//! objects that the ledger lacks. A package is *unresolved* until an entry says whether it went out.

mod batches;
mod catch_up;
mod entry;
mod file;
mod intents;
mod new_objects;
mod write_out;

pub use entry::{JournalEntry, ObjectEntry};
pub use file::JournalFile;
