//! What a deposit run needs from the harvest: its locks, and a ledger that knows every package.
//!
//! Depositing runs beside harvesting, so it has locks of its own.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::publish::open_staging;
use super::rename::check_not_renamed;
use super::{Harvester, ProcessLock, RunControl};
use crate::config::Config;
use crate::ledger::RepositoryId;
use crate::support::blocking;

const LOOK_EVERY: Duration = Duration::from_millis(50);

/// The right to change a repository's deposits.
pub struct DepositLock {
    /// A folder on the output's file system that belongs to whoever has this lock.
    pub work_folder: PathBuf,
    _locks: [ProcessLock; 2],
}

impl Harvester {
    /// Takes the lock on a repository's deposits. Returns `None` if another process has it.
    pub async fn lock_deposits(
        &self,
        config: &Config,
        control: &RunControl,
    ) -> Result<Option<DepositLock>> {
        let (in_state, in_output) = self.deposit_lock_folders(&config.id);
        let take = |folder| ProcessLock::wait_for(folder, control.lock_wait, &control.stop);
        let Some(first) = take(in_state).await? else {
            return Ok(None);
        };
        check_not_renamed(self, config)?;
        // The second lock keeps out a process with another state folder.
        let Some(second) = take(in_output.clone()).await? else {
            return Ok(None);
        };
        Ok(Some(DepositLock {
            work_folder: in_output.join("work"),
            _locks: [first, second],
        }))
    }

    /// Keeps deposits of a repository from starting, and fails if any is going on.
    pub(super) async fn exclude_deposits(
        &self,
        repository: &str,
        control: &RunControl,
    ) -> Result<ProcessLock> {
        let (in_state, in_output) = self.deposit_lock_folders(repository);
        match ProcessLock::wait_for(in_state, control.lock_wait, &control.stop).await? {
            Some(lock) if !ProcessLock::is_held(&in_output) => Ok(lock),
            _ => bail!("{repository} is being deposited; try later"),
        }
    }

    /// No repository's name starts with a dot, so `.deposit` cannot be one.
    fn deposit_lock_folders(&self, repository: &str) -> (PathBuf, PathBuf) {
        let below = |folder: &Path, name| folder.join(name).join(".deposit").join(repository);
        (below(&self.state, "locks"), below(&self.output, ".staging"))
    }

    /// Makes sure that the ledger knows all packages and adoptions that the journal has now.
    /// Returns `None` if a harvest has the repository and does not get that far in time.
    pub async fn catch_up_for_deposits(
        &self,
        config: &Config,
        control: &RunControl,
    ) -> Result<Option<RepositoryId>> {
        let journal = self.journal_of(&config.id);
        let length = journal.length();
        let start = Instant::now();
        loop {
            let (name, file) = (config.id.clone(), journal.clone());
            let asking = self.ledger.write(move |ledger| {
                let repository = ledger.add_repository(&name)?;
                let is_current = ledger.knows_journal_up_to(repository.id, &file, length)?;
                Ok((repository, is_current))
            });
            let (repository, is_current) = asking.await?;
            if is_current {
                return Ok(Some(repository.id));
            }
            if let Some(_lock) = self.lock(&config.id, &RunControl::default()).await? {
                let progress = &control.progress;
                let opening =
                    open_staging(&self.output, journal, &repository, &self.ledger, progress);
                let staging = opening.await?;
                blocking(move || staging.end_run()).await?;
                return Ok(Some(repository.id));
            }
            if start.elapsed() >= control.lock_wait {
                return Ok(None);
            }
            tokio::time::sleep(LOOK_EVERY).await;
        }
    }
}
