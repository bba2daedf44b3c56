//! The files of one version, and what they count as in the figures.

use std::borrow::Cow;
use std::collections::BTreeMap;

use hex::FromHexError;
use serde::{Deserialize, Serialize};

use crate::http::HttpValidator;

/// One file of an object's newest version. An object may have 50,000, so the fields are compact.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct PackagedFile {
    pub name: Box<str>,
    /// Whether the name was only taken from the URL, and so changes with it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_named_by_url: bool,
    pub size: u64,
    pub sha256: HexDigest<32>,
    /// This and the next two only describe the file. No comparison looks at them.
    pub md5: Option<HexDigest<16>>,
    pub media_type: Option<Cow<'static, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub puid: Option<Box<str>>,
    /// The digest of the file's URL.
    pub link: HexDigest<8>,
    /// This is kept only for a file whose record states no checksum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub validator: Option<Box<HttpValidator>>,
}

/// A digest of `N` bytes, which is stored and shown as hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct HexDigest<const N: usize>([u8; N]);

impl<const N: usize> HexDigest<N> {
    pub fn parse(digits: &str) -> Result<Self, FromHexError> {
        let mut bytes = [0; N];
        hex::decode_to_slice(digits, &mut bytes)?;
        Ok(Self(bytes))
    }
}

impl<const N: usize> Default for HexDigest<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> From<HexDigest<N>> for String {
    fn from(digest: HexDigest<N>) -> Self {
        hex::encode(digest.0)
    }
}

impl<const N: usize> TryFrom<String> for HexDigest<N> {
    type Error = FromHexError;

    fn try_from(digits: String) -> Result<Self, FromHexError> {
        Self::parse(&digits)
    }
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
                media_type: file.media_type.as_deref().map(String::from),
                puid: file.puid.as_deref().map(String::from),
                ..Self::default()
            });
            count.files += 1;
            count.bytes += file.size;
        }
        counts.into_values().collect()
    }
}
