//! Finds the metadata files that the manifest's key `MetadataFile` names.
//!
//! The value is either one path, such as `mets.xml`, or a pattern that starts with `*` for each
//! object's id, such as `*/metadata.xml`. ZIB defines no notation, so other tools may write
//! something else, such as `<id>.xml`. Such a value is reported as not checked.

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

/// Returns the paths of the metadata files that the unclaimed files below `top` should have.
pub fn expand(listing: &mut Listing, top: &str, pattern: &str) -> BTreeSet<String> {
    if !has_placeholder(pattern) {
        return BTreeSet::from([format!("{top}{pattern}")]);
    }
    let Some(after_id) = pattern.strip_prefix('*').filter(|rest| !rest.contains('*')) else {
        warn_not_understood(listing, pattern);
        return BTreeSet::new();
    };
    let mut paths = BTreeSet::new();
    for file in listing.unclaimed(top) {
        let path = listing.path(file);
        let below_top = &path[top.len()..];
        match below_top.split_once('/') {
            Some((id, _)) if after_id.starts_with('/') => {
                paths.insert([top, id, after_id].concat());
            }
            None if !after_id.contains('/') => {
                paths.insert(metadata_beside(listing, top, below_top, after_id));
            }
            _ => {}
        }
    }
    paths
}

/// Returns the path of the metadata file for the file `name` in the layout `flat`.
///
/// Both an id and an extension may have dots in them. So the id is the longest start of `name` that
/// has a metadata file. If there is none, the id is taken to end at the last dot.
fn metadata_beside(listing: &Listing, top: &str, name: &str, after_id: &str) -> String {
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
