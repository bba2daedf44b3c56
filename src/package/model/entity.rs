//! The entity, with its identifiers, its administrative data and its provenance.

use super::dnx_record::DnxRecord;
use super::representation::{ContentFile, Representation};
use super::source_record::SourceRecord;
use crate::metadata::Description;
use crate::package::input::InputFile;

/// One object with its description, provenance and files.
#[derive(Clone, Debug, Default)]
pub struct Entity {
    /// The object's name without a version, such as `123456789_42`.
    pub name: String,
    /// The Dublin Core statements, including those about rights.
    pub description: Description,
    pub identifiers: Vec<Identifier>,
    pub administration: Administration,
    pub harvest: Option<Harvest>,
    pub events: Vec<Event>,
    pub sources: Vec<SourceRecord>,
    pub representations: Vec<Representation>,
}

impl Entity {
    /// Yields the files of all representations.
    pub fn files(&self) -> impl Iterator<Item = &ContentFile> {
        self.representations
            .iter()
            .flat_map(|representation| &representation.files)
            .map(Box::as_ref)
    }

    /// Yields the content files that lie in an input, as opposed to downloads.
    pub fn input_files(&self) -> impl Iterator<Item = &InputFile> {
        self.files().filter_map(ContentFile::input_file)
    }

    /// Returns the value of the first identifier of this kind.
    pub fn identifier(&self, kind: &str) -> Option<&str> {
        self.identifiers
            .iter()
            .find(|identifier| identifier.kind == kind)
            .map(|identifier| &*identifier.value)
    }
}

/// A DNX `objectIdentifier`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identifier {
    /// `HANDLE`, `OAI`, `URN`, `DOI`, or another value from the archive's code table.
    pub kind: String,
    pub value: String,
}

/// What the archive needs to know in order to file the entity.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Administration {
    /// Rosetta's `IEEntityType`.
    pub entity_type: Option<String>,
    /// Rosetta's `UserDefinedA`, `UserDefinedB` and `UserDefinedC`.
    pub user_defined: [Option<String>; 3],
    /// The id of one of Rosetta's access policies.
    pub access_policy: Option<String>,
    /// The names of the collection and of those above it, outermost first.
    pub collection: Vec<String>,
    pub catalogue: Option<CatalogueRecord>,
    /// The rest of the entity's DNX, such as a status other than ACTIVE or another tool's events.
    pub other_dnx: Vec<DnxRecord>,
}

/// The record that describes the entity in a library catalogue. DNX calls it `CMS`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CatalogueRecord {
    /// The name of the catalogue in Rosetta.
    pub system: String,
    pub record_id: String,
}

/// Where and when the entity was harvested. DNX calls it `webHarvesting`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Harvest {
    pub seed_url: String,
    /// The name and version of the harvester.
    pub tool: String,
    pub target_name: Option<String>,
    pub group: Option<String>,
    /// A time such as `2025-01-31 14:05:00`. We write ours in UTC.
    pub date: String,
}

impl Harvest {
    /// The names of the fields, which are the same in DNX and in TIB's `harvest.xml`.
    pub const KEYS: [&str; 5] = [
        "primarySeedURL",
        "WCTIdentifier",
        "targetName",
        "group",
        "harvestDate",
    ];

    /// Builds a harvest from the values of [`Self::KEYS`], unless all of them are missing.
    pub fn from_values(values: [Option<String>; 5]) -> Option<Self> {
        if values.iter().all(Option::is_none) {
            return None;
        }
        let [seed_url, tool, target_name, group, date] = values;
        Some(Self {
            seed_url: seed_url.unwrap_or_default(),
            tool: tool.unwrap_or_default(),
            target_name,
            group,
            date: date.unwrap_or_default(),
        })
    }

    /// Returns each of [`Self::KEYS`] with its value.
    pub fn fields(&self) -> [(&'static str, Option<&str>); 5] {
        let values = [
            Some(&*self.seed_url),
            Some(&*self.tool),
            self.target_name.as_deref(),
            self.group.as_deref(),
            Some(&*self.date),
        ];
        std::array::from_fn(|index| (Self::KEYS[index], values[index]))
    }
}

/// Something that was done to the entity: a DNX `event`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Event {
    /// The `eventType`, a value from the archive's code table.
    pub kind: String,
    /// A short name for what was done: `harvest`, `xml-repair` or `fixity-waiver`.
    pub identifier: String,
    pub description: String,
    /// A time such as `2025-01-31 14:05:00`. We write ours in UTC.
    pub date: String,
    pub outcome: String,
    /// The name and version of the tool that did it.
    pub agent: String,
}
