//! Checks a transfer package against what lies beside it: its list, and the other parts of its delivery.

use std::os::unix::ffi::OsStrExt;

use super::{LIST_ENDING, MANIFEST, SubmissionManifest, part_identifier};
use crate::package::base::finding::{FindingKind, Findings};
use crate::package::input::md5;
use crate::package::input::md5::Line;
use crate::package::input::{Dir, DirEntry, LetterCase, Listing, is_file_manager_file};

/// So many absent parts are named.
const NAMED_PARTS: usize = 5;

/// The identifier of the package that `child` lists, if it is a list such as `transfer` puts beside one.
pub fn listed_package(dir: &Dir, child: &DirEntry) -> Option<String> {
    let identifier = child.text().strip_suffix(LIST_ENDING)?.to_owned();
    let mut has_manifest = false;
    dir.file(child)?
        .lines(&mut |_, line| has_manifest |= line.trim_end().ends_with(MANIFEST))
        .ok()?;
    has_manifest.then_some(identifier)
}

/// Whether the package `identifier` is one of `children`, which are sorted.
pub fn is_among(identifier: &str, children: &[DirEntry]) -> bool {
    let from = children.partition_point(|child| *child.name < *identifier);
    let mut endings = children[from..]
        .iter()
        .map_while(|it| it.name.as_bytes().strip_prefix(identifier.as_bytes()));
    endings.any(|ending| ending.is_empty() || ending.eq_ignore_ascii_case(b".zip"))
}

/// Notes the sums of the list beside the package. False if there is none.
pub fn apply_list(listing: &mut Listing, package: &Dir) -> bool {
    let list_of =
        |(folder, stem): (Dir, String)| folder.file(&folder.child(&(stem + LIST_ENDING))?);
    let Some(list) = package.parents().into_iter().find_map(list_of) else {
        return false;
    };
    let (name, mut parser) = (list.path.clone(), md5::Parser::default());
    let mut is_listed = vec![false; listing.below("").len()];
    let read = list.lines(&mut |number, line| match parser.line(line) {
        Line::Sum(sum, path) => {
            if let Some(file) = listing.resolve(&path, &name, LetterCase::Exact) {
                listing.state(file, &sum, &name);
                is_listed[file] = true;
            }
        }
        Line::Unreadable => listing.findings.error(
            FindingKind::Unreadable,
            "",
            format!("line {number} of {name} is no MD5 sum"),
        ),
        Line::Remark => {}
    });
    if let Err(error) = read {
        listing.findings.error(
            FindingKind::Unreadable,
            "",
            format!("{name} cannot be read: {error}"),
        );
    }
    for file in listing.below("").filter(|file| !is_listed[*file]) {
        let path = listing.path(file);
        if !is_file_manager_file(&path) {
            listing.findings.error(
                FindingKind::Unlisted,
                &path,
                format!("{name} does not list it"),
            );
        }
    }
    true
}

/// Parts may travel singly, so one that is absent is no error. A gap is told by the parts at its ends, which spares
/// each of thousands of parts the search for all others.
pub fn note_absent_parts(manifest: &SubmissionManifest, package: &Dir, findings: &mut Findings) {
    let (Some((number, parts)), Some((base, _))) =
        (manifest.part(), manifest.identifier().rsplit_once('_'))
    else {
        return;
    };
    let folders = package.parents();
    let is_there = |name: &str| {
        folders
            .iter()
            .any(|(folder, _)| folder.child(name).is_some())
    };
    let if_absent = |other| {
        Some(part_identifier(base, (other, parts)))
            .filter(|name| !is_there(name) && !is_there(&format!("{name}.zip")))
    };
    let mut absent: Vec<_> = (1..number)
        .rev()
        .map_while(if_absent)
        .take(NAMED_PARTS + 1)
        .collect();
    absent.extend(
        (number.saturating_add(1)..=parts)
            .map_while(if_absent)
            .take(NAMED_PARTS + 1 - absent.len()),
    );
    absent.sort();
    if let Some(more) = absent.get_mut(NAMED_PARTS) {
        *more = "…".into();
    }
    if !absent.is_empty() {
        let message = format!(
            "it is part {number} of {parts} of a delivery; not beside it: {}",
            absent.join(", ")
        );
        findings.warn(FindingKind::Missing, "", message);
    }
}
