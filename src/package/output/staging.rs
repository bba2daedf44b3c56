//! The hidden folder in which `pack` and `transfer` build, on the file system of their output.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use anyhow::{Context, ensure};
use tempfile::TempDir;

use crate::support::{disk, units};

const PREFIX: &str = ".staging-";

/// Is removed when dropped. Its lock dies with the process, so the next run clears up after a kill.
pub struct StagingFolder {
    folder: TempDir,
    /// The folder, opened and locked.
    lock: File,
}

impl StagingFolder {
    /// Creates `output` too, if need be.
    pub fn new(output: &Path) -> anyhow::Result<Self> {
        Self::create(output)
            .with_context(|| format!("cannot write to the folder {}", output.display()))
    }

    fn create(output: &Path) -> io::Result<Self> {
        fs::create_dir_all(output)?;
        // Keeps others from clearing up between the making of a folder and its locking. Where the file
        // system has no locks, nothing is ever cleared.
        let turn = File::open(output)?;
        if turn.lock().is_ok() {
            for entry in fs::read_dir(output)?.flatten() {
                let is_staging = entry
                    .file_name()
                    .as_encoded_bytes()
                    .starts_with(PREFIX.as_bytes())
                    && entry.file_type().is_ok_and(|kind| kind.is_dir());
                if is_staging
                    && File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok())
                {
                    // What another user left may have to stay, and does no harm.
                    let _ = fs::remove_dir_all(entry.path());
                }
            }
        }
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(output)?;
        let lock = File::open(folder.path())?;
        let _ = lock.try_lock();
        Ok(Self { folder, lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Fails at once where writing `bytes` would fill the disk.
    pub fn ensure_free_space(&self, bytes: u64) -> anyhow::Result<()> {
        let free = disk::free_space(&self.lock)?;
        let [needed, left] = [bytes, free].map(units::size);
        ensure!(
            bytes <= free,
            "it needs {needed}, and the output's file system has {left} free"
        );
        Ok(())
    }
}
