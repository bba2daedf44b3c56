//! Takes one record from the queue to the publisher: reads it, decides whether it needs a new
//! version, and stages the package if it does.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, Result, bail};
use jiff::Timestamp;
use tokio::sync::oneshot;

use super::build::{Ingredients, Original, version_event};
use super::change::{Change, UNKNOWN, name_some};
use super::duplicates::resolve_duplicate_key;
use super::fetch::{Failure, Fetcher};
use super::file_changes::{Look, look_at_files, note_fetched};
use super::get_record::{self, Unavailable};
use super::{Packager, Validated, fingerprint};
use crate::config::KeyKind;
use crate::harvest::Outcome;
use crate::harvest::context::Context;
use crate::harvest::limit::PackagePermit;
use crate::harvest::locks::KeyLock;
use crate::harvest::publish::{FinishedJob, NextVersion, Staging};
use crate::http::{Caching, Priority};
use crate::ledger::{
    Adoption, Claim, Hold, Job, JobResult, Labels, Need, NewState, Object, Reason, State, Version,
};
use crate::metadata::Record;
use crate::support::blocking;

/// After this many records in a row that the server did not answer for, the run gives up.
const MAX_OUTAGES: u32 = 50;
/// How long a failed record waits after its first failure, its second, and so on.
const RETRY_HOURS: [u64; 8] = [0, 0, 0, 2, 8, 32, 128, 168];
/// A format that a record had is waited for this often before the record is read without it.
const WAITS_FOR_A_FORMAT: u32 = 3;
/// On a server whose datestamps say nothing, unchecked files are looked at this often.
const LOOK_EVERY: Duration = Duration::from_hours(30 * 24);

/// Why a record is worked on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// A list has queued the record, or it is due.
    Backlog,
    /// The record is packaged, and its files are to be compared with the source's.
    FileAudit,
    /// An operator waits for the record, and wants its files fetched whether or not it has changed.
    Requested,
    /// As `Requested`, and a new version is written in any case.
    Forced,
}

impl Mode {
    fn is_requested(self) -> bool {
        matches!(self, Self::Requested | Self::Forced)
    }

    fn priority(self) -> Priority {
        if self.is_requested() {
            Priority::Requested
        } else {
            Priority::Backlog
        }
    }
}

/// Tells a job's outcome once the ledger has it. There is none if the record has changed meanwhile.
pub type Receipt = Option<oneshot::Receiver<Outcome>>;

/// Works on one record. What is wrong with the record alone is its outcome; an error ends the run.
pub async fn run_job(
    context: &Context,
    packager: &Packager,
    job: Job,
    mode: Mode,
) -> Result<Receipt> {
    let mut record_job = RecordJob {
        context,
        packager,
        job,
        mode,
        labels: None,
        claim: None,
        is_first_reading: false,
        warnings: Vec::new(),
        lock: None,
        permits: Vec::new(),
    };
    match record_job.work().await {
        Ok(done) => record_job.submit(done).await,
        Err(Stop::Failure(failure)) => record_job.submit_failure(failure).await,
        Err(Stop::OutOfDate) => Ok(None),
        Err(Stop::Error(error)) => Err(error),
    }
}

/// A job that has left its record packaged.
struct Done {
    state: NewState,
    outcome: Outcome,
    /// The place of the new package in the staging folder, if there is one.
    staged: Option<String>,
}

/// Why a job does not leave its record packaged.
enum Stop {
    Failure(Failure),
    /// Something newer is known of the record, or the run has reached its limit.
    OutOfDate,
    Error(anyhow::Error),
}

impl From<Hold> for Stop {
    fn from(hold: Hold) -> Self {
        Self::Failure(hold.into())
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failure(failure)
    }
}

impl From<anyhow::Error> for Stop {
    fn from(error: anyhow::Error) -> Self {
        Self::Error(error)
    }
}

/// A record that has been read, beside the object that it claims.
struct Candidate {
    key_kind: KeyKind,
    key: String,
    record: Record,
    originals: Vec<Original>,
    object: Object,
    change: Change,
}

impl Candidate {
    fn is_update(&self) -> bool {
        self.object.last_version() > 0
    }

    fn has_unchecked_files(&self) -> bool {
        self.record.files.iter().any(|file| file.checksum.is_none())
    }

    fn claim(&self, version: Option<Version>) -> Claim {
        Claim {
            key: self.key.clone(),
            key_kind: self.key_kind.name().into(),
            fingerprint: Some(self.change.fingerprint),
            contents: Some(self.change.contents.clone()),
            has_unchecked_files: self.has_unchecked_files(),
            version,
        }
    }
}

struct RecordJob<'a> {
    context: &'a Context,
    packager: &'a Packager,
    job: Job,
    mode: Mode,
    labels: Option<Labels>,
    claim: Option<Claim>,
    /// Whether the claim is the first to say what an object without a new package holds.
    is_first_reading: bool,
    /// What the operator should know of the record even if it is packaged.
    warnings: Vec<String>,
    lock: Option<KeyLock>,
    /// The permits that are consumed if the job stages a package.
    permits: Vec<PackagePermit<'a>>,
}

impl RecordJob<'_> {
    async fn work(&mut self) -> Result<Done, Stop> {
        // A takedown must hold even if the repository no longer serves the record.
        let scope = &self.context.validator.scope;
        if let Some(hold) = self.job.key.as_ref().and_then(|key| scope.check_key(key))
            && !self.job.is_listed_as_deleted
        {
            return Err(hold.into());
        }
        if let Some(done) = self.get_sources().await? {
            return Ok(done);
        }
        let (validated, originals) = self.read().await?;
        let Validated { record, key, hold } = validated;
        let Some((key_kind, key)) = key else {
            return Err(hold.context("a record without a key was not held")?.into());
        };
        self.lock = Some(self.packager.key_locks.lock(&key).await);
        let object = self.look_up(&key).await?;
        let change = Change::new(&object, self.context.validator.rules, &self.job.sources, &record);
        let mut candidate = Candidate {
            key_kind,
            key,
            record,
            originals,
            object,
            change,
        };
        if let Some(hold) = hold {
            return self.keep_packaged_despite(hold, &mut candidate);
        }
        let key = (candidate.key_kind, candidate.key.as_str());
        let priority = self.mode.priority();
        if let Some(hold) =
            resolve_duplicate_key(self.context, &self.job, key, &candidate.object, priority).await?
        {
            return Err(hold.into());
        }
        self.check_doubt(&candidate)?;

        let Some(look) = self.choose_look(&candidate) else {
            return Ok(self.unchanged_without_look(&mut candidate, None));
        };
        if let Some(due) = self.postpone_look(&candidate, look).await {
            return Ok(self.unchanged_without_look(&mut candidate, Some(due)));
        }
        match &self.packager.staging {
            Some(staging) => self.fetch_and_package(staging, candidate, look).await,
            None => Ok(self.predict(&mut candidate)),
        }
    }

    /// Makes sure that the job has the record's sources. Returns a result if that ends the job.
    async fn get_sources(&mut self) -> Result<Option<Done>, Stop> {
        // A request has just fetched all that there is.
        if !self.mode.is_requested() {
            match get_record::for_job(self.context, &self.job, self.mode.priority()).await? {
                Ok(sources) => self.job.sources = sources,
                Err(unavailable) => return self.without_sources(unavailable).map(Some),
            }
        }
        if let Some(lost) = self.lost_format()
            && self.mode != Mode::Forced
        {
            if self.has_same_remaining_formats().await? {
                return Ok(Some(self.still_packaged(None)));
            }
            // Without that format, the record would look changed and get a poorer version.
            if self.job.attempts < WAITS_FOR_A_FORMAT || self.mode.is_requested() {
                let detail = format!("it is no longer served as {lost}");
                return Err(Hold::new(Reason::UnreadableRecord, detail).into());
            }
        }
        if self.job.need != Need::Nothing {
            let job = self.job.clone();
            self.context.ledger.write(move |ledger| ledger.replace_sources(&job)).await?;
        }
        Ok(None)
    }

    fn without_sources(&mut self, unavailable: Unavailable) -> Result<Done, Stop> {
        if self.job.is_listed_as_deleted {
            if matches!(unavailable, Unavailable::Tombstone) || unavailable.is_denial() {
                self.context.progress.update(|summary| summary.withdrawn += 1);
                return Err(Hold::new(Reason::Withdrawn, "").into());
            }
        } else if self.job.state == State::Packaged && !unavailable.is_outage() {
            // Nothing says that the record has changed. It only could not be read once more.
            self.context.progress.warn(format!(
                "some packaged records could not be read again, and stay as they are: {unavailable}"
            ));
            let is_owed = self.mode == Mode::Backlog;
            return Ok(self.still_packaged(is_owed.then(|| self.retry_time())));
        }
        let mut failure = Failure::from(Hold::new(Reason::UnreadableRecord, unavailable.to_string()));
        failure.is_outage = unavailable.is_outage();
        Err(failure.into())
    }

    fn still_packaged(&self, due: Option<Timestamp>) -> Done {
        Done {
            state: NewState::StillPackaged { due },
            outcome: Outcome::Unchanged,
            staged: None,
        }
    }

    /// A harvested format that the record has been seen in, but that the server no longer gives.
    fn lost_format(&self) -> Option<String> {
        let mut harvested = self.context.validator.prefixes.iter();
        let is_served = |prefix: &String| self.job.sources.iter().any(|it| it.prefix == *prefix);
        harvested.find(|prefix| self.job.formats.contains(prefix) && !is_served(prefix)).cloned()
    }

    /// Whether the record is packaged, and is the same in all the formats that it still has.
    async fn has_same_remaining_formats(&self) -> Result<bool, Stop> {
        let (State::Packaged, Some(key)) = (self.job.state, &self.job.key) else {
            return Ok(false);
        };
        let packaged = self.look_up(key).await?.contents.unwrap_or_default().formats;
        let mut sources = self.job.sources.iter();
        Ok(sources.all(|it| packaged.get(&it.prefix) == Some(&fingerprint::short(it.digest))))
    }

    async fn read(&mut self) -> Result<(Validated, Vec<Original>), Stop> {
        let job = &self.job;
        let mut kinds = KeyKind::ALL.into_iter();
        let former_kind = kinds.find(|kind| Some(kind.name()) == job.key_kind.as_deref());
        let validator = &self.context.validator;
        match get_record::read(validator, &job.identifier, &job.sources, former_kind).await {
            Ok((validated, originals)) => {
                self.labels = Some(validated.labels());
                self.warnings.extend(validated.unknown_bundles());
                Ok((validated, originals))
            }
            Err(error) => Err(Hold::new(Reason::UnreadableRecord, format!("{error:#}")).into()),
        }
    }

    /// The object with this key. Stops the job if something newer is known of its record.
    async fn look_up(&self, key: &str) -> Result<Object, Stop> {
        let repository = self.context.repository;
        let key = key.to_owned();
        let Job { record, ticket, .. } = self.job;
        let is_requested = self.mode.is_requested();
        let digests: Vec<_> = self.job.sources.iter().map(|source| source.digest).collect();
        let object = self.context.ledger.read(move |ledger| {
            // A job from the backlog may have taken a request's ticket, which does not end the request.
            let is_current = if is_requested {
                ledger.are_latest_sources(record, &digests)?
            } else {
                ledger.is_current(ticket)?
            };
            is_current.then(|| ledger.object(repository, &key)).transpose()
        });
        object.await?.ok_or(Stop::OutOfDate)
    }

    /// A record whose content the archive already has stays packaged, even if today's rules would
    /// hold it. Only an exclusion holds it all the same.
    fn keep_packaged_despite(&mut self, hold: Hold, candidate: &mut Candidate) -> Result<Done, Stop> {
        let Candidate { object, change, .. } = &*candidate;
        let is_ours = object.owner.as_ref().is_none_or(|(owner, _)| *owner == self.job.record);
        let is_first_since_adoption = object.is_adopted && object.fingerprint.is_none();
        let is_unchanged = match hold.reasons[0] {
            Reason::Excluded => false,
            // An embargo is no part of the description, so only the same sources rule out a new one.
            Reason::Embargo if !is_first_since_adoption => change.has_same_sources,
            _ => !change.is_shown_by_record(),
        };
        if !(candidate.is_update() && is_ours && is_unchanged) || object.is_in_doubt {
            return Err(hold.into());
        }
        if object.last_package.is_some() {
            let key = &candidate.key;
            self.warnings.push(format!("{key} stays packaged, but would now be {hold}"));
        }
        Ok(self.unchanged_without_look(candidate, None))
    }

    /// Holds an object whose last package may not have gone out, unless there is a reason to write
    /// a version in any case.
    fn check_doubt(&self, candidate: &Candidate) -> Result<(), Stop> {
        let object = &candidate.object;
        let has_changed = candidate.change.of_description.is_some()
            || candidate.change.has_other_stated_files;
        if let Some(package) = &object.last_package
            && object.is_in_doubt
            && !has_changed
            && !self.mode.is_requested()
        {
            return Err(Hold::in_doubt(&package.name).into());
        }
        Ok(())
    }

    /// Which files have to be asked for. None have to if the record shows that nothing has changed.
    fn choose_look(&self, candidate: &Candidate) -> Option<Look> {
        let change = &candidate.change;
        let is_audit = self.mode == Mode::FileAudit;
        if !candidate.is_update()
            || self.mode.is_requested()
            || change.is_shown_by_record()
            || is_audit && change.differs_from_packaged_links
        {
            Some(Look::All)
        } else if candidate.has_unchecked_files() && (is_audit || change.has_new_datestamp) {
            Some(Look::Unchecked)
        } else {
            None
        }
    }

    /// The time to which a look is put off, if nothing calls for it but a datestamp that the server
    /// moves all the time.
    async fn postpone_look(&self, candidate: &Candidate, look: Look) -> Option<Timestamp> {
        if look != Look::Unchecked || self.mode != Mode::Backlog {
            return None;
        }
        let progress = &self.context.progress;
        progress.update(|summary| summary.restamped += 1);
        if !self.context.profile().await.has_restless_datestamps() {
            return None;
        }
        let object = &candidate.object;
        let last_look = match &object.contents {
            Some(contents) => contents.looked_at?,
            None => object.last_package.as_ref()?.time,
        };
        let due = last_look.checked_add(LOOK_EVERY).ok()?;
        if due <= Timestamp::now() {
            return None;
        }
        progress.warn(
            "the server gives its records new datestamps all the time, so files without a stated \
             checksum are looked at only every 30 days; tell the repository's staff"
                .into(),
        );
        Some(due)
    }

    /// What a dry run expects a real run to do, as far as the record tells.
    fn predict(&mut self, candidate: &mut Candidate) -> Done {
        let change = &candidate.change;
        let outcome = if !candidate.is_update() {
            Outcome::New(String::new())
        } else if change.of_description.is_some() || change.has_other_stated_files {
            Outcome::Updated(String::new())
        } else {
            Outcome::Unchanged
        };
        Done {
            outcome,
            ..self.unchanged(candidate, None)
        }
    }

    fn unchanged_without_look(&mut self, candidate: &mut Candidate, due: Option<Timestamp>) -> Done {
        candidate.change.keep_last_look(&candidate.object);
        self.unchanged(candidate, due)
    }

    fn unchanged(&mut self, candidate: &Candidate, due: Option<Timestamp>) -> Done {
        self.claim = Some(candidate.claim(None));
        self.is_first_reading = candidate.object.contents.is_none();
        let mut done = self.packaged(Outcome::Unchanged, due);
        if let NewState::Packaged { detail, .. } = &mut done.state
            && candidate.object.last_package.is_none()
        {
            *detail = Some(Adoption::DETAIL.into());
        }
        done
    }

    fn packaged(&self, outcome: Outcome, due: Option<Timestamp>) -> Done {
        let warning = (!self.warnings.is_empty()).then(|| self.warnings.join("; "));
        Done {
            state: NewState::Packaged {
                detail: warning.clone(),
                warning,
                due,
            },
            outcome,
            staged: None,
        }
    }

    async fn fetch_and_package(
        &mut self,
        staging: &Arc<Staging>,
        mut candidate: Candidate,
        look: Look,
    ) -> Result<Done, Stop> {
        if let Some(limit) = &self.packager.package_limit {
            self.permits.push(limit.acquire().await.ok_or(Stop::OutOfDate)?);
        }
        // An update that the record itself shows is held before anything is downloaded for it.
        let mut has_update_permit = false;
        if let Some(cause) = &candidate.change.of_description {
            self.take_update_permit(cause).await?;
            has_update_permit = true;
        }
        let caching = if candidate.is_update() || self.mode.is_requested() {
            Caching::Bypassed
        } else {
            Caching::Allowed
        };
        let Candidate { key, record, .. } = &candidate;
        let priority = self.mode.priority();
        let mut fetcher = Fetcher::new(self.context, staging, key, record, priority, caching);
        let cause = match self.find_cause(&mut fetcher, &mut candidate.change, &candidate.object, look).await {
            Ok(cause) => cause,
            Err(failure) => {
                fetcher.discard_after(&failure).await;
                return self.after_failed_look(failure, &mut candidate);
            }
        };
        self.packager.note_answer();
        let Some(cause) = cause else {
            fetcher.discard().await;
            if look == Look::Unchecked && !candidate.change.contents.files.is_empty() {
                candidate.change.fingerprint.links = candidate.object.fingerprint.map_or(UNKNOWN, |it| it.links);
            }
            return Ok(self.unchanged(&candidate, None));
        };
        if candidate.is_update()
            && !has_update_permit
            && let Err(held) = self.take_update_permit(&cause).await
        {
            fetcher.discard().await;
            return Err(held);
        }
        if let Err(failure) = fetcher.fetch_rest().await {
            fetcher.discard_after(&failure).await;
            return Err(failure.into());
        }
        note_fetched(&fetcher, &mut candidate.change);
        let files = fetcher.into_files();
        self.package(staging.clone(), candidate, files, cause).await
    }

    async fn take_update_permit(&mut self, cause: &str) -> Result<(), Stop> {
        if let Some(limit) = &self.packager.update_limit
            && !self.mode.is_requested()
        {
            let permit = limit.acquire().await;
            self.permits.push(permit.ok_or(Hold::new(Reason::UpdateHeld, cause))?);
        }
        Ok(())
    }

    /// Looks at the files, and returns why a version is to be written, if one is.
    async fn find_cause(
        &mut self,
        fetcher: &mut Fetcher<'_>,
        change: &mut Change,
        object: &Object,
        look: Look,
    ) -> Result<Option<String>, Failure> {
        if object.last_version() == 0 {
            return Ok(Some("first harvest".into()));
        }
        let files = look_at_files(fetcher, change, look).await?;
        if !files.varying.is_empty() {
            self.warnings.push(format!(
                "{} of {} came differently on two fetches in a row, so that makes no new version; \
                 `oai2sip reharvest --force` writes one",
                name_some(&files.varying),
                fetcher.key(),
            ));
        }
        let causes: Vec<String> = change.of_description.iter().cloned().chain(files.cause).collect();
        Ok(if !causes.is_empty() {
            Some(causes.join("; "))
        } else if object.is_in_doubt {
            Some("the last package was in doubt".into())
        } else if self.mode == Mode::Forced {
            Some("forced".into())
        } else {
            None
        })
    }

    fn after_failed_look(&mut self, failure: Failure, candidate: &mut Candidate) -> Result<Done, Stop> {
        // An audit that cannot see a file has found no change, so the package is still current.
        let is_about_this_file = !failure.is_outage && !failure.ends_run;
        if self.mode == Mode::FileAudit && !candidate.change.is_shown_by_record() && is_about_this_file {
            let key = &candidate.key;
            self.warnings.push(format!("the files of {key} cannot be checked: {}", failure.hold.detail));
            return Ok(self.unchanged_without_look(candidate, None));
        }
        // The operator has asked for the files, so the next attempt must fetch them too.
        if let Some(mut packaged) = candidate.object.fingerprint
            && self.mode.is_requested()
        {
            packaged.links = UNKNOWN;
            self.claim = Some(Claim {
                fingerprint: Some(packaged),
                contents: candidate.object.contents.clone(),
                ..candidate.claim(None)
            });
        }
        Err(failure.into())
    }

    /// Writes the package into the staging folder.
    async fn package(
        &mut self,
        staging: Arc<Staging>,
        mut candidate: Candidate,
        files: Vec<super::fetch::Fetched>,
        mut cause: String,
    ) -> Result<Done, Stop> {
        let mut claim = candidate.claim(None);
        let time = Timestamp::now();
        let file_count = files.len() as u64;
        let bytes = files.iter().map(|file| file.fixity.size).sum();
        let next = NextVersion {
            number: candidate.object.last_version() + 1,
            is_forced: self.mode == Mode::Forced,
        };
        let is_update = candidate.is_update();
        let ingredients = Ingredients {
            oai_identifier: self.job.identifier.clone(),
            key: candidate.key,
            record: candidate.record,
            originals: std::mem::take(&mut candidate.originals),
            files,
            time,
        };
        let config = self.context.config.clone();
        let object = candidate.object;
        let stated_cause = cause.clone();
        let building = blocking(move || {
            let mut entity = ingredients.into_entity(&config);
            let place = staging.choose_place(&entity, next);
            if place.number > 1 {
                let follows = predecessor(&object, &entity.name, place.number);
                entity.events.push(version_event(place.number, &stated_cause, &follows, time));
            }
            let staged = staging.build(&entity, &config.packaging, &place)?;
            anyhow::Ok((place, staged))
        });
        let (place, staged) = building.await.map_err(|error| Failure::of_writing(&error))?;
        let outcome = if staged.is_none() {
            cause = "found in the output folder".into();
            Outcome::Adopted(place.name.clone())
        } else if is_update {
            Outcome::Updated(place.name.clone())
        } else {
            Outcome::New(place.name.clone())
        };
        claim.version = Some(Version {
            number: place.number,
            name: place.name,
            time,
            files: file_count,
            bytes,
            cause,
        });
        self.claim = Some(claim);
        Ok(Done {
            staged,
            ..self.packaged(outcome, None)
        })
    }

    /// When the record is tried again if this job fails. The gaps grow with each failure in a row.
    fn retry_time(&self) -> Timestamp {
        let failures = (self.job.attempts as usize).min(RETRY_HOURS.len() - 1);
        from_now(Duration::from_hours(RETRY_HOURS[failures]))
    }

    async fn submit_failure(self, failure: Failure) -> Result<Receipt> {
        let mut hold = failure.hold;
        hold.due = match hold.state() {
            // Only the operator can settle the doubt.
            _ if hold.reasons == [Reason::PublicationInDoubt] => None,
            // An embargo may be lifted early.
            State::Restricted => {
                let regular = from_now(self.context.config.intervals.restricted);
                Some(hold.due.map_or(regular, |end| end.min(regular)))
            }
            State::Failed => Some(self.retry_time()),
            _ => None,
        };
        let mut outages = 0;
        if failure.is_outage {
            outages = self.packager.note_outage();
        } else if matches!(hold.state(), State::Failed | State::Restricted) {
            self.packager.note_answer();
        }
        let is_server_down = failure.is_outage && self.context.is_server_down();
        let detail = hold.detail.clone();
        let done = Done {
            state: NewState::Held(hold.clone()),
            outcome: Outcome::Held(hold),
            staged: None,
        };
        let receipt = self.submit(done).await?;
        if failure.ends_run || is_server_down {
            bail!("the run was stopped, and the next goes on from here: {detail}");
        }
        if outages >= MAX_OUTAGES {
            bail!(
                "the run was stopped after {MAX_OUTAGES} records in a row got no answer, the last \
                 with: {detail}"
            );
        }
        Ok(receipt)
    }

    /// Hands the result to the publisher.
    async fn submit(self, done: Done) -> Result<Receipt> {
        for warning in &self.warnings {
            self.context.progress.warn(warning.clone());
        }
        let is_new_package = done.staged.is_some();
        let (receipt, receiver) = oneshot::channel();
        let finished = FinishedJob {
            retry_time: self.retry_time(),
            result: JobResult {
                record: self.job.record,
                ticket: self.job.ticket,
                is_requested: self.mode.is_requested(),
                were_files_audited: self.mode == Mode::FileAudit,
                labels: self.labels,
                state: done.state,
                claim: self.claim,
            },
            identifier: self.job.identifier,
            outcome: done.outcome,
            staged: done.staged,
            is_first_reading: self.is_first_reading,
            _lock: self.lock,
            receipt,
        };
        if self.packager.finished_jobs.send(finished).await.is_err() {
            bail!("publishing has stopped");
        }
        // A package that was found in the output folder counts against no limit.
        if is_new_package {
            for permit in self.permits {
                permit.consume();
            }
        }
        Ok(Some(receiver))
    }
}

/// What version `number` of an object follows, in words.
fn predecessor(object: &Object, object_name: &str, number: u32) -> String {
    let package = crate::harvest::publish::package_name(object_name, number - 1);
    let is_adopted_one = object.is_adopted && object.last_package.is_none() && number == 2;
    match (&object.ie_pid, is_adopted_one) {
        (Some(pid), true) => format!("{pid}, which the archive holds from an earlier tool"),
        (None, true) => "the version that the archive holds from an earlier tool".into(),
        (Some(pid), false) => format!("{package} ({pid})"),
        (None, false) => package,
    }
}

fn from_now(gap: Duration) -> Timestamp {
    Timestamp::now().checked_add(gap).unwrap_or(Timestamp::MAX)
}
