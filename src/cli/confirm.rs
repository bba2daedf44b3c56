//! `oai2sip confirm`: compares the archive's takeover protocol with what was sent.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::bail;
use serde::Serialize;

use super::exit::{Exit, UsageError};
use super::output::{self, OutputFormat, note, say};
use super::verify::{InputArgs, findings, progress};
use crate::delivery::confirm::{Confirmation, Protocol, compare};
use crate::package::{Purpose, ReadOptions, TransferContents, TransferRefusal, VerifiedTransfer};
use crate::support::fixity::Algorithm;
use crate::support::text::{abridge, count, printable};

/// A path is cut to this length, because a protocol's line may be of any length.
const MAX_PATH_LENGTH: usize = 1000;
const MAX_NAMED_LINES: usize = 10;

/// Compare the archive's takeover protocol with a transfer package
#[derive(Debug, clap::Args)]
#[command(
    after_help = "The exit status is 1 if a file is missing, extra or different, and 2 if the \
    protocol has no checksums that can be compared."
)]
pub struct ConfirmArgs {
    /// The transfer package, or the checksum list that `transfer` wrote beside it
    package: PathBuf,
    /// The archive's list of files and checksums: like md5sum's, a BagIt manifest, or a table
    protocol: PathBuf,
    #[command(flatten)]
    input_args: InputArgs,
}

#[derive(Serialize)]
struct ConfirmOutput<'a> {
    confirmed: bool,
    #[serde(flatten)]
    confirmation: &'a Confirmation,
}

pub fn run(args: ConfirmArgs, format: OutputFormat) -> anyhow::Result<Exit> {
    let protocol = Protocol::read(&args.protocol).map_err(|error| usage(&args.protocol, error))?;
    let no_checksums = || {
        let problem = "no checksums of files were found in it, so it confirms nothing; ask the \
                       archive for a list of paths with MD5, SHA-1 or SHA-2, as text or CSV";
        usage(&args.protocol, problem)
    };
    let algorithms = Vec::from_iter(protocol.algorithms());
    if algorithms.is_empty() {
        bail!(no_checksums());
    }

    let extension = args.package.extension().unwrap_or_default();
    let contents = if args.package.is_dir() || extension.eq_ignore_ascii_case("zip") {
        let options = args.input_args.into_options(Purpose::Verifying);
        read_package(&args.package, &options, &algorithms, format)?
    } else {
        let contents = TransferContents::from_list(&args.package)
            .map_err(|error| usage(&args.package, error))?;
        if !algorithms.contains(&Algorithm::Md5) {
            let problem = "it has no MD5, and the checksum list has nothing else; name the \
                           package itself instead of the list";
            bail!(usage(&args.protocol, problem));
        }
        contents
    };

    let confirmation = compare(&contents, &protocol).ok_or_else(no_checksums)?;
    let confirmed = confirmation.discrepancies.is_empty();
    match format {
        OutputFormat::Text => print_text(&contents.identifier, &confirmation)?,
        OutputFormat::Json => output::json(&ConfirmOutput {
            confirmed,
            confirmation: &confirmation,
        })?,
    }
    Ok(Exit::done_if(confirmed))
}

fn usage(path: &Path, problem: impl std::fmt::Display) -> UsageError {
    UsageError(format!("{}: {problem}", path.display()))
}

/// The package is verified first, because a copy that has decayed here is nothing to compare with.
fn read_package(
    path: &Path,
    options: &ReadOptions,
    algorithms: &[Algorithm],
    format: OutputFormat,
) -> anyhow::Result<TransferContents> {
    path.metadata().map_err(|error| usage(path, error))?;
    match progress::show(|progress| VerifiedTransfer::open(path, options, progress)) {
        Ok(package) => progress::show(|progress| package.contents(algorithms, progress)),
        Err(TransferRefusal::NoTransferPackage(message)) => bail!(usage(path, message)),
        Err(TransferRefusal::Damaged(reports)) => {
            if format == OutputFormat::Text {
                for finding in reports.iter().flat_map(|report| report.findings.iter()) {
                    findings::print_finding(finding)?;
                }
            }
            bail!(
                "{} is not a valid transfer package, so nothing was compared; if it was damaged \
                 after it was sent, name the checksum list beside it instead",
                path.display()
            );
        }
    }
}

fn print_text(identifier: &str, confirmation: &Confirmation) -> io::Result<()> {
    note_ignored_lines(&confirmation.ignored_lines);
    for discrepancy in &confirmation.discrepancies {
        let kind = discrepancy.kind.to_string();
        let path = abridge(&discrepancy.path, MAX_PATH_LENGTH);
        let mut line = format!("{kind:<11}{}: {}", printable(&path), discrepancy.detail);
        if let Some(number) = discrepancy.line {
            line += &format!(" (line {number})");
        }
        say!("{line}")?;
    }
    let identifier = printable(identifier);
    let files = count(confirmation.files, "file");
    if confirmation.discrepancies.is_empty() {
        let algorithms = Vec::from_iter(confirmation.algorithms.iter().copied()).join(", ");
        say!("Confirmed: the protocol agrees with all {files} of {identifier} ({algorithms}).")
    } else {
        let problems = count(confirmation.discrepancies.len() as u64, "problem");
        say!("\nNOT confirmed: {problems} with {identifier}, which has {files}.")
    }
}

fn note_ignored_lines(lines: &[u64]) {
    if lines.is_empty() {
        return;
    }
    let mut numbers = Vec::from_iter(lines.iter().take(MAX_NAMED_LINES).map(u64::to_string));
    if lines.len() > MAX_NAMED_LINES {
        numbers.push("…".into());
    }
    note(format_args!(
        "note: these lines have something like a checksum but name no file, and are ignored: {}",
        numbers.join(", ")
    ));
}
