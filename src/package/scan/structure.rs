//! The structures that are read, and how each is told from the others.

use serde::Serialize;

use crate::package::formats::{content_files, transfer};
use crate::package::input::{Dir, DirEntry, EntryKind};
use crate::support::text::after;

/// The names are part of the JSON output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Structure {
    Rosetta,
    /// Folders of representations, with or without a description.
    Tib,
    SingleFile,
    Bagit,
    /// In a bag, a ZIP or a plain folder.
    Transfer,
    /// One of the objects in a transfer package, while that is taken apart.
    TransferObject,
}

impl Structure {
    /// What `dir` is meant to be. One mark is enough, so that a damaged object is still taken for one.
    pub fn of(dir: &Dir, children: &[DirEntry]) -> Option<Self> {
        let folders = || {
            children
                .iter()
                .filter(|child| child.kind == EntryKind::Folder)
        };
        let has = |children: &[DirEntry], names: &[&str]| {
            children
                .iter()
                .any(|it| names.iter().any(|n| it.is_named(n)))
        };
        let inside = |name| {
            let folder = dir.subfolder(&folders().find(|child| child.is_named(name))?.name);
            Some((folder.children().unwrap_or_default(), folder))
        };
        if is_bag(children) {
            // A bag of one object, which has `meta/`, may have a manifest among its content.
            let is_top = |(children, data): (Vec<_>, _)| transfer::is_top(&data, &children, true);
            let is_transfer = !has(children, &["meta"]) && inside("data").is_some_and(is_top);
            Some(if is_transfer {
                Self::Transfer
            } else {
                Self::Bagit
            })
        } else if transfer::is_top(dir, children, matches!(dir, Dir::Zip { .. })) {
            Some(Self::Transfer)
        } else if folders().any(|folder| content_files::known(&folder.text()).is_some()) {
            Some(Self::Tib)
        } else if inside("content")
            .is_some_and(|(it, _)| has(&it, &["ie1.xml", "streams"]) || has(children, &["dc.xml"]))
        {
            Some(Self::Rosetta)
        } else {
            has(children, &["dc.xml", "SOURCE_MD"]).then_some(Self::Tib)
        }
    }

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

/// Whether these are the children of a bag, even of one that has lost its declaration.
pub fn is_bag(children: &[DirEntry]) -> bool {
    let has = |name| children.iter().any(|child| child.is_named(name));
    let is_data = |child: &DirEntry| child.is_named("data") && child.kind == EntryKind::Folder;
    let is_manifest = |child: &DirEntry| {
        child.kind != EntryKind::Folder && after(&child.text(), "manifest-").is_some()
    };
    has("bagit.txt")
        || has("bag-info.txt")
        || (children.iter().any(is_data) && children.iter().any(is_manifest))
}
