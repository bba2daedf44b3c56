//! `oai2sip harvest`.

use std::num::NonZeroU32;

use super::exit::Exit;
use super::folders::Folders;
use super::output::OutputFormat;
use super::{notify, runs};
use crate::harvest::{HarvestOptions, PackageLimit, Task};

/// Harvest what is new or changed, and write one package per object
#[derive(Debug, clap::Args)]
pub struct HarvestArgs {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// List everything again; only what has changed is packaged
    #[arg(long)]
    full: bool,
    /// Stop after N packages and leave the rest for the next run
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroU32>,
    /// Check the records, but download nothing and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Try rejected, restricted and failed records now
    #[arg(long)]
    retry: bool,
    /// Write the new versions that maxUpdates holds, however many there are
    #[arg(long)]
    accept_updates: bool,
}

/// Harvests the named repositories once.
pub fn run(args: HarvestArgs, folders: &Folders, format: OutputFormat) -> anyhow::Result<Exit> {
    let (configs, exit) = folders.load(&args.repositories)?;
    if exit != Exit::Done && !args.dry_run {
        notify::tell_of_broken_configs(folders, &args.repositories)?;
    }
    if configs.is_empty() {
        return Ok(exit);
    }
    let options = HarvestOptions {
        full: args.full,
        retry: args.retry,
        accept_updates: args.accept_updates,
        audit_due_files: false,
    };
    let (harvester, task) = if args.dry_run {
        (folders.dry_run_harvester()?, Task::DryRun(options))
    } else {
        (folders.harvester()?, Task::Harvest(options))
    };
    let limit = args.limit.map(|packages| PackageLimit::new(packages.get()));
    let reports = runs::run_all(&harvester, configs, task, limit)?;
    Ok(exit.max(runs::print_reports(&reports, format)?))
}
