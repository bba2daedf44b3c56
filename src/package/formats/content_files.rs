//! Representations: what they may be called, how many there may be, and how a folder becomes one.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::package::base::finding::{FindingKind, Findings};
use crate::package::input::Listing;
use crate::package::model::entity::{ContentFile, Entity, FileBytes, Representation};
use crate::package::model::source_record::strip_ending;
use crate::support::text::nearest;

const KNOWN: [&str; 4] = [
    Representation::MASTER,
    Representation::PRE_INGEST_MODIFIED_MASTER,
    Representation::MODIFIED_MASTER,
    Representation::DERIVATIVE_COPY,
];

/// The known representation that a folder's name stands for, in any letter case and with hyphens or
/// spaces for underscores. Several derivative copies are told apart by a number at the end.
pub fn known(folder: &str) -> Option<&'static str> {
    let name = folder.trim().replace(['-', ' '], "_").to_ascii_uppercase();
    let unnumbered = name
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .trim_end_matches('_');
    let name = if unnumbered == Representation::DERIVATIVE_COPY {
        unnumbered
    } else {
        &name
    };
    KNOWN.into_iter().find(|known| *known == name)
}

/// Checks the names and numbers of the representations. `allowed` are those that the archive has agreed to.
pub fn check(entity: &Entity, allowed: &[String], findings: &mut Findings) {
    let names = || {
        entity
            .representations
            .iter()
            .map(|representation| &*representation.name)
    };
    for name in names()
        .filter(|name| !KNOWN.contains(name) && !allowed.iter().any(|allowed| allowed == name))
    {
        let advice = nearest(name, KNOWN)
            .map(|known| format!("rename it to {known}, or "))
            .unwrap_or_default();
        let message = format!(
            "\"{name}\" is no known representation; {advice}pass --allow-representation if the archive has agreed to it"
        );
        findings.error(FindingKind::Vocabulary, "", message);
    }
    for known in KNOWN
        .into_iter()
        .filter(|known| *known != Representation::DERIVATIVE_COPY)
    {
        match names().filter(|name| *name == known).count() {
            0 if known == Representation::MASTER && entity.representations.is_empty() => {
                let message = "it has no MASTER with the original files or, if it was a Rosetta SIP, no folder content";
                findings.error(FindingKind::Structure, "", message);
            }
            0 if known == Representation::MASTER => {
                findings.error(
                    FindingKind::Structure,
                    "",
                    "it has no MASTER, the representation with the original files",
                );
            }
            0 | 1 => {}
            many => findings.error(
                FindingKind::Structure,
                "",
                format!("it has {many} of {known}, and may have only one"),
            ),
        }
    }
}

/// The representations in the subfolders `folders`, the master first.
pub fn from_folders(listing: &mut Listing, folders: &[String]) -> Vec<Representation> {
    let mut representations = Vec::new();
    for folder in folders {
        let spelt = folder
            .trim_end_matches('/')
            .rsplit('/')
            .next()
            .unwrap_or_default();
        let name = known(spelt).unwrap_or(spelt);
        if !spelt.replace('-', "_").starts_with(name) {
            listing.warn_if_misspelt(folder, name);
        }
        let representation = from_folder(listing, name, folder);
        if representation.files.is_empty() {
            listing.findings.error(
                FindingKind::Structure,
                folder,
                "a representation needs a file; add one or remove it",
            );
        }
        representations.push(representation);
    }
    representations.sort_by_key(|it| {
        KNOWN
            .iter()
            .position(|known| *known == it.name)
            .unwrap_or(KNOWN.len())
    });
    representations
}

/// Takes all unclaimed files below `folder` as the representation `name`.
pub fn from_folder(listing: &mut Listing, name: &str, folder: &str) -> Representation {
    let mut files = listing.unclaimed(folder);
    files
        .iter()
        .for_each(|file| note_if_doubtful(listing, *file));
    files.sort_by(|a, b| reading_order(&listing.path(*a), &listing.path(*b)));
    let empty_folders = listing.empty_folders(folder);
    let mut representation = Representation {
        name: name.to_owned(),
        empty_folders,
        ..Representation::default()
    };
    representation.files.reserve_exact(files.len());
    files
        .into_iter()
        .for_each(|file| representation.push(content_file(listing, file, folder)));
    representation
}

/// Warns of a file that nothing vouches for and that was hardly meant to be content as it is.
fn note_if_doubtful(listing: &mut Listing, file: usize) {
    let path = listing.path(file);
    let mut owners = [".sha1", ".sha256", ".sha512"]
        .into_iter()
        .filter_map(|ending| strip_ending(&path, ending));
    let message = if !listing.stated(file).is_empty() {
        return;
    } else if listing.size(file) == 0 {
        "it is empty, and no checksum says that it should be; if a copy broke off, ask for it again"
    } else if owners.any(|owner| listing.find(owner).is_some()) {
        "it is taken as content, and the file beside it is not checked against it; only MD5 sidecars are read"
    } else {
        return;
    };
    listing
        .findings
        .warn(FindingKind::Unchecked, &path, message);
}

/// Takes a file as content, named by its path below `folder`.
pub fn content_file(listing: &mut Listing, file: usize, folder: &str) -> ContentFile {
    let path = listing.path(file);
    let path = path.get(folder.len()..).unwrap_or(&path);
    let (folders, name) = path.rsplit_once('/').unwrap_or(("", path));
    ContentFile {
        folders: folder_names(folders),
        original_name: name.into(),
        source_url: None,
        media_type: None,
        note: None,
        bytes: FileBytes::Input(listing.take(file)),
    }
}

/// The names in `path`.
pub fn folder_names(path: &str) -> Arc<[String]> {
    path.split('/')
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}

/// Folder by folder, and page 2 before page 10: this becomes the order of the structural map.
fn reading_order(a: &str, b: &str) -> Ordering {
    fn runs(name: &str) -> impl Iterator<Item = (usize, &[u8])> {
        name.as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
            .map(|run| {
                let digits = &run[run.iter().take_while(|byte| **byte == b'0').count()..];
                if run[0].is_ascii_digit() {
                    (digits.len(), digits)
                } else {
                    (usize::MAX, run)
                }
            })
    }
    match a.split('/').zip(b.split('/')).find(|(a, b)| a != b) {
        Some((a, b)) => runs(a).cmp(runs(b)).then(a.cmp(b)),
        None => a.cmp(b),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_sort_by_number_and_folders_stay_together() {
        let mut paths = [
            "p10.tif",
            "a/2.tif",
            "p2.tif",
            "a.b/1.tif",
            "a/010.tif",
            "p02.tif",
        ];
        paths.sort_by(|a, b| reading_order(a, b));
        assert_eq!(
            paths,
            [
                "a/2.tif",
                "a/010.tif",
                "a.b/1.tif",
                "p02.tif",
                "p2.tif",
                "p10.tif"
            ]
        );
    }

    #[test]
    fn only_derivative_copies_are_numbered() {
        assert_eq!(
            known("Pre-Ingest_modified master"),
            Some(Representation::PRE_INGEST_MODIFIED_MASTER)
        );
        assert_eq!(
            known("DERIVATIVE_COPY_2"),
            Some(Representation::DERIVATIVE_COPY)
        );
        assert_eq!(known("MASTER_2"), None);
    }
}
