//! The command line: one file per command, and the only place that prints.

mod add;
mod audit;
mod backup;
mod check;
mod daemon;
mod demo;
mod exit;
mod folders;
mod harvest;
mod inspect;
mod logging;
mod manual;
mod output;
mod pack;
mod progress_bar;
mod reharvest;
mod report;
mod run_report;
mod runs;
mod runtime;
mod sample;
mod show;
mod status;
mod transfer;
mod verify;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgAction, Parser, Subcommand};

use self::folders::Folders;

const AFTER_HELP: &str = "\
Start with `oai2sip demo`, then `oai2sip add URL` and `oai2sip harvest`.

Exit status: 0 done (rejected and restricted records are ordinary); 1 a list is incomplete, a record failed or a package \
is invalid; 2 wrong usage or configuration.

The guide and every setting are under /usr/share/doc/oai2sip, or in docs/ and harvest-configs/ of the source.";

#[derive(Debug, Parser)]
#[command(name = "oai2sip", version, about, after_help = AFTER_HELP, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Options of all commands")]
struct Options {
    /// One XML config per repository [default: $OAI2SIP_CONFIGS, else /etc/oai2sip if it exists, else ./harvest-configs]
    #[arg(long, global = true, value_name = "DIR")]
    configs: Option<PathBuf>,
    /// The ledger [default: $OAI2SIP_STATE, else /var/lib/oai2sip if it exists, else ./state]
    #[arg(long, global = true, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Where harvested packages go [default: $OAI2SIP_OUTPUT, else /var/spool/oai2sip if it exists, else ./sips]
    #[arg(long, global = true, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Print results as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Log each record; twice: each request
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
}

#[derive(Debug, Subcommand)]
enum Command {
    Demo(demo::Args),
    Add(add::Args),
    Check(check::Args),
    Harvest(harvest::Args),
    Daemon(daemon::Args),
    Reharvest(reharvest::Args),
    Audit(audit::Args),
    Status(status::Args),
    Show(show::Args),
    Report(report::Args),
    Inspect(inspect::Args),
    Backup(backup::Args),
    Verify(verify::Args),
    Pack(pack::Args),
    Transfer(transfer::Args),
    #[command(hide = true)]
    Manual(manual::Args),
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    let Cli { command, options } = Cli::parse();
    logging::start(options.verbose, matches!(command, Command::Daemon(_)));
    let (folders, json) = (Folders::new(&options), options.json);
    let exit = exit::finish(match command {
        Command::Demo(args) => demo::run(args, options.output, json),
        Command::Add(args) => add::run(args, &folders, json),
        Command::Check(args) => check::run(args, &folders, json),
        Command::Harvest(args) => harvest::run(args, &folders, json),
        Command::Daemon(args) => daemon::run(args, &folders),
        Command::Reharvest(args) => reharvest::run(args, &folders, json),
        Command::Audit(args) => audit::run(args, &folders, json),
        Command::Status(args) => status::run(args, &folders, json),
        Command::Show(args) => show::run(args, &folders, json),
        Command::Report(args) => report::run(args, &folders, json),
        Command::Inspect(args) => inspect::run(args, &folders, json),
        Command::Backup(args) => backup::run(args, &folders),
        Command::Verify(args) => verify::run(args, json),
        Command::Pack(args) => pack::run(args, json),
        Command::Transfer(args) => transfer::run(args, json),
        Command::Manual(args) => manual::run(args),
    });
    if exit != ExitCode::SUCCESS {
        folders.explain_user();
    }
    exit
}
