//! Locks that keep two processes off one repository, and two jobs off one object.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::support::blocking;

const FILE: &str = "lock";
const TRY_EVERY: Duration = Duration::from_millis(100);

/// A lock on a folder. The kernel releases it when the process dies.
pub struct ProcessLock {
    _file: File,
}

impl ProcessLock {
    /// Creates `folder` if need be and locks it. Returns `None` if somebody else has the lock.
    pub fn take(folder: &Path) -> Result<Option<Self>> {
        Self::try_lock(folder).with_context(|| format!("cannot write to {}", folder.display()))
    }

    fn try_lock(folder: &Path) -> io::Result<Option<Self>> {
        fs::create_dir_all(folder)?;
        // NFS locks only files that are open for writing.
        let file = File::options()
            .append(true)
            .create(true)
            .open(folder.join(FILE))?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Self { _file: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// Like [`Self::take`], but waits up to `patience` for the other process.
    pub async fn wait_for(
        folder: PathBuf,
        patience: Duration,
        stop: &CancellationToken,
    ) -> Result<Option<Self>> {
        let start = Instant::now();
        loop {
            let folder = folder.clone();
            let lock = blocking(move || Self::take(&folder)).await?;
            if lock.is_some() || start.elapsed() >= patience || stop.is_cancelled() {
                return Ok(lock);
            }
            tokio::time::sleep(TRY_EVERY).await;
        }
    }

    /// Whether any process has the lock on `folder`.
    pub fn is_held(folder: &Path) -> bool {
        let Ok(file) = File::open(folder.join(FILE)) else {
            return false;
        };
        matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock))
    }
}

/// The keys of the objects that jobs are working on.
#[derive(Default)]
pub(super) struct KeyLocks {
    taken: Mutex<HashSet<String>>,
    freed: Notify,
}

/// One job's lock on an object, which ends when this is dropped.
pub(super) struct KeyLock {
    locks: Arc<KeyLocks>,
    key: String,
}

impl KeyLocks {
    pub async fn lock(self: &Arc<Self>, key: &str) -> KeyLock {
        loop {
            // Listening starts before the attempt, so that no release in between is missed.
            let freed = self.freed.notified();
            if self.taken().insert(key.to_owned()) {
                return KeyLock {
                    locks: self.clone(),
                    key: key.to_owned(),
                };
            }
            freed.await;
        }
    }

    fn taken(&self) -> MutexGuard<'_, HashSet<String>> {
        self.taken.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for KeyLock {
    fn drop(&mut self) {
        self.locks.taken().remove(&self.key);
        self.locks.freed.notify_waiters();
    }
}
