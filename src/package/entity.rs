//! The intellectual entity: what every structure is read into and written from.

use std::path::PathBuf;

use crate::fixity::Fixity;
use crate::metadata::Description;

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
    /// The bytes as received, where `xml` is a repaired form of them.
    pub received: Option<Vec<u8>>,
}

/// A set of files that renders the entity.
#[derive(Clone, Debug, Default)]
pub struct Representation {
    /// `MASTER`, `DERIVATIVE_COPY` and so on.
    pub name: String,
    pub files: Vec<ContentFile>,
}

impl Representation {
    /// The name of the untouched originals.
    pub const MASTER: &str = "MASTER";
}

/// One file of a representation.
#[derive(Clone, Debug)]
pub struct ContentFile {
    /// The subfolders below the representation's folder, outermost first.
    pub folders: Vec<String>,
    /// The true name, which may be unfit for a file system.
    pub original_name: String,
    pub source_url: Option<String>,
    pub media_type: Option<String>,
    /// What the bytes were checked against.
    pub note: Option<String>,
    pub bytes: Bytes,
}

/// Where a file's bytes are until they are written into a package.
#[derive(Clone, Debug)]
pub enum Bytes {
    /// A download of ours on the package's file system, already hashed by all the format's
    /// algorithms. It is moved into the package.
    Downloaded { path: PathBuf, fixity: Fixity },
}
