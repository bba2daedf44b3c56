//! `oai2sip stats`.

use std::collections::BTreeSet;
use std::io;

use anyhow::{Result, bail};
use jiff::civil::Date;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, note, say};
use super::spreadsheet::{Separator, Spreadsheet};
use crate::ledger::{Ledger, Period, Stats};
use crate::support::text::{count, number, printable};
use crate::support::units::{self, parse_day};

const CSV_COLUMNS: [&str; 9] = [
    "repository",
    "breakdown",
    "month",
    "media_type",
    "puid",
    "license",
    "packages",
    "files",
    "bytes",
];
/// The text names this many licences, and counts the rest together.
const LICENSES_IN_TEXT: usize = 30;
const NOT_NOTED: &str = "(not noted)";

/// Count the packages written, by month, format and licence, as for a yearly report
#[derive(Debug, clap::Args)]
pub struct StatsArgs {
    /// The repositories [default: all, also those that have no config any more]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// The first day (UTC) that counts, such as 2027-01-01
    #[arg(long, value_name = "DATE", value_parser = parse_day)]
    since: Option<Date>,
    /// The last day (UTC) that counts, such as 2027-12-31
    #[arg(long, value_name = "DATE", value_parser = parse_day)]
    until: Option<Date>,
    /// The form of the figures
    #[arg(long, default_value = "text", ignore_case = true)]
    format: StatsFormat,
    /// Write CSV with semicolons, as spreadsheets expect in much of Europe
    #[arg(long)]
    semicolons: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum StatsFormat {
    Text,
    Json,
    Csv,
}

/// Prints the figures of the named repositories.
pub fn run(args: StatsArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let StatsArgs { since, until, .. } = args;
    if let (Some(since), Some(until)) = (since, until)
        && since > until
    {
        bail!(UsageError(format!(
            "--since {since} is later than --until {until}; swap them"
        )));
    }
    let period = Period { since, until };
    let ledger = folders.ledger()?;
    let mut all = Vec::new();
    for name in choose_repositories(args.repositories, folders, &ledger)? {
        all.push(ledger.stats(&name, period)?);
    }
    match (format, args.format) {
        (OutputFormat::Json, _) | (_, StatsFormat::Json) => output::json(&all)?,
        _ if args.semicolons => write_csv(&all, Separator::Semicolon)?,
        (_, StatsFormat::Csv) => write_csv(&all, Separator::Comma)?,
        (_, StatsFormat::Text) if all.is_empty() => {
            let state = folders.state.display();
            note(format_args!("Nothing has been harvested into {state} yet."));
        }
        (_, StatsFormat::Text) => print(&all, period)?,
    }
    Ok(Exit::Done)
}

fn choose_repositories(
    names: Vec<String>,
    folders: &Folders,
    ledger: &Ledger,
) -> Result<BTreeSet<String>> {
    let mut known = BTreeSet::new();
    known.extend(ledger.repositories()?.into_iter().map(|it| it.name));
    known.extend(folders.config_files()?.into_iter().map(|file| file.id));
    if names.is_empty() {
        return Ok(known);
    }
    let mut chosen = BTreeSet::new();
    for name in names {
        if known.contains(&name) {
            chosen.insert(name);
        } else {
            chosen.extend(folders.select(&[name])?.into_iter().map(|file| file.id));
        }
    }
    Ok(chosen)
}

fn print(all: &[Stats], period: Period) -> io::Result<()> {
    match (period.since, period.until) {
        (Some(since), Some(until)) => say!("Packages written from {since} to {until} (UTC)")?,
        (Some(since), None) => say!("Packages written since {since} (UTC)")?,
        (None, Some(until)) => say!("Packages written up to {until} (UTC)")?,
        (None, None) => say!("All packages ever written")?,
    }
    for stats in all {
        let totals = describe_totals(std::slice::from_ref(stats));
        say!("\n{}: {totals}", printable(&stats.repository))?;
        if stats.packages > 0 {
            print_breakdowns(stats)?;
        }
    }
    if all.len() > 1 {
        say!("\nIn all: {}", describe_totals(all))?;
    }
    Ok(())
}

fn describe_totals(all: &[Stats]) -> String {
    let packages = count(all.iter().map(|stats| stats.packages).sum(), "package");
    let files = count(all.iter().map(|stats| stats.files).sum(), "file");
    let size = units::size(all.iter().map(|stats| stats.bytes).sum());
    format!("{packages}, {files}, {size}")
}

fn print_breakdowns(stats: &Stats) -> io::Result<()> {
    let line = |figure: u64, label: &str| say!("  {:>11}  {}", number(figure), printable(label));
    say!("  Packages by month")?;
    for (month, packages) in &stats.by_month {
        line(*packages, month)?;
    }
    say!("  Files by format")?;
    for format in &stats.by_format {
        let size = units::size(format.bytes);
        let mut name = format.media_type.as_deref().unwrap_or(NOT_NOTED).to_owned();
        if let Some(puid) = &format.puid {
            name += &format!(" ({puid})");
        }
        line(format.files, &format!("{size:>10}  {name}"))?;
    }
    say!("  Packages by licence")?;
    let mut rest = stats.packages;
    for part in stats.by_license.iter().take(LICENSES_IN_TEXT) {
        line(part.packages, part.license.as_deref().unwrap_or(NOT_NOTED))?;
        rest = rest.saturating_sub(part.packages);
    }
    if rest > 0 {
        line(rest, "under other statements, which --format csv names")?;
    }
    Ok(())
}

/// Writes one table. The column `breakdown` says which of the others a row fills.
fn write_csv(all: &[Stats], separator: Separator) -> io::Result<()> {
    let mut sheet = Spreadsheet::start(separator, &CSV_COLUMNS)?;
    for stats in all {
        let name = stats.repository.as_str();
        let [packages, files, bytes] =
            [stats.packages, stats.files, stats.bytes].map(|figure| figure.to_string());
        sheet.row(&[name, "total", "", "", "", "", &packages, &files, &bytes])?;
        for (month, packages) in &stats.by_month {
            let packages = packages.to_string();
            sheet.row(&[name, "month", month, "", "", "", &packages, "", ""])?;
        }
        for format in &stats.by_format {
            let media_type = format.media_type.as_deref().unwrap_or_default();
            let puid = format.puid.as_deref().unwrap_or_default();
            let (files, bytes) = (format.files.to_string(), format.bytes.to_string());
            sheet.row(&[name, "format", "", media_type, puid, "", "", &files, &bytes])?;
        }
        for part in &stats.by_license {
            let license = part.license.as_deref().unwrap_or_default();
            let packages = part.packages.to_string();
            sheet.row(&[name, "license", "", "", "", license, &packages, "", ""])?;
        }
    }
    sheet.finish()
}
