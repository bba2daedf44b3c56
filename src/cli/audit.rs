//! `oai2sip audit`.

use super::exit::Exit;
use super::folders::Folders;
use super::runs;
use crate::harvest::Task;

/// Compare a repository's full list with the ledger: harvest what was missed, mark what vanished
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// Mark vanished records even if they are more than a fifth of all
    #[arg(long)]
    accept_loss: bool,
}

pub fn run(args: Args, folders: &Folders, json: bool) -> anyhow::Result<Exit> {
    let (configs, exit) = folders.load(&args.repositories)?;
    let reports = runs::perform(
        &folders.site(false)?,
        configs,
        Task::Audit {
            accept_loss: args.accept_loss,
        },
        None,
    )?;
    Ok(exit.max(runs::conclude(&reports, json)?))
}
