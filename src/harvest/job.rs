//! The way of one record from the queue to the publisher.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use tokio::sync::{mpsc, oneshot};

use super::entity::{Original, Parts};
use super::fetch::{self, Failure};
use super::judge::unknown_bundles;
use super::locks::{KeyLock, KeyLocks};
use super::publish::{Built, Delivery, Staging};
use super::run::Run;
use super::sources::{self, Absence};
use super::{Judge, Outcome, Quota, Verdict, fingerprint};
use crate::blocking;
use crate::config::{Config, KeyKind};
use crate::http::Urgency;
use crate::ledger::{Claim, Fingerprint, Hold, Job, Need, Object, Reason, Settlement, Source, State, Version};
use crate::oai::Error;
use crate::package::entity::SourceRecord;

/// After this many records in a row that the server did not answer for, the run gives up.
const MAX_OUTAGES: u32 = 50;
/// A failed record is tried on the next run this often. Then the gaps grow, up to a week.
const PROMPT_RETRIES: u32 = 3;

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
pub struct Workshop {
    staging: Arc<Staging>,
    deliveries: mpsc::Sender<Delivery>,
    quota: Option<Arc<Quota>>,
    keys: Arc<KeyLocks>,
    outages: AtomicU32,
}

impl Workshop {
    pub fn new(staging: &Arc<Staging>, deliveries: mpsc::Sender<Delivery>, quota: Option<Arc<Quota>>) -> Self {
        Self { staging: staging.clone(), deliveries, quota, keys: Arc::default(), outages: AtomicU32::new(0) }
    }
}

/// Tells the outcome once it is recorded. `None`: there will be none, as something newer is known.
pub type Receipt = Option<oneshot::Receiver<Outcome>>;

/// Works on one record. An error ends the run; what is wrong with the record alone is its outcome.
pub async fn work(run: &Run, job: Job, mode: Mode) -> Result<Receipt> {
    let Job { record, ticket, .. } = job;
    let settlement = Settlement {
        record,
        ticket,
        insist: mode != Mode::Backlog,
        labels: None,
        hold: None,
        claim: None,
        remark: None,
    };
    let mut case = Case { run, job, mode, settlement, lock: None };
    let (verdict, originals) = match case.read().await? {
        Ok(read) => read,
        Err(failure) => return case.fail(failure).await,
    };
    case.settlement.labels = Some(verdict.labels());
    case.settlement.remark = unknown_bundles(&verdict.record);
    if let Some(remark) = &case.settlement.remark {
        run.progress.warn(remark.clone());
    }
    match (&run.workshop, verdict) {
        (_, Verdict { hold: Some(hold), .. }) => case.fail(hold.into()).await,
        (Some(workshop), Verdict { record, key: Some((kind, key)), .. }) => {
            let identifier = case.job.identifier.clone();
            let parts = Parts { identifier, key, record, originals, files: Vec::new(), time: Timestamp::now() };
            case.package(workshop, kind, parts).await
        }
        _ => {
            run.progress.update(|summary| summary.ready += 1);
            Ok(None)
        }
    }
}

struct Case<'a> {
    run: &'a Run,
    job: Job,
    mode: Mode,
    settlement: Settlement,
    lock: Option<KeyLock>,
}

impl Case<'_> {
    fn urgency(&self) -> Urgency {
        if self.mode == Mode::Backlog { Urgency::Backlog } else { Urgency::First }
    }

    async fn read(&mut self) -> Result<Result<(Verdict, Vec<Original>), Failure>> {
        // A request has just fetched all that there is.
        if self.mode == Mode::Backlog {
            let Job { identifier, sources: kept, need, .. } = &self.job;
            match sources::gather(self.run, identifier, kept, *need, self.urgency()).await? {
                Ok(sources) => self.job.sources = sources,
                Err(absence) => {
                    let is_outage = matches!(&absence, Absence::Failed(error) if error.is_outage());
                    return Ok(Err(Failure { is_outage, ..absence.into_hold(*need).into() }));
                }
            }
            if self.job.need != Need::Nothing {
                let job = self.job.clone();
                self.run.ledger.with(move |ledger| ledger.replace_sources(&job)).await?;
            }
        }
        let (judge, job) = (self.run.judge.clone(), self.job.clone());
        let kind = KeyKind::ALL.into_iter().find(|kind| Some(kind.name()) == job.key_kind.as_deref());
        let read = blocking(move || read(&judge, &job.identifier, &job.sources, kind)).await;
        Ok(read.map_err(|error| Hold::new(Reason::UnreadableRecord, format!("{error:#}")).into()))
    }

    async fn package(mut self, workshop: &Workshop, kind: KeyKind, mut parts: Parts) -> Result<Receipt> {
        self.lock = Some(workshop.keys.lock(&parts.key).await);
        let Some(object) = self.look_up(&parts.key).await? else { return Ok(None) };
        if let Some(hold) = self.dispute(&object, kind, &parts.key).await? {
            return self.fail(hold.into()).await;
        }
        let old = object.fingerprint;
        let mut print = Fingerprint {
            sources: fingerprint::sources(self.run.judge.rules, &self.job.sources),
            description: fingerprint::description(&parts.record),
            links: fingerprint::links(&parts.record.files),
            files: old.map(|old| old.files).unwrap_or_default(),
        };
        // Equal sources settle it, even where a later release reads more out of them.
        let same_sources = old.is_some_and(|old| old.sources == print.sources);
        let same_description = same_sources || old.is_some_and(|old| old.description == print.description);
        let same_links = same_sources || old.is_some_and(|old| old.links == print.links);
        let key = parts.key.clone();
        let claim = |print, version| {
            Some(Claim { key: key.clone(), key_kind: kind.name().into(), fingerprint: Some(print), version })
        };
        if same_description && same_links && self.mode == Mode::Backlog {
            self.settlement.claim = claim(print, None);
            return self.deliver(Outcome::Unchanged, None).await;
        }

        let share = match &workshop.quota {
            Some(quota) => Some(quota.share().await?),
            None => None,
        };
        parts.files =
            match fetch::all(self.run, &workshop.staging, &parts.key, &parts.record.files, self.urgency()).await {
                Ok(files) => files,
                Err(failure) => return self.fail(failure).await,
            };
        workshop.outages.store(0, Ordering::Relaxed);
        print.files = fingerprint::files(parts.files.iter().map(fetch::Fetched::identity));
        let force = self.mode == Mode::Requested { force: true };
        let Some(cause) = cause(&object, same_description, print, force) else {
            blocking(move || parts.files.iter().for_each(fetch::Fetched::discard)).await;
            self.settlement.claim = claim(print, None);
            return self.deliver(Outcome::Unchanged, None).await;
        };

        parts.time = Timestamp::now();
        let (time, files, bytes) =
            (parts.time, parts.files.len() as u64, parts.files.iter().map(|file| file.fixity.size).sum());
        let (staging, config) = (workshop.staging.clone(), self.run.config.clone());
        let build =
            move || staging.build(&parts.into_entity(&config), &config.packaging, object.last_version + 1, force);
        let Built { number, name, staged } = match blocking(build).await {
            Ok(built) => built,
            Err(error) => return self.fail(Failure::of_writing(&error)).await,
        };
        let (outcome, cause) = match (&staged, object.last_version) {
            (None, _) => (Outcome::Adopted(name.clone()), "found in the output folder"),
            (_, 0) => (Outcome::New(name.clone()), cause),
            _ => (Outcome::Updated(name.clone()), cause),
        };
        self.settlement.claim = claim(print, Some(Version { number, name, time, files, bytes, cause: cause.into() }));
        let share = share.filter(|_| staged.is_some());
        let receipt = self.deliver(outcome, staged).await?;
        share.into_iter().for_each(|share| share.spend());
        Ok(receipt)
    }

    /// The object, unless something newer than this job is known of the record.
    async fn look_up(&self, key: &str) -> Result<Option<Object>> {
        let (repository, key, Settlement { record, ticket, insist, .. }) =
            (self.run.repository, key.to_owned(), self.settlement.clone());
        let digests: Vec<_> = self.job.sources.iter().map(|source| source.digest).collect();
        let object = self.run.ledger.with(move |ledger| {
            let stands = if insist { ledger.is_latest(record, &digests)? } else { ledger.is_current(ticket)? };
            stands.then(|| Ok(ledger.object(repository, &key)?.unwrap_or_default())).transpose()
        });
        object.await
    }

    /// Where another record has the object, asks the server whether that one still stands.
    async fn dispute(&self, object: &Object, kind: KeyKind, key: &str) -> Result<Option<Hold>> {
        let Some((owner, identifier)) = object.owner.clone().filter(|(owner, _)| *owner != self.job.record) else {
            return Ok(None);
        };
        let duplicate = Hold::new(
            Reason::DuplicateKey,
            format!("{identifier} has the same {} and holds its packages", kind.name()),
        );
        match sources::afresh(self.run, &identifier, self.urgency()).await? {
            Ok(sources) => {
                let judge = self.run.judge.clone();
                let owners = blocking(move || read(&judge, &identifier, &sources, Some(kind))).await;
                let has_moved_on = owners.is_ok_and(|(verdict, _)| verdict.key.is_some_and(|(_, own)| own != key));
                Ok((!has_moved_on).then_some(duplicate))
            }
            Err(Absence::Withdrawn | Absence::Unknown(_) | Absence::Failed(Error::OtherRecord(_))) => {
                let gone = [(owner, Hold::new(Reason::Superseded, format!("continued as {}", self.job.identifier)))];
                self.run.ledger.with(move |ledger| ledger.mark_deleted(&gone)).await.map(|()| None)
            }
            Err(Absence::Empty) => Ok(Some(duplicate)),
            Err(Absence::Failed(error)) => {
                let detail = format!("{}, and GetRecord for it failed: {error}", duplicate.detail);
                Ok(Some(Hold::new(Reason::UnreadableRecord, detail)))
            }
        }
    }

    async fn fail(mut self, Failure { mut hold, is_outage, ends_run }: Failure) -> Result<Receipt> {
        let run = self.run;
        hold.due = next_attempt(&hold, self.job.attempts, &run.config);
        let detail = hold.detail.clone();
        self.settlement.hold = Some(hold.clone());
        let receipt = self.deliver(Outcome::Held(hold), None).await?;
        let outages =
            run.workshop.as_ref().filter(|_| is_outage).map(|shop| shop.outages.fetch_add(1, Ordering::Relaxed) + 1);
        if ends_run {
            bail!("the run was stopped, and the next goes on from here: {detail}");
        } else if outages >= Some(MAX_OUTAGES) {
            bail!("the run was stopped after {MAX_OUTAGES} records in a row got no answer, the last with: {detail}");
        }
        Ok(receipt)
    }

    async fn deliver(self, outcome: Outcome, staged: Option<String>) -> Result<Receipt> {
        let Some(workshop) = &self.run.workshop else {
            self.run.progress.update(|summary| summary.count(&outcome));
            return Ok(None);
        };
        let (receipt, receiver) = oneshot::channel();
        let Self { job, settlement, lock, .. } = self;
        let delivery = Delivery { identifier: job.identifier, settlement, outcome, staged, _lock: lock, receipt };
        workshop.deliveries.send(delivery).await.ok().context("publishing has stopped")?;
        Ok(Some(receiver))
    }
}

pub fn read(
    judge: &Judge,
    identifier: &str,
    sources: &[Source],
    kind: Option<KeyKind>,
) -> Result<(Verdict, Vec<Original>)> {
    let payloads = sources.iter().map(Source::payload).collect::<Result<Vec<_>>>()?;
    let (verdict, xml) = judge.judge(identifier, &payloads.iter().collect::<Vec<_>>(), kind)?;
    let originals = sources.iter().zip(&payloads).zip(xml).map(|((source, payload), mended)| {
        let received = mended.repairs.is_some().then(|| payload.received.clone());
        Original {
            source: SourceRecord { name: source.prefix.clone(), xml: mended.xml.into(), received },
            repairs: mended.repairs,
        }
    });
    Ok((verdict, originals.collect()))
}

/// Why a new version is to be written, if one is.
fn cause(object: &Object, same_description: bool, new: Fingerprint, force: bool) -> Option<&'static str> {
    let Some(old) = object.fingerprint else {
        return Some(if object.last_version == 0 { "first harvest" } else { "the last package was in doubt" });
    };
    match (same_description, old.files == new.files) {
        (true, true) => force.then_some("forced"),
        (true, false) => Some("files changed"),
        (false, true) => Some("metadata changed"),
        (false, false) => Some("metadata and files changed"),
    }
}

/// `failures` are those in a row before this one.
fn next_attempt(hold: &Hold, failures: u32, config: &Config) -> Option<Timestamp> {
    let after = |gap: Duration| Timestamp::now().checked_add(gap).unwrap_or(Timestamp::MAX);
    match hold.state() {
        // An embargo may be lifted early.
        State::Restricted => Some(after(config.intervals.restricted).min(hold.due.unwrap_or(Timestamp::MAX))),
        State::Failed => {
            let hours = failures.checked_sub(PROMPT_RETRIES).map_or(0, |late| 2 << (2 * late.min(4)));
            Some(after(Duration::from_hours(hours.min(7 * 24))))
        }
        _ => None,
    }
}
