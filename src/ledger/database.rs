//! Opening and migrating the database.

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rusqlite::config::DbConfig;
use rusqlite::types::FromSql;
use rusqlite::{Connection, ErrorCode, OptionalExtension, Params, Row, TransactionBehavior};

const FILE: &str = "ledger.sqlite";
/// Entry `n` takes a database from schema `n` to `n + 1`. Released entries never change.
const MIGRATIONS: [&str; 1] = [include_str!("schema.sql")];
const PATIENCE: Duration = Duration::from_secs(60);

/// One connection. Every method blocks.
pub struct Ledger {
    db: Connection,
}

impl Ledger {
    /// Opens the ledger in the state folder, creating both if need be.
    pub fn open(state: &Path) -> Result<Self> {
        fs::create_dir_all(state)
            .with_context(|| format!("cannot create the state folder {}", state.display()))?;
        let path = state.join(FILE);
        Connection::open(&path)
            .map_err(Into::into)
            .and_then(Self::prepare)
            .map_err(|error| explain(error, &path))
    }

    /// Opens the ledger to look at it. Where there is none yet, it reads as empty.
    pub fn read(state: &Path) -> Result<Self> {
        if Self::exists(state)? {
            Self::open(state)
        } else {
            Self::prepare(Connection::open_in_memory()?)
        }
    }

    pub fn exists(state: &Path) -> Result<bool> {
        let path = state.join(FILE);
        path.try_exists()
            .map_err(|error| explain(error.into(), &path))
    }

    /// A ledger that is gone when it is dropped.
    pub fn temporary() -> Result<Self> {
        Self::prepare(Connection::open("")?)
    }

    fn prepare(db: Connection) -> Result<Self> {
        db.busy_timeout(PATIENCE)?;
        db.set_prepared_statement_cache_capacity(64);
        // Otherwise SQLite plans some queries anew for each value that is bound.
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        let mut ledger = Self { db };
        let schema = ledger.schema()?;
        // A restored backup has the current schema, but not the journal mode.
        ledger.use_wal(schema == 0)?;
        if schema < MIGRATIONS.len() {
            ledger.migrate()?;
        }
        ledger
            .db
            .execute_batch("PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 16000000;")?;
        Ok(ledger)
    }

    fn schema(&self) -> Result<usize> {
        let (found, known) = (self.value("PRAGMA user_version", [])?, MIGRATIONS.len());
        if found > known {
            bail!(
                "it has schema {found}, from a newer oai2sip, and this one knows {known}; install the newer version"
            );
        }
        Ok(found)
    }

    fn use_wal(&self, is_new: bool) -> Result<()> {
        let sql = if is_new {
            "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL;"
        } else {
            "PRAGMA journal_mode = WAL;"
        };
        let mut attempts = 0;
        // Changing the journal mode does not wait for another process that does the same.
        while let Err(error) = self.db.execute_batch(sql) {
            attempts += 1;
            if attempts == 100 || error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) {
                return Err(error.into());
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(())
    }

    fn migrate(&mut self) -> Result<()> {
        self.write(|ledger| {
            for migration in &MIGRATIONS[ledger.schema()?..] {
                ledger.db.execute_batch(migration)?;
            }
            Ok(ledger
                .db
                .pragma_update(None, "user_version", MIGRATIONS.len())?)
        })
    }

    /// Lets all of `question` see the ledger as it is at one instant.
    pub(super) fn read_at_once<T>(&self, question: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let _snapshot = self.db.unchecked_transaction()?;
        question(self)
    }

    /// One transaction. A power cut may undo it, but only whole and with all later ones.
    pub(super) fn write<T>(&mut self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let transaction =
            rusqlite::Transaction::new_unchecked(&self.db, TransactionBehavior::Immediate)?;
        let result = work(self)?;
        transaction.commit()?;
        Ok(result)
    }

    /// One transaction that, with all before it, survives a power cut.
    pub(super) fn write_durably<T>(&mut self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.db.execute_batch("PRAGMA synchronous = FULL")?;
        let result = self.write(work);
        self.db.execute_batch("PRAGMA synchronous = NORMAL")?;
        result
    }

    pub(super) fn execute(&self, sql: &str, parameters: impl Params) -> Result<usize> {
        Ok(self.db.prepare_cached(sql)?.execute(parameters)?)
    }

    pub(super) fn value<T: FromSql>(&self, sql: &str, parameters: impl Params) -> Result<T> {
        Ok(self
            .db
            .prepare_cached(sql)?
            .query_row(parameters, |row| row.get(0))?)
    }

    pub(super) fn first<T>(
        &self,
        sql: &str,
        parameters: impl Params,
        read: impl Reader<T>,
    ) -> Result<Option<T>> {
        Ok(self
            .db
            .prepare_cached(sql)?
            .query_row(parameters, read)
            .optional()?)
    }

    pub(super) fn all<T>(
        &self,
        sql: &str,
        parameters: impl Params,
        read: impl Reader<T>,
    ) -> Result<Vec<T>> {
        Ok(self
            .db
            .prepare_cached(sql)?
            .query_map(parameters, read)?
            .collect::<Result<_, _>>()?)
    }

    pub(super) fn last_id(&self) -> i64 {
        self.db.last_insert_rowid()
    }

    /// Gives a bounded number of unused pages back to the file system, and says whether more are left.
    pub fn shrink(&mut self) -> Result<bool> {
        let unused = |ledger: &Self| ledger.value::<u64>("PRAGMA freelist_count", []);
        let before = unused(self)?;
        if before < 256 {
            return Ok(false);
        }
        self.write(|ledger| ledger.all("PRAGMA incremental_vacuum(2000)", [], |_| Ok(())))?;
        Ok(unused(self)? < before)
    }

    /// Writes a consistent copy to a new file, also while others write.
    pub fn back_up(&self, target: &Path) -> Result<()> {
        let target = target
            .to_str()
            .context("the backup's path must be valid UTF-8")?;
        Ok(self.db.execute("VACUUM INTO ?1", [target]).map(drop)?)
    }
}

pub(super) trait Reader<T>: FnMut(&Row) -> rusqlite::Result<T> {}
impl<T, F: FnMut(&Row) -> rusqlite::Result<T>> Reader<T> for F {}

fn explain(error: anyhow::Error, path: &Path) -> anyhow::Error {
    let advice = match error
        .downcast_ref::<rusqlite::Error>()
        .map(rusqlite::Error::sqlite_error_code)
    {
        Some(Some(ErrorCode::NotADatabase | ErrorCode::DatabaseCorrupt)) => {
            " (restore it from a backup)"
        }
        Some(Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly)) => {
            " (if it is the service's, use sudo)"
        }
        _ if error.is::<std::io::Error>() => " (if it is the service's, use sudo)",
        _ => "",
    };
    anyhow::anyhow!("cannot open the ledger {}: {error}{advice}", path.display())
}
