//! Finds and checks the ZIP file of each object, in a package with the layout `zip`.

use std::io;

use rayon::prelude::*;

use super::content::{NO_CONTENT, claim_documentation};
use super::extensions::check_extensions;
use super::layout::Layout;
use super::metadata_pattern::{has_placeholder, warn_not_understood};
use super::paths::MANIFEST;
use crate::package::base::paths::has_ending;
use crate::package::base::{FindingKind, Findings, Severity, WorkProgress};
use crate::package::formats::mets;
use crate::package::input::{FileIndex, InputFile, Listing, check_fixity};

/// The objects' ZIP files. To save memory, each is opened only while it is checked.
#[derive(Default)]
pub struct InnerZips {
    files: Vec<InputFile>,
    /// The metadata file that each ZIP file must have, if the manifest names one.
    metadata_file: Option<String>,
    max_unpacked: Option<u64>,
}

impl InnerZips {
    /// Finds the ZIP files at `top` that are objects. `pattern` is the manifest's `MetadataFile`.
    ///
    /// They are objects if the pattern says so, or if there is nothing but ZIP files. Any other ZIP
    /// file is content, which is archived even if it is broken.
    pub fn find(
        listing: &mut Listing,
        top: &str,
        pattern: Option<&str>,
        max_unpacked: Option<u64>,
    ) -> Self {
        let is_zip_at_top = |file: &FileIndex| {
            let below_top = &listing.path(*file)[top.len()..];
            has_ending(below_top, ".zip") && !below_top.contains('/')
        };
        let mut files = listing.unclaimed(top);
        if let Some(pattern) = pattern {
            if pattern.starts_with("*.zip/") {
                files.retain(is_zip_at_top);
            }
            let is_metadata_outside = pattern == Layout::Flat.metadata_pattern()
                || listing.find(&format!("{top}{pattern}")).is_some();
            if is_metadata_outside {
                return Self::default();
            }
        }
        if files.is_empty() || !files.iter().all(is_zip_at_top) {
            return Self::default();
        }
        Self {
            files: files.iter().map(|file| listing.input_file(*file)).collect(),
            metadata_file: pattern.and_then(|pattern| path_inside_zip(listing, pattern)),
            max_unpacked,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// Checks the files in each ZIP file against their CRCs and against the object's METS.
    pub fn check(&self, findings: &mut Findings, progress: &WorkProgress) {
        let results: Vec<_> = self
            .files
            .par_iter()
            .map(|file| self.check_one(file, progress))
            .collect();
        for (file, nested) in self.files.iter().zip(results) {
            findings.add_nested(&file.path, nested);
        }
    }

    fn check_one(&self, zip: &InputFile, progress: &WorkProgress) -> Findings {
        let mut listing = match zip.open_zip(self.max_unpacked) {
            Ok(root) => Listing::of_dir(&root),
            Err(error) => return findings_for_unopened(&error),
        };
        let mut content = listing.unclaimed("");
        check_extensions(&mut listing, &content);
        claim_documentation(&mut listing, &content);
        content = listing.unclaimed("");
        if let Some(name) = &self.metadata_file {
            let metadata_file = check_metadata(&mut listing, name);
            content.retain(|file| Some(*file) != metadata_file);
        }
        if content.is_empty() {
            listing
                .findings
                .error(FindingKind::Structure, "", NO_CONTENT);
        }
        listing.claim_all("");
        let (files, mut findings) = listing.finish();
        check_fixity(&files, &mut findings, progress);
        findings
    }
}

/// Returns the part of `pattern` that is a path inside each ZIP file.
fn path_inside_zip(listing: &mut Listing, pattern: &str) -> Option<String> {
    let path = match pattern.split_once('/') {
        Some((zip_name, rest)) if has_placeholder(zip_name) => rest,
        _ => pattern,
    };
    if has_placeholder(path) {
        warn_not_understood(listing, pattern);
        return None;
    }
    Some(path.to_owned())
}

/// A ZIP file that is compressed inside the container is beyond our reach, but it is not damaged.
fn findings_for_unopened(error: &anyhow::Error) -> Findings {
    let message = format!("{error:#}");
    match error.downcast_ref::<io::Error>().map(io::Error::kind) {
        Some(io::ErrorKind::Unsupported) => {
            Findings::single(Severity::Warning, FindingKind::Unchecked, message)
        }
        _ => Findings::single(Severity::Error, FindingKind::Unreadable, message),
    }
}

/// Finds the metadata file `name`, and follows its links if it is a METS.
fn check_metadata(listing: &mut Listing, name: &str) -> Option<FileIndex> {
    // Many tools zip an object's folder instead of the files in it.
    let find_in_subfolder = || {
        let folders = listing.subfolders("");
        folders
            .iter()
            .find_map(|folder| listing.find_loosely(&format!("{folder}{name}")))
    };
    let Some(file) = listing.find_loosely(name).or_else(find_in_subfolder) else {
        let message = format!("{MANIFEST} lists it, but it is not there");
        listing.findings.error(FindingKind::Missing, name, message);
        return None;
    };
    if has_ending(name, ".xml") && mets::claim_linked_files(listing, file) {
        listing.report_unclaimed("", &format!("{name} does not list it"));
    }
    Some(file)
}
