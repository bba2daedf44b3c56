//! The entries of a repository's `packages.jsonl`. Their JSON is a stored format: a later release
//! may add keys, but must go on reading these.

use serde::{Deserialize, Serialize};

use crate::ledger::{Adoption, Claim, Contents, ContentsJson, Fingerprint, Labels, Version};

/// One line of the journal.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "entry", rename_all = "kebab-case")]
pub enum JournalEntry {
    /// A package. If it is `staged`, a later `Published` says whether it went out.
    Version(Box<ObjectEntry>),
    /// What the record of an object held when it was read without a package being written.
    Reading(Box<ObjectEntry>),
    /// The staged packages since the last such entry went out, except for those named here.
    Published {
        #[serde(skip_serializing_if = "Vec::is_empty")]
        not_published: Vec<String>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        in_doubt: Vec<String>,
    },
    Adoption(Adoption),
    /// The formats that were chosen for a config that names none.
    Formats {
        prefixes: Vec<String>,
    },
}

/// The key of a line that says which kind of entry it is.
#[derive(Deserialize)]
struct EntryTag {
    entry: String,
}

/// The entries without an [`ObjectEntry`], as they are read.
#[derive(Deserialize)]
#[serde(tag = "entry", rename_all = "kebab-case")]
enum OtherEntry {
    Published {
        #[serde(default)]
        not_published: Vec<String>,
        #[serde(default)]
        in_doubt: Vec<String>,
    },
    Adoption(Adoption),
    Formats {
        prefixes: Vec<String>,
    },
}

impl JournalEntry {
    /// Reads a line. Serde's own reading of a tagged enum cannot keep [`ContentsJson`] as text.
    pub(super) fn parse(line: &[u8]) -> serde_json::Result<Self> {
        // Most lines show their tag at their start, which spares reading them twice.
        if line.starts_with(br#"{"entry":"version","#) {
            return serde_json::from_slice(line).map(Self::Version);
        }
        match &*serde_json::from_slice::<EntryTag>(line)?.entry {
            "version" => serde_json::from_slice(line).map(Self::Version),
            "reading" => serde_json::from_slice(line).map(Self::Reading),
            _ => Ok(match serde_json::from_slice(line)? {
                OtherEntry::Published {
                    not_published,
                    in_doubt,
                } => Self::Published {
                    not_published,
                    in_doubt,
                },
                OtherEntry::Adoption(adoption) => Self::Adoption(adoption),
                OtherEntry::Formats { prefixes } => Self::Formats { prefixes },
            }),
        }
    }

    /// Fails unless all of a line can be read, also the contents that [`Self::parse`] leaves as text.
    pub(super) fn check(line: &[u8]) -> serde_json::Result<()> {
        if let Self::Version(entry) | Self::Reading(entry) = Self::parse(line)?
            && let Some(contents) = entry.contents
        {
            serde_json::from_str::<Contents>(contents.as_str())?;
        }
        Ok(())
    }
}

/// An object, its record, and what its newest version holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ObjectEntry {
    pub key: String,
    pub key_kind: String,
    pub oai_identifier: String,
    pub handle: Option<String>,
    pub title: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<Version>,
    /// The four digests of the [`Fingerprint`], in hexadecimal.
    pub fingerprint: Option<String>,
    pub has_unchecked_files: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contents: Option<ContentsJson>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub in_doubt: bool,
    /// The package's place in the repository's staging folder, while it is about to go out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub staged: Option<String>,
}

impl ObjectEntry {
    pub fn new(oai_identifier: &str, labels: Option<&Labels>, claim: &Claim) -> Self {
        Self {
            key: claim.key.clone(),
            key_kind: claim.key_kind.clone(),
            oai_identifier: oai_identifier.to_owned(),
            handle: labels.and_then(|labels| labels.handle.clone()),
            title: labels.and_then(|labels| labels.title.clone()),
            url: labels.and_then(|labels| labels.url.clone()),
            version: claim.version.clone(),
            fingerprint: claim.fingerprint.map(|print| hex::encode(print.to_bytes())),
            has_unchecked_files: claim.has_unchecked_files,
            contents: claim.contents.clone(),
            in_doubt: false,
            staged: None,
        }
    }

    /// The name of the package's folder, or nothing if the entry has no version.
    pub fn package_name(&self) -> &str {
        self.version.as_ref().map_or("", |version| &version.name)
    }

    pub(super) fn labels(&self) -> Labels {
        Labels {
            key: Some(self.key.clone()),
            handle: self.handle.clone(),
            title: self.title.clone(),
            url: self.url.clone(),
        }
    }

    pub(super) fn read_fingerprint(&self) -> Option<Fingerprint> {
        Fingerprint::from_bytes(&hex::decode(self.fingerprint.as_ref()?).ok()?)
    }

    pub(super) fn claim(&self) -> Claim {
        Claim {
            key: self.key.clone(),
            key_kind: self.key_kind.clone(),
            fingerprint: self.read_fingerprint(),
            contents: self.contents.clone(),
            has_unchecked_files: self.has_unchecked_files,
            version: self.version.clone(),
        }
    }
}
