//! Picks records by state, by day or by the words of their titles, a page at a time.

use anyhow::Result;
use jiff::civil::Date;
use unicode_normalization::UnicodeNormalization;

use super::stats::day_number;
use super::{DepositState, Ledger, Reason, RecordId, RepositoryId, Row, State};

const MILLISECONDS_PER_DAY: i64 = 86_400_000;
/// A search uses this many of its words, and ignores the rest.
const MAX_SEARCH_WORDS: usize = 12;
/// A shorter word has to match whole, because it would begin a large part of all words.
const SHORTEST_PREFIX: usize = 3;

/// Which records are wanted.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub repository: Option<RepositoryId>,
    /// Records in any of these states. If there is none, the state does not matter.
    pub states: Vec<State>,
    /// Records with exactly these reasons.
    pub reasons: Option<Vec<Reason>>,
    /// Records with a package whose deposit is in this state.
    pub deposit: Option<DepositState>,
    /// Records that got a package or another state on this day (UTC) or later.
    pub since: Option<Date>,
}

impl Filter {
    /// The filter in SQL. Only numbers and our own names go into the text, and having them there
    /// lets SQLite choose among its partial indexes.
    fn condition(&self) -> String {
        let mut terms = vec!["1".to_owned()];
        if let Some(repository) = self.repository {
            terms.push(format!("repository = {repository}"));
        }
        if !self.states.is_empty() {
            let names: Vec<_> = self.states.iter().map(|state| state.name()).collect();
            terms.push(format!("state IN ('{}')", names.join("', '")));
        }
        if let Some(reasons) = &self.reasons {
            terms.push(format!("reasons = '{}'", Reason::join(reasons)));
        }
        // An index gives the records in their order only for one repository and one state.
        if self.repository.is_some() && self.states.len() == 1 {
            let condition_of_index = match self.reasons.as_deref() {
                None | Some([]) => "state <> ''",
                Some(_) => "reasons <> ''",
            };
            terms.push(condition_of_index.into());
        }
        if let Some(state) = self.deposit {
            terms.push(format!(
                "EXISTS (SELECT 1 FROM objects JOIN deposits USING (key, repository)
                    WHERE owner = records.id AND deposits.state = '{state}')"
            ));
        }
        if let Some(since) = self.since {
            let start = day_number(since) * MILLISECONDS_PER_DAY;
            // A record that a catch-up has restored is as old as its packages, and not as its row.
            terms.push(format!(
                "(ifnull((SELECT max(time) FROM versions WHERE object = records.object),
                    first_listed) >= {start}
                OR EXISTS (SELECT 1 FROM events WHERE record = records.id AND time >= {start}))"
            ));
        }
        terms.join(" AND ")
    }
}

/// The query that finds the titles with all words of `text`, or `None` if it has no word.
fn title_query(text: &str) -> Option<String> {
    let text: String = text.nfc().collect();
    let words = text.split(|c: char| !c.is_alphanumeric());
    let mut terms = Vec::new();
    for word in words.filter(|word| !word.is_empty()).take(MAX_SEARCH_WORDS) {
        if word.len() >= SHORTEST_PREFIX {
            terms.push(format!("\"{word}\"*"));
        } else {
            terms.push(format!("\"{word}\""));
        }
    }
    (!terms.is_empty()).then(|| terms.join(" "))
}

impl Ledger {
    /// Up to `limit` records after `after`, in the order in which they were first listed.
    pub fn page(&self, filter: &Filter, after: RecordId, limit: usize) -> Result<Vec<Row>> {
        let condition = filter.condition();
        self.rows(
            &format!("records.id > ?1 AND {condition} ORDER BY records.id LIMIT ?2"),
            (after, limit),
        )
    }

    /// The records of up to `limit` deposits in one state, each with the id of its deposit, which is
    /// above `after`. Unlike [`Self::page`], this is quick however rare the state is.
    pub fn page_of_deposits(
        &self,
        repository: RepositoryId,
        state: DepositState,
        after: i64,
        limit: usize,
    ) -> Result<Vec<(i64, Row)>> {
        let sql =
            "SELECT deposits.id, owner FROM deposits CROSS JOIN objects USING (key, repository)
            WHERE deposits.repository = ?1 AND state = ?2 AND state <> '' AND deposits.id > ?3
            ORDER BY deposits.id LIMIT ?4";
        let values = (repository, state.name(), after, limit);
        let deposits: Vec<(i64, RecordId)> = self.all(sql, values, |row| row.try_into())?;
        let mut rows = Vec::new();
        for (deposit, record) in deposits {
            rows.extend(self.row(record)?.map(|row| (deposit, row)));
        }
        Ok(rows)
    }

    /// How many records pass the filter.
    pub fn count_records(&self, filter: &Filter) -> Result<u64> {
        let condition = filter.condition();
        self.value(
            &format!("SELECT count(*) FROM records WHERE {condition}"),
            [],
        )
    }

    /// Up to `limit` records after `after` whose title has all words of `text`.
    pub fn search_titles(&self, text: &str, after: RecordId, limit: usize) -> Result<Vec<Row>> {
        let Some(query) = title_query(text) else {
            return Ok(Vec::new());
        };
        let condition = "records.id IN (
            SELECT rowid FROM titles WHERE titles MATCH ?1 AND rowid > ?2 ORDER BY rowid LIMIT ?3
        ) ORDER BY records.id";
        self.rows(condition, (query, after, limit))
    }

    /// Up to `limit` records whose key starts with `prefix`.
    pub fn search_keys(&self, prefix: &str, limit: usize) -> Result<Vec<Row>> {
        let condition = "key >= ?1 AND key < ?1 || char(0x10FFFF) ORDER BY key LIMIT ?2";
        self.rows(condition, (prefix, limit))
    }

    /// Makes these records' titles searchable. One statement for many records is far quicker than a
    /// trigger, after each of whose rows FTS5 would write a segment.
    pub(super) fn index_titles(&self, records: &[RecordId]) -> Result<()> {
        // Nobody searches the copy that a dry run works on.
        if records.is_empty() || self.path().is_none() {
            return Ok(());
        }
        let sql = "REPLACE INTO titles (rowid, title) SELECT id, ifnull(title, '') FROM records
            WHERE id IN (SELECT value FROM json_each(?1)) ORDER BY id";
        self.execute(sql, [serde_json::to_string(records)?])
    }

    /// Like [`Self::index_titles`], for the records with these OAI identifiers.
    pub(super) fn index_titles_of(
        &self,
        repository: RepositoryId,
        identifiers: &[String],
    ) -> Result<()> {
        let sql = "SELECT id FROM records
            WHERE oai_identifier IN (SELECT value FROM json_each(?2)) AND repository = ?1";
        let identifiers = serde_json::to_string(identifiers)?;
        self.index_titles(&self.all(sql, (repository, identifiers), |row| row.get(0))?)
    }

    /// The most common changes among the updates that `maxUpdates` holds, with their numbers.
    pub fn held_updates(
        &self,
        repository: RepositoryId,
        limit: usize,
    ) -> Result<Vec<(String, u64)>> {
        let sql = "SELECT ifnull(detail, ''), count(*) FROM records INDEXED BY held_updates
            WHERE repository = ?1 AND reasons = 'update-held'
            GROUP BY detail ORDER BY count(*) DESC LIMIT ?2";
        self.all(sql, (repository, limit), |row| row.try_into())
    }
}
