//! `oai2sip pack`: converts objects into packages of one format.

use std::io;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::exit::{Exit, UsageError};
use super::output::{self, say};
use super::verify::findings::{self, Tally, Verdicts};
use super::verify::{InputArgs, progress};
use crate::config::{FileNames, Format, Packaging};
use crate::package::{self, Administration, BatchTerms, ObjectReport, PackJob, Purpose};
use crate::support::text::count;

const VERDICTS: Verdicts = Verdicts {
    good: "packed",
    bad: "REFUSED",
};

/// Make packages from a producer's files, or convert packages to another format
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Each input is checked as by verify, and is never changed. An object with \
    an error is named and left out, the others are packed, and the exit status is 1."
)]
pub struct PackArgs {
    /// An object, a ZIP of PDFs, a transfer package, or a folder of these
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder to write into; it gets one package for each object
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
    /// The format of the packages
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    format: Format,
    /// How much file names may be changed when they are stored
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    file_names: FileNames,
    /// Add a line to each bag's bag-info.txt; may be given several times
    #[arg(long, value_name = "KEY=VALUE", value_parser = Packaging::bag_info_line)]
    bag_info: Vec<(String, String)>,
    #[command(flatten)]
    input_args: InputArgs,
    #[command(flatten)]
    batch_args: Box<BatchArgs>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Values for all objects (an object's own value is kept)")]
struct BatchArgs {
    /// The licence, written as dc:rights
    #[arg(long, value_name = "TEXT", value_parser = non_empty)]
    license: Option<String>,
    /// The right to archive, always added as a further dc:rights
    #[arg(long, value_name = "TEXT", value_parser = non_empty)]
    archiving_right: Option<String>,
    /// The transfer agreement, written as dcterms:license
    #[arg(long, value_name = "TEXT", value_parser = non_empty)]
    agreement: Option<String>,
    /// Who may have access, written as dcterms:accessRights
    #[arg(long, value_name = "TEXT", value_parser = non_empty)]
    access_rights: Option<String>,
    /// The id of one of Rosetta's access policies
    #[arg(long, value_name = "ID", value_parser = non_empty)]
    access_policy: Option<String>,
    /// Rosetta's name for a catalogue in which each object's name is the id of its record
    #[arg(long, value_name = "SYSTEM", value_parser = non_empty)]
    catalogue: Option<String>,
    /// The path of the collection, such as Reports/2026
    #[arg(long, value_name = "PATH", value_parser = non_empty)]
    collection: Option<String>,
    /// The value of Rosetta's field IEEntityType
    #[arg(long, value_name = "TYPE", value_parser = non_empty)]
    entity_type: Option<String>,
    /// The value of Rosetta's field UserDefinedA
    #[arg(long, value_name = "TEXT", value_parser = non_empty)]
    user_defined_a: Option<String>,
    /// The value of Rosetta's field UserDefinedB
    #[arg(long, value_name = "TEXT", value_parser = non_empty)]
    user_defined_b: Option<String>,
    /// The value of Rosetta's field UserDefinedC
    #[arg(long, value_name = "TEXT", value_parser = non_empty)]
    user_defined_c: Option<String>,
}

impl BatchArgs {
    fn into_terms(self) -> BatchTerms {
        let collection = self
            .collection
            .unwrap_or_default()
            .split('/')
            .map(|level| level.trim().to_owned())
            .filter(|level| !level.is_empty())
            .collect();
        BatchTerms {
            license: self.license,
            archiving_right: self.archiving_right,
            agreement: self.agreement,
            access_rights: self.access_rights,
            catalogue: self.catalogue,
            administration: Administration {
                entity_type: self.entity_type,
                user_defined: [
                    self.user_defined_a,
                    self.user_defined_b,
                    self.user_defined_c,
                ],
                access_policy: self.access_policy,
                collection,
                ..Administration::default()
            },
        }
    }
}

fn non_empty(value: &str) -> Result<String, &'static str> {
    match value.trim() {
        "" => Err("the value is empty; give one or leave the option out"),
        trimmed => Ok(trimmed.to_owned()),
    }
}

/// One element of the JSON output.
#[derive(Serialize)]
struct PackRow<'a> {
    /// The path of the package, if one was written.
    package: Option<String>,
    #[serde(flatten)]
    report: &'a ObjectReport,
}

pub fn run(args: PackArgs, json: bool) -> anyhow::Result<Exit> {
    if args.format != Format::Bagit && !args.bag_info.is_empty() {
        return Err(UsageError("--bag-info needs --format bagit".into()).into());
    }
    check_output_folder(&args.to, &args.inputs)?;
    let options = args.input_args.into_options(Purpose::Converting);
    let job = PackJob {
        output: &args.to,
        packaging: Packaging {
            format: args.format,
            file_names: args.file_names,
            bag_info: args.bag_info,
        },
        terms: args.batch_args.into_terms(),
        options: &options,
    };
    let outcomes = progress::show(|progress| {
        let objects = package::discover(&args.inputs, &options, progress);
        job.run(&objects, progress)
    })?;

    let rows: Vec<_> = outcomes
        .iter()
        .map(|outcome| PackRow {
            package: outcome
                .package
                .as_ref()
                .map(|path| path.display().to_string()),
            report: &outcome.report,
        })
        .collect();
    let tally = Tally::of(rows.iter().map(|row| row.report));
    if json {
        output::json(&rows)?;
    } else {
        print(&rows, tally)?;
    }
    Ok(Exit::done_if(tally.bad == 0))
}

fn print(rows: &[PackRow], tally: Tally) -> io::Result<()> {
    for row in rows {
        findings::print(row.report, VERDICTS, row.package.as_deref())?;
    }
    say!(
        "\n{} packed, {} refused.",
        count(tally.good, "object"),
        tally.bad
    )
}

/// Refuses an output folder that cannot be created or that lies in an input. Writing there would
/// change the input, and the next run would take the output for more input.
pub(super) fn check_output_folder(output: &Path, inputs: &[PathBuf]) -> anyhow::Result<()> {
    // The folder may not exist yet, so its nearest existing ancestor is examined.
    let existing = std::path::absolute(output)?
        .ancestors()
        .find_map(|ancestor| ancestor.canonicalize().ok())
        .unwrap_or_default();
    let output = output.display();
    for input in inputs {
        if input
            .canonicalize()
            .is_ok_and(|input| existing.starts_with(input))
        {
            let input = input.display();
            let message =
                format!("--to {output} lies in the input {input}; choose a folder outside it");
            return Err(UsageError(message).into());
        }
    }
    if !existing.is_dir() {
        let file = existing.display();
        let message = format!("--to {output} needs {file} to be a folder; choose another path");
        return Err(UsageError(message).into());
    }
    Ok(())
}
