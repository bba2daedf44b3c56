//! `oai2sip audit`.

use super::exit::Exit;
use super::folders::Folders;
use super::output::OutputFormat;
use super::{notify, runs};
use crate::harvest::{AuditOptions, Task};

/// Compare a repository's full list with the ledger: harvest what was missed, mark what vanished
#[derive(Debug, clap::Args)]
pub struct AuditArgs {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// Mark vanished records as deleted even if they are more than a fifth of all
    #[arg(long)]
    accept_loss: bool,
    /// Also ask whether each packaged file is still the same, and write a new version if not
    #[arg(long)]
    files: bool,
}

/// Audits the named repositories.
pub fn run(args: AuditArgs, folders: &Folders, format: OutputFormat) -> anyhow::Result<Exit> {
    let (configs, exit) = folders.load(&args.repositories)?;
    if exit != Exit::Done {
        notify::tell_of_broken_configs(folders, &args.repositories)?;
    }
    let task = Task::Audit(AuditOptions {
        accept_loss: args.accept_loss,
        files: args.files,
    });
    let reports = runs::run_all(&folders.harvester()?, configs, task, None)?;
    Ok(exit.max(runs::print_reports(&reports, format)?))
}
