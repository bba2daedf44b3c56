//! The hidden folder inside the output folder in which `pack` and `transfer` build their packages.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use anyhow::{Context, ensure};
use tempfile::TempDir;

use crate::support::{disk, units};

const PREFIX: &str = ".staging-";

/// The folder in which a harvest keeps its journal, beside the folders of its packages.
pub const JOURNAL_FOLDER: &str = ".journal";

/// Whether `name` is that of a staging folder, be it one of these or the `.staging` of a harvest.
pub fn is_staging_name(name: &str) -> bool {
    name.starts_with(".staging")
}

/// A staging folder, which is removed when this value is dropped.
///
/// The folder is locked while it is in use. The lock ends with the process, so the next run can
/// tell which folders a killed run has left, and removes them.
pub struct StagingFolder {
    folder: TempDir,
    /// The folder itself, opened in order to hold its lock.
    lock: File,
}

impl StagingFolder {
    /// Creates a staging folder in `output`, and `output` itself if it does not exist.
    pub fn new(output: &Path) -> anyhow::Result<Self> {
        Self::create(output)
            .with_context(|| format!("cannot write to the folder {}", output.display()))
    }

    fn create(output: &Path) -> io::Result<Self> {
        disk::create_folders_durably(output)?;
        // The lock on the output folder keeps another run from removing our new folder before we
        // have locked it. On a file system without locks, no run removes anything.
        let output_lock = File::open(output)?;
        if output_lock.lock().is_ok() {
            remove_abandoned(output)?;
        }
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(output)?;
        let lock = File::open(folder.path())?;
        let _ = lock.try_lock();
        Ok(Self { folder, lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Fails if the file system has less than `bytes` free, so that no long copy is begun in vain.
    pub fn ensure_free_space(&self, bytes: u64) -> anyhow::Result<()> {
        let free = disk::free_space(&self.lock)?;
        ensure!(
            bytes <= free,
            "it needs {}, but the output's file system has only {} free",
            units::size(bytes),
            units::size(free)
        );
        Ok(())
    }
}

/// Removes the staging folders in `output` that no running process has locked.
fn remove_abandoned(output: &Path) -> io::Result<()> {
    for entry in fs::read_dir(output)?.flatten() {
        let has_prefix = entry.file_name().to_string_lossy().starts_with(PREFIX);
        if !has_prefix || !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            continue;
        }
        let is_abandoned = File::open(entry.path()).is_ok_and(|folder| folder.try_lock().is_ok());
        if is_abandoned {
            // We may not be allowed to remove another user's folder, and it does no harm.
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    Ok(())
}
