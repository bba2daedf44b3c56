//! `oai2sip backup`.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::say;
use crate::ledger::Ledger;
use crate::support::units;

/// Write a consistent copy of the ledger, also while a harvest runs
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A file that does not exist yet
    file: PathBuf,
}

pub fn run(args: Args, folders: &Folders) -> Result<Exit> {
    let name = args.file.display();
    if !Ledger::exists(&folders.state)? {
        Err(UsageError(format!(
            "there is no ledger in {}; name the state folder with --state",
            folders.state.display()
        )))?;
    }
    // Opened first, because the state's owner may have no right to write there.
    let create = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(&args.file);
    let mut target = create.map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => UsageError(format!(
            "{name} exists already, and a backup never overwrites"
        )),
        _ => UsageError(format!("cannot create {name}: {error}")),
    })?;
    let mut copy = || {
        let ledger = folders.ledger()?;
        let snapshot = tempfile::Builder::new()
            .prefix(".backup-")
            .tempfile_in(&folders.state)?;
        ledger.back_up(snapshot.path())?;
        let size = io::copy(&mut snapshot.reopen()?, &mut target)?;
        anyhow::Ok(target.sync_all().map(|()| size)?)
    };
    let size = copy()
        .inspect_err(|_| drop(fs::remove_file(&args.file)))
        .with_context(|| format!("{name} is no usable backup"))?;
    say!("Wrote {name} ({}).", units::size(size))?;
    Ok(Exit::Done)
}
