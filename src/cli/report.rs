//! `oai2sip report`.

mod html;
mod public_detail;
mod rows;

use std::io::{self, BufWriter, Write};

use anyhow::{Result, bail};
use clap::ValueEnum;
use jiff::civil::Date;

use self::rows::{ReportSource, write_rows};
use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, note};
use super::spreadsheet::{Separator, Spreadsheet};
use crate::ledger::{DepositState, Filter, Reason, Row, State};
use crate::support::units::parse_day;

const CSV_COLUMNS: [&str; 13] = [
    "repository",
    "oai_identifier",
    "handle",
    "key",
    "title",
    "state",
    "reasons",
    "detail",
    "next_attempt",
    "packages",
    "ie_pid",
    "deposits",
    "url",
];

/// List every record with its state, its reasons, its packages and their PIDs
#[derive(Debug, clap::Args)]
pub struct ReportArgs {
    /// Only this repository
    #[arg(long)]
    repo: Option<String>,
    /// Only records in this state; it can be given several times
    #[arg(long, value_name = "STATE", ignore_case = true, value_delimiter = ',')]
    state_is: Vec<State>,
    /// Only records that got a package, another state or another reason on this day (UTC) or later
    #[arg(long, value_name = "DATE", value_parser = parse_day)]
    since: Option<Date>,
    /// Only records with a package whose deposit is in this state
    #[arg(long, value_name = "STATE", ignore_case = true)]
    deposit_is: Option<DepositState>,
    /// The form of the list; html is a page for a repository's staff
    #[arg(long, default_value = "text", ignore_case = true)]
    format: ReportFormat,
    /// Write CSV with semicolons, as spreadsheets expect in much of Europe
    #[arg(long)]
    semicolons: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum ReportFormat {
    Text,
    Json,
    Csv,
    Html,
}

/// Prints one row for each record that passes the filters.
pub fn run(args: ReportArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    refuse_state_as_folder(folders)?;
    let ledger = folders.ledger()?;
    let mut filter = Filter {
        states: args.state_is,
        since: args.since,
        deposit: args.deposit_is,
        ..Filter::default()
    };
    if let Some(name) = args.repo {
        filter.repository = Some(folders.repository(&ledger, &name)?);
    }
    let source = ReportSource {
        ledger,
        configs: folders.readable_configs(),
    };
    match (format, args.format) {
        (OutputFormat::Json, _) | (_, ReportFormat::Json) => write_json(&source, &filter)?,
        (_, ReportFormat::Html) => html::write(&source, &filter)?,
        _ if args.semicolons => write_csv(&source, &filter, Separator::Semicolon)?,
        (_, ReportFormat::Csv) => write_csv(&source, &filter, Separator::Comma)?,
        (_, ReportFormat::Text) => {
            let rows = write_rows(&source, &filter, output::row)?;
            if rows == 0 {
                let state = folders.state.display();
                note(format_args!(
                    "There are no such records (state folder: {state})."
                ));
            }
        }
    }
    Ok(Exit::Done)
}

/// `--state rejected` would read an empty ledger, and so suggest that nothing is rejected.
fn refuse_state_as_folder(folders: &Folders) -> Result<()> {
    if let Ok(state) = State::from_str(&folders.state.to_string_lossy(), true)
        && !folders.state.exists()
    {
        bail!(UsageError(format!(
            "--state names the state folder; did you mean `--state-is {state}`?"
        )));
    }
    Ok(())
}

fn write_json(source: &ReportSource, filter: &Filter) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    out.write_all(b"[")?;
    let mut separator = "\n";
    write_rows(source, filter, |row| {
        out.write_all(separator.as_bytes())?;
        separator = ",\n";
        Ok(serde_json::to_writer(&mut out, row)?)
    })?;
    out.write_all(b"\n]\n")?;
    Ok(out.flush()?)
}

fn write_csv(source: &ReportSource, filter: &Filter, separator: Separator) -> Result<()> {
    let mut sheet = Spreadsheet::start(separator, &CSV_COLUMNS)?;
    write_rows(source, filter, |row| write_csv_row(&mut sheet, row))?;
    Ok(sheet.finish()?)
}

fn write_csv_row(sheet: &mut Spreadsheet, row: &Row) -> io::Result<()> {
    let next_attempt = row.next_attempt.map(|time| format!("{time:.0}"));
    let deposits: Vec<_> = row
        .deposits
        .iter()
        .map(|deposit| deposit.state.name())
        .collect();
    let cells: [&str; CSV_COLUMNS.len()] = [
        row.repository.as_str(),
        &row.oai_identifier,
        row.handle.as_deref().unwrap_or_default(),
        row.key.as_deref().unwrap_or_default(),
        row.title.as_deref().unwrap_or_default(),
        row.state.name(),
        &Reason::join(&row.reasons),
        row.detail.as_deref().unwrap_or_default(),
        &next_attempt.unwrap_or_default(),
        &row.packages.join(" "),
        row.ie_pid.as_deref().unwrap_or_default(),
        &deposits.join(" "),
        row.url.as_deref().unwrap_or_default(),
    ];
    sheet.row(&cells)
}
