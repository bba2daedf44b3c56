//! Finds the metadata files that the manifest's key `MetadataFile` names.
//!
//! The value is either one path, such as `mets.xml`, or a pattern that starts with `*` for each
//! object's id, such as `*/metadata.xml`. ZIB defines no notation, so other tools may write
//! the name that the file has in each object's folder, or something that we do not understand,
//! such as `<id>.xml`. The latter is reported as not checked.

use std::collections::BTreeSet;

use super::paths::{MANIFEST, METADATA_CSV, METADATA_XML};
use crate::package::base::FindingKind;
use crate::package::base::paths::has_ending;
use crate::package::formats::mets;
use crate::package::input::{LetterCase, Listing};

/// Whether `text` has a placeholder for an object's id.
pub fn has_placeholder(text: &str) -> bool {
    text.contains(['*', '<'])
}

/// Warns that we cannot tell which files `pattern` means.
pub fn warn_not_understood(listing: &mut Listing, pattern: &str) {
    let message = format!("MetadataFile {pattern} is not understood, so it is not looked for");
    listing.findings.warn(FindingKind::Unchecked, "", message);
}

/// The metadata files that a package should have.
#[derive(Default)]
pub struct MetadataFiles {
    pub place: MetadataPlace,
    pub paths: BTreeSet<String>,
}

/// Where the metadata of an object is.
#[derive(Default, PartialEq, Eq)]
pub enum MetadataPlace {
    /// One file describes all objects.
    OneForAll,
    /// Each object's folder has a file at this path.
    InEachFolder { path: String },
    /// Each object is one file, and its metadata has the object's id with this ending.
    BesideEachFile { ending: String },
    #[default]
    Unknown,
}

/// Returns the metadata files that the unclaimed files below `top` should have.
pub fn expand(listing: &mut Listing, top: &str, pattern: &str) -> MetadataFiles {
    let place = place_of(listing, top, pattern);
    let mut paths = BTreeSet::new();
    match &place {
        MetadataPlace::OneForAll => paths.extend([format!("{top}{pattern}")]),
        MetadataPlace::Unknown => warn_not_understood(listing, pattern),
        MetadataPlace::InEachFolder { path } => {
            for folder in listing.subfolders(top) {
                if !listing.unclaimed(&folder).is_empty() {
                    paths.insert(folder + path);
                }
            }
        }
        MetadataPlace::BesideEachFile { ending } => {
            for file in listing.unclaimed(top) {
                let below_top = &listing.path(file)[top.len()..];
                if !below_top.contains('/') {
                    paths.insert(metadata_beside(listing, top, below_top, ending));
                }
            }
        }
    }
    MetadataFiles { place, paths }
}

fn place_of(listing: &Listing, top: &str, pattern: &str) -> MetadataPlace {
    if !has_placeholder(pattern) {
        let is_in = |folder: &str| listing.find_loosely(&[folder, pattern].concat()).is_some();
        if !is_in(top) && listing.subfolders(top).iter().any(|folder| is_in(folder)) {
            return MetadataPlace::InEachFolder {
                path: pattern.to_owned(),
            };
        }
        return MetadataPlace::OneForAll;
    }
    let Some(after_id) = pattern.strip_prefix('*').filter(|rest| !rest.contains('*')) else {
        return MetadataPlace::Unknown;
    };
    match after_id.split_once('/') {
        Some(("", path)) => MetadataPlace::InEachFolder {
            path: path.to_owned(),
        },
        Some(_) => MetadataPlace::Unknown,
        None => MetadataPlace::BesideEachFile {
            ending: after_id.to_owned(),
        },
    }
}

/// Returns the path of the metadata file for the file `name` in the layout `flat`.
///
/// Both an id and an extension may have dots in them. So the id is the longest start of `name` that
/// has a metadata file. If there is none, the id is taken to end at the last dot.
pub fn metadata_beside(listing: &Listing, top: &str, name: &str, after_id: &str) -> String {
    let path_for = |id: &str| [top, id, after_id].concat();
    let stems = name.rmatch_indices('.').map(|(dot, _)| &name[..dot]);
    for id in std::iter::once(name).chain(stems) {
        let path = path_for(id);
        if listing.find(&path).is_some() {
            return path;
        }
    }
    path_for(name.rsplit_once('.').map_or(name, |(stem, _)| stem))
}

/// Claims the metadata files at `paths`, and the files that they link to. Returns whether each of
/// them is a METS document, or is a CSV table with a METS document beside it.
pub fn claim_described(listing: &mut Listing, paths: &BTreeSet<String>) -> bool {
    let mut all_have_mets = true;
    for path in paths {
        let named = listing.resolve(path, MANIFEST, LetterCase::Exact);
        if let Some(file) = named {
            listing.claim(file);
        }
        let xml_file = match path.strip_suffix(METADATA_CSV) {
            Some(folder) => listing.find(&format!("{folder}{METADATA_XML}")),
            None if has_ending(path, ".xml") => named,
            None => None,
        };
        match xml_file {
            Some(file) => all_have_mets &= mets::claim_linked_files(listing, file),
            None => all_have_mets = false,
        }
    }
    all_have_mets
}
