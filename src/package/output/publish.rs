//! The steps that put a staged package into an output folder so that it survives a power cut.
//!
//! Callers [`flush`] the package, [`rename`] it into place, and then [`sync`] the output folder.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use rustix::fs::{CWD, RenameFlags, renameat_with};
use rustix::io::Errno;
use walkdir::WalkDir;

pub use crate::support::disk::sync;

/// From this many files and folders on, one `syncfs` flushes them all. Fewer are flushed one by
/// one, which spares a shared host the flush of everything else on the file system.
#[cfg(target_os = "linux")]
const MIN_ENTRIES_FOR_SYNCFS: usize = 64;

/// Flushes the files or folder trees at `staged`, which must all be on one file system.
pub fn flush(staged: &[&Path]) -> io::Result<()> {
    let entries = staged.iter().flat_map(WalkDir::new);
    #[cfg(target_os = "linux")]
    let entries = {
        let first: Vec<_> = entries.take(MIN_ENTRIES_FOR_SYNCFS).collect();
        if first.len() == MIN_ENTRIES_FOR_SYNCFS {
            let file = File::open(staged[0])?;
            return Ok(crate::support::disk::flushing(|| rustix::fs::syncfs(file))?);
        }
        first
    };
    for entry in entries {
        sync(entry?.path())?;
    }
    let mut parents: Vec<_> = staged.iter().filter_map(|path| path.parent()).collect();
    parents.dedup();
    for parent in parents {
        sync(parent)?;
    }
    Ok(())
}

/// Renames `staged` to `target` in one step. Fails with `AlreadyExists` if `target` exists.
pub fn rename(staged: &Path, target: &Path) -> io::Result<()> {
    match renameat_with(CWD, staged, CWD, target, RenameFlags::NOREPLACE) {
        // NFS does not support the flag. Checking first leaves a race, but even a plain rename
        // cannot replace a folder that has anything in it.
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => match target.symlink_metadata() {
            Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
            Err(_) => fs::rename(staged, target),
        },
        result => Ok(result?),
    }
}

/// The message for the operator when something is already at `target`.
pub fn exists_message(target: &Path) -> String {
    format!(
        "{} exists, and nothing is overwritten; move it away or choose another folder",
        target.display()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn not_even_an_empty_folder_is_replaced() {
        let root = tempfile::tempdir().unwrap();
        let staged = root.path().join("staged");
        let target = root.path().join("target");
        fs::create_dir(&staged).unwrap();
        fs::create_dir(&target).unwrap();
        let error = rename(&staged, &target).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::AlreadyExists);

        fs::remove_dir(&target).unwrap();
        rename(&staged, &target).unwrap();
        assert!(target.exists() && !staged.exists());
    }
}
