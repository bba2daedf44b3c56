//! Restores objects of which the ledger knows nothing, as after its loss, many at a time.
//!
//! For each statement that runs a trigger, SQLite copies all pages that the statement changes. So
//! records and versions wait in a temporary table, and go into theirs by one statement each. The
//! result is the same as if each entry were applied alone.

use std::collections::HashSet;

use anyhow::Result;
use rusqlite::params;

use super::ObjectEntry;
use crate::ledger::ids::now;
use crate::ledger::objects::VERSION_COLUMNS;
use crate::ledger::{
    ContentsJson, Fingerprint, Ledger, RecordId, RepositoryId, Version, is_placeholder_id,
};

const WAITING_TABLE: &str = "CREATE TEMP TABLE IF NOT EXISTS new_objects (
    record INTEGER PRIMARY KEY, object, oai_identifier, key, handle, title, url,
    number, name, time, files, bytes, cause, inventory)";

/// The objects that are being restored. They point to records that do not exist yet, so nothing
/// else may read or add records or versions until [`Self::store`] has run in the same transaction.
pub(super) struct NewObjects<'a> {
    ledger: &'a Ledger,
    repository: RepositoryId,
    identifiers: HashSet<&'a str>,
    versions: Vec<&'a Version>,
    records: Vec<RecordId>,
}

impl<'a> NewObjects<'a> {
    pub fn new(ledger: &'a Ledger, repository: RepositoryId) -> Result<Self> {
        ledger.execute(WAITING_TABLE, [])?;
        Ok(Self {
            ledger,
            repository,
            identifiers: HashSet::new(),
            versions: Vec::new(),
            records: Vec::new(),
        })
    }

    /// Takes an entry if it is a package that surely went out, and both its object and its record
    /// are new. Otherwise it changes nothing and returns false.
    pub fn add(&mut self, entry: &'a ObjectEntry) -> Result<bool> {
        let (Some(version), false) = (&entry.version, entry.in_doubt) else {
            return Ok(false);
        };
        if self.knows_record(&entry.oai_identifier)? {
            return Ok(false);
        }
        let sql = "SELECT ifnull(max(id), 0) FROM records";
        let record = match self.records.last() {
            Some(last) => last + 1,
            None => self.ledger.value::<RecordId>(sql, [])? + 1,
        };
        let sql = "INSERT OR IGNORE INTO objects
                (repository, key, key_kind, owner, fingerprint, contents, has_unchecked_files)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)";
        let values = params![
            self.repository,
            entry.key,
            entry.key_kind,
            record,
            entry.read_fingerprint().map(Fingerprint::to_bytes),
            entry.contents.as_ref().map(ContentsJson::as_str),
            entry.has_unchecked_files,
        ];
        if !self.ledger.change(sql, values)? {
            return Ok(false);
        }

        let sql = "INSERT INTO new_objects VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
        let object = self.ledger.last_id();
        let values = params![
            record,
            object,
            entry.oai_identifier,
            entry.key,
            entry.handle,
            entry.title,
            entry.url,
        ];
        self.ledger.insert_version(sql, values, version)?;
        self.identifiers.insert(&entry.oai_identifier);
        self.versions.push(version);
        self.records.push(record);
        Ok(true)
    }

    /// The placeholder of an adopted object counts as known, since it needs the ordinary way.
    fn knows_record(&self, identifier: &str) -> Result<bool> {
        if self.identifiers.contains(identifier) || is_placeholder_id(identifier) {
            return Ok(true);
        }
        let sql = "SELECT count(*) FROM records WHERE oai_identifier = ?1 AND repository = ?2";
        self.ledger.value(sql, (identifier, self.repository))
    }

    /// Stores the records and versions of all entries that were taken.
    pub fn store(&mut self) -> Result<()> {
        if self.records.is_empty() {
            return Ok(());
        }
        let sql = "INSERT INTO records
                (id, repository, oai_identifier, key, handle, title, url, first_listed, state, object)
            SELECT record, ?1, oai_identifier, key, handle, title, url, ?2, 'packaged', object
            FROM new_objects";
        self.ledger.execute(sql, (self.repository, now()))?;
        let sql = format!(
            "INSERT INTO versions (object, {VERSION_COLUMNS})
             SELECT object, {VERSION_COLUMNS} FROM new_objects"
        );
        self.ledger.execute(&sql, [])?;
        self.ledger.execute("DELETE FROM new_objects", [])?;
        self.ledger
            .count_versions(self.repository, &self.versions)?;
        self.ledger.index_titles(&self.records)?;
        self.identifiers.clear();
        self.versions.clear();
        self.records.clear();
        Ok(())
    }
}
