//! `oai2sip manual`, for those who package the program.

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use clap_complete::Shell;

use super::exit::Exit;

/// Write the man pages and shell completions
#[derive(Debug, clap::Args)]
pub struct ManualArgs {
    folder: PathBuf,
}

/// Documents `program`, which is the whole command line.
pub fn run(ManualArgs { folder }: ManualArgs, program: clap::Command) -> Result<Exit> {
    write(&program, &folder).with_context(|| format!("cannot write to {}", folder.display()))?;
    Ok(Exit::Done)
}

fn write(program: &clap::Command, folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    clap_mangen::generate_to(program.clone(), folder)?;
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(shell, &mut program.clone(), "oai2sip", folder)?;
    }
    Ok(())
}
