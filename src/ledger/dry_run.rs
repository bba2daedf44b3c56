//! The copy of the ledger on which a dry run works.

use anyhow::{Context, Result};

use super::journal::JournalFile;
use super::{Ledger, RepositoryRow};

/// The tables that decide what a run does, each with the condition for one repository's rows.
/// `counts` is filled by the triggers on `records`.
const TABLES: [(&str, &str); 11] = [
    ("repositories", "id = ?1"),
    ("lists", "repository = ?1"),
    ("listed", "list IN (SELECT id FROM main.lists)"),
    ("records", "repository = ?1"),
    ("sources", "record IN (SELECT id FROM main.records)"),
    ("payloads", "record IN (SELECT id FROM main.records)"),
    ("queue", "repository = ?1"),
    ("objects", "repository = ?1"),
    // A version whose deposit has not been copied would get a new one from a trigger.
    ("deposits", "repository = ?1"),
    ("versions", "object IN (SELECT id FROM main.objects)"),
    ("days", "repository = ?1"),
];

impl Ledger {
    /// A temporary ledger with all that this one and the journal know of a repository.
    pub fn copy_for_dry_run(
        &self,
        name: &str,
        journal: &JournalFile,
    ) -> Result<(Self, RepositoryRow)> {
        let mut copy = self.copy_of(name)?;
        let repository = copy.add_repository(name)?;
        let found = copy.catch_up(repository.id, journal)?;
        copy.assume_published(repository.id, found.unresolved)?;
        copy.read_deposits(repository.id, &journal.of_deposits(), 0)?;
        Ok((copy, repository))
    }

    fn copy_of(&self, name: &str) -> Result<Self> {
        let mut copy = Self::temporary()?;
        // Only pages and reports use this index, and it slows down every listed record.
        copy.execute("DROP INDEX records_by_state", [])?;
        let (Some(path), Some(repository)) = (self.path(), self.repository(name)?) else {
            return Ok(copy);
        };
        let path = path
            .to_str()
            .context("the state folder's path must be valid UTF-8")?;
        copy.execute("ATTACH ?1 AS original", [path])?;
        // A deferred transaction reads the original at one instant and locks out no writer.
        copy.execute("BEGIN", [])?;
        for (table, condition) in TABLES {
            // Every statement has to take the one parameter, whether or not it needs it.
            let sql = format!(
                "INSERT INTO main.{table} SELECT * FROM original.{table} WHERE ?1 AND {condition}"
            );
            copy.execute(&sql, [repository.id])?;
        }
        copy.execute("COMMIT", [])?;
        copy.execute("DETACH original", [])?;
        // The dry run must not use up a resumption token that the next real run needs.
        copy.transaction(|copy| copy.execute("UPDATE lists SET position = NULL", []))?;
        Ok(copy)
    }
}
