//! `oai2sip transfer`: gathers packages into transfer packages for ZIB.

use std::io;
use std::path::{Path, PathBuf};

use super::exit::{Exit, UsageError};
use super::output::{self, say};
use super::pack::check_output_folder;
use super::verify::findings::{self, Tally, Verdicts};
use super::verify::{InputArgs, progress};
use crate::package::{
    self, Container, Layout, MAX_TRANSFER_SIZE, Purpose, Submission, SubmissionManifest,
    TransferJob, TransferPackage,
};
use crate::support::text::{count, printable};
use crate::support::units;

const VERDICTS: Verdicts = Verdicts {
    good: "fit",
    bad: "REFUSED",
};

/// Gather packages into transfer packages with a submission manifest, as ZIB's archive takes them
#[derive(Debug, clap::Args)]
#[command(
    after_help = "If any input is damaged, is too large or does not suit the layout, it is \
    named, nothing is written, and the exit status is 1."
)]
pub struct TransferArgs {
    /// A package, or a folder of packages
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder to write into; it gets the transfer packages and their checksum lists
    #[arg(long, value_name = "DIR")]
    to: PathBuf,
    /// Your draft of the manifest: a text file with a line `Key: value` for each of
    /// SubmittingOrganization, ContractNumber, Contact, ContactEmail, SubmissionIdentifier,
    /// SubmissionDescription and Rights
    #[arg(long, value_name = "FILE")]
    manifest: PathBuf,
    /// How the files of each object are arranged in the package
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    layout: Layout,
    /// Whether each transfer package is a bag or a ZIP file
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    container: Container,
    /// The largest size of one transfer package; more is split into several packages
    #[arg(long, value_name = "SIZE", value_parser = parse_max_size, default_value = "1.5TB")]
    max_size: u64,
    #[command(flatten)]
    input_args: InputArgs,
}

fn parse_max_size(text: &str) -> Result<u64, String> {
    let size = units::parse_size(text)?;
    if size > MAX_TRANSFER_SIZE {
        let limit = units::size(MAX_TRANSFER_SIZE);
        return Err(format!("the archive takes at most {limit} in one package"));
    }
    Ok(size)
}

pub fn run(args: TransferArgs, json: bool) -> anyhow::Result<Exit> {
    let manifest = read_draft(&args.manifest)?;
    check_output_folder(&args.to, &args.inputs)?;
    let options = args.input_args.into_options(Purpose::Converting);
    let job = TransferJob {
        output: &args.to,
        manifest,
        layout: args.layout,
        container: args.container,
        max_size: args.max_size,
        options: &options,
    };
    let submission = progress::show(|progress| {
        let objects = package::discover(&args.inputs, &options, progress);
        job.run(&objects, progress)
    })?;
    if json {
        output::json(&submission)?;
    } else {
        print(&submission)?;
    }
    Ok(Exit::done_if(!submission.packages.is_empty()))
}

/// Reads the draft of the manifest and prints its findings. A draft with errors is wrong usage.
fn read_draft(path: &Path) -> Result<SubmissionManifest, UsageError> {
    let shown_path = path.display();
    let (manifest, findings) = SubmissionManifest::read_draft(path)
        .map_err(|error| UsageError(format!("cannot read the manifest {shown_path}: {error}")))?;
    for finding in findings.iter() {
        let line = format!("{}: {shown_path}: {}", finding.severity, finding.message);
        output::note(printable(&line));
    }
    if findings.has_errors() {
        let message = "the archive would refuse this manifest; correct the errors above";
        return Err(UsageError(message.into()));
    }
    Ok(manifest)
}

fn print(submission: &Submission) -> io::Result<()> {
    for report in &submission.inputs {
        if !report.findings.is_empty() {
            findings::print(report, VERDICTS, None)?;
        }
    }
    for package in &submission.packages {
        print_package(package)?;
    }
    if submission.packages.is_empty() {
        let refused = count(Tally::of(&submission.inputs).bad, "input");
        say!(
            "\nNothing was written, because a submission must be complete: \
             correct or leave out {refused}."
        )?;
    }
    Ok(())
}

fn print_package(package: &TransferPackage) -> io::Result<()> {
    let path = package.path.display();
    let objects = count(package.objects.len() as u64, "object");
    let size = units::size(package.bytes);
    let list = package.list.display();
    let line = format!("written {path} ({objects}, {size}); checksums in {list}");
    say!("{}", printable(&line))
}
