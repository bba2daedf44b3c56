//! What is wrong or remarkable about a package, as data.

use std::collections::HashSet;
use std::fmt::{self, Display};

use serde::Serialize;

/// What a finding is about. The names are part of the JSON output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    /// A file that is listed or required is not there.
    Missing,
    /// A file that nothing accounts for.
    Unlisted,
    /// Size or checksum are not as stated.
    Altered,
    /// A reference inside a document leads nowhere.
    Dangling,
    /// A word that the archive does not know.
    Vocabulary,
    /// A rule of the structure is broken.
    Structure,
    /// A file cannot be read or parsed, or is beyond a limit.
    Unreadable,
    /// A link, or a path that leads outside.
    Unsafe,
    /// A file that is no part of any object.
    Stray,
    /// Another letter case or encoding than the structure asks for.
    Spelling,
    /// There is nothing to check the bytes against.
    Unchecked,
    /// Something has no place of its own in the output, and the message says where it went.
    Carried,
    /// The object cannot be written as asked.
    Unwritable,
}

impl Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// How much a finding weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
    /// The package is valid, but cannot be converted without loss.
    #[serde(rename = "warning")]
    Obstacle,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub severity: Severity,
    pub kind: FindingKind,
    /// Below the object, with slashes; empty for the object itself.
    pub path: String,
    pub message: String,
}

/// The findings about one object, in the order in which they were made.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(transparent)]
pub struct Findings {
    all: Vec<Finding>,
    /// Several manifests may list a file, but it is missing only once.
    #[serde(skip)]
    known: HashSet<(FindingKind, String)>,
}

impl Findings {
    /// One finding about the object itself.
    pub fn only(severity: Severity, kind: FindingKind, message: impl Display) -> Self {
        let mut findings = Self::default();
        findings.add(severity, kind, "", message);
        findings
    }

    /// Adds the findings about the part of the object that is at `path`.
    pub fn add_all(&mut self, path: &str, found: Self) {
        for Finding {
            severity,
            kind,
            path: below,
            message,
        } in found.all
        {
            self.add(
                severity,
                kind,
                &[path, if below.is_empty() { "" } else { "/" }, &below].concat(),
                message,
            );
        }
    }

    pub fn add(
        &mut self,
        severity: Severity,
        kind: FindingKind,
        path: &str,
        message: impl Display,
    ) {
        let is_about_file = severity == Severity::Error
            && matches!(
                kind,
                FindingKind::Missing | FindingKind::Unlisted | FindingKind::Altered
            );
        if !is_about_file || self.known.insert((kind, path.to_owned())) {
            self.all.push(Finding {
                severity,
                kind,
                path: path.to_owned(),
                message: message.to_string(),
            });
        }
    }

    pub fn error(&mut self, kind: FindingKind, path: &str, message: impl Display) {
        self.add(Severity::Error, kind, path, message);
    }

    pub fn warn(&mut self, kind: FindingKind, path: &str, message: impl Display) {
        self.add(Severity::Warning, kind, path, message);
    }

    /// For an object that is to be converted, an obstacle is an error.
    pub fn treat_obstacles_as_errors(&mut self) {
        for finding in self
            .all
            .iter_mut()
            .filter(|finding| finding.severity == Severity::Obstacle)
        {
            finding.severity = Severity::Error;
        }
    }

    pub fn has_errors(&self) -> bool {
        self.iter()
            .any(|finding| finding.severity == Severity::Error)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Finding> {
        self.all.iter()
    }
}
