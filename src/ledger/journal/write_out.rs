//! Completes a journal that is missing or behind from what the ledger knows.

use anyhow::Result;

use super::{JournalEntry, JournalFile, ObjectEntry};
use crate::ledger::{Adoption, Claim, ContentsJson, Labels, Ledger, RepositoryId};

const OBJECTS_PER_APPEND: usize = 1000;

/// The columns of an object that [`crate::ledger::Object`] lacks, and its record's labels.
struct ObjectRow {
    id: i64,
    key: String,
    key_kind: String,
    has_unchecked_files: bool,
    /// `None` for an adopted object that no record has claimed.
    oai_identifier: Option<String>,
    labels: Labels,
}

impl Ledger {
    /// Appends every object of a repository to the journal, durably. What the journal had already
    /// is then there twice, which does no harm.
    pub fn write_out(&mut self, repository: RepositoryId, journal: &JournalFile) -> Result<()> {
        let mut entries = Vec::new();
        let prefixes = self.journal_formats(repository)?;
        if !prefixes.is_empty() {
            entries.push(JournalEntry::Formats { prefixes });
        }
        let mut after = 0;
        loop {
            let objects = self.object_rows(repository, after)?;
            for object in &objects {
                self.describe_object(repository, object, &mut entries)?;
            }
            let position = journal.append(&entries)?;
            entries.clear();
            let Some(last) = objects.last() else {
                journal.flush()?;
                return self.set_journal_position(repository, &position);
            };
            after = last.id;
        }
    }

    fn object_rows(&self, repository: RepositoryId, after: i64) -> Result<Vec<ObjectRow>> {
        let sql = "SELECT objects.id, objects.key, key_kind, has_unchecked_files, oai_identifier,
                handle, title, url
            FROM objects LEFT JOIN records ON records.id = owner
            WHERE objects.id > ?2 AND +objects.repository = ?1 ORDER BY objects.id LIMIT ?3";
        self.all(sql, (repository, after, OBJECTS_PER_APPEND), |row| {
            Ok(ObjectRow {
                id: row.get(0)?,
                key: row.get(1)?,
                key_kind: row.get(2)?,
                has_unchecked_files: row.get(3)?,
                oai_identifier: row.get(4)?,
                labels: Labels {
                    key: None,
                    handle: row.get(5)?,
                    title: row.get(6)?,
                    url: row.get(7)?,
                },
            })
        })
    }

    /// Adds the entries from which a catch-up would restore this object.
    fn describe_object(
        &self,
        repository: RepositoryId,
        row: &ObjectRow,
        entries: &mut Vec<JournalEntry>,
    ) -> Result<()> {
        let object = self.object(repository, &row.key)?;
        if object.is_adopted {
            entries.push(JournalEntry::Adoption(Adoption {
                key: row.key.clone(),
                key_kind: row.key_kind.clone(),
                ie_pid: object.ie_pid,
                date: object.adopted_on,
            }));
        }
        let Some(oai_identifier) = &row.oai_identifier else {
            return Ok(());
        };
        let mut claim = Claim {
            key: row.key.clone(),
            key_kind: row.key_kind.clone(),
            fingerprint: None,
            contents: None,
            has_unchecked_files: row.has_unchecked_files,
            version: None,
        };
        let entry_for = |claim: &Claim| ObjectEntry::new(oai_identifier, Some(&row.labels), claim);
        // The ledger knows what the newest version holds, but not what the earlier ones did.
        let mut versions = self.versions_of_object(row.id)?;
        let newest_version = versions.pop();
        for version in versions {
            claim.version = Some(version);
            entries.push(JournalEntry::Version(entry_for(&claim).into()));
        }
        claim.version = newest_version;
        claim.fingerprint = object.fingerprint;
        claim.contents = object.contents.as_ref().and_then(ContentsJson::of);
        let mut newest = Box::new(entry_for(&claim));
        newest.in_doubt = object.is_in_doubt;
        entries.push(match claim.version {
            Some(_) => JournalEntry::Version(newest),
            None => JournalEntry::Reading(newest),
        });
        Ok(())
    }
}
