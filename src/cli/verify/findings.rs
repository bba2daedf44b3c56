//! Prints what was found in an object: one line for it, and one for each finding.

use std::io;

use crate::cli::output::say;
use crate::package::ObjectReport;
use crate::package::Severity;
use crate::support::text::{abridge, count, printable};
use crate::support::units;

/// A message may quote an input, which may be of any length.
const LONGEST_MESSAGE: usize = 1000;

/// `verdicts` are the words for an object without and with errors. `sequel` ends its line.
pub fn print(report: &ObjectReport, [good, bad]: [&str; 2], sequel: &str) -> io::Result<()> {
    let path = report.path.to_string_lossy();
    let verdict = match (report.findings.has_errors(), report.structure) {
        (true, _) => bad,
        (false, Some(_)) => good,
        (false, None) => "note",
    };
    let facts = report.structure.map(|structure| {
        let algorithms = report
            .algorithms
            .iter()
            .copied()
            .collect::<Vec<_>>()
            .join(", ");
        let algorithms = if algorithms.is_empty() {
            "no checksums stated"
        } else {
            &algorithms
        };
        format!(
            " ({}, {}, {}; {algorithms})",
            structure.name(),
            count(report.files, "file"),
            units::size(report.bytes)
        )
    });
    say!(
        "{verdict:<8}{}{}{}",
        printable(&path),
        facts.unwrap_or_default(),
        printable(sequel)
    )?;
    for finding in report.findings.iter() {
        let severity = if finding.severity == Severity::Error {
            "error"
        } else {
            "warning"
        };
        let place = if finding.path.is_empty() {
            String::new()
        } else {
            format!("{}: ", printable(&finding.path))
        };
        say!(
            "  {severity} [{}] {place}{}",
            finding.kind,
            printable(&abridge(&finding.message, LONGEST_MESSAGE))
        )?;
    }
    Ok(())
}

/// The numbers of objects without and with errors.
pub fn tally<'a>(reports: impl IntoIterator<Item = &'a ObjectReport>) -> (u64, u64) {
    reports.into_iter().fold((0, 0), |(good, bad), report| {
        match report.findings.has_errors() {
            true => (good, bad + 1),
            false => (good + u64::from(report.structure.is_some()), bad),
        }
    })
}
