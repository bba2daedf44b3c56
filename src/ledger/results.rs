//! Records what became of each job, and keeps the history of each record's state.

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::params;

use super::ids::now;
use super::{Claim, Hold, Labels, Ledger, Reason, RecordId, RepositoryId, State};

/// Older events of a record are dropped, so that one that keeps flapping cannot fill the disk.
const EVENTS_KEPT: usize = 50;

/// What one job has found out.
#[derive(Clone, Debug)]
pub struct JobResult {
    pub record: RecordId,
    pub ticket: i64,
    /// Whether an operator asked for the job. Its result then counts even if a job from the
    /// backlog has used the same ticket first.
    pub is_requested: bool,
    /// Whether the job was the record's turn in an audit of files.
    pub were_files_audited: bool,
    /// Whether the job had a reason to look at the files that the record itself does not show.
    /// If the record is held, the look is owed to its next job.
    pub had_to_look_at_files: bool,
    /// `None` if the record could not be read.
    pub labels: Option<Labels>,
    pub state: NewState,
    pub claim: Option<Claim>,
}

/// The state of a record after a job.
#[derive(Clone, Debug)]
pub enum NewState {
    Packaged {
        detail: Option<String>,
        /// What `status` says for as long as the record stays as it is.
        warning: Option<String>,
        /// When the record's files are to be looked at, if that has been put off.
        due: Option<Timestamp>,
    },
    Held(Hold),
    /// The record was packaged and stays so, although the job could not read it.
    StillPackaged {
        due: Option<Timestamp>,
    },
}

impl Ledger {
    /// Records the results of jobs in one transaction, with the journal's position after them.
    pub fn record_results<'a>(
        &mut self,
        repository: RepositoryId,
        results: impl Iterator<Item = &'a JobResult>,
        journal_position: Option<&str>,
    ) -> Result<()> {
        self.transaction(|ledger| {
            let mut records = Vec::new();
            for result in results {
                ledger.record_result(repository, result)?;
                records.push(result.record);
            }
            ledger.index_titles(&records)?;
            if let Some(position) = journal_position {
                ledger.set_journal_position(repository, position)?;
                ledger.forget_intents(repository)?;
            }
            Ok(())
        })
    }

    fn record_result(&self, repository: RepositoryId, result: &JobResult) -> Result<()> {
        let record = result.record;
        // A package that was written is a fact, however the record has moved on since.
        if let Some(claim) = &result.claim {
            self.claim(repository, record, claim)?;
        }
        if result.were_files_audited {
            let sql = "UPDATE records SET files_audited = ?2 WHERE id = ?1";
            self.execute(sql, (record, now()))?;
        }
        if result.had_to_look_at_files && matches!(result.state, NewState::Held(_)) {
            self.owe_look_at_files(repository, record)?;
        }
        if self.is_out_of_date(result)? {
            return Ok(());
        }
        if let Some(labels) = &result.labels {
            let sql = "UPDATE records SET key = ?2, handle = ?3, title = ?4, url = ?5
                WHERE id = ?1 AND (key, handle, title, url) IS NOT (?2, ?3, ?4, ?5)";
            let values = params![record, labels.key, labels.handle, labels.title, labels.url];
            self.execute(sql, values)?;
        }
        match &result.state {
            NewState::Packaged {
                detail,
                warning,
                due,
            } => self.set_packaged(record, detail.as_deref(), warning.as_deref(), *due)?,
            NewState::Held(hold) => {
                self.set_held(record, hold)?;
                if hold.reasons == [Reason::UpdateHeld] {
                    let sql = "UPDATE repositories SET holds_updates = 1 WHERE id = ?1";
                    self.execute(sql, [repository])?;
                }
            }
            NewState::StillPackaged { due } => {
                let sql = "UPDATE records SET due = ?2, attempts = attempts + 1 WHERE id = ?1";
                self.execute(sql, (record, due.map(Timestamp::as_millisecond)))?;
            }
        }
        self.dequeue(record)
    }

    fn is_out_of_date(&self, result: &JobResult) -> Result<bool> {
        if !result.is_requested {
            return Ok(!self.is_current(result.ticket)?);
        }
        let sql = "SELECT state = 'deleted'
                OR EXISTS (SELECT 1 FROM queue WHERE record = ?1 AND ticket > ?2)
            FROM records WHERE id = ?1";
        self.value(sql, (result.record, result.ticket))
    }

    /// Marks records as gone from the repository.
    pub fn mark_deleted(&mut self, records: &[(RecordId, Hold)]) -> Result<()> {
        self.transaction(|ledger| {
            for (record, hold) in records {
                ledger.set_held(*record, hold)?;
                ledger.dequeue(*record)?;
            }
            Ok(())
        })
    }

    pub(super) fn set_pending(&self, record: RecordId) -> Result<()> {
        let sql = "UPDATE records SET state = 'pending', reasons = '', detail = NULL, attempts = 0,
            due = NULL WHERE id = ?1";
        self.execute(sql, [record])
    }

    pub(super) fn set_packaged(
        &self,
        record: RecordId,
        detail: Option<&str>,
        warning: Option<&str>,
        due: Option<Timestamp>,
    ) -> Result<()> {
        let sql = "UPDATE records SET state = 'packaged', reasons = '', detail = ?2, warning = ?3,
            due = ?4, attempts = 0 WHERE id = ?1";
        let due = due.map(Timestamp::as_millisecond);
        self.execute(sql, (record, detail, warning, due))?;
        self.execute("DELETE FROM payloads WHERE record = ?1", [record])?;
        self.note_event(record, State::Packaged, "", None)
    }

    pub(super) fn set_held(&self, record: RecordId, hold: &Hold) -> Result<()> {
        let state = hold.state();
        let reasons = Reason::join(&hold.reasons);
        let detail = (!hold.detail.is_empty()).then_some(hold.detail.as_str());
        let due = hold.due.map(Timestamp::as_millisecond);
        let sql = "UPDATE records SET state = ?2, reasons = ?3, detail = ?4, warning = NULL,
            due = ?5, attempts = iif(?2 = 'failed', attempts + 1, 0) WHERE id = ?1";
        self.execute(sql, params![record, state, reasons, detail, due])?;
        // A deleted record that returns must be worked on, even if it is unchanged.
        if state == State::Deleted {
            self.forget_sources(record)?;
        }
        self.note_event(record, state, &reasons, detail)
    }

    /// Adds to a record's history if its reasons have changed. A record that goes straight into a
    /// package gets no event, since its version says as much.
    fn note_event(
        &self,
        record: RecordId,
        state: State,
        reasons: &str,
        detail: Option<&str>,
    ) -> Result<()> {
        let sql = "SELECT reasons FROM events WHERE record = ?1 ORDER BY id DESC LIMIT 1";
        let last_reasons: Option<String> = self.first(sql, [record], |row| row.get(0))?;
        if last_reasons.unwrap_or_default() == reasons {
            return Ok(());
        }
        let sql = "INSERT INTO events (record, time, state, reasons, detail)
            VALUES (?1, ?2, ?3, ?4, ?5)";
        self.execute(sql, params![record, now(), state, reasons, detail])?;
        let sql = "DELETE FROM events WHERE record = ?1
            AND id <= (SELECT id FROM events WHERE record = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)";
        self.execute(sql, (record, EVENTS_KEPT))
    }
}
