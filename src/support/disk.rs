//! How much room a file system has left.

use std::fs::File;
use std::io;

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
