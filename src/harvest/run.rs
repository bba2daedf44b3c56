//! One run on one repository, from taking its lock to noting how it ended.

use std::future::pending;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use jiff::Timestamp;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use crate::config::Config;
use crate::harvest::profile::EndpointProfile;
use crate::harvest::publish::{Publisher, Staging};
use crate::harvest::record::job::Packager;
use crate::harvest::{
    Answer, Ending, PackageLimit, ProcessLock, Progress, Sampler, Summary, Validator, audit,
    listing, reharvest, worker,
};
use crate::http::Hosts;
use crate::ledger::{Ledger, Repository, RepositoryId, RunEnd, SharedLedger, State};
use crate::oai::Endpoint;
use crate::support::blocking;
use crate::support::text::printable;

/// What all runs of a process share.
#[derive(Clone)]
pub struct Harvester {
    pub state: PathBuf,
    pub output: PathBuf,
    pub ledger: SharedLedger,
    pub hosts: Hosts,
}

/// What a run is for. All but a dry run also serve the requests that `reharvest` leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    Harvest { full: bool, retry: bool },
    DryRun { full: bool },
    Audit { accept_loss: bool },
    Requests,
}

impl Task {
    pub fn name(self) -> &'static str {
        match self {
            Self::Harvest { .. } => "harvest",
            Self::DryRun { .. } => "dry run",
            Self::Audit { .. } => "audit",
            Self::Requests => "reharvest",
        }
    }
}

/// How a run is watched and ended from outside.
#[derive(Clone, Default)]
pub struct RunControl {
    pub progress: Progress,
    pub stop: CancellationToken,
    pub quota: Option<Arc<PackageLimit>>,
    /// How long to wait for another process that has the repository.
    pub patience: Duration,
}

/// What the stages of a run share.
pub(super) struct Run {
    pub config: Arc<Config>,
    pub repository: RepositoryId,
    pub ledger: SharedLedger,
    pub endpoint: Endpoint,
    pub judge: Arc<Validator>,
    pub facts: tokio::sync::Mutex<EndpointProfile>,
    pub progress: Progress,
    pub started: Timestamp,
    /// `None` in a dry run.
    pub packager: Option<Packager>,
}

impl Harvester {
    /// Runs `task` to its end. Whatever goes wrong is in the summary.
    pub async fn run(&self, config: Arc<Config>, task: Task, controls: &RunControl) -> Summary {
        let span = tracing::error_span!("run", repository = config.id);
        let result = match task {
            Task::DryRun { .. } => self.dry_run(config, task, controls).instrument(span).await,
            _ => {
                self.run_locked(config, task, controls)
                    .instrument(span)
                    .await
            }
        };
        controls.progress.update(|summary| {
            match result {
                Ok(ending) => summary.ending = ending,
                Err(error) => summary.error = Some(format!("{error:#}")),
            }
            summary.clone()
        })
    }

    async fn dry_run(
        &self,
        config: Arc<Config>,
        task: Task,
        controls: &RunControl,
    ) -> Result<Ending> {
        let name = config.id.clone();
        let rehearsal = self.ledger.write(move |ledger| {
            let mut copy = ledger.rehearsal(&name)?;
            Ok((copy.enrol(&name)?, copy))
        });
        let (repository, ledger) = rehearsal.await?;
        let harvester = Self {
            ledger: SharedLedger::new(ledger),
            ..self.clone()
        };
        controls
            .run_until_stopped(async {
                harvester
                    .begin(config, &repository, controls, None)
                    .await?
                    .perform(task)
                    .await
            })
            .await
    }

    async fn run_locked(
        &self,
        config: Arc<Config>,
        task: Task,
        controls: &RunControl,
    ) -> Result<Ending> {
        let lock = ProcessLock::wait_for(
            lock_folder(&self.state, &config.id),
            controls.patience,
            &controls.stop,
        );
        let Some(_lock) = lock.await? else {
            return Ok(Ending::Busy);
        };
        let settings = config.clone();
        let start = self.ledger.write(move |ledger| {
            let repository = ledger.enrol(&settings.id)?;
            ledger.answer_open(&settings.id, &Answer::interrupted().to_json(), false)?;
            if let Task::Harvest { retry, .. } = task {
                ledger.start_harvest(repository.id, &settings.digest, retry)?;
            }
            Ok(repository)
        });
        let repository = start.await?;
        let (result, staging) = match Staging::open(&self.output, &repository, &self.ledger).await {
            Ok(staging) => (
                self.run_staged(config, &repository, task, controls, &staging)
                    .await,
                Some(staging),
            ),
            Err(error) => (Err(error), None),
        };
        let is_settled = self
            .end(repository, task, &result, controls.progress.now())
            .await;
        controls
            .progress
            .update(|summary| summary.is_recorded = is_settled.is_ok());
        if let (Some(staging), Ok(true)) = (staging, &is_settled) {
            blocking(move || staging.sweep()).await;
        }
        result.and_then(|ending| is_settled.map(|_| ending))
    }

    /// Whether some process is running this repository.
    pub fn is_busy(state: &Path, repository: &str) -> bool {
        ProcessLock::is_held(&lock_folder(state, repository))
    }

    async fn run_staged(
        &self,
        config: Arc<Config>,
        repository: &Repository,
        task: Task,
        controls: &RunControl,
        staging: &Arc<Staging>,
    ) -> Result<Ending> {
        let (publisher, finished_jobs) =
            Publisher::new(staging, &self.ledger, repository, &controls.progress);
        let packager = Packager::new(staging, finished_jobs, controls.quota.clone());
        let work = controls.run_until_stopped(async move {
            self.begin(config, repository, controls, Some(packager))
                .await?
                .perform(task)
                .await
        });
        // However the work ends, the publisher finishes what it was handed.
        let (ending, published) = tokio::join!(work, publisher.serve());
        published.and(ending)
    }

    async fn begin(
        &self,
        config: Arc<Config>,
        repository: &Repository,
        controls: &RunControl,
        packager: Option<Packager>,
    ) -> Result<Run> {
        let (id, started) = (repository.id, Timestamp::now());
        let (settings, hosts) = (config.clone(), self.hosts.clone());
        let endpoint = blocking(move || Endpoint::new(&settings, &hosts)).await?;
        let mut facts = EndpointProfile::of(&config.endpoint, repository.facts.as_deref());
        if facts.prefixes_are_guessed
            && self
                .ledger
                .write(move |ledger| ledger.days(id))
                .await?
                .is_empty()
        {
            facts.prefixes.clear();
        }
        if facts.formats(&config).is_empty() {
            let mut survey = Sampler::new(&endpoint, config.clone());
            (facts.prefixes, facts.prefixes_are_guessed) =
                (survey.choose_formats().await?, !survey.saw_records());
            tracing::info!(
                "{}: chose the format {}",
                config.id,
                printable(&facts.prefixes.join(" with "))
            );
            facts.keep(&self.ledger, id).await?;
        }
        if facts.sets != config.sets {
            self.ledger
                .write(move |ledger| ledger.change_scope(id))
                .await?;
            facts.sets.clone_from(&config.sets);
            facts.keep(&self.ledger, id).await?;
        }
        let prefixes = facts.formats(&config);
        let judge = Arc::new(Validator::new(config.clone(), prefixes));
        let rules = judge.rules;
        self.ledger
            .write(move |ledger| ledger.read_by(id, rules))
            .await?;
        let (ledger, progress) = (self.ledger.clone(), controls.progress.clone());
        Ok(Run {
            config,
            repository: id,
            ledger,
            endpoint,
            judge,
            facts: facts.into(),
            progress,
            started,
            packager,
        })
    }

    /// Records the end durably, and says whether every intent to publish is settled.
    async fn end(
        &self,
        repository: Repository,
        task: Task,
        result: &Result<Ending>,
        summary: Summary,
    ) -> Result<bool> {
        let error = result.as_ref().err().map(|error| format!("{error:#}"));
        let answer = error
            .clone()
            .map_or_else(Answer::interrupted, Answer::Error)
            .to_json();
        let (failed, is_hopeless) = (
            summary.held(State::Failed),
            task == Task::Requests && error.is_some(),
        );
        let end = match (task, result) {
            (_, Ok(Ending::Limit | Ending::Stopped)) => RunEnd::Other,
            (Task::Harvest { .. }, _) => RunEnd::Harvest {
                error,
                warnings: summary.warnings,
            },
            (Task::Audit { .. }, _) => RunEnd::Audit { error },
            _ => RunEnd::Other,
        };
        let end = self.ledger.write(move |ledger| {
            ledger.answer_open(&repository.name, &answer, is_hopeless)?;
            ledger.end_run(repository.id, &end, failed)?;
            Ok(ledger.intents(repository.id)?.is_empty())
        });
        let is_settled = end.await?;
        // In steps, so that other repositories get their turns.
        while matches!(result, Ok(Ending::Finished)) && self.ledger.write(Ledger::shrink).await? {}
        Ok(is_settled)
    }
}

fn lock_folder(state: &Path, repository: &str) -> PathBuf {
    state.join("locks").join(repository)
}

impl RunControl {
    /// Lets `work` go on until it ends, is stopped or has used up the quota.
    async fn run_until_stopped(&self, work: impl Future<Output = Result<()>>) -> Result<Ending> {
        let used_up = async {
            match &self.quota {
                Some(quota) => quota.used_up().await,
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            () = self.stop.cancelled() => Ok(Ending::Stopped),
            () = used_up => Ok(Ending::Limit),
            result = work => result.map(|()| Ending::Finished),
        }
    }
}

impl Run {
    /// Changes the facts, and keeps them for later runs.
    pub(super) async fn update_profile(
        &self,
        change: impl FnOnce(&mut EndpointProfile),
    ) -> Result<()> {
        let mut facts = self.facts.lock().await;
        change(&mut facts);
        facts.keep(&self.ledger, self.repository).await
    }

    async fn perform(self, task: Task) -> Result<()> {
        let done = CancellationToken::new();
        let main = async {
            let _done = done.drop_guard_ref();
            match task {
                Task::Harvest { full, .. } | Task::DryRun { full } => {
                    self.list_and_work(listing::Purpose::Harvest { full }).await
                }
                Task::Audit { accept_loss } => audit::audit(&self, accept_loss).await,
                Task::Requests => Ok(()),
            }
        };
        let (main, requests) = tokio::join!(main, reharvest::serve(&self, &done));
        main.and(requests)
    }

    /// Lists the repository and works off the queue at the same time. What an incomplete list
    /// brought is worked off too.
    pub(super) async fn list_and_work(&self, purpose: listing::Purpose) -> Result<()> {
        let feed = worker::Feed::default();
        let listing = async {
            self.progress.update(|summary| summary.is_listing = true);
            let result = listing::all(self, purpose, &feed).await;
            let listed = self.progress.update(|summary| {
                summary.is_listing = false;
                summary.listed
            });
            feed.close(result.is_ok() || listed > 0);
            Ok(result)
        };
        let (listed, ()) = tokio::try_join!(listing, worker::drain_queue(self, &feed))?;
        listed
    }
}
