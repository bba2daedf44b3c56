//! `oai2sip verify`, and what `pack` and `transfer` share with it, since they check their inputs alike.

pub mod findings;
pub mod progress;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;

use super::exit::Exit;
use super::output::{self, say};
use crate::package::{self, ObjectReport, Purpose, ReadOptions};
use crate::support::text::count;
use crate::support::units;

/// Check packages of any format, ours or not: structure, completeness, fixity
#[derive(Debug, clap::Args)]
#[command(
    after_help = "No XML is validated against a schema. Exits with 1 if anything has an error."
)]
pub struct Args {
    /// A package, a ZIP, or a folder of packages
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Debug, clap::Args)]
pub struct Reading {
    /// Accept a representation of this name, which the archive has agreed to
    #[arg(long, value_name = "NAME")]
    allow_representation: Vec<String>,
    /// Refuse a ZIP that unpacks to more [default: 100GB, or ten times its size if that is more]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
    max_unpacked: Option<u64>,
}

impl From<Reading> for ReadOptions {
    fn from(reading: Reading) -> Self {
        let Reading {
            allow_representation,
            max_unpacked,
        } = reading;
        Self {
            max_unpacked,
            allowed_representations: allow_representation,
            purpose: Purpose::Converting,
        }
    }
}

#[derive(Serialize)]
struct Row<'a> {
    valid: bool,
    schema_validated: bool,
    #[serde(flatten)]
    report: &'a ObjectReport,
}

pub fn run(args: Args, json: bool) -> anyhow::Result<Exit> {
    let scope = ReadOptions {
        purpose: Purpose::Verifying,
        ..args.reading.into()
    };
    let reports = progress::show(|progress| {
        package::verify(
            &package::discover(&args.paths, &scope, progress),
            &scope,
            progress,
        )
    });
    let is_valid = |report: &ObjectReport| !report.findings.has_errors();
    let printed = match json {
        true => {
            let rows = reports.iter().map(|report| Row {
                valid: is_valid(report),
                schema_validated: false,
                report,
            });
            output::json(&rows.collect::<Vec<_>>())
        }
        false => print(&reports),
    };
    printed?;
    Ok(Exit::done_if(reports.iter().all(is_valid)))
}

fn print(reports: &[ObjectReport]) -> std::io::Result<()> {
    let mut alike = BTreeMap::<_, u64>::new();
    for report in reports {
        findings::print(report, ["valid", "INVALID"], "")?;
        if let Some(structure) = report.structure {
            *alike
                .entry((structure, &report.checks, !report.algorithms.is_empty()))
                .or_default() += 1;
        }
    }
    let (good, bad) = findings::tally(reports);
    say!(
        "\n{}: {good} valid, {bad} invalid.",
        count(good + bad, "package")
    )?;
    for ((structure, checks, has_sums), number) in alike {
        let fixity = if has_sums {
            "every stated checksum"
        } else {
            "that every file can be read"
        };
        say!(
            "Checked in {}: {}.",
            count(number, structure.name()),
            [checks, &[fixity][..]].concat().join(", ")
        )?;
    }
    say!("Not checked: XML against schemas, and the formats of content files.")
}
