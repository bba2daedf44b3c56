//! The folders, the ledger and the host limits that all runs of a process share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::job_budget::JobBudget;
use super::{PackageLimit, ProcessLock, Progress};
use crate::http::Hosts;
use crate::ledger::SharedLedger;
use crate::ledger::journal::JournalFile;
use crate::package::JOURNAL_FOLDER;

#[derive(Clone)]
pub struct Harvester {
    pub state: PathBuf,
    pub output: PathBuf,
    /// The folder with each repository's journal. It is `<output>/.journal`, except in the demo.
    pub journal: PathBuf,
    pub ledger: SharedLedger,
    pub hosts: Hosts,
    pub(super) job_budget: JobBudget,
}

/// How a run is watched and ended from outside.
#[derive(Clone, Default)]
pub struct RunControl {
    pub progress: Progress,
    pub stop: CancellationToken,
    pub limit: Option<Arc<PackageLimit>>,
    /// How long to wait for another process that has the repository.
    pub lock_wait: Duration,
}

impl Harvester {
    pub fn new(state: &Path, output: &Path, ledger: SharedLedger) -> Self {
        Self {
            state: state.to_owned(),
            output: output.to_owned(),
            journal: output.join(JOURNAL_FOLDER),
            ledger,
            hosts: Hosts::default(),
            job_budget: JobBudget::default(),
        }
    }

    /// Whether some process is running this repository.
    pub fn is_busy(state: &Path, repository: &str) -> bool {
        ProcessLock::is_held(&lock_folder(state, repository))
    }

    /// Takes the lock that only one process has on a repository. Returns `None` if another has it.
    pub(super) async fn lock(
        &self,
        repository: &str,
        control: &RunControl,
    ) -> anyhow::Result<Option<ProcessLock>> {
        let folder = lock_folder(&self.state, repository);
        ProcessLock::wait_for(folder, control.lock_wait, &control.stop).await
    }

    /// The journal of a repository's packages.
    pub fn journal_of(&self, repository: &str) -> JournalFile {
        JournalFile::of_packages(&self.journal, repository)
    }
}

fn lock_folder(state: &Path, repository: &str) -> PathBuf {
    state.join("locks").join(repository)
}
