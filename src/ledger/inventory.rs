//! The files of one version, and what they count as in the figures.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::http::HttpValidator;

/// One file of an object's newest version.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct PackagedFile {
    pub name: String,
    /// Whether the name was only taken from the URL, and so changes with it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_named_by_url: bool,
    pub size: u64,
    pub sha256: String,
    /// This and the next two only describe the file. No comparison looks at them.
    pub md5: Option<String>,
    pub media_type: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub puid: Option<String>,
    /// The digest of the file's URL.
    pub link: String,
    /// This is kept only for a file whose record states no checksum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub validator: Option<HttpValidator>,
}

/// What one version counts as in the figures. The ledger and the journal store it as JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Inventory {
    pub license: Option<String>,
    pub formats: Vec<FormatCount>,
    /// The program and the signature files that gave the PRONOM ids.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub identified_by: Option<String>,
}

/// The files of one format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FormatCount {
    pub media_type: Option<String>,
    pub puid: Option<String>,
    pub files: u64,
    pub bytes: u64,
}

impl FormatCount {
    /// One count for each format among `files`.
    pub fn of(files: &[PackagedFile]) -> Vec<Self> {
        let mut counts = BTreeMap::new();
        for file in files {
            let format = (&file.media_type, &file.puid);
            let count = counts.entry(format).or_insert_with(|| Self {
                media_type: file.media_type.clone(),
                puid: file.puid.clone(),
                ..Self::default()
            });
            count.files += 1;
            count.bytes += file.size;
        }
        counts.into_values().collect()
    }
}
