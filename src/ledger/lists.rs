//! Lists: their bookmarks, their resumption tokens, and which records they have brought.

use anyhow::{Context, Result};
use jiff::Timestamp;
use rusqlite::params;

use super::ids::time;
use super::{Ledger, RecordId, RepositoryId};

/// What tells one list from another.
#[derive(Clone, Debug)]
pub struct ListKey {
    pub repository: RepositoryId,
    pub endpoint: String,
    pub prefix: String,
    pub set: Option<String>,
    /// An audit's list is kept apart from the harvest's, and has no bookmark.
    pub is_audit: bool,
}

/// The records of one format and set, as far as they have been listed.
#[derive(Clone, Debug)]
pub struct List {
    pub id: i64,
    pub key: ListKey,
    /// When the last complete list began.
    pub bookmark: Option<Timestamp>,
    /// The newest datestamp that any complete list has brought.
    pub newest_datestamp: Option<Timestamp>,
    /// How many records the last list without `from` had.
    pub full_size: Option<u64>,
    /// Where an unfinished list stands, as JSON that the listing reads and writes.
    pub position: Option<String>,
    /// The ids of the lists that this run has completed before this one. They are not stored.
    pub earlier: Vec<i64>,
}

impl Ledger {
    /// The list with this key, which is created if it is new.
    pub fn list(&mut self, key: ListKey) -> Result<List> {
        const COLUMNS: &str = "(repository, endpoint, prefix, set_spec, audit)";
        let set = key.set.as_deref().unwrap_or_default();
        let values = params![key.repository, key.endpoint, key.prefix, set, key.is_audit];
        let sql = format!("INSERT OR IGNORE INTO lists {COLUMNS} VALUES (?1, ?2, ?3, ?4, ?5)");
        self.execute(&sql, values)?;
        let sql = format!(
            "SELECT id, bookmark, newest, full_size, position FROM lists
             WHERE {COLUMNS} = (?1, ?2, ?3, ?4, ?5)"
        );
        let list = self.first(&sql, values, |row| {
            Ok(List {
                id: row.get(0)?,
                key: key.clone(),
                bookmark: time(row.get(1)?),
                newest_datestamp: time(row.get(2)?),
                full_size: row.get(3)?,
                position: row.get(4)?,
                earlier: Vec::new(),
            })
        })?;
        list.context("the ledger has lost a list")
    }

    /// Forgets the bookmark, so that the list starts from the beginning until it is complete.
    pub fn drop_bookmark(&mut self, list: i64) -> Result<()> {
        self.execute("UPDATE lists SET bookmark = NULL WHERE id = ?1", [list])
    }

    /// Forgets the records that a list has brought, and its position.
    pub fn restart_list(&mut self, list: i64) -> Result<()> {
        self.transaction(|ledger| {
            ledger.execute("DELETE FROM listed WHERE list = ?1", [list])?;
            ledger.execute("UPDATE lists SET position = NULL WHERE id = ?1", [list])
        })
    }

    /// Whether any of these lists has brought the record.
    pub(super) fn is_on_any(&self, lists: &[i64], record: RecordId) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM listed WHERE list = ?1 AND record = ?2)";
        for list in lists {
            if self.value(sql, (list, record))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Starts another pass over a list, to which every record is new again.
    pub fn start_pass(&mut self, list: i64) -> Result<()> {
        let sql = "UPDATE lists SET pass = pass + 1, position = NULL WHERE id = ?1";
        self.execute(sql, [list])
    }

    /// How many distinct records the running list has brought.
    pub fn list_size(&self, list: i64) -> Result<u64> {
        self.value("SELECT count(*) FROM listed WHERE list = ?1", [list])
    }

    /// Stores the bookmark, the newest datestamp and the size of a list that is complete.
    pub fn complete_list(&mut self, list: &List) -> Result<()> {
        let sql = "UPDATE lists SET bookmark = ?2, newest = ?3, full_size = ?4, position = NULL
            WHERE id = ?1";
        let bookmark = list.bookmark.map(Timestamp::as_millisecond);
        let newest = list.newest_datestamp.map(Timestamp::as_millisecond);
        self.execute(sql, (list.id, bookmark, newest, list.full_size))
    }
}
