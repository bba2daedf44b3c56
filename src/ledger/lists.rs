//! Lists: their bookmarks, their tokens, and which records they have brought.

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::params;

use super::intake::Intake;
use super::{Effect, Ledger, ListedItem, RecordId, RepositoryId, time};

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

/// What a page's item turned out to be.
#[derive(Clone, Copy, Debug)]
pub struct StoredItem {
    pub new_to_pass: bool,
    pub new_to_list: bool,
    pub effect: Effect,
}

impl Ledger {
    pub fn list(&mut self, key: ListKey) -> Result<List> {
        let values = params![
            key.repository,
            key.endpoint,
            key.prefix,
            key.set.as_deref().unwrap_or_default(),
            key.audit
        ];
        self.execute(
            "INSERT OR IGNORE INTO lists (repository, endpoint, prefix, set_spec, audit) VALUES (?1, ?2, ?3, ?4, ?5)",
            values,
        )?;
        let sql = "SELECT id, bookmark, full_size, position FROM lists
            WHERE (repository, endpoint, prefix, set_spec, audit) = (?1, ?2, ?3, ?4, ?5)";
        let (id, bookmark, full_size, position) = self
            .first(sql, values, |row| row.try_into())?
            .unwrap_or_default();
        Ok(List {
            id,
            key,
            bookmark: time(bookmark),
            full_size,
            position,
        })
    }

    /// Forgets what a list has brought so far, and with `wholly` its bookmark too.
    pub fn reset_list(&mut self, list: i64, wholly: bool) -> Result<()> {
        self.write(|ledger| {
            ledger.execute(
                "UPDATE lists SET bookmark = NULL WHERE id = ?1 AND ?2",
                (list, wholly),
            )?;
            ledger.clear(list)
        })
    }

    fn clear(&self, list: i64) -> Result<()> {
        self.execute("DELETE FROM listed WHERE list = ?1", [list])?;
        self.execute("UPDATE lists SET position = NULL WHERE id = ?1", [list])
            .map(drop)
    }

    /// Starts another pass over a list, to which every record is new again.
    pub fn next_pass(&mut self, list: i64) -> Result<()> {
        self.execute(
            "UPDATE lists SET pass = pass + 1, position = NULL WHERE id = ?1",
            [list],
        )
        .map(drop)
    }

    /// How many distinct records a list has brought.
    pub fn list_size(&self, list: i64) -> Result<u64> {
        self.value("SELECT count(*) FROM listed WHERE list = ?1", [list])
    }

    pub fn complete_list(
        &mut self,
        list: i64,
        bookmark: Option<Timestamp>,
        full_size: Option<u64>,
    ) -> Result<()> {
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
        page: &[ListedItem],
        position: impl FnOnce(&[StoredItem]) -> Option<String>,
    ) -> Result<Vec<StoredItem>> {
        self.write(|ledger| {
            let pass: i64 = ledger.value("SELECT pass FROM lists WHERE id = ?1", [list.id])?;
            let each = page.iter().map(|sighting| {
                let (record, state) = ledger.record_for(
                    list.key.repository,
                    &sighting.identifier,
                    &sighting.labels,
                )?;
                let entry = (list.id, record, pass);
                let new_to_list =
                    ledger.execute("INSERT OR IGNORE INTO listed VALUES (?1, ?2, ?3)", entry)? > 0;
                let sql =
                    "UPDATE listed SET pass = ?3 WHERE list = ?1 AND record = ?2 AND pass <> ?3";
                let new_to_pass = new_to_list || ledger.execute(sql, entry)? > 0;
                let effect = ledger.take_in(
                    &Intake {
                        list,
                        prefixes,
                        record,
                        state,
                        new_to_list,
                    },
                    &sighting.seen,
                )?;
                Ok(StoredItem {
                    new_to_pass,
                    new_to_list,
                    effect,
                })
            });
            let brought = each.collect::<Result<Vec<_>>>()?;
            ledger.execute(
                "UPDATE lists SET position = ?2 WHERE id = ?1",
                (list.id, position(&brought)),
            )?;
            Ok(brought)
        })
    }

    /// Up to `limit` records after `after` that are not deleted, but on none of the audit's lists.
    pub fn unlisted(
        &self,
        repository: RepositoryId,
        lists: &[i64],
        after: RecordId,
        limit: usize,
    ) -> Result<Vec<(RecordId, String)>> {
        let lists = lists
            .iter()
            .map(i64::to_string)
            .collect::<Vec<_>>()
            .join(",");
        let sql = format!(
            "SELECT id, oai_identifier FROM records WHERE id > ?2 AND +repository = ?1 AND state <> 'deleted' AND reasons <> 'out-of-scope'
             AND NOT EXISTS (SELECT 1 FROM listed WHERE list IN ({lists}) AND record = records.id) ORDER BY id LIMIT ?3"
        );
        self.all(&sql, (repository, after, limit), |row| row.try_into())
    }
}
