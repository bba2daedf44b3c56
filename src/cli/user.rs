//! Keeping what a command writes usable for the service and for the archive's ingest.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::Result;
use nix::unistd::{self, Gid, Uid};
use rustix::fs::Mode;
use rustix::process::umask;

const GROUP_MAY_WRITE: u32 = 0o020;

/// Where a group may remove packages from `output`, lets it remove the ones that we write too.
pub fn share_with_group(output: &Path) {
    if output
        .metadata()
        .is_ok_and(|output| output.mode() & GROUP_MAY_WRITE != 0)
    {
        let former = umask(Mode::empty());
        umask(former - Mode::RWXG);
    }
}

/// The owner of `folder`, if this process is root and the owner is somebody else.
pub fn owner_to_become(folder: &Path) -> Option<(Uid, Gid)> {
    let folder = folder.metadata().ok()?;
    let user = Uid::from_raw(folder.uid());
    let group = Gid::from_raw(folder.gid());
    (Uid::effective().is_root() && !user.is_root()).then_some((user, group))
}

/// Gives up root for good. The groups come first, because only root may change them.
pub fn switch_to(user: Uid, group: Gid) -> Result<()> {
    #[cfg(not(target_vendor = "apple"))]
    match unistd::User::from_uid(user)? {
        Some(account) => unistd::initgroups(&std::ffi::CString::new(account.name)?, group)?,
        None => unistd::setgroups(&[group])?,
    }
    unistd::setgid(group)?;
    unistd::setuid(user)?;
    Ok(())
}

/// Acts as another user until [`regain_root`].
pub fn act_as(user: Uid, group: Gid) -> Result<()> {
    unistd::setegid(group)?;
    unistd::seteuid(user)?;
    Ok(())
}

/// Undoes [`act_as`]. It does nothing if that was not called.
pub fn regain_root() -> Result<()> {
    Ok(unistd::seteuid(Uid::current())?)
}
