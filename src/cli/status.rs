//! `oai2sip status`.

use std::io;

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, say};
use super::run_report::print_totals;
use crate::daemon::{self, Health, LiveState, RepositoryStatus};
use crate::harvest::Harvester;
use crate::support::text::printable;
use crate::support::units::when;

/// Show how each repository stands
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
}

pub fn run(args: Args, folders: &Folders, json: bool) -> anyhow::Result<Exit> {
    let ledger = folders.ledger()?;
    let live_states = folders.config_files()?.into_iter().map(|entry| {
        let (loaded, is_running) = (entry.load(), Harvester::is_busy(&folders.state, &entry.id));
        let error = loaded.as_ref().err().map(ToString::to_string);
        (
            entry.id,
            LiveState {
                config: loaded.ok().map(Into::into),
                error,
                is_running,
                run: None,
            },
        )
    });
    let mut statuses = daemon::statuses(&ledger, &live_states.collect())?;
    if !args.repositories.is_empty() {
        let wanted = folders.select(&args.repositories)?;
        statuses.retain(|status| wanted.iter().any(|entry| entry.id == status.repository));
    }
    if json {
        output::json(&statuses)?;
        return Ok(Exit::Done);
    }
    let has_daemon = daemon::is_running(&folders.state);
    statuses
        .iter()
        .try_for_each(|status| print(status, has_daemon))?;
    if statuses.is_empty() {
        say!(
            "There is no config in {} yet; write one with `oai2sip add URL`.",
            folders.configs.display()
        )?;
    }
    say!(
        "{}",
        if has_daemon {
            "The daemon is running."
        } else {
            "No daemon is running, so nothing is harvested on schedule."
        }
    )?;
    Ok(Exit::Done)
}

fn print(status: &RepositoryStatus, has_daemon: bool) -> io::Result<()> {
    say!(
        "{}: {}{}",
        printable(&status.repository),
        status.health.name(),
        if status.running { ", running now" } else { "" }
    )?;
    if let Some(error) = status
        .last_error
        .as_ref()
        .filter(|_| status.health != Health::Degraded)
    {
        say!("  Error       {}", printable(error))?;
    }
    status
        .warnings
        .iter()
        .try_for_each(|warning| say!("  Warning     {}", printable(warning)))?;
    say!("  Last run    {}", when(status.last_run))?;
    say!("  Completed   {}", when(status.last_success))?;
    if has_daemon && status.next_run.is_some() {
        say!("  Next run    {}", when(status.next_run))?;
    }
    print_totals(&status.counts, &status.held)?;
    say!()
}
