//! What the steps of one run share, and the one way in which they change a deposit.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::depositor::{DepositControl, Depositor};
use super::folder::DepositFolder;
use super::summary::DepositSummary;
use crate::config::{Config, DepositSettings};
use crate::delivery::rosetta::{RosettaClient, RosettaError};
use crate::harvest::{DepositLock, ScopeCheck};
use crate::ledger::journal::JournalFile;
use crate::ledger::{
    Deposit, DepositCursor, DepositRow, DepositState, DepositTask, ObjectInArchive, RepositoryId,
    Tracking,
};
use crate::support::text::printable;
use crate::support::{blocking, crash_point};

/// The detail of a deposit from before its call until the answer is stored.
pub const CALLING: &str = "the call to Rosetta has no answer yet; every run looks it up";
/// A copy's name has this much of the package's name at most.
const MAX_NAME_PREFIX: usize = 80;

/// One repository whose deposits this process has locked.
pub struct DepositRun<'a> {
    pub depositor: &'a Depositor,
    pub config: &'a Arc<Config>,
    pub settings: &'a DepositSettings,
    pub control: &'a DepositControl,
    pub summary: &'a mut DepositSummary,
    pub repository: RepositoryId,
    pub journal: JournalFile,
    pub rosetta: RosettaClient,
    pub folder: DepositFolder,
    pub scope: ScopeCheck,
    pub lock: DepositLock,
}

/// Why the work on one package has not come to its end.
pub enum StepError {
    /// The next package may fare better.
    Package(anyhow::Error),
    /// A call has no clear answer, which a later run settles.
    Unanswered(RosettaError),
    Run(anyhow::Error),
}

pub type StepResult<T = ()> = Result<T, StepError>;

impl From<anyhow::Error> for StepError {
    fn from(error: anyhow::Error) -> Self {
        Self::Run(error)
    }
}

impl From<RosettaError> for StepError {
    fn from(error: RosettaError) -> Self {
        if error.ends_the_run() {
            Self::Run(error.into())
        } else {
            Self::Package(error.into())
        }
    }
}

impl DepositRun<'_> {
    pub fn package_path(&self, deposit: &Deposit) -> PathBuf {
        let output = &self.depositor.harvester.output;
        output.join(&self.config.id).join(&deposit.package)
    }

    pub async fn next(
        &self,
        task: DepositTask,
        after: DepositCursor,
    ) -> Result<Option<(DepositCursor, Deposit)>> {
        let repository = self.repository;
        let ledger = &self.depositor.harvester.ledger;
        ledger
            .read(move |ledger| ledger.next_deposit(repository, task, after))
            .await
    }

    pub async fn object_of(&self, deposit: &Deposit) -> Result<ObjectInArchive> {
        let (repository, key) = (self.repository, deposit.key.clone());
        let ledger = &self.depositor.harvester.ledger;
        ledger
            .read(move |ledger| ledger.object_in_archive(repository, &key))
            .await
    }

    /// Makes a new revision of `deposit` if `change` changes it. The journal has it first.
    pub async fn revise(
        &mut self,
        deposit: &mut Deposit,
        change: impl FnOnce(&mut Deposit),
    ) -> Result<()> {
        let before = deposit.clone();
        change(deposit);
        if *deposit == before {
            return Ok(());
        }
        deposit.revision += 1;
        deposit.time = Timestamp::now();
        // Whatever Rosetta is told or has done must survive a power cut. The rest is found again.
        let must_last = deposit.tracking != before.tracking
            || deposit.copy != before.copy
            || deposit.is_skipped != before.is_skipped
            || deposit.state != before.state
                && matches!(
                    deposit.state,
                    DepositState::Archived | DepositState::Waiting
                );
        let (journal, entries) = (self.journal.clone(), [deposit.clone()]);
        let appending = blocking(move || {
            journal.create()?;
            let position = journal.append(&entries)?;
            if must_last {
                journal.flush()?;
            }
            anyhow::Ok((entries, position))
        });
        let (entries, position) = appending.await?;
        if deposit.detail.as_deref() == Some(CALLING) {
            crash_point("deposit-intent-in-journal");
        }
        let repository = self.repository;
        let ledger = &self.depositor.harvester.ledger;
        ledger
            .write(move |ledger| ledger.store_deposits(repository, &entries, Some(&position)))
            .await?;
        self.count_change(&before, deposit);
        Ok(())
    }

    pub async fn set_state(
        &mut self,
        deposit: &mut Deposit,
        state: DepositState,
        detail: impl Into<String>,
    ) -> Result<()> {
        self.revise(deposit, |deposit| deposit.set(state, detail))
            .await
    }

    fn count_change(&mut self, before: &Deposit, deposit: &Deposit) {
        let is_calling = |deposit: &Deposit| deposit.detail.as_deref() == Some(CALLING);
        if is_calling(deposit) || deposit.state == before.state && !is_calling(before) {
            return;
        }
        let repository = self.config.id.as_str();
        let row = DepositRow::new(repository, deposit);
        let line = format!("{}: {}{}", row.package, row.state, row.explanation());
        tracing::debug!(repository, "{}", printable(&line));
        match deposit.state {
            DepositState::Archived => self.summary.archived += 1,
            DepositState::Waiting | DepositState::Submitted => {}
            _ => self.summary.note_need_of_person(row),
        }
    }

    /// Notes whether the deposit will move on by itself.
    pub fn note_prospect(&mut self, deposit: &Deposit) {
        let is_unanswered = matches!(deposit.tracking, Some(Tracking::Call(_)));
        self.summary.is_under_way |= is_unanswered || deposit.state == DepositState::Submitted;
    }

    pub fn count_submission(&mut self) {
        self.control.count_submission();
        self.summary.submitted += 1;
    }

    /// The name of this attempt's copy in the deposit folder. It is noted before the copy is made,
    /// so that none is ever left behind, and it is random, so that no other deposit has it.
    pub async fn copy_name(&mut self, deposit: &mut Deposit) -> Result<String> {
        if let Some(name) = &deposit.copy {
            return Ok(name.clone());
        }
        let prefix: String = deposit.package.chars().take(MAX_NAME_PREFIX).collect();
        let name = format!("oai2sip-{prefix}-{:016x}", fastrand::u64(..));
        self.revise(deposit, |deposit| deposit.copy = Some(name.clone()))
            .await?;
        Ok(name)
    }

    /// A path in the work folder at which nothing lies yet.
    pub async fn free_work_path(&self) -> Result<PathBuf> {
        let folder = self.lock.work_folder.clone();
        let path = folder.join(format!("{:016x}", fastrand::u64(..)));
        blocking(move || {
            fs::create_dir_all(&folder)
                .with_context(|| format!("cannot create {}", folder.display()))
        })
        .await?;
        Ok(path)
    }

    pub async fn clear_work_folder(&self) -> Result<()> {
        let folder = self.lock.work_folder.clone();
        blocking(move || match fs::remove_dir_all(&folder) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                Err(error).context(format!("cannot clear {}", folder.display()))
            }
            _ => Ok(()),
        })
        .await
    }

    /// Runs work that reads a whole package on a thread of its own.
    pub async fn read_package<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> T {
        let permit = self.depositor.reading_permits.clone().acquire_owned().await;
        blocking(move || {
            let _permit = permit;
            work()
        })
        .await
    }

    /// Whether Rosetta has had the time that `interval` gives it to act on a call.
    pub fn has_interval_passed(&self, call_time: Timestamp) -> bool {
        let end = call_time.checked_add(self.settings.interval);
        end.is_ok_and(|end| Timestamp::now() >= end)
    }
}
