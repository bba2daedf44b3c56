//! The one durable way into an output folder: build aside, flush, rename without replacing.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// Below this many files and folders, each is flushed by itself. That spares a shared host the
/// flush of everything else on the file system.
const FLUSH_SINGLY: usize = 64;

/// Makes the files or trees at `staged`, all on one file system, survive a power cut.
pub fn flush(staged: &[&Path]) -> io::Result<()> {
    let entries = staged.iter().flat_map(walkdir::WalkDir::new);
    #[cfg(target_os = "linux")]
    let entries = {
        let few: Vec<_> = entries.take(FLUSH_SINGLY).collect();
        if few.len() == FLUSH_SINGLY {
            return Ok(rustix::fs::syncfs(File::open(staged[0])?)?);
        }
        few
    };
    for entry in entries {
        sync(entry?.path())?;
    }
    let mut parents: Vec<_> = staged.iter().filter_map(|path| path.parent()).collect();
    parents.dedup();
    parents.into_iter().try_for_each(sync)
}

/// Flushes one file, or the names in one folder.
pub fn sync(path: &Path) -> io::Result<()> {
    File::open(if path.as_os_str().is_empty() {
        Path::new(".")
    } else {
        path
    })?
    .sync_all()
}

/// Renames `staged` to `target` in one step, or fails with `AlreadyExists`.
pub fn rename(staged: &Path, target: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    use rustix::io::Errno;

    match renameat_with(CWD, staged, CWD, target, RenameFlags::NOREPLACE) {
        // NFS lacks the flag. A plain rename still cannot replace a folder that holds anything.
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => match target.symlink_metadata() {
            Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
            Err(_) => fs::rename(staged, target),
        },
        other => Ok(other?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn not_even_an_empty_folder_is_replaced() {
        let root = tempfile::tempdir().unwrap();
        let (staged, target) = (root.path().join("staged"), root.path().join("target"));
        fs::create_dir(&staged).unwrap();
        fs::create_dir(&target).unwrap();
        assert_eq!(
            rename(&staged, &target).unwrap_err().kind(),
            io::ErrorKind::AlreadyExists
        );
        fs::remove_dir(&target).unwrap();
        rename(&staged, &target).unwrap();
        assert!(target.exists() && !staged.exists());
    }
}
