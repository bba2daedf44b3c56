//! Collects the violations of one document, and checks its IDs and the references to them.

use std::fmt::Display;

use crate::package::base::{FindingKind, Findings, Severity};
use crate::package::formats::mets::ids::ById;
use crate::support::text::{abridge, count, nearest};

/// A fault in a tool repeats for each file, and thousands of equal messages would help nobody.
const MAX_REPORTED: u64 = 50;
const MAX_QUOTED_LENGTH: usize = 80;

/// Where in the document something is.
#[derive(Clone, Copy)]
pub struct DocumentPlace {
    pub line: usize,
    /// A conversion writes a corrected copy of an embedded record, so a violation there is
    /// [`Severity::Repairable`]. Elsewhere, all but stray white space is an error.
    pub severity: Severity,
}

/// The violations that have been found so far.
#[derive(Default)]
pub struct Violations {
    findings: Findings,
    /// The number of errors and the number of repairable violations, reported or not.
    errors: u64,
    repairable: u64,
    ids: ById<()>,
    /// The references whose ID had not been seen when they were read.
    open_references: Vec<(DocumentPlace, String)>,
}

impl Violations {
    pub fn add(&mut self, place: DocumentPlace, kind: FindingKind, message: impl Display) {
        let (number, consequence) = if place.severity == Severity::Error {
            (&mut self.errors, "")
        } else {
            (&mut self.repairable, "; pack corrects this")
        };
        *number += 1;
        if *number <= MAX_REPORTED {
            let line = place.line;
            let message = format!("line {line} breaks Rosetta's schema: {message}{consequence}");
            self.findings.add(place.severity, kind, "", message);
        }
    }

    pub fn add_id(&mut self, place: DocumentPlace, id: &str) {
        if self.ids.insert(id, ()).is_some() {
            let message = format!("two elements have the ID {}", quoted(id));
            self.add(place, FindingKind::Structure, message);
        }
    }

    pub fn add_reference(&mut self, place: DocumentPlace, id: &str) {
        if self.ids.get(id).is_none() {
            self.open_references.push((place, id.to_owned()));
        }
    }

    /// Reports the references that lead nowhere, and returns all findings. They have no path.
    pub fn finish(mut self) -> Findings {
        for (place, id) in std::mem::take(&mut self.open_references) {
            if self.ids.get(&id).is_none() {
                let message = format!("no element has the ID {}", quoted(&id));
                self.add(place, FindingKind::Dangling, message);
            }
        }
        for (severity, number) in [
            (Severity::Error, self.errors),
            (Severity::Repairable, self.repairable),
        ] {
            if number > MAX_REPORTED {
                let places = count(number - MAX_REPORTED, "more place");
                let message = format!("it breaks Rosetta's schema in {places}");
                self.findings
                    .add(severity, FindingKind::Structure, "", message);
            }
        }
        self.findings
    }
}

/// Returns a value from the document in quotation marks, cut short if it is long.
pub fn quoted(value: &str) -> String {
    format!("\"{}\"", abridge(value, MAX_QUOTED_LENGTH))
}

/// Returns a question to append to a message, if `found` looks like a misspelling of a known word.
pub fn suggestion(found: &str, known: impl IntoIterator<Item = &'static str>) -> String {
    match nearest(&abridge(found, MAX_QUOTED_LENGTH), known) {
        Some(meant) => format!(" (did you mean {meant}?)"),
        None => String::new(),
    }
}
