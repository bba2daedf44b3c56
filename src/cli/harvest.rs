//! `oai2sip harvest`.

use std::num::NonZeroU32;

use super::exit::Exit;
use super::folders::Folders;
use super::runs;
use crate::harvest::{PackageLimit, Task};

/// Harvest what is new or changed, and write one package per object
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// List everything again; only what has changed is packaged
    #[arg(long)]
    full: bool,
    /// Stop after N packages and leave the rest for the next run
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroU32>,
    /// Judge the records, but download nothing and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Try rejected, restricted and failed records now
    #[arg(long)]
    retry: bool,
}

pub fn run(args: Args, folders: &Folders, json: bool) -> anyhow::Result<Exit> {
    let Args {
        repositories,
        full,
        limit,
        dry_run,
        retry,
    } = args;
    let (configs, exit) = folders.load(&repositories)?;
    if configs.is_empty() {
        return Ok(exit);
    }
    let task = if dry_run {
        Task::DryRun { full }
    } else {
        Task::Harvest { full, retry }
    };
    let reports = runs::perform(
        &folders.site(dry_run)?,
        configs,
        task,
        limit.map(PackageLimit::new),
    )?;
    Ok(exit.max(runs::conclude(&reports, json)?))
}
