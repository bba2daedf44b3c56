//! Reads and writes the two files that say where and when an object was harvested.
//!
//! TIB's specification asks for `harvest.xml`, but its converter reads `ieMD.xml`, so we write
//! both. The converter turns the name of each element into that of a CSV column, so `ieMD.xml` can
//! also hold the catalogue link and the reason for the submission.

use super::converter::replace_refused_chars;
use crate::package::formats::metadata_files::ExtraElements;
use crate::package::model::{AmdPart, CatalogueRecord, DnxRecord, Entity, Harvest, Identifier};
use crate::support::text::squeeze;
use crate::support::xml::writer::{Writer, as_written};
use crate::support::xml::{Node, NodeExt};

/// The form of one of the two files.
pub struct HarvestFile {
    pub name: &'static str,
    root: &'static str,
    /// The elements that hold identifiers, each with the kind of its identifier.
    identifiers: &'static [(&'static str, &'static str)],
    is_for_converter: bool,
}

pub const HARVEST_FILES: [HarvestFile; 2] = [
    HarvestFile {
        name: "harvest.xml",
        root: "harvest",
        identifiers: &[("objectIdentifier", "OAI")],
        is_for_converter: false,
    },
    HarvestFile {
        name: "ieMD.xml",
        root: "metadata",
        identifiers: &[
            ("oaiObjectIdentifier", "OAI"),
            ("urnObjectIdentifier", "URN"),
            ("uriObjectIdentifier", "URI"),
        ],
        is_for_converter: true,
    },
];

/// These elements become Rosetta's columns `CMS System` and `CMS Record ID`.
const CATALOGUE_SYSTEM: &str = "CMSSystem";
const CATALOGUE_RECORD: &str = "CMSRecordID";
/// This element has the name of its key in the DNX section [`GENERAL_SECTION`].
const SUBMISSION_REASON: &str = "submissionReason";
const GENERAL_SECTION: &str = "generalIECharacteristics";

/// TIB's own harvester writes the identifiers after this many of [`Harvest::KEYS`].
const KEYS_BEFORE_IDENTIFIERS: usize = 3;

impl HarvestFile {
    /// Whether every version of oai2sip writes this file for `entity`.
    pub fn is_needed_for(&self, entity: &Entity) -> bool {
        let has_identifier = self
            .identifiers
            .iter()
            .any(|(_, kind)| entity.identifier(kind).is_some());
        has_identifier || entity.harvest.is_some()
    }

    /// A converter that is set up to read `ieMD.xml` refuses an object without one, so that file is
    /// written even if it is empty.
    pub fn is_written_for(&self, entity: &Entity) -> bool {
        self.is_for_converter || self.is_needed_for(entity)
    }

    /// Returns the elements that have a value, in the order of TIB's own harvester.
    fn fields<'a>(&self, entity: &'a Entity) -> Vec<(&'static str, &'a str)> {
        let harvest = entity
            .harvest
            .as_ref()
            .map(Harvest::fields)
            .unwrap_or_default();
        let (before, after) = harvest.split_at(KEYS_BEFORE_IDENTIFIERS);
        let mut fields = before.to_vec();
        for (element, kind) in self.identifiers {
            fields.push((element, entity.identifier(kind)));
        }
        fields.extend(after);
        if self.is_for_converter {
            if let Some(record) = &entity.administration.catalogue {
                fields.push((CATALOGUE_SYSTEM, Some(&record.system)));
                fields.push((CATALOGUE_RECORD, Some(&record.record_id)));
            }
            fields.push((SUBMISSION_REASON, submission_reason(entity)));
        }
        fields
            .into_iter()
            .map(|(name, value)| (name, value.unwrap_or_default()))
            .filter(|(_, value)| !value.is_empty())
            .collect()
    }

    /// Writes the file's root element.
    pub fn write(&self, xml: &mut Writer, entity: &Entity) {
        xml.element(self.root, &[], |xml| {
            for (name, value) in self.fields(entity) {
                xml.leaf(name, &[], &replace_refused_chars(value));
            }
        });
    }

    /// Adds what the file says to `entity`. Values that the entity already has are kept.
    pub fn read(&self, root: Node, entity: &mut Entity) -> ExtraElements {
        if entity.harvest.is_none() {
            entity.harvest = Harvest::from_values(Harvest::KEYS.map(|key| child_value(root, key)));
        }
        for (element, kind) in self.identifiers {
            if entity.identifier(kind).is_none()
                && let Some(value) = child_value(root, element)
            {
                let kind = kind.to_string();
                entity.identifiers.push(Identifier { kind, value });
            }
        }
        if self.is_for_converter {
            read_converter_fields(root, entity);
        }
        self.extra_elements(root, entity)
    }

    /// Finds the elements whose values we would not write again for `entity`.
    fn extra_elements(&self, root: Node, entity: &Entity) -> ExtraElements {
        let mut extra = ExtraElements::default();
        let fields = self.fields(entity);
        for element in root.elements() {
            let stated = element.content();
            let field = fields
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(element.name()));
            let ours = replace_refused_chars(field.map_or("", |(_, value)| value));
            if !stated.is_empty() && squeeze(&as_written(&ours)) != replace_refused_chars(&stated) {
                extra.add(element.name());
            }
        }
        extra
    }
}

fn submission_reason(entity: &Entity) -> Option<&str> {
    let mut records = entity.administration.other_dnx.iter();
    records
        .find(|record| record.section == GENERAL_SECTION)?
        .value(SUBMISSION_REASON)
}

fn read_converter_fields(root: Node, entity: &mut Entity) {
    if entity.administration.catalogue.is_none()
        && let Some(record_id) = child_value(root, CATALOGUE_RECORD)
    {
        let system = child_value(root, CATALOGUE_SYSTEM).unwrap_or_default();
        entity.administration.catalogue = Some(CatalogueRecord { system, record_id });
    }
    if submission_reason(entity).is_none()
        && let Some(reason) = child_value(root, SUBMISSION_REASON)
    {
        let key = (SUBMISSION_REASON.to_owned(), reason);
        let records = &mut entity.administration.other_dnx;
        match records
            .iter_mut()
            .find(|record| record.section == GENERAL_SECTION)
        {
            Some(record) => record.keys.push(key),
            None => records.push(DnxRecord {
                part: AmdPart::Technical,
                section: GENERAL_SECTION.to_owned(),
                keys: vec![key],
            }),
        }
    }
}

/// Returns the text of the first child that has `name` in any letter case, unless it is empty.
fn child_value(root: Node, name: &str) -> Option<String> {
    let child = root
        .elements()
        .find(|child| child.name().eq_ignore_ascii_case(name))?;
    let value = child.content();
    (!value.is_empty()).then_some(value)
}
