//! Gets a job's record in all its formats, and reads it.

use super::state::{Done, Mode, RecordJob, Stop};
use crate::config::KeyKind;
use crate::harvest::record::build::Original;
use crate::harvest::record::fetch::Failure;
use crate::harvest::record::get_record::{self, Unavailable};
use crate::harvest::record::{Validated, fingerprint};
use crate::ledger::{Hold, Need, Reason, State};

/// A format that a record had is waited for this often before the record is read without it.
const WAITS_FOR_A_FORMAT: u32 = 3;

impl RecordJob<'_> {
    /// Makes sure that the job has the record's sources. Returns a result if that ends the job.
    pub(super) async fn get_sources(&mut self) -> Result<Option<Done>, Stop> {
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
            self.context
                .ledger
                .write(move |ledger| ledger.replace_sources(&job))
                .await?;
        }
        Ok(None)
    }

    fn without_sources(&mut self, unavailable: Unavailable) -> Result<Done, Stop> {
        if self.job.is_listed_as_deleted {
            if matches!(unavailable, Unavailable::Tombstone) || unavailable.is_denial() {
                self.context
                    .progress
                    .update(|summary| summary.withdrawn += 1);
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
        let mut failure =
            Failure::from(Hold::new(Reason::UnreadableRecord, unavailable.to_string()));
        failure.is_outage = unavailable.is_outage();
        Err(failure.into())
    }

    /// A harvested format that the record has been seen in, but that the server no longer gives.
    fn lost_format(&self) -> Option<String> {
        let mut harvested = self.context.validator.prefixes.iter();
        let is_served = |prefix: &String| self.job.sources.iter().any(|it| it.prefix == *prefix);
        harvested
            .find(|prefix| self.job.formats.contains(prefix) && !is_served(prefix))
            .cloned()
    }

    /// Whether the record is packaged, and is the same in all the formats that it still has.
    async fn has_same_remaining_formats(&self) -> Result<bool, Stop> {
        let (State::Packaged, Some(key)) = (self.job.state, &self.job.key) else {
            return Ok(false);
        };
        let packaged = self
            .look_up(key)
            .await?
            .contents
            .unwrap_or_default()
            .formats;
        let mut sources = self.job.sources.iter();
        Ok(sources.all(|it| packaged.get(&it.prefix) == Some(&fingerprint::short(it.digest))))
    }

    pub(super) async fn read(&mut self) -> Result<(Validated, Vec<Original>), Stop> {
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
}
