//! Opens and migrates the database, and runs statements on it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use rusqlite::config::DbConfig;
use rusqlite::types::FromSql;
use rusqlite::{
    Connection, ErrorCode, OptionalExtension, Params, Row, Transaction, TransactionBehavior,
};

use crate::support::{crash_point, disk};

const FILE: &str = "ledger.sqlite";
/// Entry `n` takes a database from schema `n` to `n + 1`, by running its scripts in order.
/// A released entry never changes.
const MIGRATIONS: [&[&str]; 2] = [
    &[include_str!("schema-1.sql")],
    &[
        include_str!("schema-2.sql"),
        include_str!("schema-2-deposits.sql"),
        include_str!("schema-2-reports.sql"),
        include_str!("schema-2-outbox.sql"),
    ],
];
/// The log is copied into the database once it has 3,500 pages, which is just below its size limit.
const SETTINGS: &str = "PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 3500;
    PRAGMA journal_size_limit = 16000000;";
/// How long a statement waits for another process's transaction.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);
/// The file is shrunk only once this many of its pages are unused.
const UNUSED_PAGES_KEPT: u64 = 256;

/// One connection to the ledger. Every method blocks.
pub struct Ledger {
    db: Connection,
    /// `None` for a ledger that is gone when it is dropped.
    path: Option<PathBuf>,
}

impl Ledger {
    /// Opens the ledger in the state folder, and creates both if need be.
    pub fn open(state: &Path) -> Result<Self> {
        let path = state.join(FILE);
        if !path.exists() {
            disk::create_folders_durably(state)
                .with_context(|| format!("cannot create the state folder {}", state.display()))?;
        }
        let open = || Self::prepare(Connection::open(&path)?, Some(path.clone()));
        open().map_err(|error| explain_opening(&error, &path))
    }

    /// Opens the ledger to look at it. Where there is none yet, it reads as empty.
    pub fn read(state: &Path) -> Result<Self> {
        if Self::exists(state)? {
            Self::open(state)
        } else {
            Self::prepare(Connection::open_in_memory()?, None)
        }
    }

    pub fn exists(state: &Path) -> Result<bool> {
        let path = state.join(FILE);
        path.try_exists()
            .map_err(|error| explain_opening(&error.into(), &path))
    }

    /// An empty ledger that is gone when it is dropped.
    pub fn temporary() -> Result<Self> {
        let ledger = Self::prepare(Connection::open("")?, None)?;
        ledger.db.execute_batch("PRAGMA journal_mode = MEMORY")?;
        Ok(ledger)
    }

    /// The database file, unless the ledger is a temporary one.
    pub(super) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    fn prepare(db: Connection, path: Option<PathBuf>) -> Result<Self> {
        db.busy_timeout(BUSY_TIMEOUT)?;
        db.set_prepared_statement_cache_capacity(96);
        // Without this, SQLite plans some queries anew for each value that is bound.
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        let mut ledger = Self { db, path };
        let schema = ledger.schema()?;
        if schema == 0 {
            ledger.set_when_free("PRAGMA auto_vacuum = INCREMENTAL")?;
        }
        // A restored backup has the current schema, but not the journal mode.
        ledger.set_when_free("PRAGMA journal_mode = WAL")?;
        if schema < MIGRATIONS.len() {
            ledger.migrate()?;
        }
        ledger.db.execute_batch(SETTINGS)?;
        Ok(ledger)
    }

    fn schema(&self) -> Result<usize> {
        let found = self.value("PRAGMA user_version", [])?;
        let known = MIGRATIONS.len();
        if found > known {
            bail!(
                "it has schema {found}, from a newer oai2sip, and this one knows {known}; install \
                 the newer version"
            );
        }
        Ok(found)
    }

    /// Runs a pragma that does not heed the busy timeout, and waits for other processes by hand.
    fn set_when_free(&self, pragma: &str) -> Result<()> {
        let mut attempts = 0;
        while let Err(error) = self.db.execute_batch(pragma) {
            attempts += 1;
            if attempts == 100 || error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) {
                return Err(error.into());
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(())
    }

    fn migrate(&mut self) -> Result<()> {
        self.transaction(|ledger| {
            // The schema is read again, because another process may have migrated meanwhile.
            for scripts in &MIGRATIONS[ledger.schema()?..] {
                for script in *scripts {
                    ledger.db.execute_batch(script)?;
                }
            }
            crash_point("migrating");
            let db = &ledger.db;
            Ok(db.pragma_update(None, "user_version", MIGRATIONS.len())?)
        })
    }

    /// Lets all of `question` see the ledger as it is at one instant.
    pub(super) fn snapshot<T>(&self, question: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let _transaction = self.db.unchecked_transaction()?;
        question(self)
    }

    /// Runs `work` in one transaction. A power cut may undo it, but only whole and together with
    /// all later transactions.
    pub(super) fn transaction<T>(&mut self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let transaction = Transaction::new_unchecked(&self.db, TransactionBehavior::Immediate)
            .map_err(explain_failure)?;
        let result = work(self)?;
        // Any commit may be the one at which SQLite flushes its log.
        disk::flushing(|| transaction.commit()).map_err(explain_failure)?;
        Ok(result)
    }

    /// Runs `work` in a transaction that survives a power cut, as do all before it.
    pub(super) fn durable_transaction<T>(
        &mut self,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        self.db.execute_batch("PRAGMA synchronous = FULL")?;
        let result = self.transaction(work);
        self.db.execute_batch("PRAGMA synchronous = NORMAL")?;
        result
    }

    /// Runs a statement that returns no rows.
    pub(super) fn execute(&self, sql: &str, parameters: impl Params) -> Result<()> {
        self.change(sql, parameters)?;
        Ok(())
    }

    /// Runs a statement, and says whether it changed any row.
    pub(super) fn change(&self, sql: &str, parameters: impl Params) -> Result<bool> {
        let run = || self.db.prepare_cached(sql)?.execute(parameters);
        // Outside a transaction, each statement is a commit.
        let changed = if self.db.is_autocommit() {
            disk::flushing(run)
        } else {
            run()
        };
        Ok(changed.map_err(explain_failure)? > 0)
    }

    /// The first column of a query's first row, which must exist.
    pub(super) fn value<T: FromSql>(&self, sql: &str, parameters: impl Params) -> Result<T> {
        let value = self.first(sql, parameters, |row| row.get(0))?;
        value.context("the ledger lacks a row that it should have; restore it from a backup")
    }

    /// A query's first row, if it has any.
    pub(super) fn first<T>(
        &self,
        sql: &str,
        parameters: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        let run = || self.db.prepare_cached(sql)?.query_row(parameters, read);
        run().optional().map_err(explain_failure)
    }

    /// All rows of a query.
    pub(super) fn all<T>(
        &self,
        sql: &str,
        parameters: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        let run = || -> rusqlite::Result<Vec<T>> {
            let mut statement = self.db.prepare_cached(sql)?;
            statement.query_map(parameters, read)?.collect()
        };
        run().map_err(explain_failure)
    }

    /// The id of the row that was inserted last.
    pub(super) fn last_id(&self) -> i64 {
        self.db.last_insert_rowid()
    }

    /// Gives some unused pages back to the file system, and says whether that is worth repeating.
    pub fn shrink(&mut self) -> Result<bool> {
        let unused_before: u64 = self.value("PRAGMA freelist_count", [])?;
        if unused_before < UNUSED_PAGES_KEPT {
            return Ok(false);
        }
        self.transaction(|ledger| ledger.all("PRAGMA incremental_vacuum(2000)", [], |_| Ok(())))?;
        Ok(self.value::<u64>("PRAGMA freelist_count", [])? < unused_before)
    }

    /// Writes a consistent copy to a new file, also while others write. An empty ledger is
    /// refused, because its copy might replace a good backup.
    pub fn back_up(&self, target: &Path) -> Result<()> {
        let sql = "SELECT EXISTS (SELECT 1 FROM records) OR EXISTS (SELECT 1 FROM objects)";
        if !self.value::<bool>(sql, [])? {
            bail!(
                "the ledger is empty, so it was not saved; if it has been lost, the next harvest \
                 restores it from the journal"
            );
        }
        let target = target
            .to_str()
            .context("the backup's path must be valid UTF-8")?;
        self.execute("VACUUM INTO ?1", [target])
    }
}

fn advice(error: &rusqlite::Error) -> &'static str {
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase | ErrorCode::DatabaseCorrupt) => {
            " (restore it from a backup or delete it; the next harvest then catches up from the \
             journal)"
        }
        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) => " (if it is the service's, use sudo)",
        _ => "",
    }
}

fn explain_failure(error: rusqlite::Error) -> anyhow::Error {
    anyhow!(
        "the ledger in the state folder failed: {error}{}",
        advice(&error)
    )
}

fn explain_opening(error: &anyhow::Error, path: &Path) -> anyhow::Error {
    let advice = match error.downcast_ref() {
        Some(error) => advice(error),
        None if error.is::<std::io::Error>() => " (if it is the service's, use sudo)",
        None => "",
    };
    anyhow!("cannot open the ledger {}: {error}{advice}", path.display())
}
