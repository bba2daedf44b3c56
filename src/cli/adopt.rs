//! `oai2sip adopt`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::deposit::depositing_configs;
use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, note_about, say};
use super::runs::LOCK_WAIT;
use super::{adopt_from_archive, runtime};
use crate::harvest::{AdoptionCounts, RunControl, Task, read_adoption_list};
use crate::support::text::{self, count, number};

/// A list of a million objects with their titles is far below this.
const MAX_LIST_SIZE: u64 = 1_000_000_000;

/// Note the objects that the archive holds from an earlier tool, so that they are not packaged again
#[derive(Debug, clap::Args)]
pub struct AdoptArgs {
    /// One handle a line, or a table with the columns handle and, if known, ie_pid and date
    #[arg(required_unless_present = "from_archive")]
    file: Option<PathBuf>,
    /// Instead of reading a list, list the repository and search Rosetta for each object
    #[arg(long, conflicts_with = "file")]
    from_archive: bool,
    /// The repository that the objects are from
    #[arg(long)]
    repo: String,
    /// Only say what the list would do
    #[arg(long)]
    dry_run: bool,
}

/// Adopts all objects of the list, or none if a line cannot be read.
pub fn run(args: AdoptArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let Some(file) = &args.file else {
        return run_from_archive(&args, folders, format);
    };
    let unusable = |problem: String| {
        UsageError(format!(
            "{}: {problem}; nothing was adopted",
            file.display()
        ))
    };
    // The list is read first, because opening the ledger under sudo gives up root's rights.
    let list = read_text(file).map_err(|error| unusable(error.to_string()))?;
    let (mut configs, exit) = folders.load(std::slice::from_ref(&args.repo))?;
    let Some(config) = configs.pop() else {
        return Ok(exit);
    };
    let adoptions =
        read_adoption_list(&list, &config.id, config.key).map_err(|it| unusable(it.to_string()))?;
    let has_dates = adoptions.iter().any(|adoption| adoption.date.is_some());

    let control = RunControl {
        lock_wait: LOCK_WAIT,
        ..RunControl::default()
    };
    let counts = runtime::block_on(async {
        if args.dry_run {
            folders
                .dry_run_harvester()?
                .count_adoptions(&config.id, adoptions)
                .await
        } else {
            folders
                .harvester()?
                .adopt(config.clone(), adoptions, &control)
                .await
        }
    })?;
    match format {
        OutputFormat::Json => output::json(&counts)?,
        OutputFormat::Text => print(&args, &counts)?,
    }
    for warning in control.progress.now().warnings {
        note_about(&config.id, "warning", &warning);
    }
    if has_dates {
        let warning = "a record whose datestamp is later than its date gets a new version, and one \
                       re-indexing at the source can make them all look changed; `oai2sip harvest \
                       --dry-run` counts them, and <limits maxUpdates> holds them back";
        note_about(&config.id, "warning", warning);
    }
    Ok(Exit::Done)
}

/// Adopts the objects that Rosetta's search finds, also if some searches fail.
fn run_from_archive(args: &AdoptArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let (mut configs, exit) = depositing_configs(folders, std::slice::from_ref(&args.repo))?;
    let Some(config) = configs.pop() else {
        return Ok(exit);
    };
    let control = RunControl {
        lock_wait: LOCK_WAIT,
        ..RunControl::default()
    };
    let (counts, searched, errors) = runtime::block_on(async {
        if args.dry_run {
            let harvester = folders.dry_run_harvester()?;
            let (_, copy) = harvester
                .dry_run(config.clone(), Task::List, &control)
                .await?;
            let found = adopt_from_archive::search(&harvester, &config, &copy).await?;
            let counts = harvester
                .count_adoptions(&config.id, found.adoptions)
                .await?;
            return Ok((counts, found.searched, found.errors));
        }
        let harvester = folders.harvester()?;
        let list_error = adopt_from_archive::list(&harvester, &config, &control).await?;
        let mut found = adopt_from_archive::search(&harvester, &config, &harvester.ledger).await?;
        found.errors.extend(list_error);
        let counts = harvester
            .adopt(config.clone(), found.adoptions, &control)
            .await?;
        Ok((counts, found.searched, found.errors))
    })?;
    match format {
        OutputFormat::Json => output::json(&counts)?,
        OutputFormat::Text => {
            let (searched, found) = (count(searched, "object"), number(counts.listed));
            say!(
                "{}: {searched} searched for, {found} found in the archive",
                args.repo
            )?;
            print_counts(args, &counts)?;
        }
    }
    for warning in control.progress.now().warnings {
        note_about(&config.id, "warning", &warning);
    }
    Ok(adopt_from_archive::report_errors(&config.id, &errors))
}

fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_LIST_SIZE + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_LIST_SIZE {
        return Err(io::Error::other("it is larger than 1 GB; split it"));
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(io::Error::other(
            "it is a spreadsheet's own format; save it as CSV",
        ));
    }
    Ok(text::decode(&bytes).into_owned())
}

fn print(args: &AdoptArgs, counts: &AdoptionCounts) -> io::Result<()> {
    say!(
        "{}: {} on the list",
        args.repo,
        count(counts.listed, "object")
    )?;
    print_counts(args, counts)
}

fn print_counts(args: &AdoptArgs, counts: &AdoptionCounts) -> io::Result<()> {
    if args.dry_run {
        say!("  Dry run     nothing was stored")?;
    }
    say!(
        "  {:>10}  adopted, and packaged only if they change",
        number(counts.adopted)
    )?;
    for (objects, meaning) in [
        (
            counts.changed_since,
            "of those have changed since their date",
        ),
        (counts.amended, "known before, and given their PID or date"),
        (counts.unchanged, "known before, with nothing to add"),
        (
            counts.packages_archived,
            "of our packages count as archived, and are not deposited",
        ),
    ] {
        if objects > 0 {
            say!("  {:>10}  {meaning}", number(objects))?;
        }
    }
    if counts.adopted > 0 && !args.dry_run {
        say!("  Next        `report` shows each once a harvest has listed its record.")?;
    }
    Ok(())
}
