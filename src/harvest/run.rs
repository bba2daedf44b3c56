//! One run on one repository, from taking its lock to noting how it ended.

use std::future::pending;
use std::sync::Arc;

use anyhow::Result;
use jiff::Timestamp;
use tracing::Instrument;

use super::context::Context;
use super::identify::FormatIdentifier;
use super::publish::{Publisher, Staging, open_staging};
use super::record::{Packager, Validator};
use super::rename::check_not_renamed;
use super::task::check_no_updates_held;
use super::{
    Answer, Ending, EndpointProfile, Harvester, PackageLimit, RunControl, Sampler, Summary, Task,
};
use crate::config::Config;
use crate::ledger::journal::JournalEntry;
use crate::ledger::{Ledger, OpenRequests, RepositoryRow, RunEnd, SharedLedger, State};
use crate::oai::Endpoint;
use crate::support::blocking;
use crate::support::text::printable;

impl Harvester {
    /// Runs `task` to its end. Whatever goes wrong is in the summary.
    pub async fn run(&self, config: Arc<Config>, task: Task, control: &RunControl) -> Summary {
        let span = tracing::error_span!("run", repository = config.id);
        let result = match task {
            Task::DryRun(_) => {
                let ended = self.dry_run(config, task, control).instrument(span).await;
                ended.map(|(ending, _)| ending)
            }
            _ => self.real_run(config, task, control).instrument(span).await,
        };
        control.progress.update(|summary| {
            match result {
                Ok(ending) => summary.ending = ending,
                Err(error) => summary.error = Some(format!("{error:#}")),
            }
            if matches!(task, Task::DryRun(_)) {
                summary.ready = summary.new + summary.updated + summary.unchanged;
            }
            summary.clone()
        })
    }

    /// Runs on a copy of the ledger, without a staging folder, and returns that copy.
    pub async fn dry_run(
        &self,
        config: Arc<Config>,
        task: Task,
        control: &RunControl,
    ) -> Result<(Ending, SharedLedger)> {
        check_not_renamed(self, &config)?;
        let name = config.id.clone();
        let journal = self.journal_of(&name);
        let copying = self
            .ledger
            .write(move |ledger| ledger.copy_for_dry_run(&name, &journal));
        let (copy, repository) = copying.await?;
        let copy = SharedLedger::new(copy);
        let run = Run {
            harvester: self,
            ledger: &copy,
            config,
            repository: &repository,
            task,
            control,
            staging: None,
        };
        Ok((run.work().await?, copy))
    }

    async fn real_run(
        &self,
        config: Arc<Config>,
        task: Task,
        control: &RunControl,
    ) -> Result<Ending> {
        let Some(_lock) = self.lock(&config.id, control).await? else {
            return Ok(Ending::Busy);
        };
        check_not_renamed(self, &config)?;
        let name = config.id.clone();
        let starting = self.ledger.write(move |ledger| {
            let repository = ledger.add_repository(&name)?;
            ledger.answer_open(&name, OpenRequests::Taken, &Answer::interrupted().to_json())?;
            if matches!(task, Task::Harvest(_)) {
                ledger.start_harvest(repository.id)?;
                ledger.take_actions(&repository)?;
            }
            Ok(repository)
        });
        let repository = starting.await?;
        let result = self
            .work_in_staging(config, &repository, task, control)
            .await;
        let recorded = self
            .record_end(repository, task, &result, control.progress.now())
            .await;
        control
            .progress
            .update(|summary| summary.is_recorded = recorded.is_ok());
        let ending = result?;
        recorded?;
        // Shrinking goes in steps, so that other repositories get their turns.
        while ending == Ending::Finished && self.ledger.write(Ledger::shrink).await? {}
        Ok(ending)
    }

    async fn work_in_staging(
        &self,
        config: Arc<Config>,
        repository: &RepositoryRow,
        task: Task,
        control: &RunControl,
    ) -> Result<Ending> {
        let journal = self.journal_of(&config.id);
        let opening = open_staging(
            &self.output,
            journal,
            repository,
            &self.ledger,
            &control.progress,
        );
        let staging = opening.await?;
        let run = Run {
            harvester: self,
            ledger: &self.ledger,
            config,
            repository,
            task,
            control,
            staging: Some(staging.clone()),
        };
        let result = run.work().await;
        let cleared = blocking(move || staging.end_run()).await;
        let ending = result?;
        cleared?;
        if ending == Ending::Finished && !matches!(task, Task::Requests | Task::List) {
            let id = repository.id;
            let causes = self
                .ledger
                .write(move |ledger| ledger.settle_held_updates(id))
                .await?;
            check_no_updates_held(&repository.name, &causes)?;
        }
        Ok(ending)
    }

    /// Records the end of a run durably, and answers the requests that it leaves open.
    async fn record_end(
        &self,
        repository: RepositoryRow,
        task: Task,
        result: &Result<Ending>,
        summary: Summary,
    ) -> Result<()> {
        let error = result.as_ref().err().map(|error| format!("{error:#}"));
        let answer = error
            .clone()
            .map_or_else(Answer::interrupted, Answer::Error);
        // If a run that only serves requests fails, the next would fail on the others too.
        let open_requests = match (task, &error) {
            (Task::Requests, Some(_)) => OpenRequests::All,
            _ => OpenRequests::Taken,
        };
        let outcome = match &error {
            Some(error) => format!("the harvest failed: {error}"),
            None => format!("the harvest finished: {summary}"),
        };
        let failed_records = summary.held(State::Failed);
        let end = match (task, result) {
            (_, Ok(Ending::Limit | Ending::Stopped)) => RunEnd::Other,
            (Task::Harvest(_), _) => RunEnd::Harvest {
                error,
                warnings: summary.warnings,
            },
            (Task::Audit(_), _) => RunEnd::Audit {
                error,
                warnings: summary.warnings,
            },
            _ => RunEnd::Other,
        };
        let recording = self.ledger.write(move |ledger| {
            ledger.answer_open(&repository.name, open_requests, &answer.to_json())?;
            if matches!(end, RunEnd::Harvest { .. }) {
                ledger.end_actions(&repository.name, &outcome)?;
            }
            ledger.end_run(repository.id, &end, failed_records)
        });
        recording.await
    }
}

/// A run that has its ledger and, unless it is a dry run, its staging folder.
struct Run<'a> {
    harvester: &'a Harvester,
    ledger: &'a SharedLedger,
    config: Arc<Config>,
    repository: &'a RepositoryRow,
    task: Task,
    control: &'a RunControl,
    staging: Option<Arc<Staging>>,
}

impl Run<'_> {
    /// Does the task beside the publisher. However the task ends, the publisher finishes what it
    /// has been handed.
    async fn work(&self) -> Result<Ending> {
        let progress = &self.control.progress;
        let (publisher, finished_jobs) =
            Publisher::new(self.staging.clone(), self.ledger, self.repository, progress);
        let task = self.run_until_stopped(async move {
            // The limit comes first, because a change of the sets puts held records aside.
            let update_limit = self.update_limit().await?;
            let context = self.prepare().await?;
            let scratch = self.staging.as_ref().map(|staging| staging.scratch());
            let packager = Packager {
                format_identifier: scratch
                    .and_then(|it| FormatIdentifier::new(&self.config, it, progress)),
                staging: self.staging.clone(),
                finished_jobs,
                package_limit: self.control.limit.clone(),
                update_limit,
                key_locks: Arc::default(),
                outages: 0.into(),
            };
            let performed = self.task.perform(&context, &packager).await;
            let identifier = packager.format_identifier.as_ref();
            let noted = FormatIdentifier::note_health(identifier, self.ledger, self.repository);
            performed.and(noted.await)
        });
        let (ending, published) = tokio::join!(task, publisher.run());
        published.and(ending)
    }

    /// Lets `work` go on until it ends, is stopped, or has written all that `--limit` allows.
    async fn run_until_stopped(&self, work: impl Future<Output = Result<()>>) -> Result<Ending> {
        let limit_reached = async {
            match &self.control.limit {
                Some(limit) => limit.reached().await,
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            () = self.control.stop.cancelled() => Ok(Ending::Stopped),
            () = limit_reached => Ok(Ending::Limit),
            result = work => result.map(|()| Ending::Finished),
        }
    }

    /// Settles the formats, and tells the ledger of any change in the config.
    async fn prepare(&self) -> Result<Context> {
        let config = &self.config;
        let id = self.repository.id;
        let started = Timestamp::now();
        let (settings, hosts) = (config.clone(), self.harvester.hosts.clone());
        let endpoint = blocking(move || Endpoint::new(&settings, &hosts)).await?;
        let has_objects = self
            .ledger
            .read(move |ledger| ledger.has_objects(id))
            .await?;

        let mut profile = EndpointProfile::of(&config.endpoint, self.repository.facts.as_deref());
        let stored_profile = profile.clone();
        if config.prefixes.is_empty() {
            self.settle_formats(&endpoint, &mut profile, has_objects)
                .await?;
        }
        if profile.sets != config.sets {
            self.ledger
                .write(move |ledger| ledger.note_new_sets(id))
                .await?;
            profile.sets.clone_from(&config.sets);
        }
        if profile != stored_profile {
            profile.store(self.ledger, id).await?;
        }
        let validator = Arc::new(Validator::new(config.clone(), profile.formats(config)));
        self.note_config(validator.clone()).await?;

        let tallies = self.ledger.read(move |ledger| ledger.tallies(id)).await?;
        let validates_on_sight = self.staging.is_none()
            && self.task != Task::List
            && !has_objects
            && tallies.is_empty()
            && validator.prefixes.len() == 1;
        Ok(Context {
            config: config.clone(),
            repository: id,
            ledger: self.ledger.clone(),
            endpoint,
            validator,
            progress: self.control.progress.clone(),
            job_share: self.harvester.job_budget.join(),
            started,
            previous_start: self.repository.last_start,
            profile: profile.into(),
            is_server_down: false.into(),
            keys_seen_on_sight: validates_on_sight.then(Default::default),
        })
    }

    /// Finds the formats for a config that names none: those of earlier runs, else the best on
    /// offer. The journal keeps the choice, because another would make every object look changed.
    async fn settle_formats(
        &self,
        endpoint: &Endpoint,
        profile: &mut EndpointProfile,
        has_objects: bool,
    ) -> Result<()> {
        let id = self.repository.id;
        let in_journal = self
            .ledger
            .read(move |ledger| ledger.journal_formats(id))
            .await?;
        if profile.prefixes.is_empty() && has_objects {
            profile.prefixes.clone_from(&in_journal);
        }
        if profile.prefixes.is_empty() || profile.prefixes_are_guessed && !has_objects {
            let mut sampler = Sampler::new(endpoint, self.config.clone());
            profile.prefixes = sampler.choose_formats().await?;
            profile.prefixes_are_guessed = !sampler.saw_records();
            let formats = profile.prefixes.join(" with ");
            tracing::info!(
                "{}: chose the format {}",
                self.config.id,
                printable(&formats)
            );
        }
        if let Some(staging) = self.staging.clone()
            && profile.prefixes != in_journal
        {
            let prefixes = profile.prefixes.clone();
            let noting = self.ledger.write(move |ledger| {
                staging
                    .journal
                    .append(&[JournalEntry::Formats { prefixes }])?;
                ledger.catch_up(id, &staging.journal)
            });
            noting.await?;
        }
        Ok(())
    }

    /// Makes the records due that a changed config, or `--retry`, gives another chance.
    async fn note_config(&self, validator: Arc<Validator>) -> Result<()> {
        let id = self.repository.id;
        let task = self.task;
        let noting = self.ledger.write(move |ledger| {
            ledger.note_reading_rules(id, validator.reading_digest())?;
            if task != Task::Requests {
                let excluded_keys = validator.scope.excluded_keys();
                ledger.note_config(id, &validator.config.digest, &excluded_keys)?;
            }
            if let Task::Harvest(options) | Task::DryRun(options) = task
                && options.retry
            {
                ledger.retry_held(id)?;
            }
            Ok(())
        });
        noting.await
    }

    /// How many later versions this run may write. Without a limit, held updates are released.
    async fn update_limit(&self) -> Result<Option<PackageLimit>> {
        let max_updates = match self.task {
            Task::Harvest(options) if options.accept_updates => None,
            Task::DryRun(_) => None,
            _ => self.config.max_updates,
        };
        let id = self.repository.id;
        let holds_updates = self
            .ledger
            .write(move |it| it.still_holds_updates(id))
            .await?;
        match max_updates {
            Some(_) if holds_updates => Ok(Some(PackageLimit::new(0))),
            Some(updates) => Ok(Some(PackageLimit::new(updates))),
            None => {
                if holds_updates {
                    self.ledger
                        .write(move |ledger| ledger.release_updates(id))
                        .await?;
                }
                Ok(None)
            }
        }
    }
}
