//! Checks a transfer package against what lies beside it: its list, and the other parts of its delivery.

use std::path::PathBuf;

use super::{LIST_ENDING, Manifest, part_identifier};
use crate::package::finding::{Findings, Kind};
use crate::package::input::md5::{self, Line};
use crate::package::input::{Case, Child, Holder, Listing, Nature, is_stray};

/// So many absent parts are named.
const NAMED_PARTS: usize = 5;

/// Whether `child` is called like the list that `transfer` puts beside a package.
pub fn is_own_list(child: &Child) -> bool {
    matches!(child.nature, Nature::File(_)) && child.text().ends_with(LIST_ENDING)
}

/// The identifier of the package that `child` is the list of, if that is not among `siblings`.
pub fn lost_package(child: &Child, siblings: &[Child]) -> Option<String> {
    let name = child.text();
    let stem = name.strip_suffix(LIST_ENDING).filter(|_| is_own_list(child))?;
    let is_there = siblings.iter().any(|it| it.is_called(stem) || it.is_called(&format!("{stem}.zip")));
    (!is_there).then(|| stem.to_owned())
}

/// Notes the sums of the list beside the package. False if there is none.
pub(super) fn apply_list(listing: &mut Listing, package: &Holder) -> bool {
    let path = match package {
        Holder::Zip { .. } => package.location().with_extension(&LIST_ENDING[1..]),
        Holder::Folder(folder) => folder.with_added_extension(&LIST_ENDING[1..]),
    };
    let Ok(list) = Holder::file_at(&path) else { return false };
    let (name, mut parser) = (list.path.clone(), md5::Parser::default());
    let mut is_listed = vec![false; listing.below("").len()];
    let read = list.lines(&mut |number, line| match parser.line(line) {
        Line::Sum(sum, path) => {
            if let Some(file) = listing.resolve(&path, &name, Case::Exact) {
                listing.state(file, &sum, &name);
                is_listed[file] = true;
            }
        }
        Line::Unreadable => {
            listing.findings.error(Kind::Unreadable, "", format!("line {number} of {name} is no MD5 sum"))
        }
        Line::Remark => {}
    });
    if let Err(error) = read {
        listing.findings.error(Kind::Unreadable, "", format!("{name} cannot be read: {error}"));
    }
    for file in listing.below("").filter(|file| !is_listed[*file]) {
        let path = listing.path(file);
        if !is_stray(&path) {
            listing.findings.error(Kind::Unlisted, &path, format!("{name} does not list it"));
        }
    }
    true
}

/// Parts may travel singly, so one that is absent is no error.
pub(super) fn note_absent_parts(manifest: &Manifest, package: &Holder, findings: &mut Findings) {
    let (Some((number, parts)), Some((base, _))) = (manifest.part(), manifest.identifier().rsplit_once('_')) else {
        return;
    };
    let folder = package.location().parent().map(PathBuf::from).unwrap_or_default();
    let is_absent = |name: &String| ["", ".zip"].iter().all(|end| !folder.join([name, *end].concat()).exists());
    let others = (1..=parts).filter(|other| *other != number).map(|other| part_identifier(base, (other, parts)));
    let mut absent: Vec<_> = others.filter(is_absent).take(NAMED_PARTS + 1).collect();
    if let Some(more) = absent.get_mut(NAMED_PARTS) {
        *more = "…".into();
    }
    if !absent.is_empty() {
        let message = format!("it is part {number} of {parts} of a delivery; not beside it: {}", absent.join(", "));
        findings.warn(Kind::Missing, "", message);
    }
}
