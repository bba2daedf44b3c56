//! `oai2sip status`.

use std::collections::BTreeMap;
use std::io;

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, OutputFormat, say};
use super::run_report::print_totals;
use super::status_check;
use crate::daemon::{self, Health, LiveState, RepositoryStatus};
use crate::harvest::Harvester;
use crate::support::text::printable;
use crate::support::units::when;

/// Show how each repository stands
#[derive(Debug, clap::Args)]
pub struct StatusArgs {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// Print one line for Nagios or Icinga, and end with 0 (all well), 1 (a warning) or 2 (failing)
    #[arg(long)]
    check: bool,
}

/// Prints the status of the named repositories.
pub fn run(args: StatusArgs, folders: &Folders, format: OutputFormat) -> anyhow::Result<Exit> {
    let statuses = statuses(&args.repositories, folders);
    if args.check {
        return status_check::run(statuses, folders);
    }
    let statuses = statuses?;
    match format {
        OutputFormat::Json => output::json(&statuses)?,
        OutputFormat::Text => print(&statuses, folders)?,
    }
    Ok(Exit::Done)
}

fn statuses(names: &[String], folders: &Folders) -> anyhow::Result<Vec<RepositoryStatus>> {
    let ledger = folders.ledger()?;
    let mut statuses = daemon::statuses(&ledger, &live_states(folders)?)?;
    if !names.is_empty() {
        // A repository whose config is gone still has a status.
        let has_status = |name: &String| statuses.iter().any(|it| it.repository == *name);
        let (mut wanted, others): (Vec<_>, Vec<_>) = names.iter().cloned().partition(has_status);
        if !others.is_empty() {
            wanted.extend(folders.select(&others)?.into_iter().map(|file| file.id));
        }
        statuses.retain(|status| wanted.contains(&status.repository));
    }
    Ok(statuses)
}

/// What the config files and the locks tell of each repository.
fn live_states(folders: &Folders) -> anyhow::Result<BTreeMap<String, LiveState>> {
    let mut live_states = BTreeMap::new();
    for file in folders.config_files()? {
        let mut live = LiveState::default();
        match file.load() {
            Ok(config) => live.config = Some(config.into()),
            Err(error) => live.config_error = Some(error.to_string()),
        }
        live.is_running = Harvester::is_busy(&folders.state, &file.id);
        live_states.insert(file.id, live);
    }
    Ok(live_states)
}

fn print(statuses: &[RepositoryStatus], folders: &Folders) -> io::Result<()> {
    let has_daemon = daemon::is_running(&folders.state);
    for status in statuses {
        print_health(status)?;
        say!("  Last run    {}", when(status.last_run))?;
        say!("  Completed   {}", when(status.last_success))?;
        if has_daemon && status.next_run.is_some() {
            say!("  Next run    {}", when(status.next_run))?;
        }
        print_totals(&status.counts, &status.held)?;
        super::deposit::print_totals(&status.deposits)?;
        say!()?;
    }
    if statuses.is_empty() {
        let folder = folders.configs.display();
        say!("There is no config in {folder} yet; write one with `oai2sip add URL`.")?;
    }
    if has_daemon {
        say!("The daemon is running.")
    } else {
        say!("No daemon is running, so nothing is harvested on schedule.")
    }
}

fn print_health(status: &RepositoryStatus) -> io::Result<()> {
    let name = printable(&status.repository);
    let running = if status.running { ", running now" } else { "" };
    say!("{name}: {}{running}", status.health.name())?;
    // The error of a degraded repository only counts its failed records, as the totals do.
    if let Some(error) = &status.last_error
        && status.health != Health::Degraded
    {
        say!("  Error       {}", printable(error))?;
    }
    for warning in &status.warnings {
        say!("  Warning     {}", printable(warning))?;
    }
    Ok(())
}
