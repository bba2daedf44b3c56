//! Repositories and how their runs went.

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::params;

use super::{Digest, Ledger, now, time};

pub type RepositoryId = i64;

/// What the ledger knows of a repository's runs. The default is one that never ran.
#[derive(Clone, Debug, Default)]
pub struct Repository {
    pub id: RepositoryId,
    pub name: String,
    pub config_digest: Option<String>,
    pub facts: Option<String>,
    pub last_start: Option<Timestamp>,
    /// `None` while a harvest goes on, and after one was interrupted.
    pub last_end: Option<Timestamp>,
    pub last_success: Option<Timestamp>,
    pub last_error: Option<String>,
    /// Harvests in a row that ended in an error.
    pub failures: u32,
    pub warnings: Vec<String>,
    pub audit_from: Option<Timestamp>,
    pub audit_tried: Option<Timestamp>,
    pub audit_error: Option<String>,
    pub errors: u64,
    /// When the first held record is to be tried again.
    pub first_due: Option<Timestamp>,
}

/// How a run ended.
pub enum RunEnd {
    Harvest {
        error: Option<String>,
        warnings: Vec<String>,
    },
    Audit {
        error: Option<String>,
    },
    /// It was stopped, or only served requests, and says nothing about the repository.
    Other,
}

const SELECT: &str = "SELECT id, name, config_digest, facts, last_start, last_end, last_success, last_error, failures,
    warnings, audit_from, audit_tried, audit_error, errors,
    (SELECT min(due) FROM records WHERE repository = repositories.id AND due IS NOT NULL) FROM repositories";

fn read(row: &rusqlite::Row) -> rusqlite::Result<Repository> {
    Ok(Repository {
        id: row.get(0)?,
        name: row.get(1)?,
        config_digest: row.get(2)?,
        facts: row.get(3)?,
        last_start: time(row.get(4)?),
        last_end: time(row.get(5)?),
        last_success: time(row.get(6)?),
        last_error: row.get(7)?,
        failures: row.get(8)?,
        warnings: row
            .get::<_, Option<String>>(9)?
            .and_then(|json| serde_json::from_str(&json).ok())
            .unwrap_or_default(),
        audit_from: time(row.get(10)?),
        audit_tried: time(row.get(11)?),
        audit_error: row.get(12)?,
        errors: row.get(13)?,
        first_due: time(row.get(14)?),
    })
}

impl Ledger {
    pub fn repositories(&self) -> Result<Vec<Repository>> {
        self.all(&format!("{SELECT} ORDER BY name"), [], read)
    }

    pub fn repository(&self, name: &str) -> Result<Option<Repository>> {
        self.first(&format!("{SELECT} WHERE name = ?1"), [name], read)
    }

    /// The repository of this name, made known if it is new.
    pub fn enrol(&mut self, name: &str) -> Result<Repository> {
        self.execute(
            "INSERT OR IGNORE INTO repositories (name) VALUES (?1)",
            [name],
        )?;
        Ok(self.repository(name)?.unwrap_or_default())
    }

    /// Notes the start of a harvest. A changed config, or `retry`, makes held records due.
    pub fn start_harvest(&mut self, id: RepositoryId, config: &str, retry: bool) -> Result<()> {
        self.write(|ledger| {
            let edited: bool =
                ledger.value("SELECT config_digest IS NOT ?2 FROM repositories WHERE id = ?1", (id, config))?;
            if edited || retry {
                // Only the operator can rule out that a package in doubt would be written twice.
                let sql = "UPDATE records SET due = 0, attempts = 0 WHERE repository = ?1 AND reasons <> ''
                    AND state IN ('rejected', 'restricted', 'failed') AND reasons NOT IN ('publication-in-doubt', 'out-of-scope')
                    AND instr(oai_identifier, ?2) <> 1";
                ledger.execute(sql, (id, super::intake::PLACEHOLDER_ID))?;
            }
            let sql = "UPDATE repositories SET config_digest = ?2, last_start = ?3, last_end = NULL WHERE id = ?1";
            ledger.execute(sql, (id, config, now())).map(drop)
        })
    }

    /// Notes the rules by which records are read. New ones make the lists start from the beginning.
    pub fn read_by(&mut self, id: RepositoryId, rules: Digest) -> Result<()> {
        self.write(|ledger| {
            let sql = "UPDATE lists SET bookmark = NULL, position = NULL
                WHERE repository = (SELECT id FROM repositories WHERE id = ?1 AND reading_digest <> ?2)";
            ledger.execute(sql, (id, rules))?;
            ledger.execute("UPDATE repositories SET reading_digest = ?2 WHERE id = ?1", (id, rules)).map(drop)
        })
    }

    /// After the sets have changed: sets aside every record that is not settled, and starts the lists
    /// from the beginning, which brings back those that still belong.
    pub fn change_scope(&mut self, id: RepositoryId) -> Result<()> {
        const OPEN: &str =
            "repository = ?1 AND state NOT IN ('packaged', 'deleted') AND reasons <> 'publication-in-doubt'
            AND instr(oai_identifier, ?2) <> 1";
        self.write(|ledger| {
            let values = (id, super::intake::PLACEHOLDER_ID);
            for table in ["queue", "payloads", "sources"] {
                ledger.execute(
                    &format!("DELETE FROM {table} WHERE record IN (SELECT id FROM records WHERE {OPEN})"),
                    values,
                )?;
            }
            let set_aside = "state = 'rejected', reasons = 'out-of-scope', detail = NULL, attempts = 0, due = NULL";
            ledger.execute(&format!("UPDATE records SET {set_aside} WHERE {OPEN}"), values)?;
            ledger.execute("UPDATE lists SET bookmark = NULL, position = NULL WHERE repository = ?1", [id]).map(drop)
        })
    }

    /// Notes the end of a run, and makes all that it recorded durable.
    pub fn end_run(&mut self, id: RepositoryId, end: &RunEnd, failed_records: u64) -> Result<()> {
        self.write_durably(|ledger| {
            let error = match end {
                RunEnd::Harvest { error, warnings } => {
                    let sql = "UPDATE repositories SET last_end = ?2, last_error = ?3, warnings = ?4,
                        last_success = iif(?3 IS NULL, ?2, last_success), failures = iif(?3 IS NULL, 0, failures + 1),
                        audit_from = coalesce(audit_from, iif(?3 IS NULL, ?2, NULL)) WHERE id = ?1";
                    ledger.execute(sql, params![id, now(), error, serde_json::to_string(warnings)?])?;
                    error
                }
                RunEnd::Audit { error } => {
                    let sql = "UPDATE repositories SET audit_tried = ?2, audit_error = ?3,
                        audit_from = iif(?3 IS NULL, ?2, audit_from) WHERE id = ?1";
                    ledger.execute(sql, (id, now(), error))?;
                    error
                }
                RunEnd::Other => &None,
            };
            // Counting the run changes a page, without which SQLite would not flush.
            let sql = "UPDATE repositories SET runs = runs + 1, errors = errors + ?2 WHERE id = ?1";
            ledger.execute(sql, (id, failed_records + u64::from(error.is_some()))).map(drop)
        })
    }

    pub fn keep_facts(&mut self, id: RepositoryId, facts: &str) -> Result<()> {
        self.execute(
            "UPDATE repositories SET facts = ?2 WHERE id = ?1",
            (id, facts),
        )
        .map(drop)
    }

    /// A throw-away ledger that would send the same list requests for this repository.
    pub fn rehearsal(&self, name: &str) -> Result<Self> {
        let mut copy = Self::temporary()?;
        let Some(original) = self.repository(name)? else {
            return Ok(copy);
        };
        let id = copy.enrol(name)?.id;
        copy.execute("UPDATE repositories SET facts = ?1", [original.facts])?;
        let reading: Option<Digest> = self.value(
            "SELECT reading_digest FROM repositories WHERE id = ?1",
            [original.id],
        )?;
        copy.execute("UPDATE repositories SET reading_digest = ?1", [reading])?;
        let sql = "SELECT endpoint, prefix, set_spec, bookmark FROM lists WHERE repository = ?1 AND NOT audit";
        for list in self.all(sql, [original.id], |row| {
            <(String, String, String, Option<i64>)>::try_from(row)
        })? {
            let sql = "INSERT INTO lists (repository, endpoint, prefix, set_spec, audit, bookmark) VALUES (?1, ?2, ?3, ?4, 0, ?5)";
            copy.execute(sql, (id, list.0, list.1, list.2, list.3))?;
        }
        Ok(copy)
    }
}
