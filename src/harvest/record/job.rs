//! The way of one record from the queue to the publisher.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use tokio::sync::{mpsc, oneshot};

use crate::config::{Config, KeyKind};
use crate::harvest::locks::{KeyLock, KeyLocks};
use crate::harvest::publish::{Built, FinishedJob, Staging};
use crate::harvest::record::build::{Original, Parts};
use crate::harvest::record::change::Change;
use crate::harvest::record::duplicates::Challenge;
use crate::harvest::record::fetch::{self, Failure};
use crate::harvest::record::get_record::{self, Unavailable};
use crate::harvest::record::validate::unknown_bundles;
use crate::harvest::run::Run;
use crate::harvest::{Outcome, PackageLimit, Validated, record::fingerprint};
use crate::http::Priority;
use crate::ledger::{Claim, Hold, Job, JobResult, Need, Object, Reason, State, Version};
use crate::support::blocking;

/// After this many records in a row that the server did not answer for, the run gives up.
const MAX_OUTAGES: u32 = 50;
/// How long a failed record waits after its first failure, its second, and so on.
const RETRY_HOURS: [u64; 8] = [0, 0, 0, 2, 8, 32, 128, 168];
/// A format that a record had is waited for this often before the record is read without it.
const WAITS_FOR_A_FORMAT: u32 = 3;

/// Why a record is worked on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Backlog,
    /// An operator waits for it, and wants its files fetched whether or not the record changed.
    Requested {
        force: bool,
    },
}

/// What it takes to make packages.
pub struct Packager {
    staging: Arc<Staging>,
    finished_jobs: mpsc::Sender<FinishedJob>,
    quota: Option<Arc<PackageLimit>>,
    keys: Arc<KeyLocks>,
    outages: AtomicU32,
}

impl Packager {
    pub fn new(
        staging: &Arc<Staging>,
        finished_jobs: mpsc::Sender<FinishedJob>,
        quota: Option<Arc<PackageLimit>>,
    ) -> Self {
        Self {
            staging: staging.clone(),
            finished_jobs,
            quota,
            keys: Arc::default(),
            outages: AtomicU32::new(0),
        }
    }

    /// Gives the number of outages in a row.
    fn count_outage(&self, is_outage: bool) -> u32 {
        let outages = if is_outage {
            self.outages.load(Ordering::Relaxed) + 1
        } else {
            0
        };
        self.outages.store(outages, Ordering::Relaxed);
        outages
    }
}

/// Tells the outcome once it is recorded. `None`: there will be none, as something newer is known.
pub type Receipt = Option<oneshot::Receiver<Outcome>>;

/// Works on one record. An error ends the run; what is wrong with the record alone is its outcome.
pub async fn work(run: &Run, job: Job, mode: Mode) -> Result<Receipt> {
    let Job { record, ticket, .. } = job;
    let settlement = JobResult {
        record,
        ticket,
        insist: mode != Mode::Backlog,
        labels: None,
        hold: None,
        claim: None,
        remark: None,
    };
    let mut case = RecordJob {
        run,
        job,
        mode,
        settlement,
        lock: None,
    };
    let (verdict, originals) = match case.read().await? {
        Ok(read) => read,
        Err(failure) => return case.fail(failure).await,
    };
    case.settlement.labels = Some(verdict.labels());
    case.settlement.remark = unknown_bundles(&verdict.record);
    if let Some(remark) = &case.settlement.remark {
        run.progress.warn(remark.clone());
    }
    match (&run.packager, verdict) {
        (
            _,
            Validated {
                hold: Some(hold), ..
            },
        ) => case.fail(hold.into()).await,
        (
            Some(packager),
            Validated {
                record,
                key: Some((kind, key)),
                ..
            },
        ) => {
            let identifier = case.job.identifier.clone();
            let parts = Parts {
                identifier,
                key,
                record,
                originals,
                files: Vec::new(),
                time: Timestamp::now(),
            };
            case.package(packager, kind, parts).await
        }
        _ => {
            run.progress.update(|summary| summary.ready += 1);
            Ok(None)
        }
    }
}

struct RecordJob<'a> {
    run: &'a Run,
    job: Job,
    mode: Mode,
    settlement: JobResult,
    lock: Option<KeyLock>,
}

impl RecordJob<'_> {
    fn priority(&self) -> Priority {
        if self.mode == Mode::Backlog {
            Priority::Backlog
        } else {
            Priority::Requested
        }
    }

    async fn read(&mut self) -> Result<Result<(Validated, Vec<Original>), Failure>> {
        // A request has just fetched all that there is.
        if self.mode == Mode::Backlog {
            let Job {
                identifier,
                sources: kept,
                need,
                ..
            } = &self.job;
            match get_record::gather(self.run, identifier, kept, *need, self.priority()).await? {
                Ok(sources) => self.job.sources = sources,
                Err(unavailable) => {
                    let is_outage =
                        matches!(&unavailable, Unavailable::Failed(error) if error.is_outage());
                    return Ok(Err(Failure {
                        is_outage,
                        ..unavailable.into_hold(*need).into()
                    }));
                }
            }
            // Without it, the record would look changed and get a poorer version.
            let is_lost = |prefix: &&String| {
                self.run.judge.prefixes.contains(prefix)
                    && !self
                        .job
                        .sources
                        .iter()
                        .any(|source| source.prefix == **prefix)
            };
            if let Some(lost) = self
                .job
                .formats
                .iter()
                .find(is_lost)
                .filter(|_| self.job.attempts < WAITS_FOR_A_FORMAT)
            {
                return Ok(Err(Hold::new(
                    Reason::UnreadableRecord,
                    format!("it is no longer served as {lost}"),
                )
                .into()));
            }
            if self.job.need != Need::Nothing {
                let job = self.job.clone();
                self.run
                    .ledger
                    .write(move |ledger| ledger.replace_sources(&job))
                    .await?;
            }
        }
        let (judge, job) = (self.run.judge.clone(), self.job.clone());
        let kind = KeyKind::ALL
            .into_iter()
            .find(|kind| Some(kind.name()) == job.key_kind.as_deref());
        let read =
            blocking(move || get_record::read(&judge, &job.identifier, &job.sources, kind)).await;
        Ok(read.map_err(|error| Hold::new(Reason::UnreadableRecord, format!("{error:#}")).into()))
    }

    async fn package(
        mut self,
        packager: &Packager,
        kind: KeyKind,
        mut parts: Parts,
    ) -> Result<Receipt> {
        self.lock = Some(packager.keys.lock(&parts.key).await);
        let Some(object) = self.look_up(&parts.key).await? else {
            return Ok(None);
        };
        let challenge = Challenge {
            run: self.run,
            job: &self.job,
            kind,
            key: &parts.key,
            priority: self.priority(),
        };
        if let Some(hold) = challenge.settle(&object).await? {
            return self.fail(hold.into()).await;
        }
        let mut change = Change::new(
            &object,
            self.run.judge.rules,
            &self.job.sources,
            &parts.record,
        );
        let key = parts.key.clone();
        let claim = |fingerprint, version| {
            Some(Claim {
                key: key.clone(),
                key_kind: kind.name().into(),
                fingerprint,
                version,
            })
        };
        if self.mode == Mode::Backlog && change.is_none_by_the_record() {
            self.settlement.claim = claim(Some(change.new), None);
            return self.submit(Outcome::Unchanged, None).await;
        }

        let share = match &packager.quota {
            Some(quota) => Some(quota.share().await?),
            None => None,
        };
        parts.files = match fetch::all(
            self.run,
            &packager.staging,
            &parts.key,
            &parts.record.files,
            self.priority(),
        )
        .await
        {
            Ok(files) => files,
            Err(failure) => {
                if let Some(unverified) = change
                    .with_files_in_doubt()
                    .filter(|_| self.mode != Mode::Backlog)
                {
                    self.settlement.claim = claim(Some(unverified), None);
                }
                return self.fail(failure).await;
            }
        };
        packager.count_outage(false);
        change.new.files = fingerprint::files(parts.files.iter().map(fetch::Fetched::identity));
        let force = self.mode == Mode::Requested { force: true };
        let Some(cause) = change.cause(force) else {
            blocking(move || parts.files.iter().for_each(fetch::Fetched::discard)).await;
            self.settlement.claim = claim(Some(change.new), None);
            return self.submit(Outcome::Unchanged, None).await;
        };

        parts.time = Timestamp::now();
        let (time, files, bytes) = (
            parts.time,
            parts.files.len() as u64,
            parts.files.iter().map(|file| file.fixity.size).sum(),
        );
        let (staging, config) = (packager.staging.clone(), self.run.config.clone());
        let build = move || {
            staging.build(
                &parts.into_entity(&config),
                &config.packaging,
                object.last_version + 1,
                force,
            )
        };
        let Built {
            number,
            name,
            staged,
        } = match blocking(build).await {
            Ok(built) => built,
            Err(error) => return self.fail(Failure::of_writing(&error)).await,
        };
        let (outcome, cause) = match (&staged, object.last_version) {
            (None, _) => (Outcome::Adopted(name.clone()), "found in the output folder"),
            (_, 0) => (Outcome::New(name.clone()), cause),
            _ => (Outcome::Updated(name.clone()), cause),
        };
        self.settlement.claim = claim(
            Some(change.new),
            Some(Version {
                number,
                name,
                time,
                files,
                bytes,
                cause: cause.into(),
            }),
        );
        let share = share.filter(|_| staged.is_some());
        let receipt = self.submit(outcome, staged).await?;
        share.into_iter().for_each(|share| share.spend());
        Ok(receipt)
    }

    /// The object, unless something newer than this job is known of the record.
    async fn look_up(&self, key: &str) -> Result<Option<Object>> {
        let (repository, key) = (self.run.repository, key.to_owned());
        let JobResult {
            record,
            ticket,
            insist,
            ..
        } = self.settlement;
        let digests: Vec<_> = self
            .job
            .sources
            .iter()
            .map(|source| source.digest)
            .collect();
        let object = self.run.ledger.read(move |ledger| {
            let stands = if insist {
                ledger.is_latest(record, &digests)?
            } else {
                ledger.is_current(ticket)?
            };
            stands
                .then(|| Ok(ledger.object(repository, &key)?.unwrap_or_default()))
                .transpose()
        });
        object.await
    }

    async fn fail(
        mut self,
        Failure {
            mut hold,
            is_outage,
            ends_run,
        }: Failure,
    ) -> Result<Receipt> {
        let run = self.run;
        hold.due = next_attempt(&hold, self.job.attempts, &run.config);
        let (state, detail) = (hold.state(), hold.detail.clone());
        self.settlement.hold = Some(hold.clone());
        let receipt = self.submit(Outcome::Held(hold), None).await?;
        // A rejection says nothing about the server.
        let outages = run
            .packager
            .as_ref()
            .filter(|_| state != State::Rejected)
            .map(|packager| packager.count_outage(is_outage));
        if ends_run {
            bail!("the run was stopped, and the next goes on from here: {detail}");
        } else if outages >= Some(MAX_OUTAGES) {
            bail!(
                "the run was stopped after {MAX_OUTAGES} records in a row got no answer, the last with: {detail}"
            );
        }
        Ok(receipt)
    }

    async fn submit(self, outcome: Outcome, staged: Option<String>) -> Result<Receipt> {
        let Some(packager) = &self.run.packager else {
            self.run.progress.update(|summary| summary.count(&outcome));
            return Ok(None);
        };
        let (receipt, receiver) = oneshot::channel();
        let Self {
            job,
            settlement,
            lock,
            ..
        } = self;
        let finished = FinishedJob {
            identifier: job.identifier,
            settlement,
            outcome,
            staged,
            _lock: lock,
            receipt,
        };
        packager
            .finished_jobs
            .send(finished)
            .await
            .ok()
            .context("publishing has stopped")?;
        Ok(Some(receiver))
    }
}

/// `failures` are those in a row before this one.
fn next_attempt(hold: &Hold, failures: u32, config: &Config) -> Option<Timestamp> {
    let after = |gap: Duration| Timestamp::now().checked_add(gap).unwrap_or(Timestamp::MAX);
    match hold.state() {
        // An embargo may be lifted early.
        State::Restricted => {
            Some(after(config.intervals.restricted).min(hold.due.unwrap_or(Timestamp::MAX)))
        }
        State::Failed => Some(after(Duration::from_hours(
            RETRY_HOURS[(failures as usize).min(RETRY_HOURS.len() - 1)],
        ))),
        _ => None,
    }
}
