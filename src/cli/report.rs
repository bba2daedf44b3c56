//! `oai2sip report`.

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};

use anyhow::{Result, bail};
use clap::ValueEnum;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, note};
use crate::config::Config;
use crate::ledger::{DepositState, Filter, Ledger, Reason, Row, State};
use crate::support::text::{as_cell, printable};

const PAGE_SIZE: usize = 1000;
const CSV_COLUMNS: [&str; 12] = [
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
];

/// List every record with its state, its reasons and its packages
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only this repository
    #[arg(long)]
    repo: Option<String>,
    /// Only records in this state
    #[arg(long, value_name = "STATE", ignore_case = true)]
    state_is: Option<State>,
    /// Only records with a package whose deposit is in this state
    #[arg(long, value_name = "STATE", ignore_case = true)]
    deposit_is: Option<DepositState>,
    /// The form of the list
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
}

/// The ledger, and the configs that say which repositories deposit.
struct ReportSource {
    ledger: Ledger,
    configs: HashMap<String, Config>,
}

/// Prints one row for each record that passes the filters.
pub fn run(args: Args, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    refuse_state_as_folder(folders)?;
    let ledger = folders.ledger()?;
    let mut filter = Filter {
        state: args.state_is,
        deposit: args.deposit_is,
        ..Filter::default()
    };
    if let Some(name) = args.repo {
        let stored = ledger.repository(&name)?;
        if stored.is_none() && !folders.config_files()?.iter().any(|file| file.id == name) {
            bail!(UsageError(format!(
                "there is no repository `{name}`; `oai2sip status` names them"
            )));
        }
        filter.repository = Some(stored.unwrap_or_default().id);
    }
    let source = ReportSource {
        ledger,
        configs: folders.readable_configs(),
    };
    match (format, args.format) {
        (OutputFormat::Json, _) | (_, ReportFormat::Json) => write_json(&source, &filter)?,
        _ if args.semicolons => write_csv(&source, &filter, b';')?,
        (_, ReportFormat::Csv) => write_csv(&source, &filter, b',')?,
        (_, ReportFormat::Text) => {
            let rows = write_rows(&source, &filter, output::row)?;
            if rows == 0 {
                let state = folders.state.display();
                note(format_args!("There are no such records in {state}."));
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

/// Passes each row to `write`, and gives their number. The ledger is read a page at a time, so that
/// memory stays flat and a slow reader holds no transaction open.
fn write_rows(
    source: &ReportSource,
    filter: &Filter,
    mut write: impl FnMut(&Row) -> io::Result<()>,
) -> Result<usize> {
    let mut last_id = 0;
    let mut written = 0;
    loop {
        let mut page = source.ledger.page(filter, last_id, PAGE_SIZE)?;
        for row in &mut page {
            row.apply_config(source.configs.get(&row.repository));
            write(row)?;
            last_id = row.id;
        }
        written += page.len();
        if page.len() < PAGE_SIZE {
            return Ok(written);
        }
    }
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

fn write_csv(source: &ReportSource, filter: &Filter, delimiter: u8) -> Result<()> {
    let mut out = io::stdout().lock();
    // Without the BOM, Excel reads UTF-8 as the machine's legacy encoding.
    out.write_all("\u{feff}".as_bytes())?;
    let mut table = csv::WriterBuilder::new()
        .delimiter(delimiter)
        .terminator(csv::Terminator::CRLF)
        .quote_style(csv::QuoteStyle::NonNumeric)
        .from_writer(out);
    table.write_record(CSV_COLUMNS)?;
    write_rows(source, filter, |row| {
        table.write_record(csv_cells(row)).map_err(into_io_error)
    })?;
    Ok(table.flush()?)
}

fn csv_cells(row: &Row) -> [String; CSV_COLUMNS.len()] {
    let next_attempt = row.next_attempt.map(|time| format!("{time:.0}"));
    let deposits: Vec<_> = row
        .deposits
        .iter()
        .map(|deposit| deposit.state.name())
        .collect();
    let cells = [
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
    ];
    cells.map(|cell| as_cell(printable(cell).into()))
}

/// Unwraps an I/O error, so that a closed pipe is still recognised as one.
fn into_io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
