//! One run on one repository, from taking its lock to noting how it ended.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::context::{DepositRun, StepError, StepResult};
use super::depositor::{DepositControl, Depositor, settings_of};
use super::folder::DepositFolder;
use super::summary::DepositSummary;
use crate::config::Config;
use crate::harvest::{Ending, Progress, RunControl, ScopeCheck};
use crate::ledger::{Deposit, DepositCursor, DepositState, DepositTask};
use crate::support::text::number;

/// After this many failures in a row, the cause is taken to lie in Rosetta or in the settings, and
/// not in the packages. Going on would copy the whole backlog for nothing.
const FAILURES_IN_A_ROW: u32 = 3;
/// Packages that have been held up before count only against this limit. Otherwise three that
/// Rosetta never takes would keep all younger ones waiting for ever.
const REPEATED_FAILURES_IN_A_ROW: u32 = 30;

/// Which of the waiting packages a run may submit.
#[derive(Clone, Copy)]
enum PackageSelection<'a> {
    All,
    /// The package whose folder has this name.
    Only(&'a str),
}

impl Depositor {
    /// Asks after every open deposit, and submits what is waiting. Whatever goes wrong is in the
    /// summary.
    pub async fn run(&self, config: &Arc<Config>, control: &DepositControl) -> DepositSummary {
        self.run_on(config, control, PackageSelection::All).await
    }

    /// Submits only the waiting package whose folder has this name.
    pub async fn submit_one(
        &self,
        config: &Arc<Config>,
        package: &str,
        control: &DepositControl,
    ) -> DepositSummary {
        self.run_on(config, control, PackageSelection::Only(package))
            .await
    }

    async fn run_on(
        &self,
        config: &Arc<Config>,
        control: &DepositControl,
        selection: PackageSelection<'_>,
    ) -> DepositSummary {
        let mut summary = DepositSummary {
            repository: config.id.clone(),
            ..DepositSummary::default()
        };
        let work = async {
            match self.begin(config, control, &mut summary).await? {
                Some(mut run) => run.work(selection).await,
                None => Ok(Ending::Busy),
            }
        };
        // A stop is like a kill, from which every step recovers.
        let result = control.run.stop.run_until_cancelled(work).await;
        match result.unwrap_or(Ok(Ending::Stopped)) {
            Ok(ending) => summary.ending = ending,
            Err(error) => summary.fail(format!("{error:#}")),
        }
        if let Err(error) = self.record_end(&mut summary).await {
            summary.fail(format!("{error:#}"));
        }
        summary
    }

    /// Takes the lock and catches up from the journal. Returns `None` if another process is in the way.
    pub(super) async fn begin<'a>(
        &'a self,
        config: &'a Arc<Config>,
        control: &'a DepositControl,
        summary: &'a mut DepositSummary,
    ) -> Result<Option<DepositRun<'a>>> {
        let settings = settings_of(config)?;
        let harvester = &self.harvester;
        let Some(lock) = harvester.lock_deposits(config, &control.run).await? else {
            return Ok(None);
        };
        let catching_up = RunControl {
            progress: Progress::default(),
            ..control.run.clone()
        };
        let Some(repository) = harvester
            .catch_up_for_deposits(config, &catching_up)
            .await?
        else {
            return Ok(None);
        };
        let journal = harvester.journal_of(&config.id).of_deposits();
        let file = journal.clone();
        let ledger = &harvester.ledger;
        let restored = ledger
            .write(move |ledger| ledger.reconcile_deposits(repository, &file))
            .await?;
        summary.warnings = catching_up.progress.now().warnings;
        if restored > 0 {
            summary.warn(format!(
                "the ledger has caught up with {} of the journal's entries on deposits, so that \
                 nothing is submitted twice",
                number(restored)
            ));
        }
        Ok(Some(DepositRun {
            depositor: self,
            config,
            settings,
            control,
            summary,
            repository,
            journal,
            rosetta: self.client(config).await?,
            folder: DepositFolder::new(settings, config.transport.limits.timeout)?,
            scope: ScopeCheck::new(config),
            lock,
        }))
    }

    /// Stores the run's error for `status`, and fills in the repository's totals.
    async fn record_end(&self, summary: &mut DepositSummary) -> Result<()> {
        let name = summary.repository.clone();
        let error = summary.error.clone();
        let has_tried = !matches!(summary.ending, Ending::Busy | Ending::Stopped);
        let recording = self.harvester.ledger.write(move |ledger| {
            let repository = ledger.repository(&name)?;
            if has_tried && let Some(repository) = &repository {
                ledger.end_deposit_run(repository.id, error.as_deref())?;
            }
            ledger.deposit_counts(repository.unwrap_or_default().id)
        });
        let counts = recording.await?;
        summary.deposits = counts.by_state;
        summary.undecided = counts.undecided;
        Ok(())
    }
}

impl DepositRun<'_> {
    async fn work(&mut self, selection: PackageSelection<'_>) -> Result<Ending> {
        self.clear_work_folder().await?;
        match selection {
            PackageSelection::All => {
                let followed = self.for_each(DepositTask::Follow).await;
                // Cleaning up first makes room in the deposit folder.
                self.clean_up().await;
                followed?;
                let archived_before = self.summary.archived;
                self.for_each(DepositTask::Submit).await?;
                if self.summary.archived > archived_before {
                    self.clean_up().await;
                }
            }
            PackageSelection::Only(package) => {
                if let Some(mut deposit) = self.deposit_named(package).await?
                    && deposit.state == DepositState::Waiting
                    && self.has_room().await?
                {
                    let result = self.submit(&mut deposit).await;
                    self.note_result(&deposit, result)?;
                }
            }
        }
        if self.control.is_limit_reached() {
            return Ok(Ending::Limit);
        }
        Ok(Ending::Finished)
    }

    pub async fn deposit_named(&self, package: &str) -> Result<Option<Deposit>> {
        let (repository, package) = (self.repository, package.to_owned());
        let ledger = &self.depositor.harvester.ledger;
        ledger
            .read(move |ledger| ledger.deposit_of(repository, &package))
            .await
    }

    /// What cannot be removed is an error of the run, but holds up no deposit.
    async fn clean_up(&mut self) {
        let mut result = self.for_each(DepositTask::RemoveCopies).await;
        if !self.settings.keeps_packages {
            result = result.and(self.for_each(DepositTask::RemovePackage).await);
        }
        if let Err(error) = result {
            self.summary.fail(format!("{error:#}"));
        }
    }

    /// Does a task for each package that has it, oldest first.
    async fn for_each(&mut self, task: DepositTask) -> Result<()> {
        let mut after = DepositCursor::default();
        let mut failures = 0;
        let mut repeated_failures = 0;
        while failures < FAILURES_IN_A_ROW
            && repeated_failures < REPEATED_FAILURES_IN_A_ROW
            && let Some((cursor, mut deposit)) = self.next(task, after).await?
        {
            after = cursor;
            let submitted_before = self.summary.submitted;
            let was_held_up = deposit.detail.is_some();
            let result = match task {
                DepositTask::Submit if !self.has_room().await? => break,
                DepositTask::Submit => self.submit(&mut deposit).await,
                DepositTask::Follow => self.follow(&mut deposit).await,
                DepositTask::RemoveCopies => self.remove_copies(&mut deposit).await,
                DepositTask::RemovePackage => self.remove_package(&mut deposit).await,
            };
            // A failed question costs little, and must not keep the younger SIPs from being asked after.
            if result.is_err() && task == DepositTask::Submit {
                if was_held_up {
                    repeated_failures += 1;
                } else {
                    failures += 1;
                }
            } else if self.summary.submitted > submitted_before {
                failures = 0;
                repeated_failures = 0;
            }
            self.note_result(&deposit, result)?;
        }
        Ok(())
    }

    async fn has_room(&self) -> Result<bool> {
        let repository = self.repository;
        let ledger = &self.depositor.harvester.ledger;
        let open = ledger
            .read(move |ledger| ledger.count_open_deposits(repository))
            .await?;
        Ok(open < self.settings.max_open && !self.control.is_limit_reached())
    }

    /// Puts a step's error into the summary, and fails if the run cannot go on.
    fn note_result(&mut self, deposit: &Deposit, result: StepResult) -> Result<()> {
        let package = &deposit.package;
        match result {
            Ok(()) => {}
            Err(StepError::Package(error)) => self.summary.fail(format!("{package}: {error:#}")),
            Err(StepError::Unanswered(error)) if error.ends_the_run() => {
                bail!("{package}: {error}")
            }
            Err(StepError::Unanswered(error)) => {
                self.summary
                    .error
                    .get_or_insert(format!("{package}: {error}"));
            }
            Err(StepError::Run(error)) => return Err(error),
        }
        Ok(())
    }
}
