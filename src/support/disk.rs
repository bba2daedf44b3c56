//! Free space, and the calls that make files and folders survive a power cut.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many threads are waiting for a flush.
static FLUSHES: AtomicUsize = AtomicUsize::new(0);

/// Runs a call that waits until the disk has stored something, which may take minutes.
pub fn flushing<T>(call: impl FnOnce() -> T) -> T {
    FLUSHES.fetch_add(1, Ordering::Relaxed);
    let result = call();
    FLUSHES.fetch_sub(1, Ordering::Relaxed);
    result
}

/// Whether any thread is in [`flushing`].
pub fn is_flushing() -> bool {
    FLUSHES.load(Ordering::Relaxed) > 0
}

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
    let file = File::open(path)?;
    flushing(|| file.sync_all())
}

/// Closes a file that was written. A network share may report a failed write only now (close(2)),
/// and dropping the file would ignore that.
pub fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

/// Creates a folder if it is missing, and flushes every folder above it on its file system. That a
/// folder exists does not make it durable: whoever created it may not have flushed its entry.
pub fn create_folders_durably(folder: &Path) -> io::Result<()> {
    // The empty path stands for the current folder.
    let folder = Path::new(".").join(folder);
    fs::create_dir_all(&folder)?;
    let device = folder.metadata()?.dev();
    for parent in folder.canonicalize()?.ancestors().skip(1) {
        if parent.metadata()?.dev() != device {
            break;
        }
        match sync(parent) {
            // A folder that we may not read or write was set up by somebody else.
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem
                ) => {}
            synced => synced?,
        }
    }
    Ok(())
}
