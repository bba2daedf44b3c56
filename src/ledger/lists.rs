//! Lists: their bookmarks, their tokens, and what each page does to the records.

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::params;

use super::{Hold, Labels, Ledger, Need, Reason, RecordId, RepositoryId, Source, State, time};

/// What tells one list from another.
#[derive(Clone, Debug)]
pub struct ListKey {
    pub repository: RepositoryId,
    pub endpoint: String,
    pub prefix: String,
    pub set: Option<String>,
    /// An audit's list is kept apart, and has no bookmark.
    pub audit: bool,
}

#[derive(Clone, Debug)]
pub struct List {
    pub id: i64,
    pub key: ListKey,
    pub bookmark: Option<Timestamp>,
    /// How many records the last list without `from` had.
    pub full_size: Option<u64>,
    /// Where an unfinished list stands.
    pub position: Option<String>,
}

/// One item of a page.
#[derive(Debug)]
pub struct Sighting {
    pub identifier: String,
    pub labels: Labels,
    pub seen: Seen,
}

#[derive(Debug)]
pub enum Seen {
    Record(Source),
    /// Only that it exists. The record is fetched unless this datestamp is known.
    Header {
        datestamp: Option<String>,
    },
    /// A deleted record. Where another set may still hold it, the server is asked before it is believed.
    Tombstone {
        certain: bool,
    },
    /// Nothing can be done with it.
    Unusable(Hold),
    /// It was judged on sight, in a dry run.
    Judged,
}

/// What a page's item turned out to be.
#[derive(Clone, Copy, Debug, Default)]
pub struct Brought {
    pub new_to_pass: bool,
    pub new_to_list: bool,
    /// The record's state, if it is settled without further work, and whether it was so before.
    pub settled: Option<(State, bool)>,
}

impl Ledger {
    pub fn list(&mut self, key: ListKey) -> Result<List> {
        let values =
            params![key.repository, key.endpoint, key.prefix, key.set.as_deref().unwrap_or_default(), key.audit];
        self.execute(
            "INSERT OR IGNORE INTO lists (repository, endpoint, prefix, set_spec, audit) VALUES (?1, ?2, ?3, ?4, ?5)",
            values,
        )?;
        let sql = "SELECT id, bookmark, full_size, position FROM lists
            WHERE (repository, endpoint, prefix, set_spec, audit) = (?1, ?2, ?3, ?4, ?5)";
        let (id, bookmark, full_size, position) = self.first(sql, values, |row| row.try_into())?.unwrap_or_default();
        Ok(List { id, key, bookmark: time(bookmark), full_size, position })
    }

    /// Forgets what a list has brought so far.
    pub fn reset_list(&mut self, list: i64) -> Result<()> {
        self.write(|ledger| ledger.clear(list))
    }

    fn clear(&self, list: i64) -> Result<()> {
        self.execute("DELETE FROM listed WHERE list = ?1", [list])?;
        self.execute("UPDATE lists SET position = NULL WHERE id = ?1", [list]).map(drop)
    }

    /// Starts another pass over a list, to which every record is new again.
    pub fn next_pass(&mut self, list: i64) -> Result<()> {
        self.execute("UPDATE lists SET pass = pass + 1, position = NULL WHERE id = ?1", [list]).map(drop)
    }

    /// How many distinct records a list has brought.
    pub fn list_size(&self, list: i64) -> Result<u64> {
        self.value("SELECT count(*) FROM listed WHERE list = ?1", [list])
    }

    pub fn complete_list(&mut self, list: i64, bookmark: Option<Timestamp>, full_size: Option<u64>) -> Result<()> {
        self.write(|ledger| {
            let sql =
                "UPDATE lists SET bookmark = coalesce(?2, bookmark), full_size = coalesce(?3, full_size) WHERE id = ?1";
            ledger.execute(sql, (list, bookmark.map(Timestamp::as_millisecond), full_size))?;
            ledger.clear(list)
        })
    }

    /// Stores a page and, in the same transaction, the position after it. A record is ready for
    /// work once it is there in all `prefixes`.
    pub fn store_page(
        &mut self,
        list: &List,
        prefixes: &[String],
        page: &[Sighting],
        position: impl FnOnce(&[Brought]) -> Option<String>,
    ) -> Result<Vec<Brought>> {
        self.write(|ledger| {
            let pass: i64 = ledger.value("SELECT pass FROM lists WHERE id = ?1", [list.id])?;
            let each = page.iter().map(|sighting| {
                let (record, state) = ledger.record_for(list.key.repository, &sighting.identifier, &sighting.labels)?;
                let entry = (list.id, record, pass);
                let new_to_list = ledger.execute("INSERT OR IGNORE INTO listed VALUES (?1, ?2, ?3)", entry)? > 0;
                let sql = "UPDATE listed SET pass = ?3 WHERE list = ?1 AND record = ?2 AND pass <> ?3";
                let new_to_pass = new_to_list || ledger.execute(sql, entry)? > 0;
                let settled = ledger.take_in(&list.key, prefixes, record, state, sighting)?;
                Ok(Brought { new_to_pass, new_to_list, settled })
            });
            let brought = each.collect::<Result<Vec<_>>>()?;
            ledger.execute("UPDATE lists SET position = ?2 WHERE id = ?1", (list.id, position(&brought)))?;
            Ok(brought)
        })
    }

    /// The row for this identifier, and its state unless it is new.
    pub(super) fn record_for(
        &self,
        repository: RepositoryId,
        identifier: &str,
        labels: &Labels,
    ) -> Result<(RecordId, Option<State>)> {
        let sql = "SELECT id, state FROM records WHERE oai_identifier = ?1 AND repository = ?2";
        if let Some(known) = self.first(sql, (identifier, repository), |row| row.try_into())? {
            return Ok(known);
        }
        let sql = "INSERT INTO records (repository, oai_identifier, key, handle, title, state) VALUES (?1, ?2, ?3, ?4, ?5, 'pending')";
        self.execute(sql, params![repository, identifier, labels.key, labels.handle, labels.title])?;
        Ok((self.last_id(), None))
    }

    fn take_in(
        &self,
        list: &ListKey,
        prefixes: &[String],
        record: RecordId,
        state: Option<State>,
        sighting: &Sighting,
    ) -> Result<Option<(State, bool)>> {
        let unchanged = state.filter(|state| *state != State::Pending).map(|state| (state, true));
        let hold = |hold: &Hold| {
            self.set_state(record, Some(hold))?;
            self.dequeue(record).map(|()| Some((hold.state(), state == Some(hold.state()))))
        };
        match &sighting.seen {
            Seen::Judged => Ok(None),
            Seen::Unusable(why) => hold(why),
            Seen::Tombstone { .. } if state == Some(State::Deleted) => Ok(unchanged),
            Seen::Tombstone { certain } if *certain || state.is_none() => hold(&Hold::new(Reason::Withdrawn, "")),
            Seen::Tombstone { .. } => self.enqueue(record, Need::Confirmation).map(|_| None),
            Seen::Header { datestamp } => {
                let sql = "SELECT count(*) FROM sources WHERE record = ?1 AND prefix = ?2 AND datestamp IS ?3";
                if self.value(sql, (record, &list.prefix, datestamp))? {
                    return Ok(unchanged);
                }
                if matches!(state, Some(State::Packaged | State::Deleted)) {
                    self.set_pending(record)?;
                }
                self.execute("DELETE FROM payloads WHERE record = ?1", [record])?;
                self.enqueue(record, Need::Formats).map(|_| None)
            }
            Seen::Record(source) => {
                let sql = "SELECT count(*) FROM sources WHERE record = ?1 AND prefix = ?2 AND digest = ?3";
                let same = state.is_some() && self.value(sql, (record, &source.prefix, source.digest))?;
                // Another format of it has changed, and this one is needed beside it.
                let awaited = same && self.need(record)? == Some(Need::Formats);
                if same && !awaited {
                    self.note_source(record, source)?;
                    return Ok(unchanged);
                }
                if state.is_some() {
                    if !same {
                        self.set_pending(record)?;
                    }
                    let sql = "DELETE FROM payloads WHERE record = ?1 AND datestamp IS NOT ?2";
                    self.execute(sql, (record, &source.datestamp))?;
                }
                self.keep_source(record, source)?;
                let whole = prefixes.len() == 1 || self.has_payloads(record, prefixes)?;
                self.enqueue(record, if whole { Need::Nothing } else { Need::Formats }).map(|_| None)
            }
        }
    }

    /// Up to `limit` records after `after` that are not deleted, but on none of the audit's lists.
    pub fn unlisted(
        &self,
        repository: RepositoryId,
        lists: &[i64],
        after: RecordId,
        limit: usize,
    ) -> Result<Vec<(RecordId, String)>> {
        let lists = lists.iter().map(i64::to_string).collect::<Vec<_>>().join(",");
        let sql = format!(
            "SELECT id, oai_identifier FROM records WHERE id > ?2 AND +repository = ?1 AND state <> 'deleted'
             AND NOT EXISTS (SELECT 1 FROM listed WHERE list IN ({lists}) AND record = records.id) ORDER BY id LIMIT ?3"
        );
        self.all(&sql, (repository, after, limit), |row| row.try_into())
    }
}
