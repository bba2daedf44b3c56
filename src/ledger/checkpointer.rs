//! Copies SQLite's log into the database beside a long series of transactions, which otherwise
//! would stop to do that and wait for the disk.

use std::mem;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};

use super::Ledger;
use crate::support::disk;

/// This is twice the length at which the writer copies the log itself.
const MAX_LOG_PAGES: i64 = 7000;

pub(super) struct Checkpointer {
    path: Option<PathBuf>,
    /// This is opened when it is first needed.
    connection: Option<Connection>,
    is_log_too_long: bool,
}

impl Checkpointer {
    pub fn of(ledger: &Ledger) -> Self {
        Self {
            path: ledger.path().map(Path::to_owned),
            connection: None,
            is_log_too_long: false,
        }
    }

    /// Copies what has been committed so far. A failure loses nothing: the pages stay in the log.
    pub fn checkpoint(&mut self) {
        // SQLite starts its log afresh only if a transaction begins when all of it is copied. On a
        // slow disk we would always be a transaction behind, so the writer gets a turn.
        if mem::take(&mut self.is_log_too_long) {
            return;
        }
        if let (Some(path), None) = (&self.path, &self.connection) {
            let existing_only = OpenFlags::SQLITE_OPEN_READ_WRITE;
            self.connection = Connection::open_with_flags(path, existing_only).ok();
        }
        if let Some(connection) = &self.connection {
            let sql = "PRAGMA wal_checkpoint(PASSIVE)";
            let pages = disk::flushing(|| connection.query_row(sql, [], |row| row.get("log")));
            self.is_log_too_long = pages.is_ok_and(|pages: i64| pages > MAX_LOG_PAGES);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_long_log_the_writer_gets_one_turn_to_copy_it() {
        let state = tempfile::tempdir().unwrap();
        let ledger = Ledger::open(state.path()).unwrap();
        let file_size = || ledger.path().unwrap().metadata().unwrap().len();
        ledger
            .value::<i64>("PRAGMA wal_autocheckpoint = 0", [])
            .unwrap();
        ledger.execute("CREATE TABLE filler (bytes)", []).unwrap();
        let mut checkpointer = Checkpointer::of(&ledger);
        let mut copies = |bytes: i64| {
            let sql = "INSERT INTO filler VALUES (zeroblob(?1))";
            ledger.execute(sql, [bytes]).unwrap();
            let before = file_size();
            checkpointer.checkpoint();
            file_size() > before
        };
        assert!(copies(100_000));
        assert!(copies(4096 * (MAX_LOG_PAGES + 1)));
        assert!(!copies(100_000));
        assert!(copies(100_000));
    }
}
