//! The intellectual entity: what every structure is read into and written from.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use arcstr::{ArcStr, Substr};

use crate::metadata::Description;
use crate::package::input::InputFile;
use crate::support::fixity::Fixity;

/// One object with its description, provenance and files.
#[derive(Clone, Debug, Default)]
pub struct Entity {
    /// The object's name without a version: `123456789_42`.
    pub name: String,
    /// Rights included: `dc:rights`, `dcterms:license`, `dcterms:accessRights`.
    pub description: Description,
    pub identifiers: Vec<Identifier>,
    pub administration: Administration,
    pub harvest: Option<Harvest>,
    pub events: Vec<Event>,
    pub sources: Vec<SourceRecord>,
    pub representations: Vec<Representation>,
}

impl Entity {
    /// The files of all representations.
    pub fn files(&self) -> impl Iterator<Item = &ContentFile> {
        self.representations
            .iter()
            .flat_map(|representation| &representation.files)
            .map(Box::as_ref)
    }

    /// The files that an input holds.
    pub fn input_files(&self) -> impl Iterator<Item = &InputFile> {
        self.files().filter_map(|file| {
            if let FileBytes::Input(held) = &file.bytes {
                Some(held)
            } else {
                None
            }
        })
    }

    /// The first identifier of this kind.
    pub fn identifier(&self, kind: &str) -> Option<&str> {
        self.identifiers
            .iter()
            .find(|identifier| identifier.kind == kind)
            .map(|identifier| &*identifier.value)
    }
}

/// An `objectIdentifier`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identifier {
    /// `HANDLE`, `OAI`, `URN`, `DOI`, or a word of the archive's code table.
    pub kind: String,
    pub value: String,
}

/// What the archive wants to know for filing the entity.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Administration {
    pub entity_type: Option<String>,
    /// Rosetta's `UserDefinedA`, `B` and `C`.
    pub user_defined: [Option<String>; 3],
    /// The id of one of Rosetta's access policies.
    pub access_policy: Option<String>,
    /// The collection's path, outermost first.
    pub collection: Vec<String>,
    pub catalogue: Option<CatalogueRecord>,
}

/// The record that describes the entity in a catalogue: DNX `CMS`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CatalogueRecord {
    /// The catalogue's name in Rosetta.
    pub system: String,
    pub record_id: String,
}

/// Where and when the entity was harvested: DNX `webHarvesting`, TIB's `harvest.xml`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Harvest {
    pub seed_url: String,
    /// Name and version of the harvester.
    pub tool: String,
    pub target_name: Option<String>,
    pub group: Option<String>,
    /// `2025-01-31 14:05:00`; ours are in UTC.
    pub date: String,
}

impl Harvest {
    /// From seed URL, tool, target name, group and date, unless all are missing.
    pub fn from_values(values: [Option<String>; 5]) -> Option<Self> {
        values.iter().any(Option::is_some).then(|| {
            let [seed_url, tool, target_name, group, date] = values;
            let [seed_url, tool, date] = [seed_url, tool, date].map(Option::unwrap_or_default);
            Self {
                seed_url,
                tool,
                target_name,
                group,
                date,
            }
        })
    }
}

/// Something that was done to the entity.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Event {
    /// The `eventType`, a word of the archive's code table.
    pub kind: String,
    /// A short name of what was done: `harvest`, `xml-repair`, `fixity-waiver`.
    pub identifier: String,
    pub description: String,
    /// `2025-01-31 14:05:00`; ours are in UTC.
    pub date: String,
    pub outcome: String,
    /// Name and version of the tool that did it.
    pub agent: String,
}

/// A record as its source gave it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceRecord {
    /// The `metadataPrefix`, or the stem of the file that held the record.
    pub name: String,
    /// One well-formed element that declares all its namespaces, without an XML declaration.
    pub xml: String,
    /// The bytes as received, where `xml` is a repaired form of them or came in a file.
    pub received: Option<Vec<u8>>,
}

/// A set of files that renders the entity.
#[derive(Clone, Debug, Default)]
pub struct Representation {
    /// `MASTER`, `DERIVATIVE_COPY` and so on.
    pub name: String,
    #[expect(
        clippy::vec_box,
        reason = "boxes reuse the memory that reading a METS frees; one large block cannot"
    )]
    pub files: Vec<Box<ContentFile>>,
    /// Paths of subfolders that hold nothing, outermost first.
    pub empty_folders: Vec<Vec<String>>,
    pub presentation: Presentation,
    /// By index in `files`; few files have one.
    pub file_presentations: BTreeMap<usize, Presentation>,
    /// The root `div` of each logical `structMap`. The physical one follows from `files`.
    pub outlines: Vec<Division>,
}

impl Representation {
    /// The name of the untouched originals.
    pub const MASTER: &str = "MASTER";
    /// The originals as they were changed before the ingest.
    pub const PRE_INGEST_MODIFIED_MASTER: &str = "PRE_INGEST_MODIFIED_MASTER";
    /// The originals as they were changed later, by a migration for example.
    pub const MODIFIED_MASTER: &str = "MODIFIED_MASTER";
    /// A copy for use.
    pub const DERIVATIVE_COPY: &str = "DERIVATIVE_COPY";

    /// Adds `file`. What it has in common with the file before, or with its own path, is kept only once.
    pub fn push(&mut self, mut file: ContentFile) {
        fn share<T: Clone + PartialEq>(own: &mut T, other: &T) {
            if own == other {
                *own = other.clone();
            }
        }
        if let Some(before) = self.files.last() {
            share(&mut file.folders, &before.folders);
            share(&mut file.media_type, &before.media_type);
            share(&mut file.note, &before.note);
        }
        if let FileBytes::Input(InputFile { path, .. }) = &file.bytes
            && let Some(folder) = path.strip_suffix(&*file.original_name)
        {
            file.original_name = path.substr(folder.len()..);
        }
        self.files.push(file.into());
    }
}

/// How, and to whom, the archive shows a representation or a file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Presentation {
    pub label: Option<String>,
    /// The id of one of Rosetta's access policies.
    pub access_policy: Option<String>,
}

/// A `div` of a logical `structMap`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Division {
    pub label: String,
    /// An index in the representation's files.
    pub file: Option<usize>,
    pub children: Vec<Division>,
}

/// One file of a representation. There may be 100,000, so its texts can share their memory with others.
#[derive(Clone, Debug)]
pub struct ContentFile {
    /// The subfolders below the representation's folder, outermost first.
    pub folders: Arc<[String]>,
    /// The true name, which may be unfit for a file system.
    pub original_name: Substr,
    pub source_url: Option<ArcStr>,
    pub media_type: Option<ArcStr>,
    /// What the bytes were checked against.
    pub note: Option<ArcStr>,
    pub bytes: FileBytes,
}

/// Where a file's bytes are until they are written into a package.
#[derive(Clone, Debug)]
pub enum FileBytes {
    /// A download of ours on the package's file system, already hashed by all the format's
    /// algorithms. It is moved into the package.
    Downloaded { path: PathBuf, fixity: Fixity },
    /// A file of an input. It is copied, and checked on the way against what the input states.
    Input(InputFile),
}
