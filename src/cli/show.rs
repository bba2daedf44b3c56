//! `oai2sip show`.

use std::io;

use anyhow::{Result, bail};
use serde::Serialize;

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, OutputFormat, say};
use crate::harvest::Target;
use crate::ledger::{HistoryEntry, Reason, Row};
use crate::support::text::printable;
use crate::support::units::local_time;

/// Show one object with its history
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A handle, a link to it, an OAI identifier, or a package as `report` names it
    handle: String,
    /// Only this repository
    #[arg(long)]
    repo: Option<String>,
}

#[derive(Serialize)]
struct RecordWithHistory<'a> {
    #[serde(flatten)]
    row: &'a Row,
    history: &'a [HistoryEntry],
}

/// Prints every record that has the given name, with its history.
pub fn run(args: Args, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let name = Target::parse(&args.handle).name;
    let mut found = folders.ledger()?.histories(&name, args.repo.as_deref())?;
    if found.is_empty() {
        bail!(
            "{name} is not in the ledger in {}; `oai2sip reharvest` fetches a handle that was \
             never listed",
            folders.state.display()
        );
    }
    let configs = folders.readable_configs();
    for (row, _) in &mut found {
        row.apply_config(configs.get(&row.repository));
    }
    let records: Vec<_> = found
        .iter()
        .map(|(row, history)| RecordWithHistory { row, history })
        .collect();
    match format {
        OutputFormat::Json => output::json(&records)?,
        OutputFormat::Text => {
            for record in records {
                print(record.row, record.history)?;
            }
        }
    }
    Ok(Exit::Done)
}

fn print(row: &Row, history: &[HistoryEntry]) -> io::Result<()> {
    let line = |label: &str, value: &str| say!("  {label:14}  {}", printable(value));
    say!("{}", printable(row.name()))?;
    if let Some(title) = &row.title {
        line("Title", title)?;
    }
    line("Repository", &row.repository)?;
    line("OAI identifier", &row.oai_identifier)?;
    line("State", row.state.name())?;
    if let Some(pid) = &row.ie_pid {
        line("In the archive", pid)?;
    }
    for deposit in &row.deposits {
        let (package, state) = (&deposit.package, deposit.state);
        line(
            "Deposit",
            &format!("{package} is {state}{}", deposit.explanation()),
        )?;
    }
    if !row.reasons.is_empty() {
        let meanings = Reason::meanings(&row.reasons);
        let codes = Reason::join(&row.reasons);
        line("Reason", &format!("{meanings} ({codes})"))?;
    }
    if let Some(detail) = &row.detail {
        line("Detail", detail)?;
    }
    if row.next_attempt.is_some() {
        line("Next attempt", &row.when_next())?;
    }
    for (
        index,
        HistoryEntry {
            time, state, text, ..
        },
    ) in history.iter().enumerate()
    {
        let label = if index == 0 { "History" } else { "" };
        line(label, &format!("{}  {state} {text}", local_time(*time)))?;
    }
    Ok(())
}
