//! What all jobs of a run share in order to make packages.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use tokio::sync::mpsc;

use crate::harvest::PackageLimit;
use crate::harvest::identify::FormatIdentifier;
use crate::harvest::locks::KeyLocks;
use crate::harvest::publish::{FinishedJob, Staging};

pub struct Packager {
    /// A dry run has no staging folder, and downloads nothing.
    pub staging: Option<Arc<Staging>>,
    /// The way to the publisher, which records what becomes of each job.
    pub finished_jobs: mpsc::Sender<Box<FinishedJob>>,
    /// `<identify>`.
    pub(in crate::harvest) format_identifier: Option<FormatIdentifier>,
    /// `--limit`.
    pub package_limit: Option<Arc<PackageLimit>>,
    /// `maxUpdates`.
    pub update_limit: Option<PackageLimit>,
    pub(in crate::harvest) key_locks: Arc<KeyLocks>,
    /// For how many records in a row the server has given no answer.
    pub outages: AtomicU32,
}

impl Packager {
    pub(super) fn note_answer(&self) {
        self.outages.store(0, Ordering::Relaxed);
    }

    /// Returns the number of outages in a row.
    pub(super) fn note_outage(&self) -> u32 {
        self.outages.fetch_add(1, Ordering::Relaxed) + 1
    }
}
