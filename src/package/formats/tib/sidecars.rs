//! The files beside a producer's content that are about it: `*.md5` and `*.fileMD.xml`.

use crate::package::base::finding::{FindingKind, Severity};
use crate::package::input::md5;
use crate::package::input::md5::Line;
use crate::package::input::{LetterCase, Listing, MAX_METADATA, is_file_manager_file};
use crate::package::model::entity::SourceRecord;
use crate::package::model::source_record;
use crate::package::model::source_record::strip_ending;
use crate::support::fixity::Algorithm;

/// Claims each `*.md5` that is a sidecar or a list, and notes its sums. One that has a checksum of
/// its own is content, and so is one that neither has a file to belong to nor states a sum.
pub fn read_sums(listing: &mut Listing) {
    let mut candidates: Vec<_> = listing.below("").collect();
    candidates.retain(|file| {
        strip_ending(&listing.path(*file), ".md5").is_some() && listing.size(*file) <= MAX_METADATA
    });
    // Backwards, so that `a.md5.md5` has vouched for `a.md5` before that is judged.
    for file in candidates.into_iter().rev() {
        if listing.stated(file).is_empty() {
            read_sidecar(listing, file);
        }
    }
}

fn read_sidecar(listing: &mut Listing, file: usize) {
    let path = listing.path(file);
    let stem = strip_ending(&path, ".md5").unwrap_or(&path);
    let folder = &path[..path.rfind('/').map_or(0, |slash| slash + 1)];
    let owner = listing.find_loosely(stem);

    let (mut parser, mut sums, mut unreadable) = (md5::Parser::default(), Vec::new(), None);
    let result = listing
        .input_file(file)
        .lines(&mut |number, line| match parser.line(line) {
            Line::Sum(sum, name) => sums.push((sum, name)),
            Line::Unreadable => drop(unreadable.get_or_insert(number)),
            Line::Remark => {}
        });
    if sums.is_empty() && (owner.is_none() || is_file_manager_file(&path)) {
        return;
    }
    listing.claim(file);
    let Some(encoding) = listing.or_report(file, result) else {
        return;
    };
    listing.warn_of_encoding(file, encoding);
    if let Some(number) = unreadable {
        listing.findings.error(
            FindingKind::Unreadable,
            &path,
            format!("line {number} is no MD5 sum; {}", md5::FORM),
        );
    } else if sums.is_empty() {
        listing
            .findings
            .error(FindingKind::Unreadable, &path, md5::NO_SUM);
    }
    let is_sidecar = sums.len() == 1;
    for (sum, name) in sums {
        let named = || md5::tails(&name).find_map(|tail| listing.find(&[folder, tail].concat()));
        let found = owner.filter(|_| is_sidecar).or_else(named).or_else(|| {
            let wanted = if name.is_empty() {
                stem.to_owned()
            } else {
                [folder, &name].concat()
            };
            listing.resolve(&wanted, &path, LetterCase::Any)
        });
        // A list that a shell made names itself, with the sum of its first lines.
        if let Some(found) = found.filter(|found| *found != file) {
            listing.state(found, &sum, &path);
        }
    }
}

/// Claims each `<file>.fileMD.xml` below `folder` as a source record.
pub fn read_file_metadata(listing: &mut Listing, folder: &str) -> Vec<SourceRecord> {
    let mut files = listing.unclaimed(folder);
    files.retain(|file| {
        strip_ending(&listing.path(*file), ".fileMD.xml")
            .is_some_and(|it| listing.find(it).is_some())
    });
    for file in &files {
        let message = "it describes the file beside it, so a conversion keeps it as a source record, not as content";
        listing
            .findings
            .warn(FindingKind::Carried, &listing.path(*file), message);
    }
    source_record::read(listing, &files, "", Severity::Error)
}

/// TIB's sums are all or nothing. Gives the files below `folders` that break the rule.
pub fn lacking_sums(listing: &Listing, folders: &[String]) -> Vec<usize> {
    let files = folders.iter().flat_map(|folder| listing.unclaimed(folder));
    let (with, without): (Vec<_>, Vec<_>) =
        files.partition(|file| listing.stated(*file).has(Algorithm::Md5));
    if with.is_empty() { Vec::new() } else { without }
}
