//! Keeping two processes off one repository, and two jobs off one object.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use crate::support::blocking;

const FILE: &str = "lock";

/// A lock on a folder, which dies with its process.
pub struct ProcessLock {
    _file: File,
}

impl ProcessLock {
    /// Creates `folder` if need be and locks it. `None`: somebody else has it.
    pub fn take(folder: &Path) -> Result<Option<Self>> {
        let locked = fs::create_dir_all(folder).and_then(|()| {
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
        });
        locked.with_context(|| format!("cannot write to {}", folder.display()))
    }

    /// Like `take`, but waits up to `patience` for the other process.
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
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }

    pub fn is_held(folder: &Path) -> bool {
        File::open(folder.join(FILE))
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }
}

/// The keys of the objects that are being worked on.
#[derive(Default)]
pub(super) struct KeyLocks {
    taken: Mutex<HashSet<String>>,
    freed: Notify,
}

pub(super) struct KeyLock(Arc<KeyLocks>, String);

impl KeyLocks {
    pub async fn lock(self: &Arc<Self>, key: &str) -> KeyLock {
        loop {
            let freed = self.freed.notified();
            if self
                .taken
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(key.to_owned())
            {
                return KeyLock(self.clone(), key.to_owned());
            }
            freed.await;
        }
    }
}

impl Drop for KeyLock {
    fn drop(&mut self) {
        self.0
            .taken
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .remove(&self.1);
        self.0.freed.notify_waiters();
    }
}
