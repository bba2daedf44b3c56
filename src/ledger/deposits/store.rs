//! Writes deposits into the ledger, and keeps the ledger and `deposits.jsonl` in agreement.

use anyhow::Result;
use rusqlite::params;

use super::queries::DepositCursor;
use super::{Deposit, DepositTask};
use crate::ledger::journal::JournalFile;
use crate::ledger::{Ledger, RepositoryId};

const ENTRIES_AT_ONCE: usize = 1000;

impl Ledger {
    /// Stores revisions that the journal has, with the journal's position after them.
    pub fn store_deposits(
        &mut self,
        repository: RepositoryId,
        deposits: &[Deposit],
        journal_position: Option<&str>,
    ) -> Result<u64> {
        self.transaction(|ledger| {
            let mut stored = 0;
            for deposit in deposits {
                stored += u64::from(ledger.store_deposit(repository, deposit)?);
            }
            if let Some(position) = journal_position {
                let sql = "INSERT INTO deposit_runs (repository, journal_position) VALUES (?1, ?2)
                    ON CONFLICT DO UPDATE SET journal_position = ?2";
                ledger.execute(sql, (repository, position))?;
            }
            Ok(stored)
        })
    }

    /// Says whether the revision is newer than the one that the ledger had.
    fn store_deposit(&self, repository: RepositoryId, deposit: &Deposit) -> Result<bool> {
        let sql = "INSERT INTO deposits
                (repository, key, number, package, written, entry, revision, state, is_skipped, task)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
            ON CONFLICT DO UPDATE SET entry = ?6, revision = ?7, state = ?8, is_skipped = ?9,
                task = ?10
            WHERE revision < ?7";
        let values = params![
            repository,
            deposit.key,
            deposit.version,
            deposit.package,
            deposit.written.as_millisecond(),
            serde_json::to_string(deposit)?,
            deposit.revision,
            deposit.state.name(),
            deposit.is_skipped,
            deposit.task().map(DepositTask::name),
        ];
        self.change(sql, values)
    }

    /// Catches up from the journal of deposits, and completes that journal if it is missing or
    /// behind. Returns how many entries were news to the ledger.
    ///
    /// This needs no lock, because neither direction can undo a later revision.
    pub fn reconcile_deposits(
        &mut self,
        repository: RepositoryId,
        journal: &JournalFile,
    ) -> Result<u64> {
        let sql = "SELECT journal_position FROM deposit_runs WHERE repository = ?1";
        let position: Option<String> = self.first(sql, [repository], |row| row.get(0))?.flatten();
        let start = match position {
            None => 0,
            Some(position) => match journal.find(&position) {
                Some(offset) => offset,
                None => {
                    self.write_out_deposits(repository, journal)?;
                    0
                }
            },
        };
        // A killed run may have left entries unflushed, and we are about to act on them.
        if journal.length() > start {
            journal.flush()?;
        }
        self.read_deposits(repository, journal, start)
    }

    /// Applies the entries from the offset `start` on, and counts those that were news.
    pub fn read_deposits(
        &mut self,
        repository: RepositoryId,
        journal: &JournalFile,
        start: u64,
    ) -> Result<u64> {
        let mut batch = Vec::new();
        let mut news = 0;
        let mut end = start;
        journal.read(start, |deposit, offset| {
            batch.push(deposit);
            end = offset;
            if batch.len() >= ENTRIES_AT_ONCE {
                news += self.store_deposits(repository, &batch, None)?;
                batch.clear();
            }
            Ok(())
        })?;
        if end > start {
            news += self.store_deposits(repository, &batch, Some(&journal.position_at(end)?))?;
        }
        Ok(news)
    }

    fn write_out_deposits(&self, repository: RepositoryId, journal: &JournalFile) -> Result<()> {
        journal.create()?;
        let condition = "id > ?2 AND +repository = ?1 AND revision > 0 ORDER BY id LIMIT ?3";
        let mut after = DepositCursor::default();
        loop {
            let page = self.deposits_where(condition, (repository, after.id, ENTRIES_AT_ONCE))?;
            let (cursors, deposits): (Vec<_>, Vec<_>) = page.into_iter().unzip();
            journal.append(&deposits)?;
            match cursors.last() {
                Some(last) => after = *last,
                None => return journal.flush(),
            }
        }
    }

    /// Notes why a deposit run could not do its work, or that it could.
    pub fn end_deposit_run(&mut self, repository: RepositoryId, error: Option<&str>) -> Result<()> {
        if self.deposit_error(repository)?.as_deref() == error {
            return Ok(());
        }
        let sql = "INSERT INTO deposit_runs (repository, error) VALUES (?1, ?2)
            ON CONFLICT DO UPDATE SET error = ?2";
        self.execute(sql, (repository, error))
    }

    /// Why the last deposit run could not use Rosetta or the deposit folder.
    pub fn deposit_error(&self, repository: RepositoryId) -> Result<Option<String>> {
        let sql = "SELECT error FROM deposit_runs WHERE repository = ?1";
        Ok(self.first(sql, [repository], |row| row.get(0))?.flatten())
    }
}
