//! `oai2sip show`.

use anyhow::{Result, bail};
use serde::Serialize;

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, say};
use crate::harvest::Target;
use crate::ledger::{HistoryEntry, Reason, Row};
use crate::support::text::printable;
use crate::support::units::local_time;

/// Show one object with its history
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A handle, a link to it, or an OAI identifier
    handle: String,
    /// Only this repository
    #[arg(long)]
    repo: Option<String>,
}

#[derive(Serialize)]
struct Shown<'a> {
    #[serde(flatten)]
    row: &'a Row,
    history: &'a [HistoryEntry],
}

pub fn run(args: Args, folders: &Folders, json: bool) -> Result<Exit> {
    let name = Target::parse(&args.handle).name;
    let records = folders.ledger()?.histories(&name, args.repo.as_deref())?;
    if records.is_empty() {
        bail!(
            "{name} is not in the ledger in {}; `oai2sip reharvest` fetches a handle that was never listed",
            folders.state.display()
        );
    }
    if json {
        output::json(
            &records
                .iter()
                .map(|(row, history)| Shown { row, history })
                .collect::<Vec<_>>(),
        )?;
        return Ok(Exit::Done);
    }
    for (row, history) in &records {
        say!("{}", printable(row.name()))?;
        let reasons = (!row.reasons.is_empty()).then(|| {
            format!(
                "{} ({})",
                Reason::meanings(&row.reasons),
                Reason::join(&row.reasons)
            )
        });
        let facts = [
            ("Title", row.title.clone()),
            ("Repository", Some(row.repository.clone())),
            ("OAI identifier", Some(row.oai_identifier.clone())),
            ("State", Some(row.state.to_string())),
            ("Reason", reasons),
            ("Detail", row.detail.clone()),
            ("Next attempt", row.next_attempt.map(|_| row.when_next())),
        ];
        for (label, value) in facts {
            value
                .iter()
                .try_for_each(|value| say!("  {label:14}  {}", printable(value)))?;
        }
        for (index, HistoryEntry { time, state, text }) in history.iter().enumerate() {
            say!(
                "  {:14}  {}  {state} {}",
                if index == 0 { "History" } else { "" },
                local_time(*time),
                printable(text)
            )?;
        }
    }
    Ok(Exit::Done)
}
