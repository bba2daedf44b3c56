//! Decides, from a record and its object alone, whether any file has to be asked for.

use std::time::Duration;

use jiff::Timestamp;

use super::state::{Candidate, Done, Mode, RecordJob, Stop};
use crate::harvest::Outcome;
use crate::harvest::record::file_changes::Look;
use crate::ledger::{Hold, Reason, State};

/// On a server whose datestamps say nothing, unchecked files are looked at this often.
const LOOK_EVERY: Duration = Duration::from_hours(30 * 24);

impl RecordJob<'_> {
    /// A record whose content the archive already has stays packaged, even if today's rules would
    /// hold it. Only an exclusion holds it all the same.
    pub(super) fn keep_packaged_despite(
        &mut self,
        hold: Hold,
        candidate: &mut Candidate,
    ) -> Result<Done, Stop> {
        let Candidate { object, change, .. } = &*candidate;
        let is_ours = object
            .owner
            .as_ref()
            .is_none_or(|(owner, _)| *owner == self.job.record);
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
            self.warnings
                .push(format!("{key} stays packaged, but would now be {hold}"));
        }
        Ok(self.unchanged_without_look(candidate, None))
    }

    /// Holds an object whose last package may not have gone out, unless there is a reason to write
    /// a version in any case.
    pub(super) fn check_doubt(&self, candidate: &Candidate) -> Result<(), Stop> {
        let object = &candidate.object;
        if let Some(package) = &object.last_package
            && object.is_in_doubt
            && !candidate.change.is_certain()
            && !self.mode.is_requested()
        {
            return Err(Hold::in_doubt(&package.name).into());
        }
        Ok(())
    }

    /// Which files have to be asked for. None have to if the record shows that nothing has changed.
    pub(super) fn choose_look(&self, candidate: &Candidate) -> Option<Look> {
        let change = &candidate.change;
        let is_audit = self.mode == Mode::FileAudit;
        if !candidate.is_update()
            || self.mode.is_requested()
            || change.is_shown_by_record()
            || change.is_look_owed
            || is_audit && change.differs_from_packaged_links
        {
            Some(Look::All)
        } else if candidate.has_unchecked_files() && (is_audit || change.has_new_datestamp) {
            Some(Look::WithoutChecksum)
        } else {
            None
        }
    }

    /// The time to which a look is put off, if nothing calls for it but a datestamp that the server
    /// moves all the time.
    pub(super) async fn postpone_look(
        &self,
        candidate: &Candidate,
        look: Look,
    ) -> Option<Timestamp> {
        if look != Look::WithoutChecksum || self.mode != Mode::Backlog {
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
    pub(super) fn predict(&mut self, candidate: &mut Candidate) -> Done {
        let change = &candidate.change;
        let has_held_file_change = change.is_look_owed && self.job.state == State::Pending;
        let outcome = if !candidate.is_update() {
            Outcome::New(String::new())
        } else if change.is_certain() || has_held_file_change {
            Outcome::Updated(String::new())
        } else {
            Outcome::Unchanged
        };
        Done {
            outcome,
            ..self.unchanged(candidate, None)
        }
    }
}
