//! `oai2sip pack`.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::exit::{Exit, UsageError};
use super::output::{self, say};
use super::verify::{Reading, findings, progress};
use crate::config::{FileNames, Format, Packaging};
use crate::package::Administration;
use crate::package::{self, ObjectReport};
use crate::package::{BatchTerms, PackJob, PackOutcome};
use crate::support::text::count;

/// Turn what producers deliver, or packages of another format, into packages
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Inputs are checked as by verify and never changed. A bad object is named and left out, \
                        the others are packed, and the exit status is 1."
)]
pub struct Args {
    /// An object, a ZIP of PDFs, a transfer package, or a folder of these
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder that gets one package per object
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
    /// The structure to write
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    format: Format,
    /// How far stored names may differ from the original ones
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    file_names: FileNames,
    /// Add a line to each bag's bag-info.txt
    #[arg(long, value_name = "KEY=VALUE", value_parser = Packaging::bag_info_line)]
    bag_info: Vec<(String, String)>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    batch: Box<Batch>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "What the batch shares (an object's own value is kept)")]
struct Batch {
    /// The licence, as dc:rights
    #[arg(long, value_name = "TEXT", value_parser = text)]
    license: Option<String>,
    /// The right to archive, as a further dc:rights
    #[arg(long, value_name = "TEXT", value_parser = text)]
    archiving_right: Option<String>,
    /// The transfer agreement, as dcterms:license
    #[arg(long, value_name = "TEXT", value_parser = text)]
    agreement: Option<String>,
    /// Who may have access, as dcterms:accessRights
    #[arg(long, value_name = "TEXT", value_parser = text)]
    access_rights: Option<String>,
    /// The id of one of Rosetta's access policies
    #[arg(long, value_name = "ID", value_parser = text)]
    access_policy: Option<String>,
    /// Link each object by its name to a record of this catalogue, as Rosetta calls it
    #[arg(long, value_name = "SYSTEM", value_parser = text)]
    catalogue: Option<String>,
    /// The collection's path, such as Reports/2026
    #[arg(long, value_name = "PATH", value_parser = text)]
    collection: Option<String>,
    /// Rosetta's IEEntityType
    #[arg(long, value_name = "TYPE", value_parser = text)]
    entity_type: Option<String>,
    /// Rosetta's UserDefinedA
    #[arg(long, value_name = "TEXT", value_parser = text)]
    user_defined_a: Option<String>,
    /// Rosetta's UserDefinedB
    #[arg(long, value_name = "TEXT", value_parser = text)]
    user_defined_b: Option<String>,
    /// Rosetta's UserDefinedC
    #[arg(long, value_name = "TEXT", value_parser = text)]
    user_defined_c: Option<String>,
}

impl From<Batch> for BatchTerms {
    fn from(batch: Batch) -> Self {
        let Batch {
            license,
            archiving_right,
            agreement,
            access_rights,
            catalogue,
            ..
        } = batch;
        let levels = batch
            .collection
            .iter()
            .flat_map(|path| path.split('/'))
            .map(str::trim);
        let administration = Administration {
            entity_type: batch.entity_type,
            user_defined: [
                batch.user_defined_a,
                batch.user_defined_b,
                batch.user_defined_c,
            ],
            access_policy: batch.access_policy,
            collection: levels
                .filter(|name| !name.is_empty())
                .map(String::from)
                .collect(),
            catalogue: None,
        };
        Self {
            license,
            archiving_right,
            agreement,
            access_rights,
            catalogue,
            administration,
        }
    }
}

fn text(value: &str) -> Result<String, &'static str> {
    Some(value.trim().to_owned())
        .filter(|value| !value.is_empty())
        .ok_or("it is empty; leave the option out")
}

#[derive(Serialize)]
struct Row<'a> {
    /// Where the package is, if it was written.
    package: Option<String>,
    #[serde(flatten)]
    report: &'a ObjectReport,
}

pub fn run(args: Args, json: bool) -> anyhow::Result<Exit> {
    if args.format != Format::Bagit && !args.bag_info.is_empty() {
        return Err(UsageError("--bag-info needs --format bagit".into()).into());
    }
    ensure_apart(&args.inputs, &args.to)?;
    let scope = &args.reading.into();
    let packaging = Packaging {
        format: args.format,
        file_names: args.file_names,
        bag_info: args.bag_info,
    };
    let job = PackJob {
        output: &args.to,
        packaging,
        terms: (*args.batch).into(),
        scope,
    };
    let outcomes = progress::show(|progress| {
        job.run(&package::discover(&args.inputs, scope, progress), progress)
    })?;

    let rows = outcomes.iter().map(
        |PackOutcome {
             report, package, ..
         }| Row {
            package: package.as_ref().map(|it| it.display().to_string()),
            report,
        },
    );
    let rows: Vec<_> = rows.collect();
    let (good, bad) = findings::tally(rows.iter().map(|row| row.report));
    let print = || {
        for Row { package, report } in &rows {
            let sequel = package
                .as_ref()
                .map(|path| format!(" -> {path}"))
                .unwrap_or_default();
            findings::print(report, ["packed", "REFUSED"], &sequel)?;
        }
        say!("\n{} packed, {bad} refused.", count(good, "object"))
    };
    if json { output::json(&rows) } else { print() }?;
    Ok(Exit::done_if(bad == 0))
}

/// Writing into an input would change it, and the next run would take the output for more input.
pub(super) fn ensure_apart(inputs: &[PathBuf], output: &Path) -> anyhow::Result<()> {
    let absolute = std::path::absolute(output)?;
    let nearest = absolute
        .ancestors()
        .find_map(|folder| folder.canonicalize().ok())
        .unwrap_or_default();
    let (fault, advice) = match inputs
        .iter()
        .find(|it| it.canonicalize().is_ok_and(|it| nearest.starts_with(it)))
    {
        Some(input) => (
            format!("lies in the input {}", input.display()),
            "choose a folder outside it",
        ),
        None if !nearest.is_dir() => (
            format!("needs {} to be a folder", nearest.display()),
            "choose another",
        ),
        None => return Ok(()),
    };
    Err(UsageError(format!("--to {} {fault}; {advice}", output.display())).into())
}
