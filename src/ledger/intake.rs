//! What each item of a list does to its record.

use anyhow::Result;
use jiff::SignedDuration;
use rusqlite::params;

use super::{
    Digest, Hold, Labels, Ledger, List, Need, Reason, RecordId, RepositoryId, Source, State,
};
use crate::oai::parse_datestamp;

pub(super) const PLACEHOLDER_ID: &str = "unidentified:";

/// What a record without an OAI identifier is listed as. Of a mere header, the `content` is unknown.
pub fn placeholder_id(datestamp: Option<&str>, content: Option<&str>) -> String {
    format!(
        "{PLACEHOLDER_ID}{}:{}",
        datestamp.unwrap_or_default(),
        content.unwrap_or_default()
    )
}

pub fn is_placeholder_id(identifier: &str) -> bool {
    identifier.starts_with(PLACEHOLDER_ID)
}

/// One item of a page.
#[derive(Debug)]
pub struct ListedItem {
    pub identifier: String,
    pub labels: Labels,
    pub seen: Seen,
}

#[derive(Debug)]
pub enum Seen {
    Record(Source),
    /// Only that it exists.
    Header {
        datestamp: Option<String>,
    },
    /// A deleted record. Unless this list alone decides, another may still have it.
    Tombstone {
        datestamp: Option<String>,
        is_alone: bool,
    },
    /// Nothing can be done with it.
    Unusable(Hold),
    /// It was judged on sight, in a dry run.
    Judged,
}

#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// The record stays in this state.
    Unchanged(State),
    /// It is now rejected or deleted, with no work to do.
    Held,
    Queued,
}

/// The record that an item is about.
pub(super) struct Intake<'a> {
    pub list: &'a List,
    /// A record is ready for work once it is there in all of these.
    pub prefixes: &'a [String],
    pub record: RecordId,
    /// `None`: it is new.
    pub state: Option<State>,
    pub new_to_list: bool,
}

impl Intake<'_> {
    fn unchanged(&self) -> Effect {
        Effect::Unchanged(self.state.unwrap_or(State::Pending))
    }

    /// Whether a record that still has this datestamp is the one we know. A day says nothing of
    /// changes within it, and a full list is asked for to find changes without a datestamp.
    fn trusts(&self, datestamp: Option<&str>) -> bool {
        let is_past = |bookmark| {
            parse_datestamp(datestamp?).map(|day| day + SignedDuration::from_hours(48) < bookmark)
        };
        let is_exact = datestamp.is_some_and(|stamp| stamp.len() > "2000-01-01Z".len());
        self.list.key.audit
            || !self.new_to_list
            || self
                .list
                .bookmark
                .is_some_and(|mark| is_exact || is_past(mark) == Some(true))
    }
}

/// A cached list may be older than what we know.
fn is_older(datestamp: Option<&str>, than: Option<&str>) -> bool {
    datestamp
        .and_then(parse_datestamp)
        .zip(than.and_then(parse_datestamp))
        .is_some_and(|(seen, known)| seen < known)
}

impl Ledger {
    /// The row for this identifier, and its state unless it is new.
    pub(super) fn record_for(
        &self,
        repository: RepositoryId,
        identifier: &str,
        labels: &Labels,
    ) -> Result<(RecordId, Option<State>)> {
        let sql = match is_placeholder_id(identifier) {
            // A nameless header is taken for a nameless record of the same datestamp.
            true => {
                "SELECT id, state FROM records WHERE oai_identifier BETWEEN ?1 AND ?1 || 'g' AND repository = ?2"
            }
            false => "SELECT id, state FROM records WHERE oai_identifier = ?1 AND repository = ?2",
        };
        if let Some(known) = self.first(sql, (identifier, repository), |row| row.try_into())? {
            return Ok(known);
        }
        let sql = "INSERT INTO records (repository, oai_identifier, key, handle, title, state)
            VALUES (?1, ?2, ?3, ?4, ?5, 'pending')";
        self.execute(
            sql,
            params![
                repository,
                identifier,
                labels.key,
                labels.handle,
                labels.title
            ],
        )?;
        Ok((self.last_id(), None))
    }

    pub(super) fn take_in(&self, intake: &Intake, seen: &Seen) -> Result<Effect> {
        let Intake { record, state, .. } = *intake;
        let sql = "SELECT datestamp, digest FROM sources WHERE record = ?1 AND prefix = ?2";
        let known: Option<(Option<String>, Digest)> = match state {
            Some(_) => self.first(sql, (record, &intake.list.key.prefix), |row| row.try_into())?,
            None => None,
        };
        let known_datestamp = known
            .as_ref()
            .and_then(|(datestamp, _)| datestamp.as_deref());
        match seen {
            Seen::Judged => Ok(intake.unchanged()),
            Seen::Unusable(hold) => self.hold(intake, hold),
            Seen::Tombstone {
                datestamp,
                is_alone,
            } => {
                let is_certain = *is_alone && !is_older(datestamp.as_deref(), known_datestamp);
                match state {
                    Some(state) if state != State::Deleted && !is_certain => {
                        self.queue(record, Need::Confirmation)
                    }
                    _ => self.hold(intake, &Hold::new(Reason::Withdrawn, "")),
                }
            }
            Seen::Header { datestamp } => {
                if known.is_some()
                    && known_datestamp == datestamp.as_deref()
                    && intake.trusts(known_datestamp)
                {
                    return Ok(intake.unchanged());
                } else if matches!(state, Some(State::Packaged | State::Deleted)) {
                    self.set_pending(record)?;
                }
                self.execute("DELETE FROM payloads WHERE record = ?1", [record])?;
                self.queue(record, Need::Formats)
            }
            Seen::Record(source) => {
                let is_same = known
                    .as_ref()
                    .is_some_and(|(_, digest)| *digest == source.digest);
                self.take_in_record(intake, source, is_same, known_datestamp)
            }
        }
    }

    fn take_in_record(
        &self,
        intake: &Intake,
        source: &Source,
        is_same: bool,
        known_datestamp: Option<&str>,
    ) -> Result<Effect> {
        let Intake {
            record,
            state,
            prefixes,
            ..
        } = *intake;
        // If another format of it has changed, this one is needed beside that.
        if is_same && self.need(record)? != Some(Need::Formats) {
            if source.datestamp.as_deref() != known_datestamp {
                self.note_source(record, source)?;
                // Opening or mending a file often shows in nothing but the datestamp.
                self.execute(
                    "UPDATE records SET due = 0 WHERE id = ?1 AND due IS NOT NULL",
                    [record],
                )?;
            }
            return Ok(intake.unchanged());
        }
        if state.is_some() {
            if !is_same {
                self.set_pending(record)?;
            }
            self.execute(
                "DELETE FROM payloads WHERE record = ?1 AND datestamp IS NOT ?2",
                (record, &source.datestamp),
            )?;
        }
        self.keep_source(record, source)?;
        if is_older(source.datestamp.as_deref(), known_datestamp)
            || state.is_some() && self.need(record)? == Some(Need::Refresh)
        {
            self.queue(record, Need::Refresh)
        } else if prefixes.len() == 1 || self.has_payloads(record, prefixes)? {
            self.queue(record, Need::Nothing)
        } else {
            self.queue(record, Need::Formats)
        }
    }

    fn hold(&self, intake: &Intake, hold: &Hold) -> Result<Effect> {
        if intake.state == Some(hold.state()) {
            return Ok(intake.unchanged());
        }
        self.set_state(intake.record, Some(hold))?;
        self.dequeue(intake.record).map(|()| Effect::Held)
    }

    fn queue(&self, record: RecordId, need: Need) -> Result<Effect> {
        self.enqueue(record, need).map(|_| Effect::Queued)
    }
}
