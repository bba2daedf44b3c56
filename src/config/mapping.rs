//! A site's own rules for reading its records.

use crate::support::xml::Path;

/// Where a site's crosswalk keeps values. Paths start at a record's payload. Where they find
/// something, it replaces what the format's own rules found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mapping {
    pub title: Vec<Path>,
    pub license: Vec<Path>,
    pub files: Vec<Path>,
    /// The record's own handle, DOI or URN; each value's form tells which it is.
    pub identifier: Vec<Path>,
    /// DSpace bundles or METS file groups that hold content, beside the usual ones.
    pub content_bundles: Vec<String>,
    /// Bundles that the operator has seen and does not want.
    pub ignored_bundles: Vec<String>,
    /// Rights statements that count as a licence whatever they say, in lower case.
    pub accepted_licenses: Vec<String>,
    /// Rights statements that never count as a licence, in lower case. These beat the accepted
    /// ones.
    pub refused_licenses: Vec<String>,
}

impl Mapping {
    /// Whether any `<mapping>` names a path.
    pub fn has_paths(&self) -> bool {
        let all = [&self.title, &self.license, &self.files, &self.identifier];
        all.iter().any(|paths| !paths.is_empty())
    }
}
