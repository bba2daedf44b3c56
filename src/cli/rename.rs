//! `oai2sip rename`.

use anyhow::Result;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, say};
use super::runs::LOCK_WAIT;
use super::{runtime, user};
use crate::harvest::{RunControl, WrongName};
use crate::support::text::printable;

/// Rename a repository with its config, its history and its output folder
#[derive(Debug, clap::Args)]
pub struct RenameArgs {
    /// The repository's name now
    old: String,
    /// A name that no repository has
    new: String,
}

/// Renames the repository, or finishes a rename that was interrupted.
pub fn run(
    RenameArgs { old, new }: RenameArgs,
    folders: &Folders,
    format: OutputFormat,
) -> Result<Exit> {
    let control = RunControl {
        lock_wait: LOCK_WAIT,
        ..RunControl::default()
    };
    let renamed = runtime::block_on(async {
        // The service may not write to its configs folder, so sudo's rights are kept for that.
        let harvester = folders.harvester_for_now()?;
        let rename = harvester
            .begin_rename(&folders.configs, &old, &new, &control)
            .await?;
        user::regain_root()?;
        rename.finish()
    });
    if let Err(error) = renamed {
        return Err(match error.downcast::<WrongName>() {
            Ok(wrong) => UsageError(wrong.to_string()).into(),
            Err(other) => other,
        });
    }
    match format {
        OutputFormat::Json => output::json(&serde_json::json!({"old": old, "new": new}))?,
        OutputFormat::Text => {
            say!("Renamed {} to {}.", printable(&old), printable(&new))?;
            say!(
                "Its packages now go to {}.",
                folders.output.join(&new).display()
            )?;
        }
    }
    Ok(Exit::Done)
}
