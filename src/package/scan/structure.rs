//! Recognises which structure a folder has.

use serde::Serialize;

use crate::package::formats::bag;
use crate::package::formats::transfer::{self, Enclosure};
use crate::package::input::{Dir, DirEntry};
use crate::package::model::Representation;

/// The format of an object on disk. The names are part of the JSON output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Structure {
    Rosetta,
    /// A folder of representations, with or without a description.
    Tib,
    SingleFile,
    Bagit,
    /// A transfer package in a bag, a ZIP file or a plain folder.
    Transfer,
    /// One object of a transfer package that is being taken apart.
    TransferObject,
}

impl Structure {
    /// Returns the structure that `dir`, which has these `entries`, is meant to have, or `None` if
    /// it is not an object. One sign is enough, so that a damaged object is still recognised.
    pub fn detect(dir: &Dir, entries: &[DirEntry]) -> Option<Self> {
        let enclosure = if dir.is_in_zip() {
            Enclosure::Container
        } else {
            Enclosure::None
        };
        if bag::is_bag(entries) {
            if is_transfer_bag(dir, entries) {
                Some(Self::Transfer)
            } else {
                Some(Self::Bagit)
            }
        } else if transfer::is_top(dir, entries, enclosure) {
            Some(Self::Transfer)
        } else if entries.iter().any(is_representation_folder) {
            Some(Self::Tib)
        } else if is_rosetta_sip(dir, entries) {
            Some(Self::Rosetta)
        } else if has(entries, "dc.xml") || has(entries, "SOURCE_MD") {
            Some(Self::Tib)
        } else {
            None
        }
    }

    /// The name of the structure in text for the operator.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rosetta => "Rosetta SIP",
            Self::Tib => "TIB folder",
            Self::SingleFile => "single file",
            Self::Bagit => "bag",
            Self::Transfer => "transfer package",
            Self::TransferObject => "transferred object",
        }
    }
}

fn is_transfer_bag(bag: &Dir, entries: &[DirEntry]) -> bool {
    // The bag of a single object has `meta/`. A submission manifest in it is just a content file.
    if has(entries, "meta") {
        return false;
    }
    open_subfolder(bag, entries, "data")
        .is_some_and(|(data, entries)| transfer::is_top(&data, &entries, Enclosure::Container))
}

fn is_representation_folder(entry: &DirEntry) -> bool {
    entry.is_folder() && Representation::standard_name(&entry.name()).is_some()
}

fn is_rosetta_sip(dir: &Dir, entries: &[DirEntry]) -> bool {
    let Some((_, in_content)) = open_subfolder(dir, entries, "content") else {
        return false;
    };
    has(&in_content, "ie1.xml") || has(&in_content, "streams") || has(entries, "dc.xml")
}

fn has(entries: &[DirEntry], name: &str) -> bool {
    entries.iter().any(|entry| entry.is_named(name))
}

/// Returns the subfolder `name` with its entries. If it cannot be listed, it counts as empty.
fn open_subfolder(dir: &Dir, entries: &[DirEntry], name: &str) -> Option<(Dir, Vec<DirEntry>)> {
    let entry = entries
        .iter()
        .find(|entry| entry.is_folder() && entry.is_named(name))?;
    let subdir = dir.subdir(entry);
    let entries = subdir.entries().unwrap_or_default();
    Some((subdir, entries))
}
