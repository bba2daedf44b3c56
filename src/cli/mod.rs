//! The command line: one file per command, and the only place that prints.

mod exit;
mod output;
mod pack;
mod transfer;
mod verify;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[derive(Debug, Parser)]
#[command(version, about)]
struct Cli {
    #[arg(long, global = true)]
    configs: Option<PathBuf>,
    #[arg(long, global = true)]
    state: Option<PathBuf>,
    #[arg(long, global = true)]
    output: Option<PathBuf>,
    /// Print results as JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    Verify(verify::Args),
    Pack(pack::Args),
    Transfer(transfer::Args),
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    exit::finish(match cli.command {
        Command::Verify(args) => verify::run(args, cli.json),
        Command::Pack(args) => pack::run(args, cli.json),
        Command::Transfer(args) => transfer::run(args, cli.json),
    })
}
