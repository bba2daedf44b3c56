//! The ledger's own note of the packages that are about to be published.
//!
//! The journal has them too, and durably. This copy matters where the output folder is removed with
//! the journal in it, and for a release with schema 1, which had no journal.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::{JournalEntry, JournalFile, ObjectEntry};
use crate::ledger::{Claim, JobResult, Labels, Ledger, RecordId, RepositoryId};

/// The JSON in the table `intents`.
#[derive(Serialize, Deserialize)]
struct Intent {
    record: RecordId,
    labels: Option<Labels>,
    claim: Claim,
}

impl Ledger {
    /// Notes flushed packages, each by its place in the staging folder and its job's result.
    pub fn note_intents<'a>(
        &mut self,
        repository: RepositoryId,
        packages: impl Iterator<Item = (&'a str, &'a JobResult)>,
    ) -> Result<()> {
        self.transaction(|ledger| {
            for (staged, result) in packages {
                let Some(claim) = result.claim.clone() else {
                    continue;
                };
                let intent = Intent {
                    record: result.record,
                    labels: result.labels.clone(),
                    claim,
                };
                let values = (repository, staged, serde_json::to_string(&intent)?);
                ledger.execute("REPLACE INTO intents VALUES (?1, ?2, ?3)", values)?;
            }
            Ok(())
        })
    }

    pub(in crate::ledger) fn forget_intents(&self, repository: RepositoryId) -> Result<()> {
        self.execute("DELETE FROM intents WHERE repository = ?1", [repository])
    }

    /// Moves the intents that a stopped run has left into the journal, where they are resolved like
    /// any staged package. A journal that is still in place has them already.
    pub fn move_intents(&mut self, repository: RepositoryId, journal: &JournalFile) -> Result<()> {
        let sql = "SELECT staged, settlement FROM intents WHERE repository = ?1";
        let intents: Vec<(String, String)> = self.all(sql, [repository], |row| row.try_into())?;
        if intents.is_empty() {
            return Ok(());
        }
        if self.known_offset(repository, journal)?.is_none() {
            let mut entries = Vec::new();
            for (staged, json) in intents {
                let intent: Intent = serde_json::from_str(&json)?;
                let sql = "SELECT oai_identifier FROM records WHERE id = ?1";
                let identifier: String = self.value(sql, [intent.record])?;
                let mut entry =
                    ObjectEntry::new(&identifier, intent.labels.as_ref(), &intent.claim);
                entry.staged = Some(staged);
                entries.push(JournalEntry::Version(entry.into()));
            }
            journal.append(&entries)?;
            journal.flush()?;
        }
        self.durable_transaction(|ledger| ledger.forget_intents(repository))
    }
}
