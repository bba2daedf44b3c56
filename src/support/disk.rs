//! Free space, and the calls that make files and folders survive a power cut.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

/// The bytes that we may still write beside `file`. Some network file systems state no size at all,
/// and count as endless.
pub fn free_space(file: &File) -> io::Result<u64> {
    let space = rustix::fs::fstatvfs(file)?;
    Ok(if space.f_blocks == 0 {
        u64::MAX
    } else {
        space.f_bavail.saturating_mul(space.f_frsize)
    })
}

/// How much of something a file system has.
#[derive(Clone, Copy)]
pub struct Supply {
    /// What a user other than root may still take.
    pub free: u64,
    pub total: u64,
}

/// The room on a file system. Some state no size, and many have no fixed number of inodes.
pub struct Capacity {
    pub bytes: Option<Supply>,
    pub inodes: Option<Supply>,
}

/// The room on the file system that holds `folder`, or will hold it once it is created.
pub fn capacity(folder: &Path) -> io::Result<Capacity> {
    let folder = std::path::absolute(folder)?;
    let existing = folder.ancestors().find(|path| path.exists());
    let space = rustix::fs::statvfs(existing.unwrap_or(&folder))?;
    let supply = |free: u64, total: u64, unit: u64| {
        (total > 0).then_some(Supply {
            free: free.saturating_mul(unit),
            total: total.saturating_mul(unit),
        })
    };
    Ok(Capacity {
        bytes: supply(space.f_bavail, space.f_blocks, space.f_frsize),
        inodes: supply(space.f_favail, space.f_files, 1),
    })
}

/// Flushes one file, or the list of names in one folder.
pub fn sync(path: &Path) -> io::Result<()> {
    // The parent of a bare file name is the empty path, which cannot be opened.
    let path = if path.as_os_str().is_empty() {
        Path::new(".")
    } else {
        path
    };
    File::open(path)?.sync_all()
}

/// Closes a file that was written. A network share may report a failed write only now (close(2)),
/// and dropping the file would ignore that.
pub fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

/// Creates a folder and its missing parents, and flushes the entry of each in its parent.
pub fn create_folders_durably(folder: &Path) -> io::Result<()> {
    if folder.as_os_str().is_empty() || folder.is_dir() {
        return Ok(());
    }
    let parent = folder.parent().unwrap_or(Path::new(""));
    create_folders_durably(parent)?;
    match fs::create_dir(folder) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists && folder.is_dir() => {}
        created => created?,
    }
    sync(parent)
}
