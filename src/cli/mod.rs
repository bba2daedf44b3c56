//! The command line, and the only place that prints.
//!
//! Each command has a file with its arguments and a function `run`. To add one, write that file and
//! name it in `Command` and `run_command` below. A *result* goes to stdout, as text or JSON. A
//! *note* goes to stderr, as do logs and progress. The *folders* are those for the configs, the
//! state and the output. A command ends with an `Exit`, or with an error that `exit` reports.

mod add;
mod adopt;
mod adopt_from_archive;
mod audit;
mod backup;
mod check;
mod confirm;
mod daemon;
mod demo;
mod deposit;
mod deposit_forecast;
mod exit;
mod folders;
mod harvest;
mod inspect;
mod logging;
mod manual;
mod notify;
mod online;
mod output;
mod pack;
mod progress_bar;
mod reharvest;
mod rename;
mod report;
mod run_report;
mod runs;
mod runtime;
mod sample;
mod send;
mod show;
mod spreadsheet;
mod stats;
mod status;
mod status_check;
mod transfer;
mod user;
mod verify;

use std::process::ExitCode;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};

use self::exit::Exit;
use self::folders::{FolderArgs, Folders};
use self::logging::LogStyle;
use self::output::OutputFormat;

const AFTER_HELP: &str = "\
Start with `oai2sip demo`, then `oai2sip add URL` and `oai2sip harvest`.

Exit status: 0 done (rejected and restricted records are ordinary); 1 something is left undone, \
such as an incomplete list, a failed record, an invalid package or a refused deposit; 2 wrong usage or configuration.

The guide and every setting are under /usr/share/doc/oai2sip, or in docs/ and harvest-configs/ of \
the source.";

#[derive(Debug, Parser)]
#[command(name = "oai2sip", version, about, after_help = AFTER_HELP, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: GlobalArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Options of all commands")]
struct GlobalArgs {
    #[command(flatten)]
    folders: FolderArgs,
    /// Print results as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Log each record; with -vv, log each request too
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
}

#[derive(Debug, Subcommand)]
enum Command {
    Demo(demo::DemoArgs),
    Add(add::AddArgs),
    Check(check::CheckArgs),
    Harvest(harvest::HarvestArgs),
    Deposit(deposit::DepositArgs),
    Daemon(daemon::DaemonArgs),
    Reharvest(reharvest::ReharvestArgs),
    Audit(audit::AuditArgs),
    Status(status::StatusArgs),
    Show(show::ShowArgs),
    Report(report::ReportArgs),
    Stats(stats::StatsArgs),
    Inspect(inspect::InspectArgs),
    Adopt(adopt::AdoptArgs),
    Rename(rename::RenameArgs),
    Backup(backup::BackupArgs),
    Verify(verify::VerifyArgs),
    Pack(pack::PackArgs),
    Transfer(transfer::TransferArgs),
    Send(send::SendArgs),
    Confirm(confirm::ConfirmArgs),
    #[command(hide = true)]
    Manual(manual::ManualArgs),
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    crate::support::allocator::return_large_blocks();
    let Cli { command, options } = Cli::parse();
    let log_style = match command {
        Command::Daemon(_) => LogStyle::Daemon,
        _ => LogStyle::Interactive,
    };
    logging::start(options.verbose, log_style);
    let folders = Folders::choose(&options.folders);
    let exit = exit::finish(run_command(command, options, &folders));
    if exit != ExitCode::SUCCESS {
        folders.explain_user();
    }
    exit
}

fn run_command(command: Command, options: GlobalArgs, folders: &Folders) -> anyhow::Result<Exit> {
    let json = options.json;
    let format = if json {
        OutputFormat::Json
    } else {
        OutputFormat::Text
    };
    match command {
        Command::Demo(args) => demo::run(args, options.folders.output, format),
        Command::Add(args) => add::run(args, folders, format),
        Command::Check(args) => check::run(args, folders, format),
        Command::Harvest(args) => harvest::run(args, folders, format),
        Command::Deposit(args) => deposit::run(args, folders, format),
        Command::Daemon(args) => daemon::run(args, folders),
        Command::Reharvest(args) => reharvest::run(args, folders, format),
        Command::Audit(args) => audit::run(args, folders, format),
        Command::Status(args) => status::run(args, folders, format),
        Command::Show(args) => show::run(args, folders, format),
        Command::Report(args) => report::run(args, folders, format),
        Command::Stats(args) => stats::run(args, folders, format),
        Command::Inspect(args) => inspect::run(args, folders, format),
        Command::Adopt(args) => adopt::run(args, folders, format),
        Command::Rename(args) => rename::run(args, folders, format),
        Command::Backup(args) => backup::run(args, folders),
        Command::Verify(args) => verify::run(args, json),
        Command::Pack(args) => pack::run(args, json),
        Command::Transfer(args) => transfer::run(args, json),
        Command::Send(args) => send::run(args, format),
        Command::Confirm(args) => confirm::run(args, format),
        Command::Manual(args) => manual::run(args, Cli::command()),
    }
}
