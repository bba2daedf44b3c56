//! Errors and warnings about an object, kept as data so that they can be printed or given as JSON.

use std::collections::HashSet;
use std::fmt::{self, Display};

use serde::Serialize;

/// What a finding is about. The names are part of the JSON output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    /// A file that is listed or required is not there.
    Missing,
    /// No manifest or rule of the format accounts for a file.
    Unlisted,
    /// The size or a checksum of a file is not as stated.
    Altered,
    /// A reference inside a document leads nowhere.
    Dangling,
    /// A document uses a term that the archive does not know.
    Vocabulary,
    /// Another rule of the format is broken.
    Structure,
    /// A file cannot be read or parsed, or exceeds a limit.
    Unreadable,
    /// An entry is a link or a device, or its path leads outside the package.
    Unsafe,
    /// A file is not part of any object.
    Stray,
    /// A name or a text has another letter case or encoding than the format asks for.
    Spelling,
    /// There is no checksum or list to check something against.
    Unchecked,
    /// Something has no place of its own in the output. The message says where it goes.
    Carried,
    /// A file is stored under another name than it has in the input.
    Renamed,
    /// The object cannot be written as asked.
    Unwritable,
}

impl Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// How serious a finding is. The names are part of the JSON output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
    /// The package is valid but cannot be converted without loss. This is a warning for `verify`,
    /// and an error for `pack` and `transfer`.
    #[serde(rename = "warning")]
    Obstacle,
    /// The archive would refuse the package, but a conversion corrects the fault. This is an error
    /// for `verify`, and a warning for `pack` and `transfer`.
    #[serde(rename = "error")]
    Repairable,
}

impl Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// One error or warning.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub severity: Severity,
    pub kind: FindingKind,
    /// The path inside the object, or the empty string for the object itself.
    pub path: String,
    /// The message is printed after the path, so its "it" refers to that path.
    pub message: String,
}

/// The findings about one object, in the order in which they were made.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(transparent)]
pub struct Findings {
    all: Vec<Finding>,
    /// The files that were reported as missing, unlisted or altered. Several manifests may list
    /// the same file, but each of these errors is reported only once.
    #[serde(skip)]
    reported_files: HashSet<(FindingKind, String)>,
}

impl Findings {
    /// Creates a list with one finding about the object itself.
    pub fn single(severity: Severity, kind: FindingKind, message: impl Display) -> Self {
        let mut findings = Self::default();
        findings.add(severity, kind, "", message);
        findings
    }

    /// Adds a finding about `path`, unless it repeats an error about the same file.
    pub fn add(
        &mut self,
        severity: Severity,
        kind: FindingKind,
        path: &str,
        message: impl Display,
    ) {
        use FindingKind::{Altered, Missing, Unlisted};

        let is_file_error =
            severity == Severity::Error && matches!(kind, Missing | Unlisted | Altered);
        if is_file_error && !self.reported_files.insert((kind, path.to_owned())) {
            return;
        }
        self.all.push(Finding {
            severity,
            kind,
            path: path.to_owned(),
            message: message.to_string(),
        });
    }

    pub fn error(&mut self, kind: FindingKind, path: &str, message: impl Display) {
        self.add(Severity::Error, kind, path, message);
    }

    pub fn warn(&mut self, kind: FindingKind, path: &str, message: impl Display) {
        self.add(Severity::Warning, kind, path, message);
    }

    /// Adds findings whose paths are relative to `parent`, such as those about a nested ZIP file.
    pub fn add_nested(&mut self, parent: &str, nested: Self) {
        for finding in nested.all {
            let path = if finding.path.is_empty() {
                parent.to_owned()
            } else {
                format!("{parent}/{}", finding.path)
            };
            self.add(finding.severity, finding.kind, &path, finding.message);
        }
    }

    /// Gives each finding the severity that it has for an object that is to be converted.
    pub fn judge_for_conversion(&mut self) {
        for finding in &mut self.all {
            finding.severity = match finding.severity {
                Severity::Error | Severity::Obstacle => Severity::Error,
                Severity::Warning | Severity::Repairable => Severity::Warning,
            };
        }
    }

    pub fn has_errors(&self) -> bool {
        self.iter()
            .any(|finding| matches!(finding.severity, Severity::Error | Severity::Repairable))
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Finding> {
        self.all.iter()
    }
}
