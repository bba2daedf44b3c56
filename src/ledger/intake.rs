//! Decides what an item of a list does to its record: nothing, hold it, or queue it for work.

use std::slice;

use anyhow::Result;
use jiff::SignedDuration;
use rusqlite::params;

use super::ids::now;
use super::queue::KnownSource;
use super::{
    Hold, Labels, Ledger, List, Need, Reason, RecordId, RepositoryId, Source, State,
    is_placeholder_id,
};
use crate::oai::parse_datestamp;

/// A day has ended in every time zone this long after it began in UTC.
const DAY_IN_ANY_ZONE: SignedDuration = SignedDuration::from_hours(48);

/// What a list says about a record.
#[derive(Debug)]
pub enum Seen {
    Record(Source),
    /// The record exists and has this datestamp.
    Header(Option<String>),
    /// The record is deleted.
    Tombstone,
    /// The record is not in the set that was asked for.
    OutsideSet,
    /// The record can never be packaged.
    Unusable(Hold),
    /// A dry run has validated the record already, and nothing of it needs to be stored.
    Validated,
}

/// What an item has done to its record.
#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// The record stays in this state.
    Unchanged(State),
    /// The record is now held for this reason, and there is no work to do.
    Held(Reason),
    Queued,
}

/// A record's row as it was before the item came.
pub(super) struct KnownRecord {
    pub id: RecordId,
    /// `None` if the record is new.
    pub state: Option<State>,
    /// Whether the record must be read again even if it has not changed.
    is_due: bool,
    is_listed_as_deleted: bool,
}

/// One record on one list.
pub(super) struct Intake<'a> {
    pub list: &'a List,
    /// A record is ready for work once it is there in all of these formats.
    pub prefixes: &'a [String],
    pub record: KnownRecord,
    pub is_new_to_list: bool,
}

impl Intake<'_> {
    fn unchanged(&self) -> Effect {
        Effect::Unchanged(self.record.state.unwrap_or(State::Pending))
    }

    /// Whether a header that still has this datestamp proves the record unchanged.
    fn trusts(&self, datestamp: Option<&str>) -> bool {
        if self.list.key.is_audit || !self.is_new_to_list {
            return true;
        }
        // A full list is asked for to find the changes that have no new datestamp.
        let (Some(bookmark), Some(datestamp)) = (self.list.bookmark, datestamp) else {
            return false;
        };
        let has_time_of_day = datestamp.len() > "2000-01-01Z".len();
        // A day says nothing of changes within it, so it must have ended before the last list.
        has_time_of_day
            || parse_datestamp(datestamp).is_some_and(|day| day + DAY_IN_ANY_ZONE < bookmark)
    }
}

/// Whether a listed record is older than the one we know, as in a list from a cache.
fn is_older(listed: &Source, known: &KnownSource) -> bool {
    let listed = listed.datestamp.as_deref().and_then(parse_datestamp);
    let known = known.datestamp.as_deref().and_then(parse_datestamp);
    matches!((listed, known), (Some(listed), Some(known)) if listed < known)
}

impl Ledger {
    /// The row for this identifier, which is created as pending if it is new.
    pub(super) fn record_for(
        &self,
        repository: RepositoryId,
        identifier: &str,
        labels: &Labels,
    ) -> Result<KnownRecord> {
        // A header without an identifier is taken for a record without one that has its datestamp.
        // That record's placeholder id goes on with hexadecimal digits, which sort before `g`.
        let sql = if is_placeholder_id(identifier) {
            "SELECT id, state, due IS 0, listed_as_deleted FROM records
             WHERE oai_identifier BETWEEN ?1 AND ?1 || 'g' AND repository = ?2"
        } else {
            "SELECT id, state, due IS 0, listed_as_deleted FROM records
             WHERE oai_identifier = ?1 AND repository = ?2"
        };
        let known = self.first(sql, (identifier, repository), |row| {
            Ok(KnownRecord {
                id: row.get(0)?,
                state: row.get(1)?,
                is_due: row.get(2)?,
                is_listed_as_deleted: row.get(3)?,
            })
        })?;
        if let Some(known) = known {
            return Ok(known);
        }
        let sql = "INSERT INTO records
                (repository, oai_identifier, key, handle, title, url, first_listed, state)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, 'pending')";
        let values = params![
            repository,
            identifier,
            labels.key,
            labels.handle,
            labels.title,
            labels.url,
            now(),
        ];
        self.execute(sql, values)?;
        Ok(KnownRecord {
            id: self.last_id(),
            state: None,
            is_due: false,
            is_listed_as_deleted: false,
        })
    }

    pub(super) fn take_in(&self, intake: &Intake, seen: &Seen) -> Result<Effect> {
        match seen {
            Seen::Record(source) => self.take_in_record(intake, source),
            Seen::Header(datestamp) => self.take_in_header(intake, datestamp.as_deref()),
            Seen::Tombstone => self.take_in_tombstone(intake),
            Seen::OutsideSet if intake.record.state.is_none() => {
                self.hold_listed(intake, &Hold::new(Reason::OutOfScope, ""))
            }
            Seen::Unusable(hold) => self.hold_listed(intake, hold),
            Seen::OutsideSet | Seen::Validated => Ok(intake.unchanged()),
        }
    }

    fn take_in_tombstone(&self, intake: &Intake) -> Result<Effect> {
        let record = &intake.record;
        // OJS lists some records both as live and as deleted, and other servers do so in different
        // sets. Should one really have been deleted during the run, the next has its tombstone alone.
        let was_listed =
            !intake.is_new_to_list || self.is_on_any(&intake.list.earlier, record.id)?;
        if was_listed && !record.is_listed_as_deleted {
            return Ok(intake.unchanged());
        }
        if !record.is_listed_as_deleted {
            let sql = "UPDATE records SET listed_as_deleted = 1 WHERE id = ?1";
            self.execute(sql, [record.id])?;
        }
        match record.state {
            None | Some(State::Deleted) => {
                self.hold_listed(intake, &Hold::new(Reason::Withdrawn, ""))
            }
            // The tombstone may be stale, or hold for one set or format alone. If it is true, a
            // duplicate of the record can take over in this run.
            Some(_) => {
                let sql = "UPDATE records SET due = 0 WHERE reasons = 'duplicate-key'
                    AND (key, +repository) = (SELECT key, repository FROM records WHERE id = ?1)";
                self.execute(sql, [record.id])?;
                self.queue_listed(intake, Need::Confirmation)
            }
        }
    }

    /// Notes that a list has the record as live. Returns what was last seen of it in this format,
    /// unless the record must be read again whatever the list says of it.
    fn note_live(&self, intake: &Intake) -> Result<Option<KnownSource>> {
        let record = &intake.record;
        if record.is_listed_as_deleted {
            let sql = "UPDATE records SET listed_as_deleted = 0 WHERE id = ?1";
            self.execute(sql, [record.id])?;
        }
        if record.state.is_none() || self.need(record.id)? == Some(Need::Confirmation) {
            return Ok(None);
        }
        self.known_source(record.id, &intake.list.key.prefix)
    }

    fn take_in_header(&self, intake: &Intake, datestamp: Option<&str>) -> Result<Effect> {
        let record = &intake.record;
        if let Some(known) = self.note_live(intake)?
            && known.datestamp.as_deref() == datestamp
            && intake.trusts(datestamp)
        {
            return Ok(intake.unchanged());
        }
        if matches!(record.state, Some(State::Packaged | State::Deleted)) {
            self.set_pending(record.id)?;
        }
        self.execute("DELETE FROM payloads WHERE record = ?1", [record.id])?;
        self.queue_listed(intake, Need::Formats)
    }

    fn take_in_record(&self, intake: &Intake, source: &Source) -> Result<Effect> {
        let record = &intake.record;
        let known = self.note_live(intake)?;
        let mut need_before = None;
        if record.state.is_some() {
            need_before = self.need(record.id)?;
            match &known {
                Some(known) if known.digest == source.digest => {
                    // If another format of the record has changed, this one is needed beside it.
                    if need_before != Some(Need::Formats)
                        && !self.is_worth_reading_again(record, known, source)?
                    {
                        return Ok(intake.unchanged());
                    }
                }
                _ => self.set_pending(record.id)?,
            }
            let sql = "DELETE FROM payloads WHERE record = ?1 AND datestamp IS NOT ?2";
            self.execute(sql, (record.id, &source.datestamp))?;
        }
        self.keep_source(record.id, source)?;

        let may_be_stale = known.is_some_and(|known| is_older(source, &known));
        let need = if may_be_stale || need_before == Some(Need::Refresh) {
            Need::Refresh
        } else if intake.prefixes.len() == 1 || self.has_payloads(record.id, intake.prefixes)? {
            Need::Nothing
        } else {
            Need::Formats
        };
        self.queue_listed(intake, need)
    }

    /// Whether a record that is listed with the same bytes as before needs a job. If it does not,
    /// its new datestamp is noted here.
    fn is_worth_reading_again(
        &self,
        record: &KnownRecord,
        known: &KnownSource,
        source: &Source,
    ) -> Result<bool> {
        let is_packaged = record.state == Some(State::Packaged);
        if record.is_due && is_packaged {
            return Ok(true);
        }
        // A record that was packaged before it was held has no payload left, and GetRecord may fail.
        if !is_packaged && !self.has_payloads(record.id, slice::from_ref(&source.prefix))? {
            return Ok(true);
        }
        if source.datestamp == known.datestamp {
            return Ok(false);
        }
        // Where no checksum is stated, a new datestamp is the only sign of a replaced file.
        let sql = "SELECT EXISTS (SELECT 1 FROM records JOIN objects ON objects.id = object
            WHERE records.id = ?1 AND has_unchecked_files)";
        if is_packaged && self.value(sql, [record.id])? {
            return Ok(true);
        }
        if is_packaged {
            self.note_source(record.id, source)?;
        } else {
            // The payload gets the datestamp too, so that its next job looks at the files.
            self.keep_source(record.id, source)?;
        }
        // Opening or mending a file also shows in nothing else, so a held record is tried again.
        let sql = "UPDATE records SET due = 0 WHERE id = ?1 AND due IS NOT NULL";
        self.execute(sql, [record.id])?;
        Ok(false)
    }

    fn hold_listed(&self, intake: &Intake, hold: &Hold) -> Result<Effect> {
        if intake.record.state == Some(hold.state()) {
            return Ok(intake.unchanged());
        }
        self.set_held(intake.record.id, hold)?;
        self.dequeue(intake.record.id)?;
        Ok(Effect::Held(hold.reasons[0]))
    }

    fn queue_listed(&self, intake: &Intake, need: Need) -> Result<Effect> {
        self.enqueue(intake.record.id, need)?;
        Ok(Effect::Queued)
    }
}
