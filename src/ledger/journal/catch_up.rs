//! Brings a ledger up to date with the journal, after a crash, a restore or the loss of the ledger.
//!
//! Applying an entry twice changes nothing, so a catch-up that is interrupted can start again.

use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread;

use anyhow::Result;

use super::batches::{ReadyEntries, read_batches};
use super::new_objects::NewObjects;
use super::{JournalEntry, JournalFile, ObjectEntry};
use crate::ledger::checkpointer::Checkpointer;
use crate::ledger::{
    Adoption, ContentsJson, Hold, Ledger, Need, Reason, RecordId, RepositoryId, State,
};
use crate::oai::parse_datestamp;

/// What a catch-up has found.
pub struct CatchUp {
    /// How many packages and adoptions the ledger had not known.
    pub restored: u64,
    /// The staged packages of which the journal does not say whether they went out.
    pub unresolved: Vec<ObjectEntry>,
    /// Whether the ledger may know of objects that the journal lacks.
    pub is_journal_behind: bool,
}

impl Ledger {
    /// Applies the entries of the journal that this ledger has not seen.
    pub fn catch_up(&mut self, repository: RepositoryId, journal: &JournalFile) -> Result<CatchUp> {
        let known_up_to = self.known_offset(repository, journal)?;
        let is_journal_behind = known_up_to.is_none() && self.has_objects(repository)?;
        let start = known_up_to.unwrap_or(0);
        // A first reading makes sure that a damaged journal changes nothing.
        journal.check(start, JournalEntry::check)?;

        thread::scope(|scope| {
            let (sender, batches) = mpsc::sync_channel(0);
            let checkpointer = Checkpointer::of(self);
            let read = move || read_batches(journal, start, &sender, checkpointer);
            let reading = thread::Builder::new().spawn_scoped(scope, read)?;
            let mut restored = 0;
            for mut batch in batches {
                // While the journal is behind, the missing position is what tells the next run so.
                if is_journal_behind {
                    batch.resolved_up_to = None;
                }
                restored += self.apply_all(repository, journal, &batch)?;
            }
            let unresolved = reading
                .join()
                .unwrap_or_else(|panic| resume_unwind(panic))?;
            Ok(CatchUp {
                restored,
                unresolved,
                is_journal_behind,
            })
        })
    }

    /// Whether this ledger has applied the first `length` bytes of the journal, and the journal
    /// lacks nothing that the ledger knows.
    pub fn knows_journal_up_to(
        &self,
        repository: RepositoryId,
        journal: &JournalFile,
        length: u64,
    ) -> Result<bool> {
        match self.known_offset(repository, journal)? {
            Some(offset) => Ok(offset >= length),
            None => Ok(length == 0 && !self.has_objects(repository)?),
        }
    }

    /// Up to where the ledger knows the journal, unless this is not the file that it has read.
    pub(super) fn known_offset(
        &self,
        repository: RepositoryId,
        journal: &JournalFile,
    ) -> Result<Option<u64>> {
        let sql = "SELECT journal_position FROM repositories WHERE id = ?1";
        let position: Option<String> = self.value(sql, [repository])?;
        Ok(position.and_then(|position| journal.find(&position)))
    }

    /// Applies unresolved entries as if their packages had gone out, as a dry run assumes.
    pub(in crate::ledger) fn assume_published(
        &mut self,
        repository: RepositoryId,
        entries: Vec<ObjectEntry>,
    ) -> Result<()> {
        self.transaction(|ledger| {
            for entry in entries {
                ledger.apply_version(repository, &entry)?;
            }
            Ok(())
        })
    }

    pub(in crate::ledger) fn set_journal_position(
        &self,
        repository: RepositoryId,
        position: &str,
    ) -> Result<()> {
        let sql = "UPDATE repositories SET journal_position = ?2 WHERE id = ?1";
        self.execute(sql, (repository, position))
    }

    /// The chosen formats that the journal names.
    pub fn journal_formats(&self, repository: RepositoryId) -> Result<Vec<String>> {
        let sql = "SELECT ifnull(journal_formats, '[]') FROM repositories WHERE id = ?1";
        let json: String = self.value(sql, [repository])?;
        Ok(serde_json::from_str(&json)?)
    }

    /// Applies entries in one transaction, and counts those that were news to the ledger.
    fn apply_all(
        &mut self,
        repository: RepositoryId,
        journal: &JournalFile,
        batch: &ReadyEntries,
    ) -> Result<u64> {
        self.transaction(|ledger| {
            let mut restored = 0;
            let mut identifiers = Vec::new();
            let mut new_objects = NewObjects::new(ledger, repository)?;
            for entry in &batch.entries {
                if let JournalEntry::Version(object) = entry
                    && new_objects.add(object)?
                {
                    restored += 1;
                    continue;
                }
                new_objects.store()?;
                if let JournalEntry::Version(object) | JournalEntry::Reading(object) = entry {
                    identifiers.push(object.oai_identifier.clone());
                }
                restored += u64::from(ledger.apply(repository, entry)?);
            }
            new_objects.store()?;
            ledger.index_titles_of(repository, &identifiers)?;
            if let Some(offset) = batch.resolved_up_to {
                ledger.set_journal_position(repository, &journal.position_at(offset)?)?;
            }
            Ok(restored)
        })
    }

    /// Applies one entry, and says whether it is a package or an adoption that was not known.
    fn apply(&self, repository: RepositoryId, entry: &JournalEntry) -> Result<bool> {
        match entry {
            JournalEntry::Version(entry) => return self.apply_version(repository, entry),
            JournalEntry::Reading(entry) => {
                let known = self.object(repository, &entry.key)?.contents;
                let read = entry.contents.as_ref().and_then(ContentsJson::read);
                if known.is_none() || read.is_some_and(|read| read.adds_to(known.as_ref())) {
                    self.restore_object(repository, entry)?;
                }
            }
            JournalEntry::Adoption(adoption) => {
                let was_adopted = self.object(repository, &adoption.key)?.is_adopted;
                self.adopt(repository, adoption)?;
                return Ok(!was_adopted);
            }
            JournalEntry::Formats { prefixes } => {
                let sql = "UPDATE repositories SET journal_formats = ?2 WHERE id = ?1";
                self.execute(sql, (repository, serde_json::to_string(prefixes)?))?;
            }
            JournalEntry::Published { .. } => {}
        }
        Ok(false)
    }

    fn apply_version(&self, repository: RepositoryId, entry: &ObjectEntry) -> Result<bool> {
        let Some(version) = &entry.version else {
            return Ok(false);
        };
        if let Some(object) = self.object_id(repository, &entry.key)? {
            let known = self.versions_of_object(object)?;
            let newest = known.last().map_or(0, |last| last.number);
            // A ledger that knew the package to have gone out has written its version once more.
            let settles_doubt = newest == version.number
                && !entry.in_doubt
                && self.object(repository, &entry.key)?.is_in_doubt;
            if newest >= version.number && !settles_doubt {
                self.add_version(repository, object, version)?;
                return Ok(known.iter().all(|known| known.number != version.number));
            }
        }
        self.restore_object(repository, entry)?;
        Ok(true)
    }

    /// Makes an entry the newest that is known of its object, and brings its record in line.
    fn restore_object(&self, repository: RepositoryId, entry: &ObjectEntry) -> Result<()> {
        let record = self.record_for(repository, &entry.oai_identifier, &entry.labels())?;
        // A record that an earlier entry has created would keep the title of that version.
        if record.state.is_some() {
            let sql = "UPDATE records SET title = ifnull(?2, title), url = ifnull(?3, url)
                WHERE id = ?1";
            self.execute(sql, (record.id, &entry.title, &entry.url))?;
        }
        let doubt = entry.in_doubt.then(|| Hold::in_doubt(entry.package_name()));
        let claim = entry.claim();
        self.claim(repository, record.id, &claim)?;
        if let Some(hold) = doubt {
            let sql = "UPDATE objects SET is_in_doubt = 1 WHERE repository = ?1 AND key = ?2";
            self.execute(sql, (repository, &claim.key))?;
            self.set_held(record.id, &hold)?;
            return self.dequeue(record.id);
        }
        if record.state.is_some() {
            if self.need(record.id)?.is_some() {
                let datestamp = claim.contents.and_then(|json| json.read()?.datestamp);
                return self.drop_stale_payloads(record.id, datestamp.as_deref());
            }
            // What a restored ledger has seen of the record is older than this entry.
            self.forget_sources(record.id)?;
        }
        let sql = "SELECT reasons FROM records WHERE id = ?1";
        let is_excluded = record.state == Some(State::Rejected)
            && self.value::<String>(sql, [record.id])? == Reason::Excluded.name();
        if !is_excluded {
            let has_package = !self.versions_of_record(record.id)?.is_empty();
            let detail = (!has_package).then_some(Adoption::DETAIL);
            self.set_packaged(record.id, detail, None, None)?;
        }
        Ok(())
    }

    /// Has a queued record fetched again if its payloads may be older than the packaged ones.
    /// Working on those would write the old record as a new version.
    fn drop_stale_payloads(&self, record: RecordId, packaged: Option<&str>) -> Result<()> {
        let packaged = packaged.and_then(parse_datestamp);
        for source in self.kept_sources(record)? {
            if source.datestamp.as_deref().and_then(parse_datestamp) < packaged {
                self.forget_sources(record)?;
                self.enqueue(record, Need::Formats)?;
                break;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rusqlite::types::Value;
    use serde_json::json;

    use super::*;

    /// All rows that a catch-up writes, but for the time at which it does.
    fn rows(ledger: &Ledger) -> Vec<Vec<Value>> {
        ledger
            .execute("UPDATE records SET first_listed = 0", [])
            .unwrap();
        ledger.execute("UPDATE events SET time = 0", []).unwrap();
        ledger
            .execute("DELETE FROM counts WHERE records = 0", [])
            .unwrap();
        let tables = "records objects versions events counts days license_days format_days \
            deposits deposit_counts";
        let mut rows = Vec::new();
        for table in tables.split(' ') {
            let read = |row: &rusqlite::Row| {
                let columns = 0..row.as_ref().column_count();
                columns.map(|column| row.get(column)).collect()
            };
            rows.extend(
                ledger
                    .all(&format!("SELECT * FROM {table}"), [], read)
                    .unwrap(),
            );
        }
        for word in ["1", "2"] {
            let found = ledger.search_titles(word, 0, 1000).unwrap();
            assert!(!found.is_empty());
            rows.push(found.iter().map(|row| row.id.into()).collect());
        }
        rows
    }

    fn random_version(chance: &mut fastrand::Rng) -> JournalEntry {
        let (key, number) = (chance.u8(..60), chance.u32(1..3));
        let record = if chance.u8(..5) == 0 {
            chance.u8(..60)
        } else {
            key
        };
        let formats = [json!({"media_type": "text/csv", "files": 1, "bytes": key})];
        let inventory = json!({"license": format!("CC {}", key % 3), "formats": formats});
        let entry = json!({
            "entry": "version", "key": format!("1/{key}"), "key_kind": "handle",
            "oai_identifier": format!("oai:{record}"), "handle": format!("1/{key}"),
            "title": format!("Title {number}"), "url": format!("https://a.test/{key}"),
            "fingerprint": format!("{key:0128x}"), "has_unchecked_files": chance.bool(),
            "contents": {"rights": "r"}, "in_doubt": chance.u8(..20) == 0,
            "version": {
                "number": number, "name": format!("1_{key}_v{number}"), "files": 1, "bytes": key,
                "time": format!("2026-01-0{}T10:00:00Z", key % 4 + 1), "cause": "c",
                "inventory": chance.bool().then_some(inventory),
            },
        });
        JournalEntry::parse(entry.to_string().as_bytes()).unwrap()
    }

    #[test]
    fn a_batch_gives_the_same_ledger_as_its_entries_one_by_one() {
        let journal = JournalFile::of_packages("unused".as_ref(), "uni");
        for seed in 0..5 {
            let mut chance = fastrand::Rng::with_seed(seed);
            let states = [(); 2].map(|()| tempfile::tempdir().unwrap());
            let mut together = Ledger::open(states[0].path()).unwrap();
            let mut singly = Ledger::open(states[1].path()).unwrap();
            // The later batches meet the rows of another repository, and of their own.
            for name in ["uni", "other", "uni"] {
                let batch = ReadyEntries {
                    entries: (0..60).map(|_| random_version(&mut chance)).collect(),
                    resolved_up_to: None,
                };
                let repository = together.add_repository(name).unwrap().id;
                singly.add_repository(name).unwrap();

                let restored = together.apply_all(repository, &journal, &batch).unwrap();
                let entries = batch.entries.iter();
                let news = entries.filter(|entry| singly.apply(repository, entry).unwrap());
                assert_eq!(restored, news.count() as u64);
            }
            let records = singly.all("SELECT id FROM records", [], |row| row.get(0));
            singly.index_titles(&records.unwrap()).unwrap();
            assert_eq!(rows(&together), rows(&singly));
        }
    }
}
