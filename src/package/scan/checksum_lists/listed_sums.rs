//! What the MD5 lists outside an object say about it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hex::FromHex;

use crate::package::base::FindingKind;
use crate::package::input::{LetterCase, Listing};
use crate::support::fixity::{Algorithm, Checksum};

/// The lines that MD5 lists have for one object or batch.
#[derive(Clone, Debug, Default)]
pub struct ListedSums {
    by_list: Vec<PackedLines>,
    /// The first error of each list that concerns the object, by the name of the list.
    pub(super) errors: BTreeMap<Arc<str>, String>,
    /// The lists that are named after the object, or whose paths start inside it. If such a list
    /// names a file that is nowhere, it is this object that has lost the file.
    pub(super) own_lists: BTreeSet<Arc<str>>,
    /// Whether the lists have lines for other objects, but none for this one.
    pub only_others_are_listed: bool,
}

/// The lines of one list. They stay in memory during the whole command, so they are packed.
#[derive(Clone, Debug)]
struct PackedLines {
    list: Arc<str>,
    /// All paths, one directly after the other.
    paths: String,
    /// The length of each path, with its MD5 digest.
    lines: Vec<(usize, [u8; 16])>,
}

/// One line of a list.
pub(super) struct ListedSum<'a> {
    /// The name of the list.
    pub list: &'a Arc<str>,
    /// The path below the object.
    pub path: &'a str,
    pub checksum: Checksum,
}

impl ListedSums {
    /// Records the checksums, and reports the errors, in the listing of the object.
    pub fn apply(&self, listing: &mut Listing) {
        for message in self.errors.values() {
            listing.findings.error(FindingKind::Unreadable, "", message);
        }
        for line in self.lines() {
            if let Some(file) = listing.resolve(line.path, line.list, LetterCase::Any) {
                listing.add_checksum(file, &line.checksum, line.list);
            }
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_list.is_empty() && self.errors.is_empty()
    }

    pub(super) fn add(&mut self, list: &Arc<str>, path: &str, md5: &Checksum) {
        if self.by_list.last().is_none_or(|last| last.list != *list) {
            // Nearly every object is in only one list, so room for more would be wasted.
            self.by_list.reserve_exact(1);
            self.by_list.push(PackedLines {
                list: list.clone(),
                paths: String::new(),
                lines: Vec::new(),
            });
        }
        if let Some(packed) = self.by_list.last_mut()
            && let Ok(digest) = FromHex::from_hex(&md5.hex)
        {
            packed.paths.push_str(path);
            packed.lines.push((path.len(), digest));
        }
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = ListedSum<'_>> {
        self.by_list.iter().flat_map(PackedLines::unpack)
    }
}

impl PackedLines {
    fn unpack(&self) -> impl Iterator<Item = ListedSum<'_>> {
        let mut start = 0;
        self.lines.iter().map(move |(length, digest)| {
            let path = &self.paths[start..start + length];
            start += length;
            let checksum = Checksum {
                algorithm: Algorithm::Md5,
                hex: hex::encode(digest),
            };
            ListedSum {
                list: &self.list,
                path,
                checksum,
            }
        })
    }
}
