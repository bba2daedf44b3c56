//! Publishes each package exactly once, whatever is killed, lost or taken away in between.
//!
//! A package is *staged*, which means written below `<output>/.staging`, and then takes five steps:
//!
//! 1. It is flushed to disk.
//! 2. Its version is noted in the journal, durably.
//! 3. It is renamed into the output folder, where the ingest may take it at once.
//! 4. The journal notes that it went out.
//! 5. The ledger records it.
//!
//! After a crash, [`recovery`] can tell from the journal and the staging folder which packages went
//! out. Many packages share each flush.

mod publisher;
mod recovery;
mod staging;

pub use publisher::{FinishedJob, Publisher};
pub use recovery::open_staging;
pub use staging::{NextVersion, Staging, package_name};
