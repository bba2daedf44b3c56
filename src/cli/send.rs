//! `oai2sip send`: verifies transfer packages and hands them over to the archive.

mod options;
mod progress;

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use serde::Serialize;

use self::options::DestinationArgs;
use super::exit::Exit;
use super::output::{self, OutputFormat, note, say};
use super::runtime;
use super::verify::{self, InputArgs, findings};
use crate::delivery::destination::DestinationAddress;
use crate::delivery::send::PackageSender;
use crate::delivery::upload::{UploadOutcome, UploadProgress, UploadSource};
use crate::package::{
    ObjectReport, Purpose, ReadOptions, TransferContents, TransferRefusal, VerifiedTransfer,
};
use crate::support::text::{count, printable};
use crate::support::units;

/// Hand transfer packages over to the archive: by SFTP, by WebDAV or to a mounted path
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Each package is verified, uploaded under a name that starts with a dot, read \
    back and renamed. Nothing is ever replaced. After a break, the same command goes on with the \
    files that are missing."
)]
pub struct SendArgs {
    /// A transfer package: a folder or a ZIP file
    #[arg(required = true, value_name = "PACKAGE")]
    packages: Vec<PathBuf>,
    #[command(flatten)]
    destination: DestinationArgs,
    #[command(flatten)]
    input_args: InputArgs,
}

/// What became of one package. The field names are part of the JSON output.
#[derive(Default, Serialize)]
struct SendRow {
    path: String,
    result: SendResult,
    files: u64,
    bytes: u64,
    error: Option<String>,
    /// What `verify` has found.
    reports: Vec<ObjectReport>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum SendResult {
    Sent,
    AlreadyThere,
    #[default]
    Failed,
}

pub fn run(args: SendArgs, format: OutputFormat) -> anyhow::Result<Exit> {
    let (address, connect_options) = args.destination.read()?;
    let read_options = args.input_args.into_options(Purpose::Verifying);
    let rows = runtime::block_on(async {
        let mut sender = PackageSender::connect(address.clone(), connect_options).await?;
        let mut rows = Vec::new();
        for path in without_checksum_lists(&args.packages) {
            let mut row = SendRow {
                path: path.to_string_lossy().into_owned(),
                ..SendRow::default()
            };
            match send_one(path, &address, &read_options, &mut sender, &mut row).await {
                Ok(UploadOutcome::Uploaded) => row.result = SendResult::Sent,
                Ok(UploadOutcome::AlreadyThere) => row.result = SendResult::AlreadyThere,
                Err(error) => row.error = Some(format!("{error:#}")),
            }
            if format == OutputFormat::Text {
                print_row(&row)?;
            }
            rows.push(row);
        }
        Ok(rows)
    })?;
    let failed = rows.iter().filter(|row| row.error.is_some()).count();
    match format {
        OutputFormat::Json => output::json(&rows)?,
        OutputFormat::Text => say!(
            "\n{}: {} now at {}, {failed} failed.",
            count(rows.len() as u64, "package"),
            rows.len() - failed,
            printable(&address.to_string())
        )?,
    }
    Ok(Exit::done_if(failed == 0))
}

/// `send outbox/*` names each package's checksum list too, which stays here.
fn without_checksum_lists(paths: &[PathBuf]) -> Vec<&PathBuf> {
    let lists: Vec<_> = paths
        .iter()
        .filter_map(|path| TransferContents::list_beside(path))
        .collect();
    paths.iter().filter(|path| !lists.contains(path)).collect()
}

async fn send_one(
    path: &Path,
    address: &DestinationAddress,
    options: &ReadOptions,
    sender: &mut PackageSender,
    row: &mut SendRow,
) -> anyhow::Result<UploadOutcome> {
    let source = UploadSource::list(path)?;
    row.files = source.files().count() as u64;
    row.bytes = source.size();
    let name = source.root().file_name().and_then(|name| name.to_str());
    let name = name.context("its name is not UTF-8; rename it")?;
    if name.starts_with('.') {
        bail!("its name starts with a dot, which marks an unfinished upload; rename it");
    }
    ensure_elsewhere(source.root(), address)?;

    match verify::progress::show(|progress| VerifiedTransfer::open(path, options, progress)) {
        Ok(package) => row.reports = package.reports,
        Err(TransferRefusal::NoTransferPackage(message)) => bail!(message),
        Err(TransferRefusal::Damaged(reports)) => {
            row.reports = reports;
            bail!("it is not a valid transfer package, so nothing of it was sent");
        }
    }
    let _lock = wait_for_other_senders(source.root(), name);
    let progress = UploadProgress::default();
    let upload = sender.send(&source, name, &progress);
    Ok(progress::show(name, source.size(), &progress, upload).await?)
}

/// A package would otherwise be copied into itself, or seem delivered by lying where it is.
fn ensure_elsewhere(package: &Path, address: &DestinationAddress) -> anyhow::Result<()> {
    if let DestinationAddress::Mounted(folder) = address
        && let Ok(folder) = folder.canonicalize()
        && (folder.starts_with(package) || package.parent() == Some(&folder))
    {
        bail!("--to names the package's own folder; name the archive's folder");
    }
    Ok(())
}

/// Keeps two processes from working under the same hidden name. The lock changes nothing in the
/// package, and a file system without locks does not keep it from being sent.
fn wait_for_other_senders(package: &Path, name: &str) -> Option<File> {
    let file = File::open(package).ok()?;
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        let name = printable(name);
        note(format_args!(
            "Waiting for another process that sends {name}."
        ));
        file.lock().ok()?;
    }
    Some(file)
}

fn print_row(row: &SendRow) -> io::Result<()> {
    let path = printable(&row.path);
    let size = format!("{}, {}", count(row.files, "file"), units::size(row.bytes));
    match (&row.error, row.result) {
        (Some(error), _) => say!("FAILED  {path}: {}", printable(error))?,
        (None, SendResult::AlreadyThere) => {
            say!("there   {path} ({size}; the destination has the same already)")?;
        }
        (None, _) => say!("sent    {path} ({size}; read back and compared)")?,
    }
    for report in &row.reports {
        for finding in report.findings.iter() {
            findings::print_finding(finding)?;
        }
    }
    Ok(())
}
