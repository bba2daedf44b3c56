//! `oai2sip manual`, for those who package it.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use super::exit::Exit;

/// Write the man pages and shell completions
#[derive(Debug, clap::Args)]
pub struct Args {
    folder: PathBuf,
}

pub fn run(Args { folder }: Args) -> Result<Exit> {
    let write = || {
        fs::create_dir_all(&folder)?;
        clap_mangen::generate_to(Cli::command(), &folder)?;
        [Shell::Bash, Shell::Fish, Shell::Zsh]
            .into_iter()
            .try_for_each(|shell| {
                clap_complete::generate_to(shell, &mut Cli::command(), "oai2sip", &folder).map(drop)
            })
    };
    write().with_context(|| format!("cannot write to {}", folder.display()))?;
    Ok(Exit::Done)
}
