//! Checks a transfer package, ours or another tool's.

use std::collections::BTreeSet;

use super::layout::{DOCUMENTATION, METADATA, TABLE};
use super::manifest::{IDENTIFIER, METADATA_FILE};
use super::{InnerZips, Layout, MANIFEST, MAX_TRANSFER_SIZE, SubmissionManifest, sidecar};
use crate::package::base::finding::{FindingKind, Findings};
use crate::package::formats::{bag, mets};
use crate::package::input::{Dir, DirEntry, LetterCase, Listing};
use crate::package::model::source_record::strip_ending;
use crate::package::names::is_portable;
use crate::package::scan::discover::ReadOptions;
use crate::package::scan::read::ObjectReport;
use crate::package::scan::structure;
use crate::support::units;

/// Whether this is the top of a transfer package. A draft of the manifest, which may lie beside the
/// objects that it is for, does not name the metadata file yet; only in a container does that not matter.
pub fn is_top(dir: &Dir, children: &[DirEntry], is_in_container: bool) -> bool {
    let file = children
        .iter()
        .find(|child| child.is_named(MANIFEST))
        .and_then(|child| dir.file(child));
    file.is_some_and(
        |file| match SubmissionManifest::read(&file, "", &mut Findings::default()) {
            Ok((it, _)) => {
                it.get(METADATA_FILE).is_some() || (is_in_container && it.get(IDENTIFIER).is_some())
            }
            // Otherwise its objects would pass for the content of one bag.
            Err(_) => is_in_container,
        },
    )
}

/// Claims all files of the package, with the checksums that anything in or beside it states.
pub fn check(
    listing: &mut Listing,
    dir: &Dir,
    scope: &ReadOptions,
    report: &mut ObjectReport,
) -> InnerZips {
    let is_bag = dir
        .children()
        .is_ok_and(|children| structure::is_bag(&children));
    let top = if is_bag {
        bag::check(listing).data
    } else {
        String::new()
    };
    report
        .checks
        .extend(bag::CHECKS.into_iter().filter(|_| is_bag));
    let has_list = sidecar::apply_list(listing, dir);
    report
        .checks
        .extend(has_list.then_some("the list beside it"));
    let files = listing.unclaimed(&top);
    (report.files, report.bytes) = (files.len() as u64, size_of(listing, files.iter().copied()));

    report
        .checks
        .extend(["submission manifest", "size", "names"]);
    if size_of(listing, listing.below("")) > MAX_TRANSFER_SIZE {
        let message = format!(
            "it is past the archive's limit of {}; split it",
            units::size(MAX_TRANSFER_SIZE)
        );
        listing.findings.error(FindingKind::Structure, "", message);
    }
    for file in &files {
        let path = listing.path(*file);
        if !path.split('/').all(is_portable) {
            listing.findings.warn(
                FindingKind::Spelling,
                &path,
                "the archive wants names without spaces or special characters",
            );
        }
    }
    let manifest = read_manifest(listing, &top).unwrap_or_default();
    sidecar::note_absent_parts(&manifest, dir, &mut listing.findings);
    let pattern = manifest
        .get(METADATA_FILE)
        .map(|pattern| pattern.trim_start_matches("./").trim_start_matches('/'));
    let is_background = |file: &usize| {
        listing
            .path(*file)
            .split('/')
            .any(|name| name == DOCUMENTATION)
    };
    let background: Vec<_> = files.into_iter().filter(is_background).collect();
    background.into_iter().for_each(|file| listing.claim(file));

    let zips = InnerZips {
        max_unpacked: scope.max_unpacked,
        ..inner_zips(listing, &top, pattern)
    };
    report
        .checks
        .extend((!zips.files.is_empty()).then_some("the objects' own ZIPs"));
    let is_described = zips.files.is_empty()
        && pattern.is_some_and(|it| check_metadata(listing, &top, it, report));
    if is_described {
        report.checks.push("METS references");
        listing.report_unclaimed(&top, "no METS of the package lists it");
    }
    // The objects' own METS files cannot vouch for the number of objects.
    let is_listed_whole =
        is_bag || has_list || (is_described && pattern.is_some_and(|it| !it.contains('*')));
    if !is_listed_whole && !is_described && matches!(dir, Dir::Disk(_)) {
        listing.findings.error(
            FindingKind::Unchecked,
            "",
            "it is neither a bag nor a ZIP nor described by METS",
        );
    } else if !is_listed_whole {
        let message = "neither one METS nor a list beside it names all its files, so a lost object would not show";
        listing.findings.warn(FindingKind::Unchecked, "", message);
    }
    listing
        .unclaimed("")
        .into_iter()
        .for_each(|file| listing.claim(file));
    zips
}

/// The objects of the package, if each is a ZIP or the manifest says so. Any other ZIP is content, and may be broken.
fn inner_zips(listing: &mut Listing, top: &str, pattern: Option<&str>) -> InnerZips {
    let mut files = listing.unclaimed(top);
    let is_zip = |file: &usize| {
        strip_ending(&listing.path(*file)[top.len()..], ".zip").is_some_and(|id| !id.contains('/'))
    };
    if pattern.is_some_and(|it| it.starts_with("*.zip/")) {
        files.retain(is_zip);
    }
    let is_beside = pattern.is_some_and(|it| {
        listing.find(&[top, it].concat()).is_some() || it == Layout::Flat.metadata_file()
    });
    if files.is_empty() || is_beside || !files.iter().all(is_zip) {
        return InnerZips::default();
    }
    let inside = pattern.map(|it| {
        it.split_once('/')
            .filter(|(id, _)| id.contains(['*', '<']))
            .map_or(it, |(_, rest)| rest)
    });
    let metadata = inside
        .filter(|name| !name.contains(['*', '<']))
        .map(String::from);
    if let (Some(pattern), None) = (pattern, &metadata) {
        leave_unchecked(listing, pattern);
    }
    InnerZips {
        files: files
            .into_iter()
            .map(|file| listing.input_file(file))
            .collect(),
        metadata,
        max_unpacked: None,
    }
}

fn leave_unchecked(listing: &mut Listing, pattern: &str) {
    listing.findings.warn(
        FindingKind::Unchecked,
        "",
        format!("{METADATA_FILE} {pattern} is not looked for"),
    );
}

fn size_of(listing: &Listing, files: impl Iterator<Item = usize>) -> u64 {
    files.fold(0, |sum, file| listing.size(file).saturating_add(sum))
}

fn read_manifest(listing: &mut Listing, top: &str) -> Option<SubmissionManifest> {
    let file = listing.claim_named(&[top, MANIFEST].concat())?;
    let path = listing.path(file);
    let read = SubmissionManifest::read(&listing.input_file(file), &path, &mut listing.findings);
    let (manifest, encoding) = listing.or_report(file, read)?;
    listing.warn_of_encoding(file, encoding);
    manifest.check_finished(&path, &mut listing.findings);
    Some(manifest)
}

/// Looks for the files that `pattern` names, and tells whether they are all METS or have one beside them.
fn check_metadata(
    listing: &mut Listing,
    top: &str,
    pattern: &str,
    report: &mut ObjectReport,
) -> bool {
    let mut wanted = BTreeSet::new();
    match pattern.split_once('*') {
        None if !pattern.contains('<') => drop(wanted.insert([top, pattern].concat())),
        Some(("", after)) if !after.contains('*') => {
            for file in listing.unclaimed(top) {
                wanted.extend(metadata_of(
                    listing,
                    top,
                    &listing.path(file)[top.len()..],
                    after,
                ));
            }
        }
        _ => leave_unchecked(listing, pattern),
    }
    let mut is_mets = !wanted.is_empty();
    report
        .checks
        .extend(is_mets.then_some("presence of the metadata files"));
    for path in &wanted {
        let named = listing.resolve(path, MANIFEST, LetterCase::Exact);
        named.into_iter().for_each(|file| listing.claim(file));
        let file = match path.strip_suffix(TABLE) {
            Some(folder) => listing.find(&[folder, METADATA].concat()),
            None => named.filter(|_| strip_ending(path, ".xml").is_some()),
        };
        is_mets &= file.is_some_and(|file| mets::claim_linked(listing, file));
    }
    is_mets
}

/// The metadata file of the object that `path` belongs to, where that file is called `*` and `after`.
fn metadata_of(listing: &Listing, top: &str, path: &str, after: &str) -> Option<String> {
    match (path.split_once('/'), after.split_once('/')) {
        (Some((id, _)), Some(("", _))) => Some([top, id, after].concat()),
        (None, Some(_)) | (Some(_), _) => None,
        (None, None) => {
            let stems = path
                .match_indices('.')
                .map(|(dot, _)| &path[..dot])
                .chain([path]);
            let mut candidates: Vec<_> = stems.map(|stem| [top, stem, after].concat()).collect();
            let found = candidates
                .iter()
                .rposition(|candidate| listing.find(candidate).is_some());
            Some(candidates.swap_remove(found.unwrap_or(candidates.len().saturating_sub(2))))
        }
    }
}
