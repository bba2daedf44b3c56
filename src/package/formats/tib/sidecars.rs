//! Reads the files inside a producer's object that are about its content: `*.md5` and
//! `*.fileMD.xml`.

use crate::package::base::paths::{
    folder_of, has_ending, is_file_manager_file, strip_ending, suffixes,
};
use crate::package::base::{FindingKind, Severity};
use crate::package::formats::metadata_files::read_source_records;
use crate::package::input::md5::{self, Line};
use crate::package::input::{FileIndex, LetterCase, Listing, MAX_METADATA_SIZE};
use crate::package::model::SourceRecord;
use crate::support::fixity::Algorithm;

/// Claims each `*.md5` that is a sidecar or a list, and records its checksums.
///
/// Two kinds of `*.md5` are left to become content: one that has a checksum of its own, and one
/// that neither states a checksum nor lies beside a file of its name.
pub fn read_md5_files(listing: &mut Listing) {
    // Going backwards reads `a.md5.md5` first, which shows that `a.md5` is content.
    for file in listing.files_below("").rev() {
        if has_ending(&listing.path(file), ".md5")
            && listing.size(file) <= MAX_METADATA_SIZE
            && listing.stated(file).is_empty()
        {
            read_md5_file(listing, file);
        }
    }
}

fn read_md5_file(listing: &mut Listing, md5_file: FileIndex) {
    let path = listing.path(md5_file);
    let stem = strip_ending(&path, ".md5").unwrap_or(&path);
    let namesake = listing.find_loosely(stem);

    let mut parser = md5::Parser::default();
    let mut sums = Vec::new();
    let mut unreadable_line = None;
    let result = listing
        .input_file(md5_file)
        .read_lines(|number, line| match parser.parse(line) {
            Line::Sum(checksum, listed_path) => sums.push((checksum, listed_path)),
            Line::Unreadable if unreadable_line.is_none() => unreadable_line = Some(number),
            Line::Unreadable | Line::Comment => {}
        });
    if sums.is_empty() && (namesake.is_none() || is_file_manager_file(&path)) {
        return;
    }

    listing.claim(md5_file);
    let Some(encoding) = listing.ok_or_report(md5_file, result) else {
        return;
    };
    listing.warn_of_encoding(md5_file, encoding);
    if let Some(number) = unreadable_line {
        let message = format!("line {number} is not an MD5 sum; {}", md5::LINE_ADVICE);
        listing.error(md5_file, FindingKind::Unreadable, message);
    } else if sums.is_empty() {
        listing.error(md5_file, FindingKind::Unreadable, md5::EMPTY_LIST);
    }

    for (checksum, listed_path) in &sums {
        let file = match namesake {
            // A sidecar is about the file of its name, whatever path its one line gives.
            Some(file) if sums.len() == 1 => Some(file),
            _ => resolve_listed_path(listing, listed_path, &path, stem),
        };
        // A list made with `md5sum * > list.md5` names itself, with a checksum that cannot be true.
        if let Some(file) = file
            && file != md5_file
        {
            listing.add_checksum(file, checksum, &path);
        }
    }
}

/// Finds the file that a line of the list at `list_path` names. A line without a path is about
/// `stem`, which is the list's path without `.md5`.
fn resolve_listed_path(
    listing: &mut Listing,
    listed: &str,
    list_path: &str,
    stem: &str,
) -> Option<FileIndex> {
    let folder = folder_of(list_path);
    // Tools write a path as it was typed, so it may start above the folder of the list.
    for suffix in suffixes(listed) {
        if let Some(file) = listing.find(&[folder, suffix].concat()) {
            return Some(file);
        }
    }
    if listed.is_empty() {
        listing.resolve(stem, list_path, LetterCase::Any)
    } else {
        listing.resolve(&[folder, listed].concat(), list_path, LetterCase::Any)
    }
}

/// Claims each `<file>.fileMD.xml` below `folders`, and returns them as source records.
pub fn read_file_metadata(listing: &mut Listing, folders: &[String]) -> Vec<SourceRecord> {
    let mut records = Vec::new();
    for folder in folders {
        let mut sidecars = listing.unclaimed(folder);
        sidecars.retain(|file| {
            let path = listing.path(*file);
            strip_ending(&path, ".fileMD.xml").is_some_and(|stem| listing.find(stem).is_some())
        });
        for &file in &sidecars {
            let message = "it describes the file beside it, so a conversion keeps it as a source \
                           record, not as content";
            listing.warn(file, FindingKind::Carried, message);
        }
        records.extend(read_source_records(listing, &sidecars, "", Severity::Error));
    }
    records
}

/// Checks TIB's rule that either every content file below `folders` has an MD5 sum, or none has.
pub fn check_all_or_none_have_md5(listing: &mut Listing, folders: &[String]) {
    let (with_md5, without_md5): (Vec<_>, Vec<_>) = folders
        .iter()
        .flat_map(|folder| listing.unclaimed(folder))
        .partition(|file| listing.stated(*file).has(Algorithm::Md5));
    if with_md5.is_empty() {
        return;
    }
    for file in without_md5 {
        let message =
            "it has no MD5 sum, although other files have; add its sum or remove the file";
        listing.error(file, FindingKind::Unlisted, message);
    }
}
