//! Checks a transfer package against what lies beside it: its checksum list and the other parts.

use std::os::unix::ffi::OsStrExt;

use super::manifest::SubmissionManifest;
use super::part::PartNumber;
use super::paths::{CHECKSUM_LIST_ENDING, MANIFEST};
use crate::package::base::paths::is_file_manager_file;
use crate::package::base::{FindingKind, Findings};
use crate::package::input::md5::{self, Line};
use crate::package::input::{Dir, DirEntry, InputFile, LetterCase, Listing};

/// The most absent parts that one warning names.
const MAX_NAMED_PARTS: usize = 5;

/// If `entry` is the checksum list of a transfer package, returns that package's identifier.
pub fn package_of_list(dir: &Dir, entry: &DirEntry) -> Option<String> {
    let name = entry.name();
    let identifier = name.strip_suffix(CHECKSUM_LIST_ENDING)?;
    // A producer's own list may have the same ending, but it does not list a manifest.
    let mut lists_manifest = false;
    InputFile::new(dir, entry)?
        .read_lines(|_, line| lists_manifest |= line.trim_end().ends_with(MANIFEST))
        .ok()?;
    lists_manifest.then(|| identifier.to_owned())
}

/// Whether the package `identifier` is among `entries`, which must be sorted by name.
pub fn is_package_among(identifier: &str, entries: &[DirEntry]) -> bool {
    let start = entries.partition_point(|entry| *entry.raw_name < *identifier);
    entries[start..]
        .iter()
        .map_while(|entry| {
            entry
                .raw_name
                .as_bytes()
                .strip_prefix(identifier.as_bytes())
        })
        .any(|ending| ending.is_empty() || ending.eq_ignore_ascii_case(b".zip"))
}

/// Finds the checksum list that lies beside `package`.
pub fn find_checksum_list(package: &Dir) -> Option<InputFile> {
    package.parents().into_iter().find_map(|(parent, name)| {
        let entry = parent.entry(&format!("{name}{CHECKSUM_LIST_ENDING}"))?;
        InputFile::new(&parent, &entry)
    })
}

/// Records the checksums that `list` states, and reports each file that it does not list.
pub fn apply_checksum_list(listing: &mut Listing, list: &InputFile) {
    let name = &list.path;
    let mut parser = md5::Parser::default();
    let mut is_listed = vec![false; listing.file_count()];
    let result = list.read_lines(|number, line| match parser.parse(line) {
        Line::Sum(checksum, path) => {
            if let Some(file) = listing.resolve(&path, name, LetterCase::Exact) {
                listing.add_checksum(file, &checksum, name);
                is_listed[file] = true;
            }
        }
        Line::Unreadable => {
            let message = format!("line {number} of {name} is not an MD5 sum");
            listing.findings.error(FindingKind::Unreadable, "", message);
        }
        Line::Comment => {}
    });
    if let Err(error) = result {
        let message = format!("{name} cannot be read: {error}");
        listing.findings.error(FindingKind::Unreadable, "", message);
    }
    for file in listing.files_below("") {
        if !is_listed[file] && !is_file_manager_file(&listing.path(file)) {
            listing.error(
                file,
                FindingKind::Unlisted,
                format!("{name} does not list it"),
            );
        }
    }
}

/// Warns if the parts directly before or after `package` do not lie beside it.
///
/// This is not an error, because parts may be sent one at a time. Each gap is reported by the parts
/// at its two ends, so that not each of thousands of parts has to look for all the others.
pub fn warn_of_absent_parts(manifest: &SubmissionManifest, package: &Dir, findings: &mut Findings) {
    let Some((base, PartNumber { number, count })) = manifest.part() else {
        return;
    };
    let parents = package.parents();
    let exists = |name: &str| {
        parents
            .iter()
            .any(|(parent, _)| parent.entry(name).is_some())
    };
    let identifier_if_absent = |number| {
        let identifier = PartNumber { number, count }.identifier(base);
        let is_present = exists(&identifier) || exists(&format!("{identifier}.zip"));
        (!is_present).then_some(identifier)
    };
    let before = (1..number).rev().map_while(identifier_if_absent);
    let after = (number.saturating_add(1)..=count).map_while(identifier_if_absent);
    let mut absent: Vec<_> = before.chain(after).take(MAX_NAMED_PARTS + 1).collect();
    if absent.is_empty() {
        return;
    }
    absent.sort();
    if let Some(one_too_many) = absent.get_mut(MAX_NAMED_PARTS) {
        *one_too_many = "…".into();
    }
    let absent = absent.join(", ");
    let message =
        format!("it is part {number} of {count} of a submission; not beside it: {absent}");
    findings.warn(FindingKind::Missing, "", message);
}
