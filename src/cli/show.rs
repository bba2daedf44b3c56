//! `oai2sip show`.

use std::io;

use anyhow::{Result, bail};

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, OutputFormat, say};
use crate::harvest::Target;
use crate::ledger::{Reason, RecordDetails};
use crate::support::text::printable;
use crate::support::units::{self, local_time};

/// Show one object with its history
#[derive(Debug, clap::Args)]
pub struct ShowArgs {
    /// A handle, a link to it, an OAI identifier, or a package as `report` names it
    handle: String,
    /// Only this repository
    #[arg(long)]
    repo: Option<String>,
}

/// Prints every record that has the given name, with its history.
pub fn run(args: ShowArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let name = Target::parse(&args.handle).name;
    let ledger = folders.ledger()?;
    let mut found = ledger.details(&name, args.repo.as_deref())?;
    if found.is_empty() {
        // The exit status stays that of a record that is not found.
        if let Some(repository) = &args.repo
            && let Err(error) = folders.repository(&ledger, repository)
        {
            bail!("{error:#}");
        }
        bail!(
            "{name} is not in the ledger (state folder: {}); `oai2sip reharvest` fetches a handle \
             that was never listed, and `oai2sip report` gives the handle of each PID",
            folders.state.display()
        );
    }
    let configs = folders.readable_configs();
    for RecordDetails { row, .. } in &mut found {
        row.apply_config(configs.get(&row.repository));
    }
    match format {
        OutputFormat::Json => output::json(&found)?,
        OutputFormat::Text => {
            for record in &found {
                print(record)?;
            }
        }
    }
    Ok(Exit::Done)
}

fn print(record: &RecordDetails) -> io::Result<()> {
    let row = &record.row;
    let line = |label: &str, value: &str| say!("  {label:14}  {}", printable(value));
    say!("{}", printable(row.name()))?;
    if let Some(title) = &row.title {
        line("Title", title)?;
    }
    if let Some(url) = &row.url {
        line("Page", url)?;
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
    for (index, file) in record.files.iter().flatten().enumerate() {
        let label = if index == 0 { "Files" } else { "" };
        let mut facts = vec![units::size(file.size)];
        facts.extend(file.media_type.clone());
        facts.extend(file.puid.clone());
        facts.extend(file.md5.as_ref().map(|md5| format!("MD5 {md5}")));
        line(label, &format!("{} ({})", file.name, facts.join(", ")))?;
    }
    if let Some(identified_by) = &record.identified_by {
        line("Identified by", identified_by)?;
    }
    for (index, entry) in record.history.iter().enumerate() {
        let label = if index == 0 { "History" } else { "" };
        let time = local_time(entry.time);
        match entry.user {
            Some(_) => line(label, &format!("{time}  {}", entry.text))?,
            None => line(label, &format!("{time}  {} {}", entry.state, entry.text))?,
        }
    }
    Ok(())
}
