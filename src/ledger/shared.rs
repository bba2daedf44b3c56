//! The ledger for async code, which must leave its work to threads that may block.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use tokio::sync::Mutex;

use super::Ledger;
use crate::support::blocking;

/// A ledger that all tasks of a process use in turn.
#[derive(Clone)]
pub struct SharedLedger {
    writer: Arc<Mutex<Ledger>>,
    /// A second connection where there is a file, so that no question waits for a flush.
    reader: Arc<Mutex<Ledger>>,
    /// The inode of the file that was opened.
    inode: Option<u64>,
}

/// The error of every call once the ledger's file is no longer the one that was opened.
#[derive(Debug, thiserror::Error)]
#[error(
    "the ledger {0} was deleted, emptied or replaced while it was in use; start oai2sip again, \
     and it catches up from the journal"
)]
pub struct LedgerGone(PathBuf);

impl SharedLedger {
    pub fn open(state: &Path) -> Result<Self> {
        let mut shared = Self::new(Ledger::open(state)?);
        shared.reader = Arc::new(Mutex::new(Ledger::open(state)?));
        Ok(shared)
    }

    /// Shares this one connection.
    pub fn new(ledger: Ledger) -> Self {
        let inode = ledger.path().and_then(inode_unless_empty);
        let writer = Arc::new(Mutex::new(ledger));
        let reader = writer.clone();
        Self {
            writer,
            reader,
            inode,
        }
    }

    /// Runs `work` with the connection that may write.
    pub async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Ledger) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let mut ledger = self.writer.clone().lock_owned().await;
        let inode = self.inode;
        blocking(move || {
            check_still_in_place(&ledger, inode)?;
            work(&mut ledger)
        })
        .await
    }

    /// Asks a question, which sees all that was committed before this call.
    pub async fn read<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Ledger) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let ledger = self.reader.clone().lock_owned().await;
        let inode = self.inode;
        blocking(move || {
            check_still_in_place(&ledger, inode)?;
            ledger.snapshot(question)
        })
        .await
    }
}

fn inode_unless_empty(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok()?;
    (metadata.len() > 0).then_some(metadata.ino())
}

/// SQLite goes on writing to a file that has been deleted, where nobody would ever find it.
fn check_still_in_place(ledger: &Ledger, inode: Option<u64>) -> Result<()> {
    if let Some(path) = ledger.path()
        && inode.is_some()
        && inode_unless_empty(path) != inode
    {
        bail!(LedgerGone(path.to_owned()));
    }
    Ok(())
}
