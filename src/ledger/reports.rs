//! The questions that people ask of the ledger. None holds more than a page of records in memory.

use std::collections::BTreeMap;

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::Params;
use serde::Serialize;

use super::ids::time;
use super::{DepositRow, DepositState, Ledger, Reason, RecordId, RepositoryId, State, Version};
use crate::config::Config;
use crate::support::units;

/// One record, as `report` and `show` give it.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    #[serde(skip)]
    pub id: RecordId,
    pub repository: String,
    pub oai_identifier: String,
    pub handle: Option<String>,
    pub key: Option<String>,
    pub title: Option<String>,
    /// The record's own page.
    pub url: Option<String>,
    pub state: State,
    pub reasons: Vec<Reason>,
    pub detail: Option<String>,
    /// When a held record is tried again. A time in the past means the next run.
    pub next_attempt: Option<Timestamp>,
    /// The paths of the record's packages below the output folder, oldest first.
    pub packages: Vec<String>,
    /// The archive's identifier of the object.
    pub ie_pid: Option<String>,
    /// Where each of the packages stands in Rosetta.
    pub deposits: Vec<DepositRow>,
    #[serde(skip)]
    pub versions: Vec<Version>,
}

impl Row {
    /// What an operator would call the record.
    pub fn name(&self) -> &str {
        let key = self.handle.as_deref().or(self.key.as_deref());
        key.unwrap_or(&self.oai_identifier)
    }

    /// The record's package or why it has none, and how far its packages have come in the archive.
    pub fn explanation(&self) -> String {
        let mut text = self.package_or_reason();
        let Some((newest, earlier)) = self.deposits.split_last() else {
            if let Some(pid) = &self.ie_pid {
                text += &format!("; in the archive as {pid}");
            }
            return text;
        };
        text += &format!("; {}{}", newest.state, newest.explanation());
        // An archived version is worth naming only while no later one is archived.
        let mut is_later_archived = newest.state == DepositState::Archived;
        for deposit in earlier.iter().rev() {
            let (package, state) = (&deposit.package, deposit.state);
            let is_archived = state == DepositState::Archived;
            if !(is_archived && is_later_archived) {
                text += &format!(
                    "; the earlier {package} is {state}{}",
                    deposit.explanation()
                );
            }
            is_later_archived |= is_archived;
        }
        text
    }

    fn package_or_reason(&self) -> String {
        let package = match self.state {
            State::Packaged => self.packages.last(),
            _ => None,
        };
        match (package, &self.detail) {
            (Some(package), Some(detail)) => format!("{package} ({detail})"),
            (Some(text), None) | (None, Some(text)) => text.clone(),
            (None, None) => Reason::meanings(&self.reasons),
        }
    }

    /// Drops the deposits of a repository without `<deposit>`. If there is no config that can be
    /// read, they stay if any of them has ever been worked on.
    pub fn apply_config(&mut self, config: Option<&Config>) {
        let has_deposits = match config {
            Some(config) => config.deposit.is_some(),
            None => self
                .deposits
                .iter()
                .any(|it| it.sip_id.is_some() || it.detail.is_some()),
        };
        if !has_deposits {
            self.deposits.clear();
        }
    }

    /// When the record is tried again, in words.
    pub fn when_next(&self) -> String {
        match self.next_attempt {
            Some(time) if time > Timestamp::now() => units::local_time(time),
            _ => "on the next run".into(),
        }
    }
}

/// How many records have one state and one list of reasons.
#[derive(Clone, Debug, Serialize)]
pub struct ReasonCount {
    pub state: State,
    pub reasons: Vec<Reason>,
    pub records: u64,
}

/// The packages of one day.
#[derive(Clone, Copy, Debug)]
pub struct Day {
    /// Days since 1970, in UTC.
    pub day: i64,
    pub packages: u64,
    pub bytes: u64,
}

fn read_row(row: &rusqlite::Row) -> rusqlite::Result<Row> {
    let state = row.get(6)?;
    let next_attempt = match row.get(9)? {
        _ if state == State::Packaged => None,
        Some(0) => Some(Timestamp::now()),
        due => time(due),
    };
    Ok(Row {
        id: row.get(0)?,
        repository: row.get(1)?,
        oai_identifier: row.get(2)?,
        handle: row.get(3)?,
        key: row.get(4)?,
        title: row.get(5)?,
        url: row.get("url")?,
        state,
        reasons: Reason::split(&row.get::<_, String>(7)?),
        detail: row.get(8)?,
        next_attempt,
        packages: Vec::new(),
        ie_pid: row.get(10)?,
        deposits: Vec::new(),
        versions: Vec::new(),
    })
}

impl Ledger {
    pub(super) fn rows(&self, condition: &str, parameters: impl Params) -> Result<Vec<Row>> {
        // CROSS JOIN keeps SQLite from starting with the repositories and sorting afterwards.
        let sql = format!(
            "SELECT records.id, name, oai_identifier, handle, key, title, state, reasons, detail,
                due, (SELECT ie_pid FROM objects
                    WHERE objects.key = records.key AND objects.repository = records.repository),
                url
             FROM records CROSS JOIN repositories ON repositories.id = repository WHERE {condition}"
        );
        let mut rows = self.all(&sql, parameters, read_row)?;
        for row in &mut rows {
            row.versions = self.versions_of_record(row.id)?;
            if !row.versions.is_empty() {
                let (deposits, newest_pid) = self.deposits_of_record(row.id, &row.repository)?;
                row.deposits = deposits;
                row.ie_pid = newest_pid.or(row.ie_pid.take());
            }
            for version in &row.versions {
                row.packages
                    .push(format!("{}/{}", row.repository, version.name));
            }
        }
        Ok(rows)
    }

    pub fn row(&self, record: RecordId) -> Result<Option<Row>> {
        Ok(self.rows("records.id = ?1", [record])?.pop())
    }

    /// The records with this key, handle or OAI identifier, or with the package `repository/name`.
    /// In each repository, the record that holds the object comes first.
    pub fn find(&self, name: &str) -> Result<Vec<Row>> {
        let condition = "records.id IN (
                SELECT id FROM records WHERE key = ?1
                UNION SELECT id FROM records WHERE handle = ?1 AND handle IS NOT key
                UNION SELECT id FROM records WHERE oai_identifier = ?1
                UNION SELECT owner FROM objects WHERE key = ?1
            ) ORDER BY name, ?1 NOT IN (oai_identifier, ifnull(key, ''), ifnull(handle, '')),
                state = 'deleted', reasons IN ('duplicate-key', 'duplicate-identifier'),
                object IS NULL, records.id DESC
            LIMIT 100";
        let rows = self.rows(condition, [name])?;
        if rows.is_empty() {
            return self.find_by_package(name);
        }
        Ok(rows)
    }

    fn find_by_package(&self, path: &str) -> Result<Vec<Row>> {
        let mut segments = path.trim_end_matches('/').rsplit('/');
        let (Some(package), Some(repository)) = (segments.next(), segments.next()) else {
            return Ok(Vec::new());
        };
        // This reads all versions, so it is done only if the path names a repository.
        if self.repository(repository)?.is_none() {
            return Ok(Vec::new());
        }
        let condition = "name = ?1 AND records.id IN (
            SELECT owner FROM versions JOIN objects ON objects.id = versions.object
            WHERE versions.name = ?2
        )";
        self.rows(condition, [repository, package])
    }

    /// Some live record of this repository whose key starts with `prefix`.
    pub fn neighbour(&self, repository: RepositoryId, prefix: &str) -> Result<Option<Row>> {
        let condition = "key >= ?2 AND key < ?2 || char(0x10FFFF) AND +repository = ?1
            AND state <> 'deleted' LIMIT 1";
        Ok(self.rows(condition, (repository, prefix))?.pop())
    }

    /// The number of records for each state and list of reasons, largest first.
    pub fn tallies(&self, repository: RepositoryId) -> Result<Vec<ReasonCount>> {
        let sql = "SELECT state, reasons, records FROM counts
            WHERE repository = ?1 AND records > 0 ORDER BY records DESC";
        self.all(sql, [repository], |row| {
            Ok(ReasonCount {
                state: row.get(0)?,
                reasons: Reason::split(&row.get::<_, String>(1)?),
                records: row.get(2)?,
            })
        })
    }

    /// The number of records in each state, zeros included.
    pub fn counts(&self, repository: RepositoryId) -> Result<BTreeMap<State, u64>> {
        let mut counts = BTreeMap::from(State::ALL.map(|state| (state, 0)));
        for tally in self.tallies(repository)? {
            *counts.entry(tally.state).or_default() += tally.records;
        }
        Ok(counts)
    }

    /// The days with packages, oldest first.
    pub fn days(&self, repository: RepositoryId) -> Result<Vec<Day>> {
        let sql = "SELECT day, packages, bytes FROM days WHERE repository = ?1 ORDER BY day";
        self.all(sql, [repository], |row| {
            Ok(Day {
                day: row.get(0)?,
                packages: row.get(1)?,
                bytes: row.get(2)?,
            })
        })
    }
}
