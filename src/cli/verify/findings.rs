//! Prints the report on an object: one line for the object, and one for each finding.

use std::io;

use crate::cli::output::say;
use crate::package::{Finding, ObjectReport};
use crate::support::text::{abridge, count, printable};
use crate::support::units;

/// A message is cut to this length, because it may quote any amount of an input.
const MAX_MESSAGE_LENGTH: usize = 1000;

/// The words with which a command starts the line of an object without and with errors.
#[derive(Clone, Copy)]
pub struct Verdicts {
    pub good: &'static str,
    pub bad: &'static str,
}

/// Prints `report`. `package` is the path of the package that was made from the object, if any.
pub fn print(report: &ObjectReport, verdicts: Verdicts, package: Option<&str>) -> io::Result<()> {
    let verdict = if report.has_errors() {
        verdicts.bad
    } else if report.structure.is_some() {
        verdicts.good
    } else {
        "note"
    };
    let mut line = format!("{verdict:<8}{}", printable(&report.path.to_string_lossy()));
    if let Some(structure) = report.structure {
        let files = count(report.files, "file");
        let size = units::size(report.bytes);
        line += &format!(
            " ({}, {files}, {size}; {})",
            structure.name(),
            algorithms(report)
        );
    }
    if let Some(package) = package {
        line += &format!(" -> {}", printable(package));
    }
    say!("{line}")?;
    for finding in report.findings.iter() {
        print_finding(finding)?;
    }
    Ok(())
}

fn algorithms(report: &ObjectReport) -> String {
    if report.algorithms.is_empty() {
        return "no checksums stated".to_owned();
    }
    let names: Vec<_> = report.algorithms.iter().copied().collect();
    names.join(", ")
}

/// Prints one finding, indented below the line of its object.
pub fn print_finding(finding: &Finding) -> io::Result<()> {
    let mut line = format!("  {} [{}] ", finding.severity, finding.kind);
    if !finding.path.is_empty() {
        line += &format!("{}: ", printable(&finding.path));
    }
    line += &printable(&abridge(&finding.message, MAX_MESSAGE_LENGTH));
    say!("{line}")
}

/// The number of objects without errors, and the number of reports with errors.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub good: u64,
    pub bad: u64,
}

impl Tally {
    /// Counts `reports`. A mere warning about something that is not an object counts as neither.
    pub fn of<'a>(reports: impl IntoIterator<Item = &'a ObjectReport>) -> Self {
        let mut tally = Self::default();
        for report in reports {
            if report.has_errors() {
                tally.bad += 1;
            } else if report.structure.is_some() {
                tally.good += 1;
            }
        }
        tally
    }
}
