//! Questions that people ask of the ledger. None holds more than a page in memory.

use std::collections::BTreeMap;

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::{Params, ToSql};
use serde::Serialize;

use super::{Ledger, Reason, RecordId, RepositoryId, State, Version, time};
use crate::support::text::count;
use crate::support::units;

/// One record.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    #[serde(skip)]
    pub id: RecordId,
    pub repository: String,
    pub oai_identifier: String,
    pub handle: Option<String>,
    pub key: Option<String>,
    pub title: Option<String>,
    pub state: State,
    pub reasons: Vec<Reason>,
    pub detail: Option<String>,
    /// A time in the past means the next run.
    pub next_attempt: Option<Timestamp>,
    /// Below the output folder, oldest first.
    pub packages: Vec<String>,
    #[serde(skip)]
    pub versions: Vec<Version>,
}

impl Row {
    /// What an operator would call it.
    pub fn name(&self) -> &str {
        self.handle
            .as_deref()
            .or(self.key.as_deref())
            .unwrap_or(&self.oai_identifier)
    }

    /// Its package, or why it has none.
    pub fn explanation(&self) -> String {
        match (
            &self.detail,
            self.packages
                .last()
                .filter(|_| self.state == State::Packaged),
        ) {
            (Some(detail), Some(package)) => format!("{package} ({detail})"),
            (Some(text), None) | (None, Some(text)) => text.clone(),
            (None, None) => Reason::meanings(&self.reasons),
        }
    }

    pub fn when_next(&self) -> String {
        self.next_attempt
            .filter(|time| *time > Timestamp::now())
            .map_or("on the next run".into(), units::local_time)
    }
}

/// Which records are wanted.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub repository: Option<RepositoryId>,
    pub state: Option<State>,
    /// Exactly these reasons. It needs `repository` and `state`.
    pub reasons: Vec<Reason>,
}

/// A package that was written, or another change of a record's state.
#[derive(Clone, Debug, Serialize)]
pub struct HistoryEntry {
    pub time: Timestamp,
    pub state: State,
    /// Reads on from the state's name.
    pub text: String,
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

impl Ledger {
    fn rows(&self, condition: &str, parameters: impl Params) -> Result<Vec<Row>> {
        let sql = format!(
            "SELECT records.id, name, oai_identifier, handle, key, title, state, reasons, detail, due
             FROM records CROSS JOIN repositories ON repositories.id = repository WHERE {condition}"
        );
        let mut rows = self.all(&sql, parameters, |row| {
            Ok(Row {
                id: row.get(0)?,
                repository: row.get(1)?,
                oai_identifier: row.get(2)?,
                handle: row.get(3)?,
                key: row.get(4)?,
                title: row.get(5)?,
                state: row.get(6)?,
                reasons: Reason::split(&row.get::<_, String>(7)?),
                detail: row.get(8)?,
                next_attempt: time(
                    row.get::<_, Option<i64>>(9)?
                        .map(|due| if due == 0 { super::now() } else { due }),
                ),
                packages: Vec::new(),
                versions: Vec::new(),
            })
        })?;
        for row in &mut rows {
            row.versions = self.versions(row.id)?;
            row.packages = row
                .versions
                .iter()
                .map(|version| format!("{}/{}", row.repository, version.name))
                .collect();
        }
        Ok(rows)
    }

    /// Up to `limit` records after `after`, in the order in which they were first listed.
    pub fn page(&self, filter: &Filter, after: RecordId, limit: usize) -> Result<Vec<Row>> {
        let reasons = Reason::join(&filter.reasons);
        let values: [&dyn ToSql; _] = [&after, &limit, &filter.repository, &filter.state, &reasons];
        let condition = match reasons.is_empty() {
            true => "(?3 IS NULL OR repository = ?3) AND (?4 IS NULL OR state = ?4) AND ?5 = ''",
            false => "repository = ?3 AND state = ?4 AND reasons = ?5 AND reasons <> ''",
        };
        self.rows(
            &format!("records.id > ?1 AND {condition} ORDER BY records.id LIMIT ?2"),
            &values[..],
        )
    }

    pub fn row(&self, record: RecordId) -> Result<Option<Row>> {
        Ok(self.rows("records.id = ?1", [record])?.pop())
    }

    /// The records with this key, handle or OAI identifier, the one that holds the object first.
    pub fn find(&self, name: &str) -> Result<Vec<Row>> {
        let condition = "records.id IN (SELECT id FROM records WHERE key = ?1
            UNION SELECT id FROM records WHERE handle = ?1 AND handle IS NOT key
            UNION SELECT id FROM records WHERE oai_identifier = ?1 UNION SELECT owner FROM objects WHERE key = ?1)
            ORDER BY name, ?1 NOT IN (oai_identifier, ifnull(key, ''), ifnull(handle, '')), state = 'deleted', reasons = 'duplicate-key', object IS NULL, records.id DESC LIMIT 100";
        self.rows(condition, [name])
    }

    /// Some live record of this repository whose key starts with `prefix`.
    pub fn neighbour(&self, repository: RepositoryId, prefix: &str) -> Result<Option<Row>> {
        let condition = "key >= ?2 AND key < ?2 || char(0x10FFFF) AND +repository = ?1 AND state <> 'deleted' LIMIT 1";
        Ok(self.rows(condition, (repository, prefix))?.pop())
    }

    /// The records that `find` gives, each with its history, oldest first.
    pub fn histories(
        &self,
        name: &str,
        repository: Option<&str>,
    ) -> Result<Vec<(Row, Vec<HistoryEntry>)>> {
        let rows = self
            .find(name)?
            .into_iter()
            .filter(|row| repository.is_none_or(|wanted| row.repository == wanted));
        rows.map(|row| self.history(&row).map(|history| (row, history)))
            .collect()
    }

    fn history(&self, row: &Row) -> Result<Vec<HistoryEntry>> {
        let mut history = self.all(
            "SELECT time, state, reasons, detail FROM events WHERE record = ?1 ORDER BY id",
            [row.id],
            |row| {
                let (moment, state, reasons, detail): (_, _, String, Option<String>) =
                    row.try_into()?;
                let text = match detail {
                    _ if reasons.is_empty() => "and no longer held".into(),
                    Some(detail) => format!("({reasons}): {detail}"),
                    None => format!("({reasons})"),
                };
                Ok(HistoryEntry {
                    time: time(moment).unwrap_or_default(),
                    state,
                    text,
                })
            },
        )?;
        history.extend(
            row.versions
                .iter()
                .zip(&row.packages)
                .map(|(version, package)| {
                    let text = format!(
                        "as {package} ({}; {}, {})",
                        version.cause,
                        count(version.files, "file"),
                        units::size(version.bytes)
                    );
                    HistoryEntry {
                        time: version.time,
                        state: State::Packaged,
                        text,
                    }
                }),
        );
        history.sort_by_key(|moment| moment.time);
        // The package itself says that the hold has ended.
        history.dedup_by(|later, earlier| {
            earlier.state == State::Packaged
                && later.state == State::Packaged
                && !later.text.starts_with("as ")
        });
        Ok(history)
    }

    pub fn tallies(&self, repository: RepositoryId) -> Result<Vec<ReasonCount>> {
        let sql = "SELECT state, reasons, records FROM counts WHERE repository = ?1 AND records > 0 ORDER BY records DESC";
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
        self.all(
            "SELECT day, packages, bytes FROM days WHERE repository = ?1 ORDER BY day",
            [repository],
            |row| {
                Ok(Day {
                    day: row.get(0)?,
                    packages: row.get(1)?,
                    bytes: row.get(2)?,
                })
            },
        )
    }
}
