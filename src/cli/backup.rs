//! `oai2sip backup`.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{note, say};
use crate::ledger::Ledger;
use crate::support::units;

/// Write a consistent copy of the ledger, also while a harvest runs
#[derive(Debug, clap::Args)]
pub struct BackupArgs {
    /// A file that does not exist yet
    file: PathBuf,
}

/// Copies the ledger into a new file, which is removed again if the copy fails.
pub fn run(args: BackupArgs, folders: &Folders) -> Result<Exit> {
    if !Ledger::exists(&folders.state)? {
        bail!(UsageError(format!(
            "there is no ledger in {}; name the state folder with --state",
            folders.state.display()
        )));
    }
    // The file is created first, because opening the ledger under sudo gives up root's rights.
    let mut target = create_private(&args.file)?;
    let name = args.file.display();
    match copy_ledger(folders, &mut target) {
        Ok(size) => {
            // The backup is good even if the ledger, perhaps on a full disk, cannot note it.
            if let Err(error) = folders.ledger().and_then(|mut it| it.note_backup()) {
                note(format_args!(
                    "warning: the time of the backup is not noted: {error:#}"
                ));
            }
            say!("Wrote {name} ({}).", units::size(size))?;
            Ok(Exit::Done)
        }
        Err(error) => {
            let _ = fs::remove_file(&args.file);
            Err(error.context(format!("{name} is no usable backup")))
        }
    }
}

fn create_private(path: &Path) -> Result<File, UsageError> {
    let name = path.display();
    let created = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path);
    created.map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => UsageError(format!(
            "{name} exists already, and a backup never overwrites"
        )),
        _ => UsageError(format!("cannot create {name}: {error}")),
    })
}

/// Gives the size of the copy. SQLite writes only to a path, so it gets one in the state folder.
fn copy_ledger(folders: &Folders, target: &mut File) -> Result<u64> {
    let ledger = folders.ledger()?;
    let copy = tempfile::Builder::new()
        .prefix(".backup-")
        .tempfile_in(&folders.state)?;
    ledger.back_up(copy.path())?;
    let size = io::copy(&mut copy.reopen()?, target)?;
    target.sync_all()?;
    Ok(size)
}
