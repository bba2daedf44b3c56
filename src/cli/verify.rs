//! `oai2sip verify`: checks packages. `pack` and `transfer` check their inputs in the same way, so
//! they share this command's options, progress display and printing of findings.

pub mod findings;
pub mod progress;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use serde::Serialize;

use self::findings::{Tally, Verdicts};
use super::exit::Exit;
use super::output::{self, say};
use crate::package::{self, ObjectReport, Purpose, ReadOptions};
use crate::support::text::count;
use crate::support::units;

const VERDICTS: Verdicts = Verdicts {
    good: "valid",
    bad: "INVALID",
};

/// Check the structure, completeness and checksums of packages, whichever tool wrote them
#[derive(Debug, clap::Args)]
#[command(
    after_help = "The METS of a Rosetta SIP is checked against the rules of Rosetta's schema. The \
    exit status is 1 if anything has an error; warnings do not change it."
)]
pub struct VerifyArgs {
    /// A package, or a folder or ZIP of packages
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    input_args: InputArgs,
}

// These are the options on what is accepted in an input. A doc comment here would become help text.
#[derive(Debug, clap::Args)]
pub struct InputArgs {
    /// Accept a representation of this name, if the archive has agreed to it
    #[arg(long, value_name = "NAME")]
    allow_representation: Vec<String>,
    /// Refuse a ZIP that unpacks to more than this [default: 100GB, or ten times the ZIP's size if
    /// that is more]
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
    max_unpacked: Option<u64>,
}

impl InputArgs {
    pub fn into_options(self, purpose: Purpose) -> ReadOptions {
        ReadOptions {
            max_unpacked: self.max_unpacked,
            allowed_representations: self.allow_representation,
            purpose,
        }
    }
}

/// One element of the JSON output.
#[derive(Serialize)]
struct VerifyRow<'a> {
    valid: bool,
    schema_validated: bool,
    #[serde(flatten)]
    report: &'a ObjectReport,
}

pub fn run(args: VerifyArgs, json: bool) -> anyhow::Result<Exit> {
    let options = args.input_args.into_options(Purpose::Verifying);
    let reports = progress::show(|progress| {
        let objects = package::discover(&args.paths, &options, progress);
        package::verify(&objects, &options, progress)
    });
    if json {
        print_json(&reports)?;
    } else {
        print_text(&reports)?;
    }
    Ok(Exit::done_if(!reports.iter().any(ObjectReport::has_errors)))
}

fn print_json(reports: &[ObjectReport]) -> io::Result<()> {
    let rows: Vec<_> = reports
        .iter()
        .map(|report| VerifyRow {
            valid: !report.has_errors(),
            schema_validated: report.schema_validated,
            report,
        })
        .collect();
    output::json(&rows)
}

fn print_text(reports: &[ObjectReport]) -> io::Result<()> {
    for report in reports {
        findings::print(report, VERDICTS, None)?;
    }
    let Tally { good, bad } = Tally::of(reports);
    say!(
        "\n{}: {good} valid, {bad} invalid.",
        count(good + bad, "package")
    )?;
    print_what_was_checked(reports)
}

/// Prints one line for each group of packages that got the same checks.
fn print_what_was_checked(reports: &[ObjectReport]) -> io::Result<()> {
    let mut groups = BTreeMap::<_, u64>::new();
    for report in reports {
        if let Some(structure) = report.structure {
            let has_checksums = !report.algorithms.is_empty();
            *groups
                .entry((structure, &report.checks, has_checksums))
                .or_default() += 1;
        }
    }
    for ((structure, checks, has_checksums), packages) in groups {
        let mut checks = checks.clone();
        checks.push(if has_checksums {
            "every stated checksum"
        } else {
            "that every file can be read"
        });
        let packages = count(packages, structure.name());
        say!("Checked in {packages}: {}.", checks.join(", "))?;
    }
    say!("Not checked: other XML against schemas, and whether content files are valid.")
}
