//! Recording what became of a record, and the intents that make publishing happen exactly once.

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::params;
use serde::{Deserialize, Serialize};

use super::{Fingerprint, Hold, Ledger, Reason, RecordId, RepositoryId, State, Version, now};

/// Older events of a record are dropped, so that one that keeps flapping cannot fill the disk.
const EVENTS_KEPT: usize = 50;

/// What people know a record by.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Labels {
    pub key: Option<String>,
    pub handle: Option<String>,
    pub title: Option<String>,
}

/// The outcome of one job. As JSON in `intents`, it is part of the schema.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobResult {
    pub record: RecordId,
    pub ticket: i64,
    /// Whether it stands even if another job for the same ticket was settled first.
    pub insist: bool,
    /// `None` if the record could not be read.
    pub labels: Option<Labels>,
    /// `None`: it is packaged.
    pub hold: Option<Hold>,
    pub claim: Option<Claim>,
    /// What the operator should know of a packaged record.
    pub remark: Option<String>,
}

/// A record's claim to an object.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    pub key: String,
    pub key_kind: String,
    pub fingerprint: Option<Fingerprint>,
    pub version: Option<Version>,
}

impl Ledger {
    /// Notes durably that these staged packages are about to be published.
    pub fn intend<'a>(
        &mut self,
        repository: RepositoryId,
        intents: impl Iterator<Item = (&'a str, &'a JobResult)>,
    ) -> Result<()> {
        self.write_durably(|ledger| {
            for (staged, settlement) in intents {
                ledger.execute(
                    "INSERT INTO intents VALUES (?1, ?2, ?3)",
                    (repository, staged, serde_json::to_string(settlement)?),
                )?;
            }
            Ok(())
        })
    }

    /// What an earlier run meant to publish and did not get to record.
    pub fn intents(&self, repository: RepositoryId) -> Result<Vec<(String, JobResult)>> {
        let rows = self.all(
            "SELECT staged, settlement FROM intents WHERE repository = ?1",
            [repository],
            |row| row.try_into(),
        )?;
        rows.into_iter()
            .map(|(staged, json): (String, String)| Ok((staged, serde_json::from_str(&json)?)))
            .collect()
    }

    /// Records outcomes and drops all the repository's intents, in one transaction.
    pub fn settle<'a>(
        &mut self,
        repository: RepositoryId,
        settlements: impl Iterator<Item = &'a JobResult>,
        durably: bool,
    ) -> Result<()> {
        let work = |ledger: &Self| {
            for settlement in settlements {
                ledger.settle_one(repository, settlement)?;
            }
            ledger
                .execute("DELETE FROM intents WHERE repository = ?1", [repository])
                .map(drop)
        };
        if durably {
            self.write_durably(work)
        } else {
            self.write(work)
        }
    }

    fn settle_one(&self, repository: RepositoryId, settlement: &JobResult) -> Result<()> {
        let record = settlement.record;
        // A package that was written is a fact, however the record has moved on since.
        if let Some(claim) = &settlement.claim {
            self.claim(repository, record, claim)?;
        }
        let sql = "SELECT state <> 'deleted' AND NOT EXISTS (SELECT 1 FROM queue WHERE record = ?1 AND ticket > ?2)
            FROM records WHERE id = ?1";
        let stands = match settlement.insist {
            true => self.value(sql, (record, settlement.ticket))?,
            false => self.is_current(settlement.ticket)?,
        };
        if !stands {
            return Ok(());
        }
        if let Some(Labels { key, handle, title }) = &settlement.labels {
            let sql = "UPDATE records SET key = ?2, handle = ?3, title = ?4 WHERE id = ?1 AND (key, handle, title) IS NOT (?2, ?3, ?4)";
            self.execute(sql, (record, key, handle, title))?;
        }
        self.set_state(record, settlement.hold.as_ref())?;
        if let (None, Some(remark)) = (&settlement.hold, &settlement.remark) {
            self.execute(
                "UPDATE records SET detail = ?2 WHERE id = ?1",
                (record, remark),
            )?;
        }
        self.dequeue(record)
    }

    /// Marks records as gone from the repository.
    pub fn mark_deleted(&mut self, records: &[(RecordId, Hold)]) -> Result<()> {
        self.write(|ledger| {
            records.iter().try_for_each(|(record, hold)| {
                ledger
                    .set_state(*record, Some(hold))
                    .and(ledger.dequeue(*record))
            })
        })
    }

    pub(super) fn set_pending(&self, record: RecordId) -> Result<()> {
        let sql = "UPDATE records SET state = 'pending', reasons = '', detail = NULL, attempts = 0, due = NULL WHERE id = ?1";
        self.execute(sql, [record]).map(drop)
    }

    /// Sets a record's state to that of `hold`, or to packaged.
    pub(super) fn set_state(&self, record: RecordId, hold: Option<&Hold>) -> Result<()> {
        let state = hold.map_or(State::Packaged, Hold::state);
        let reasons = hold
            .map(|hold| Reason::join(&hold.reasons))
            .unwrap_or_default();
        let detail = hold
            .map(|hold| &*hold.detail)
            .filter(|detail| !detail.is_empty());
        let due = hold
            .and_then(|hold| hold.due)
            .map(Timestamp::as_millisecond);
        let sql = "UPDATE records SET state = ?2, reasons = ?3, detail = ?4, due = ?5,
            attempts = iif(?2 = 'failed', attempts + 1, 0) WHERE id = ?1";
        self.execute(sql, params![record, state, reasons, detail, due])?;
        if matches!(state, State::Packaged | State::Deleted) {
            self.execute("DELETE FROM payloads WHERE record = ?1", [record])?;
        }
        if state == State::Deleted {
            // Should it return, even unchanged, it must be worked on.
            self.execute("DELETE FROM sources WHERE record = ?1", [record])?;
        }
        self.note_event(record, state, &reasons, detail)
    }

    fn note_event(
        &self,
        record: RecordId,
        state: State,
        reasons: &str,
        detail: Option<&str>,
    ) -> Result<()> {
        let sql = "SELECT reasons FROM events WHERE record = ?1 ORDER BY id DESC LIMIT 1";
        let last: Option<String> = self.first(sql, [record], |row| row.get(0))?;
        if last.as_deref().unwrap_or_default() != reasons {
            let sql = "INSERT INTO events (record, time, state, reasons, detail) VALUES (?1, ?2, ?3, ?4, ?5)";
            self.execute(sql, params![record, now(), state, reasons, detail])?;
            let sql = "DELETE FROM events WHERE record = ?1
                AND id <= (SELECT id FROM events WHERE record = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)";
            self.execute(sql, (record, EVENTS_KEPT))?;
        }
        Ok(())
    }
}
