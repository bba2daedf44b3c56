//! The report on one object, which the commands print or give as JSON.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

use super::structure::Structure;
use crate::package::base::Findings;

/// What was found out about an object. The field names are part of the JSON output.
#[derive(Debug, Default, Serialize)]
pub struct ObjectReport {
    #[serde(serialize_with = "serialize_path")]
    pub path: PathBuf,
    /// This is `None` for something that is not an object.
    pub structure: Option<Structure>,
    /// The number of content files.
    pub files: u64,
    /// The total size of the content files.
    pub bytes: u64,
    /// What was looked at, besides the checksums.
    pub checks: Vec<&'static str>,
    /// The algorithms of the checksums that the object states.
    pub algorithms: BTreeSet<&'static str>,
    /// Whether its METS was read to the end and checked against the rules of Rosetta's schema.
    #[serde(skip)]
    pub schema_validated: bool,
    pub findings: Findings,
}

impl ObjectReport {
    pub fn has_errors(&self) -> bool {
        self.findings.has_errors()
    }
}

/// Serializes a path even if it is not UTF-8, which serde's own implementation refuses.
pub fn serialize_path<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}
