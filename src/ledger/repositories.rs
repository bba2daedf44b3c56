//! Repositories: how their runs went, and what a change of their config does to their records.

use anyhow::{Context, Result};
use jiff::Timestamp;
use rusqlite::params;

use super::ids::{PLACEHOLDER, now, time};
use super::{Digest, Ledger, RepositoryId};

/// `status` shows this many different warnings about records at most.
const MAX_RECORD_WARNINGS: usize = 20;

/// What the ledger knows of a repository's runs. The default is a repository that never ran.
#[derive(Clone, Debug, Default)]
pub struct RepositoryRow {
    pub id: RepositoryId,
    pub name: String,
    pub config_digest: Option<String>,
    /// The endpoint's profile, as JSON that the harvest reads and writes.
    pub facts: Option<String>,
    pub last_start: Option<Timestamp>,
    /// This is `None` while a harvest goes on, and after one was interrupted.
    pub last_end: Option<Timestamp>,
    pub last_success: Option<Timestamp>,
    pub last_error: Option<String>,
    /// How many harvests in a row have ended in an error.
    pub failures: u32,
    /// The warnings of the last harvest and audit, and those about records whose cause remains.
    pub warnings: Vec<String>,
    /// The next audit is counted from this time.
    pub audit_from: Option<Timestamp>,
    pub audit_tried: Option<Timestamp>,
    pub audit_error: Option<String>,
    /// How many runs and records have ever failed.
    pub errors: u64,
    /// When the first held record is to be tried again.
    pub first_due: Option<Timestamp>,
    /// Why the program of `<identify>` failed when it was last called. It is among the `warnings`.
    pub identify_warning: Option<String>,
}

impl RepositoryRow {
    /// Why the last harvest or audit did not complete, which makes the repository `failing`.
    pub fn failure(&self) -> Option<String> {
        let audit_error = self.audit_error.as_ref().map(|it| format!("audit: {it}"));
        self.last_error.clone().or(audit_error)
    }
}

/// How a run ended.
pub enum RunEnd {
    Harvest {
        error: Option<String>,
        warnings: Vec<String>,
    },
    Audit {
        error: Option<String>,
        warnings: Vec<String>,
    },
    /// The run was stopped or only served requests, and so says nothing about the repository.
    Other,
}

const SELECT: &str = "SELECT *,
    (SELECT min(due) FROM records WHERE repository = repositories.id AND due IS NOT NULL)
        AS first_due
    FROM repositories";

fn read_repository(row: &rusqlite::Row) -> rusqlite::Result<RepositoryRow> {
    let identify_warning: Option<String> = row.get("identify_warning")?;
    let mut warnings = Vec::from_iter(identify_warning.clone());
    for column in ["warnings", "audit_warnings", "record_warnings"] {
        let json: Option<String> = row.get(column)?;
        let listed: Vec<String> =
            serde_json::from_str(&json.unwrap_or_default()).unwrap_or_default();
        for warning in listed {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
    }
    Ok(RepositoryRow {
        id: row.get("id")?,
        name: row.get("name")?,
        config_digest: row.get("config_digest")?,
        facts: row.get("facts")?,
        last_start: time(row.get("last_start")?),
        last_end: time(row.get("last_end")?),
        last_success: time(row.get("last_success")?),
        last_error: row.get("last_error")?,
        failures: row.get("failures")?,
        warnings,
        audit_from: time(row.get("audit_from")?),
        audit_tried: time(row.get("audit_tried")?),
        audit_error: row.get("audit_error")?,
        errors: row.get("errors")?,
        first_due: time(row.get("first_due")?),
        identify_warning,
    })
}

impl Ledger {
    pub fn repositories(&self) -> Result<Vec<RepositoryRow>> {
        self.all(&format!("{SELECT} ORDER BY name"), [], read_repository)
    }

    pub fn repository(&self, name: &str) -> Result<Option<RepositoryRow>> {
        self.first(
            &format!("{SELECT} WHERE name = ?1"),
            [name],
            read_repository,
        )
    }

    /// The repository of this name, which is created if it is new.
    pub fn add_repository(&mut self, name: &str) -> Result<RepositoryRow> {
        let sql = "INSERT OR IGNORE INTO repositories (name) VALUES (?1)";
        self.execute(sql, [name])?;
        let repository = self.repository(name)?;
        repository.context("the ledger has lost a repository")
    }

    /// Gives a repository another name, durably.
    pub fn rename_repository(&mut self, old: &str, new: &str) -> Result<()> {
        self.durable_transaction(|ledger| {
            ledger.execute(
                "UPDATE repositories SET name = ?2 WHERE name = ?1",
                [old, new],
            )?;
            let sql = "UPDATE actions SET repository = ?2 WHERE repository = ?1";
            ledger.execute(sql, [old, new])?;
            let sql = "UPDATE requests SET repository = ?2 WHERE repository = ?1";
            ledger.execute(sql, [old, new])
        })
    }

    pub fn start_harvest(&mut self, id: RepositoryId) -> Result<()> {
        let sql = "UPDATE repositories SET last_start = ?2, last_end = NULL WHERE id = ?1";
        self.execute(sql, (id, now()))
    }

    /// Notes the digest of the config. If it has changed, held records become due, and the records
    /// with the `excluded_keys`, which are in lower case, are queued so that they are excluded.
    pub fn note_config(
        &mut self,
        id: RepositoryId,
        digest: &str,
        excluded_keys: &[String],
    ) -> Result<()> {
        self.transaction(|ledger| {
            let sql = "UPDATE repositories SET config_digest = ?2
                WHERE id = ?1 AND config_digest IS NOT ?2";
            if !ledger.change(sql, (id, digest))? {
                return Ok(());
            }
            if !excluded_keys.is_empty() {
                let sql = "WITH excluded AS MATERIALIZED (SELECT value FROM json_each(?2))
                    INSERT OR IGNORE INTO queue (repository, record, need)
                    SELECT ?1, id, 'nothing' FROM records
                    WHERE repository = ?1 AND state <> 'deleted' AND (lower(key) IN excluded
                        OR lower(handle) IN excluded OR lower(oai_identifier) IN excluded)
                    AND instr(oai_identifier, ?3) <> 1";
                let keys = serde_json::to_string(excluded_keys)?;
                ledger.execute(sql, (id, keys, PLACEHOLDER))?;
            }
            ledger.retry_held(id)
        })
    }

    /// Makes the held records due. A package in doubt is left out, because only the operator can
    /// rule out that it would be written twice.
    pub fn retry_held(&self, id: RepositoryId) -> Result<()> {
        let sql = "UPDATE records SET due = 0, attempts = 0
            WHERE repository = ?1 AND reasons <> '' AND state <> 'deleted'
            AND reasons NOT IN ('publication-in-doubt', 'out-of-scope')
            AND instr(oai_identifier, ?2) <> 1";
        self.execute(sql, (id, PLACEHOLDER))
    }

    /// Notes the digest of the settings by which records are read. If it has changed, the lists
    /// start from the beginning, and each packaged record stays due until it has been read again.
    pub fn note_reading_rules(&mut self, id: RepositoryId, rules: Digest) -> Result<()> {
        self.transaction(|ledger| {
            let sql = "SELECT reading_digest FROM repositories WHERE id = ?1";
            let former: Option<Digest> = ledger.value(sql, [id])?;
            if former == Some(rules) {
                return Ok(());
            }
            if former.is_some() {
                ledger.drop_bookmarks(id)?;
                let sql = "UPDATE records SET due = 0 WHERE repository = ?1 AND state = 'packaged'";
                ledger.execute(sql, [id])?;
                ledger.retry_held(id)?;
            }
            let sql = "UPDATE repositories SET reading_digest = ?2 WHERE id = ?1";
            ledger.execute(sql, (id, rules))
        })
    }

    fn drop_bookmarks(&self, id: RepositoryId) -> Result<()> {
        let sql = "UPDATE lists SET bookmark = NULL, position = NULL WHERE repository = ?1";
        self.execute(sql, [id])
    }

    /// Sets aside every record that is still open, after the configured sets have changed. The
    /// lists start from the beginning, and so bring back the records that still belong.
    pub fn note_new_sets(&mut self, id: RepositoryId) -> Result<()> {
        const IS_OPEN: &str = "repository = ?1 AND state NOT IN ('packaged', 'deleted')
            AND reasons <> 'publication-in-doubt' AND instr(oai_identifier, ?2) <> 1";
        self.transaction(|ledger| {
            for table in ["queue", "payloads", "sources"] {
                let sql = format!(
                    "DELETE FROM {table} WHERE record IN (SELECT id FROM records WHERE {IS_OPEN})"
                );
                ledger.execute(&sql, (id, PLACEHOLDER))?;
            }
            let sql = format!(
                "UPDATE records SET state = 'rejected', reasons = 'out-of-scope', detail = NULL,
                 attempts = 0, due = NULL WHERE {IS_OPEN}"
            );
            ledger.execute(&sql, (id, PLACEHOLDER))?;
            ledger.drop_bookmarks(id)
        })
    }

    /// Whether `maxUpdates` has been passed and some of those updates may still wait. `reharvest`
    /// or a catch-up may have settled them all since the last harvest.
    pub fn still_holds_updates(&mut self, id: RepositoryId) -> Result<bool> {
        let sql = "SELECT holds_updates FROM repositories WHERE id = ?1";
        if !self.value::<bool>(sql, [id])? {
            return Ok(false);
        }
        // A held record that an interrupted run has listed again is in the queue.
        Ok(self.queue_length(id)? > 0 || !self.settle_held_updates(id)?.is_empty())
    }

    /// Makes the updates due that `maxUpdates` has held.
    pub fn release_updates(&mut self, id: RepositoryId) -> Result<()> {
        let sql = "UPDATE records SET due = 0
            WHERE repository = ?1 AND state = 'pending' AND reasons = 'update-held' AND reasons <> ''";
        self.execute(sql, [id])
    }

    /// The most common causes of the held updates, each with its number of records. If there are
    /// none, later runs may write updates again.
    pub fn settle_held_updates(&mut self, id: RepositoryId) -> Result<Vec<(String, u64)>> {
        let causes = self.held_updates(id, 5)?;
        if causes.is_empty() {
            let sql = "UPDATE repositories SET holds_updates = 0 WHERE id = ?1 AND holds_updates";
            self.execute(sql, [id])?;
        }
        Ok(causes)
    }

    /// Notes the end of a run, and makes all that the run recorded durable.
    pub fn end_run(&mut self, id: RepositoryId, end: &RunEnd, failed_records: u64) -> Result<()> {
        self.durable_transaction(|ledger| {
            let mut errors = failed_records;
            match end {
                RunEnd::Harvest { error, warnings } => {
                    let sql = "UPDATE repositories SET last_end = ?2, last_error = ?3,
                        warnings = ?4, last_success = iif(?3 IS NULL, ?2, last_success),
                        failures = iif(?3 IS NULL, 0, failures + 1),
                        audit_from = coalesce(audit_from, iif(?3 IS NULL, ?2, NULL)) WHERE id = ?1";
                    let warnings = serde_json::to_string(warnings)?;
                    ledger.execute(sql, params![id, now(), error, warnings])?;
                    errors += u64::from(error.is_some());
                }
                RunEnd::Audit { error, warnings } => {
                    let sql = "UPDATE repositories SET audit_tried = ?2, audit_error = ?3,
                        audit_warnings = ?4, audit_from = iif(?3 IS NULL, ?2, audit_from)
                        WHERE id = ?1";
                    let warnings = serde_json::to_string(warnings)?;
                    ledger.execute(sql, (id, now(), error, warnings))?;
                    errors += u64::from(error.is_some());
                }
                RunEnd::Other => {}
            }
            // Counting the run also changes a page, without which SQLite would not flush.
            let sql = "UPDATE repositories SET runs = runs + 1, errors = errors + ?2,
                record_warnings = (
                    SELECT json_group_array(warning) FROM (
                        SELECT DISTINCT warning FROM records
                        WHERE repository = ?1 AND warning IS NOT NULL LIMIT ?3
                    )
                ) WHERE id = ?1";
            ledger.execute(sql, (id, errors, MAX_RECORD_WARNINGS))
        })
    }

    /// Replaces the warning about the program of `<identify>`, also where the last audit has it.
    pub fn set_identify_warning(&mut self, id: RepositoryId, warning: Option<&str>) -> Result<()> {
        let sql = "UPDATE repositories SET identify_warning = ?2, audit_warnings = (
                SELECT json_group_array(value) FROM json_each(audit_warnings)
                WHERE value IS NOT identify_warning
            ) WHERE id = ?1";
        self.execute(sql, (id, warning))
    }

    /// Stores the endpoint's profile.
    pub fn keep_profile(&mut self, id: RepositoryId, json: &str) -> Result<()> {
        self.execute(
            "UPDATE repositories SET facts = ?2 WHERE id = ?1",
            (id, json),
        )
    }
}
