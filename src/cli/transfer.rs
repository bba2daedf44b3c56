//! `oai2sip transfer`.

use std::io;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::exit::{Exit, UsageError};
use super::output::{self, say};
use super::verify::{Reading, findings, progress};
use crate::package::Severity;
use crate::package::{self, ObjectReport};
use crate::package::{
    Container, Layout, MAX_TRANSFER_SIZE, SubmissionManifest, TransferJob, TransferPackage,
};
use crate::support::text::{count, printable};
use crate::support::units;

/// Gather packages into transfer packages with a submission manifest, as ZIB takes them
#[derive(Debug, clap::Args)]
#[command(
    after_help = "If any input is damaged or unfit, it is named, nothing is written, and the exit status is 1."
)]
pub struct Args {
    /// A package, or a folder of packages
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder that gets the transfer packages and their lists of checksums
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
    /// `Key: value` lines with SubmittingOrganization, ContractNumber, Contact, ContactEmail,
    /// SubmissionIdentifier, SubmissionDescription and Rights
    #[arg(long, value_name = "FILE")]
    manifest: PathBuf,
    /// How each object lies in the package
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    layout: Layout,
    /// What holds the objects
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    container: Container,
    /// Split the delivery so that no package, with all its files, is larger
    #[arg(long, value_name = "SIZE", value_parser = max_size, default_value = "1.5TB")]
    max_size: u64,
    #[command(flatten)]
    reading: Reading,
}

fn max_size(text: &str) -> Result<u64, String> {
    let refusal = || {
        format!(
            "the archive takes at most {} in one package",
            units::size(MAX_TRANSFER_SIZE)
        )
    };
    Some(units::parse_size(text)?)
        .filter(|size| *size <= MAX_TRANSFER_SIZE)
        .ok_or_else(refusal)
}

#[derive(Serialize)]
struct Submission {
    packages: Vec<TransferPackage>,
    inputs: Vec<ObjectReport>,
}

pub fn run(args: Args, json: bool) -> anyhow::Result<Exit> {
    let Args {
        layout,
        container,
        max_size,
        ..
    } = args;
    let manifest = read_manifest(&args.manifest)?;
    super::pack::ensure_apart(&args.inputs, &args.to)?;
    let scope = &args.reading.into();
    let job = TransferJob {
        output: &args.to,
        manifest,
        layout,
        container,
        max_size,
        scope,
    };
    let (inputs, packages) = progress::show(|progress| {
        job.run(&package::discover(&args.inputs, scope, progress), progress)
    })?;
    let submission = Submission { packages, inputs };
    if json {
        output::json(&submission)
    } else {
        print(&submission)
    }?;
    Ok(Exit::done_if(!submission.packages.is_empty()))
}

fn read_manifest(path: &Path) -> Result<SubmissionManifest, UsageError> {
    let (manifest, findings) = SubmissionManifest::read_draft(path).map_err(|error| {
        UsageError(format!(
            "cannot read the manifest {}: {error}",
            path.display()
        ))
    })?;
    for finding in findings.iter() {
        let severity = if finding.severity == Severity::Error {
            "error"
        } else {
            "warning"
        };
        output::note(printable(&format!(
            "{severity}: {}: {}",
            path.display(),
            finding.message
        )));
    }
    if findings.has_errors() {
        Err(UsageError("the archive would refuse this manifest".into()))
    } else {
        Ok(manifest)
    }
}

fn print(submission: &Submission) -> io::Result<()> {
    for report in submission
        .inputs
        .iter()
        .filter(|report| report.findings.iter().next().is_some())
    {
        findings::print(report, ["fit", "REFUSED"], "")?;
    }
    for TransferPackage {
        path,
        list,
        bytes,
        objects,
        ..
    } in &submission.packages
    {
        let facts = format!(
            "{}, {}",
            count(objects.len() as u64, "object"),
            units::size(*bytes)
        );
        say!(
            "{}",
            printable(&format!(
                "written {} ({facts}); checksums in {}",
                path.display(),
                list.display()
            ))
        )?;
    }
    if submission.packages.is_empty() {
        let (_, bad) = findings::tally(&submission.inputs);
        say!(
            "\nNothing was written, because a delivery must be whole: mend or leave out {}.",
            count(bad, "input")
        )?;
    }
    Ok(())
}
