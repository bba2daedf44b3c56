//! Copies SQLite's log into the database beside a long series of transactions, which otherwise
//! would stop to do that and wait for the disk.

use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};

use super::Ledger;

pub(super) struct Checkpointer {
    path: Option<PathBuf>,
    /// This is opened when it is first needed.
    connection: Option<Connection>,
}

impl Checkpointer {
    pub fn of(ledger: &Ledger) -> Self {
        Self {
            path: ledger.path().map(Path::to_owned),
            connection: None,
        }
    }

    /// Copies what has been committed so far. If that fails, the writer does it and reports why not.
    pub fn checkpoint(&mut self) {
        if let (Some(path), None) = (&self.path, &self.connection) {
            let existing_only = OpenFlags::SQLITE_OPEN_READ_WRITE;
            self.connection = Connection::open_with_flags(path, existing_only).ok();
        }
        if let Some(connection) = &self.connection {
            let _ = connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
        }
    }
}
