//! An entry of a folder, on disk or inside a ZIP file.

use std::borrow::Cow;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::support::text::lenient;

/// Something that lies directly in a folder.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DirEntry {
    /// The name as the file system has it, which need not be UTF-8.
    pub raw_name: OsString,
    pub kind: EntryKind,
}

impl DirEntry {
    /// The name as text. A name that is not UTF-8 is read as Windows-1252, as old disks have it.
    pub fn name(&self) -> Cow<'_, str> {
        lenient(self.raw_name.as_bytes())
    }

    /// Whether the entry has this name in any letter case.
    pub fn is_named(&self, name: &str) -> bool {
        self.raw_name.eq_ignore_ascii_case(name)
    }

    pub fn is_folder(&self) -> bool {
        self.kind == EntryKind::Folder
    }

    pub fn is_file(&self) -> bool {
        matches!(self.kind, EntryKind::File { .. })
    }
}

/// What a [`DirEntry`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EntryKind {
    File {
        size: u64,
    },
    Folder,
    Symlink,
    /// A pipe, socket or device.
    Special,
    /// A ZIP entry whose path is absolute or has `..` in it.
    OutsideZip,
}

impl EntryKind {
    /// The message that says why an entry of this kind is never read, or `None` if it is safe.
    pub fn why_unsafe(self) -> Option<&'static str> {
        match self {
            Self::File { .. } | Self::Folder => None,
            Self::Symlink => Some(
                "it is a symbolic link, and links are never followed; put the file itself here",
            ),
            Self::Special => Some("it is a pipe, socket or device, not a file; remove it"),
            Self::OutsideZip => {
                Some("its path leads outside the ZIP; ask for a ZIP with plain paths")
            }
        }
    }
}

impl From<&fs::Metadata> for EntryKind {
    fn from(metadata: &fs::Metadata) -> Self {
        if metadata.is_dir() {
            Self::Folder
        } else if metadata.is_file() {
            let size = metadata.len();
            Self::File { size }
        } else if metadata.is_symlink() {
            Self::Symlink
        } else {
            Self::Special
        }
    }
}
