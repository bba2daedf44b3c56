//! The settings and the result of one `transfer` command.

use std::path::{Path, PathBuf};

use anyhow::bail;
use serde::Serialize;

use crate::package::formats::transfer::{
    CHECKSUM_LIST_ENDING, Container, Layout, SubmissionManifest,
};
use crate::package::output::publish;
use crate::package::scan::{ObjectReport, ReadOptions, serialize_path};

/// The settings of one `transfer` command.
pub struct TransferJob<'a> {
    pub output: &'a Path,
    /// The operator's draft of the manifest.
    pub manifest: SubmissionManifest,
    pub layout: Layout,
    pub container: Container,
    /// The most bytes that all files of one package may have together.
    pub max_size: u64,
    pub options: &'a ReadOptions,
}

impl TransferJob<'_> {
    /// Fails if the output folder already has a package or a checksum list with this identifier.
    pub(super) fn ensure_unused(&self, identifier: &str) -> anyhow::Result<()> {
        for ending in ["", ".zip", CHECKSUM_LIST_ENDING] {
            let path = self.output.join(format!("{identifier}{ending}"));
            if path.symlink_metadata().is_ok() {
                let exists = publish::exists_message(&path);
                bail!("{exists}, or give this submission a SubmissionIdentifier of its own");
            }
        }
        Ok(())
    }
}

/// The result of a `transfer` command. The field names are part of the JSON output.
#[derive(Serialize)]
pub struct Submission {
    /// The packages that were written. There are none if any input has an error.
    pub packages: Vec<TransferPackage>,
    pub inputs: Vec<ObjectReport>,
}

/// One package that was written. The field names are part of the JSON output.
#[derive(Serialize)]
pub struct TransferPackage {
    pub identifier: String,
    #[serde(serialize_with = "serialize_path")]
    pub path: PathBuf,
    /// The path of its checksum list.
    #[serde(serialize_with = "serialize_path")]
    pub list: PathBuf,
    pub bytes: u64,
    /// The ids of its objects.
    pub objects: Vec<String>,
}
