//! `oai2sip report`.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use clap::ValueEnum;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, note};
use crate::ledger::{Filter, Ledger, Reason, Row, State};
use crate::support::text::{as_cell, printable};

const PAGE: usize = 1000;

/// List every record with its state, its reasons and its packages
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only this repository
    #[arg(long)]
    repo: Option<String>,
    /// Only records in this state
    #[arg(long, value_name = "STATE", ignore_case = true)]
    state_is: Option<State>,
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,
    /// Write CSV with semicolons, as spreadsheets expect in much of Europe
    #[arg(long)]
    semicolons: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Csv,
}

pub fn run(args: Args, folders: &Folders, json: bool) -> Result<Exit> {
    let slip = folders
        .state
        .to_str()
        .and_then(|word| State::from_str(word, true).ok());
    if let Some(state) = slip.filter(|_| !folders.state.exists()) {
        Err(UsageError(format!(
            "--state names the state folder; did you mean `--state-is {state}`?"
        )))?;
    }
    let ledger = folders.ledger()?;
    let mut filter = Filter {
        state: args.state_is,
        ..Filter::default()
    };
    if let Some(name) = args.repo {
        let known = ledger.repository(&name)?;
        if known.is_none() && !folders.config_files()?.iter().any(|entry| entry.id == name) {
            Err(UsageError(format!(
                "there is no repository `{name}`; `oai2sip status` names them"
            )))?;
        }
        filter.repository = Some(known.unwrap_or_default().id);
    }
    let format = match args.format {
        _ if json => Format::Json,
        Format::Text if args.semicolons => Format::Csv,
        format => format,
    };
    match format {
        Format::Json => write_json(&ledger, &filter)?,
        Format::Csv => write_csv(&ledger, &filter, if args.semicolons { b';' } else { b',' })?,
        Format::Text => {
            if each_row(&ledger, &filter, |_, row| output::row(row))? == 0 {
                note(format_args!(
                    "There are no such records in {}.",
                    folders.state.display()
                ));
            }
        }
    }
    Ok(Exit::Done)
}

/// Reads a page at a time, so that neither memory nor a slow reader's transaction grows.
fn each_row(
    ledger: &Ledger,
    filter: &Filter,
    mut write: impl FnMut(u64, &Row) -> io::Result<()>,
) -> Result<u64> {
    let (mut after, mut written) = (0, 0);
    loop {
        let page = ledger.page(filter, after, PAGE)?;
        for row in &page {
            write(written, row)?;
            (after, written) = (row.id, written + 1);
        }
        if page.len() < PAGE {
            return Ok(written);
        }
    }
}

fn write_json(ledger: &Ledger, filter: &Filter) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    out.write_all(b"[")?;
    each_row(ledger, filter, |index, row| {
        out.write_all(if index == 0 { b"\n" } else { b",\n" })?;
        Ok(serde_json::to_writer(&mut out, row)?)
    })?;
    Ok(out.write_all(b"\n]\n").and_then(|()| out.flush())?)
}

fn write_csv(ledger: &Ledger, filter: &Filter, delimiter: u8) -> Result<()> {
    let mut out = io::stdout().lock();
    // Without the BOM, Excel reads UTF-8 as the machine's legacy encoding.
    out.write_all("\u{feff}".as_bytes())?;
    let mut table = csv::WriterBuilder::new()
        .delimiter(delimiter)
        .terminator(csv::Terminator::CRLF)
        .quote_style(csv::QuoteStyle::NonNumeric)
        .from_writer(out);
    table.write_record([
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
    ])?;
    each_row(ledger, filter, |_, row| {
        let [handle, key, title, detail] = [&row.handle, &row.key, &row.title, &row.detail]
            .map(|text| text.as_deref().unwrap_or_default());
        let next = row
            .next_attempt
            .map(|time| format!("{time:.0}"))
            .unwrap_or_default();
        let (reasons, packages) = (Reason::join(&row.reasons), row.packages.join(" "));
        let cells = [
            &*row.repository,
            &row.oai_identifier,
            handle,
            key,
            title,
            row.state.name(),
            &reasons,
            detail,
            &next,
            &packages,
        ];
        table
            .write_record(cells.map(|cell| as_cell(printable(cell).into())))
            .map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
    })?;
    Ok(table.flush()?)
}
