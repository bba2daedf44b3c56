//! A representation and its content files.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use arcstr::{ArcStr, Substr};

use super::dnx_record::DnxRecord;
use crate::package::input::InputFile;
use crate::support::fixity::Fixity;

/// A set of files that renders the entity.
#[derive(Clone, Debug, Default)]
pub struct Representation {
    /// One of [`Self::STANDARD_NAMES`], or a name that the archive has agreed to.
    pub name: String,
    #[expect(
        clippy::vec_box,
        reason = "boxes reuse the memory that reading a METS frees; one large block cannot"
    )]
    pub files: Vec<Box<ContentFile>>,
    /// Each empty subfolder, as the names that lead to it.
    pub empty_folders: Vec<Vec<String>>,
    pub presentation: Presentation,
    /// The few files that have a label, an access policy or other DNX, by their index in `files`.
    pub file_presentations: BTreeMap<usize, Presentation>,
    /// The root `div` of each logical `structMap`. The physical map is derived from `files`.
    pub logical_maps: Vec<Division>,
}

impl Representation {
    /// The untouched originals.
    pub const MASTER: &str = "MASTER";
    /// Rosetta's name for the MASTER, which other tools also give to its folder.
    pub const PRESERVATION_MASTER: &str = "PRESERVATION_MASTER";
    /// The originals as they were changed before the ingest.
    pub const PRE_INGEST_MODIFIED_MASTER: &str = "PRE_INGEST_MODIFIED_MASTER";
    /// The originals as they were changed later, for example by a migration.
    pub const MODIFIED_MASTER: &str = "MODIFIED_MASTER";
    /// A copy for use.
    pub const DERIVATIVE_COPY: &str = "DERIVATIVE_COPY";
    /// The names that TIB accepts without further agreement, in the order in which we write them.
    pub const STANDARD_NAMES: [&str; 4] = [
        Self::MASTER,
        Self::PRE_INGEST_MODIFIED_MASTER,
        Self::MODIFIED_MASTER,
        Self::DERIVATIVE_COPY,
    ];

    /// Returns the standard name that a folder's name stands for.
    ///
    /// The folder may use any letter case, and hyphens or spaces for underscores. Only derivative
    /// copies may have a number at the end, because only they may occur more than once.
    pub fn standard_name(folder: &str) -> Option<&'static str> {
        let name = folder.trim().replace(['-', ' '], "_").to_ascii_uppercase();
        if name == Self::PRESERVATION_MASTER {
            return Some(Self::MASTER);
        }
        let without_number = name
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .trim_end_matches('_');
        if without_number == Self::DERIVATIVE_COPY {
            return Some(Self::DERIVATIVE_COPY);
        }
        Self::STANDARD_NAMES
            .into_iter()
            .find(|standard| *standard == name)
    }

    /// Adds `file`. To save memory, it shares equal values with the previous file, and its name
    /// becomes a slice of its path.
    pub fn push(&mut self, mut file: ContentFile) {
        if let Some(previous) = self.files.last() {
            share_if_equal(&mut file.folders, &previous.folders);
            share_if_equal(&mut file.media_type, &previous.media_type);
            share_if_equal(&mut file.note, &previous.note);
        }
        if let FileBytes::Input(input) = &file.bytes
            && let Some(folder) = input.path.strip_suffix(&*file.original_name)
        {
            file.original_name = input.path.substr(folder.len()..);
        }
        self.files.push(Box::new(file));
    }
}

/// Replaces a reference-counted `value` with a clone of `other`, if the two are equal.
fn share_if_equal<T: Clone + PartialEq>(value: &mut T, other: &T) {
    if value == other {
        *value = other.clone();
    }
}

/// How, and to whom, the archive shows a representation or a file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Presentation {
    pub label: Option<String>,
    /// The id of one of Rosetta's access policies.
    pub access_policy: Option<String>,
    /// The rest of the DNX of the representation or the file.
    pub other_dnx: Vec<DnxRecord>,
}

/// A `div` of a METS `structMap`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Division {
    pub label: String,
    /// The index in [`Representation::files`] of the file that the `div` points at.
    pub file: Option<usize>,
    pub children: Vec<Division>,
}

/// One file of a representation. An object may have 100,000, so the strings are shared.
#[derive(Clone, Debug)]
pub struct ContentFile {
    /// The subfolders below the representation's folder, outermost first.
    pub folders: Arc<[String]>,
    /// The name that the file had at its source. A file system may not be able to store it.
    pub original_name: Substr,
    pub source_url: Option<ArcStr>,
    pub media_type: Option<ArcStr>,
    /// A remark for the archive, such as what a download was checked against.
    pub note: Option<ArcStr>,
    pub bytes: FileBytes,
}

impl ContentFile {
    /// Returns the file in an input that has the bytes, or `None` for a download.
    pub fn input_file(&self) -> Option<&InputFile> {
        match &self.bytes {
            FileBytes::Input(input) => Some(input),
            FileBytes::Downloaded { .. } => None,
        }
    }
}

/// Where a file's bytes are until they are written into a package.
#[derive(Clone, Debug)]
pub enum FileBytes {
    /// A download, which is moved into the package. It must lie on the package's file system and
    /// must already be hashed with all algorithms of the package's format.
    Downloaded { path: PathBuf, fixity: Fixity },
    /// A file of an input, which is copied and checked against its stated checksums on the way.
    Input(InputFile),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_derivative_copies_are_numbered() {
        for (folder, expected) in [
            (
                "Pre-Ingest_modified master",
                Some("PRE_INGEST_MODIFIED_MASTER"),
            ),
            ("DERIVATIVE_COPY_2", Some("DERIVATIVE_COPY")),
            ("MASTER_2", None),
        ] {
            assert_eq!(Representation::standard_name(folder), expected);
        }
    }
}
