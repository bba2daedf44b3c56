//! An object that has been found but not read yet, and the options for finding and reading it.

use std::path::PathBuf;
use std::sync::Arc;

use super::checksum_lists::ListedSums;
use super::structure::Structure;
use crate::package::base::Findings;
use crate::package::formats::transfer::TransferObject;
use crate::package::input::{Dir, DirEntry};

/// How far the search for objects goes, and what is accepted in them.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The most bytes that a ZIP file may unpack to, if the operator has set a limit.
    pub max_unpacked: Option<u64>,
    /// The names of representations that the archive has agreed to, besides the standard ones.
    pub allowed_representations: Vec<String>,
    pub purpose: Purpose,
}

/// Why the objects are being read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// A transfer package is taken apart into its objects. A folder of batches is refused, because
    /// the batches may have different licences and the options would apply to all of them.
    #[default]
    Converting,
    /// A transfer package counts as one object, and a folder of batches is searched.
    Verifying,
}

/// Something that the search has found. It gets one report.
pub struct FoundObject {
    /// The path as the operator would type it.
    pub path: PathBuf,
    /// The name of its folder, or that of its file without the extension.
    pub name: String,
    pub location: Location,
    /// What the MD5 lists outside the object say about it.
    pub listed_sums: Arc<ListedSums>,
}

/// Where the files of a [`FoundObject`] are.
pub enum Location {
    Folder(Dir, Structure),
    /// The object is this one entry of the folder.
    SingleFile(Dir, DirEntry),
    InTransferPackage(Box<TransferObject>),
    /// There is nothing to read, only these findings to report.
    NotAnObject(Box<Findings>),
}
