//! Writes the DNX parts of an `amdSec`: first the fields of the model, then its other DNX records.

use super::values::{
    AGENT_TYPE, DefaultKey, EVENT_IDENTIFIER_TYPE, REVISION, STATUS, USAGE_TYPE,
    is_built_into_rosetta,
};
use crate::package::formats::mets::elements::write_md_section;
use crate::package::formats::mets::schema::dnx_rules;
use crate::package::formats::mets::vocabulary::{DNX, Profile};
use crate::package::model::{AmdPart, ContentFile, DnxRecord, Entity, Event, Representation};
use crate::package::output::StoredFile;
use crate::support::xml::writer::Writer;

/// A key and its value. A key whose value is missing or empty is not written.
type Key<'a> = (&'a str, Option<&'a str>);

/// Writes the parts of one `amdSec`. A part that would be empty is left out.
pub struct AmdWriter<'a> {
    /// The ID of the `amdSec`.
    pub amd_id: &'a str,
    /// The records of this `amdSec` that the model has no fields for.
    pub other_dnx: &'a [DnxRecord],
}

impl AmdWriter<'_> {
    /// Writes the `techMD` of the entity: its type, identifiers, catalogue record and harvest.
    pub fn entity_tech_md(&self, xml: &mut Writer, entity: &Entity) {
        let administration = &entity.administration;
        let [user_a, user_b, user_c] = &administration.user_defined;
        let mut sections = DnxSections::default();
        let general = "generalIECharacteristics";
        sections.add(
            general,
            [
                self.stated_or_default(general, &STATUS),
                ("IEEntityType", administration.entity_type.as_deref()),
                ("UserDefinedA", user_a.as_deref()),
                ("UserDefinedB", user_b.as_deref()),
                ("UserDefinedC", user_c.as_deref()),
            ],
        );
        for identifier in &entity.identifiers {
            sections.add(
                "objectIdentifier",
                [
                    ("objectIdentifierType", required(&identifier.kind)),
                    ("objectIdentifierValue", required(&identifier.value)),
                ],
            );
        }
        if let Some(record) = &administration.catalogue {
            sections.add(
                "CMS",
                [
                    ("system", Some(&*record.system)),
                    ("recordId", Some(&*record.record_id)),
                ],
            );
        }
        if let Some(harvest) = &entity.harvest {
            sections.add("webHarvesting", harvest.fields());
        }
        self.write_part(xml, AmdPart::Technical, sections);
    }

    /// Writes the `techMD` of a representation.
    pub fn representation_tech_md(&self, xml: &mut Writer, representation: &Representation) {
        let mut sections = DnxSections::default();
        let general = "generalRepCharacteristics";
        sections.add(
            general,
            [
                ("label", representation.presentation.label.as_deref()),
                ("preservationType", Some(preservation_type(representation))),
                self.stated_or_default(general, &USAGE_TYPE),
                self.stated_or_default(general, &REVISION),
            ],
        );
        self.write_part(xml, AmdPart::Technical, sections);
    }

    /// Writes the `techMD` of a file: its original name, its source, its size and its checksums.
    pub fn file_tech_md(
        &self,
        xml: &mut Writer,
        file: &ContentFile,
        label: &str,
        stored: &StoredFile,
        profile: Profile,
    ) {
        let mut note_lines: Vec<_> = file.note.iter().map(ToString::to_string).collect();
        let mut checksums = Vec::new();
        for checksum in stored.checksums.iter() {
            if profile == Profile::Rosetta && !is_built_into_rosetta(checksum.algorithm) {
                note_lines.push(format!("{}: {}", checksum.algorithm, checksum.hex));
            } else {
                checksums.push(checksum);
            }
        }
        let note = note_lines.join("\n");
        let path = original_path(file, stored);
        let size = stored.size.to_string();

        let mut sections = DnxSections::default();
        sections.add(
            "generalFileCharacteristics",
            [
                ("label", Some(label)),
                ("note", Some(&*note)),
                ("fileOriginalName", Some(&*file.original_name)),
                ("fileOriginalPath", Some(&*path)),
                ("fileLocation", file.source_url.as_deref()),
                ("fileMIMEType", file.media_type.as_deref()),
                ("fileSizeBytes", Some(&*size)),
            ],
        );
        for checksum in &checksums {
            sections.add(
                "fileFixity",
                [
                    ("fixityType", Some(checksum.algorithm.name())),
                    ("fixityValue", Some(&*checksum.hex)),
                ],
            );
        }
        self.write_part(xml, AmdPart::Technical, sections);
    }

    pub fn rights_md(&self, xml: &mut Writer, access_policy: Option<&str>) {
        let mut sections = DnxSections::default();
        sections.add("accessRightsPolicy", [("policyId", access_policy)]);
        self.write_part(xml, AmdPart::Rights, sections);
    }

    pub fn digiprov_md(&self, xml: &mut Writer, events: &[Event]) {
        let mut sections = DnxSections::default();
        for event in events {
            let agent_type = (!event.agent.is_empty()).then_some(AGENT_TYPE);
            sections.add(
                "event",
                [
                    ("eventIdentifierType", Some(EVENT_IDENTIFIER_TYPE)),
                    ("eventIdentifierValue", Some(&*event.identifier)),
                    ("eventType", required(&event.kind)),
                    ("eventDescription", Some(&*event.description)),
                    ("eventDateTime", required(&event.date)),
                    ("eventOutcome1", Some(&*event.outcome)),
                    ("linkingAgentIdentifierType1", agent_type),
                    ("linkingAgentIdentifierValue1", Some(&*event.agent)),
                ],
            );
        }
        self.write_part(xml, AmdPart::Provenance, sections);
    }

    fn stated_or_default(&self, section: &str, key: &DefaultKey) -> Key<'_> {
        let record = self
            .other_dnx
            .iter()
            .find(|record| record.section == section);
        let stated = record.and_then(|record| record.value(key.id));
        (key.id, stated.or(Some(key.value)))
    }

    fn write_part<'a>(&'a self, xml: &mut Writer, part: AmdPart, mut sections: DnxSections<'a>) {
        for record in self.other_dnx {
            if record.part == part {
                let keys = record
                    .keys
                    .iter()
                    .map(|(id, value)| (&**id, Some(&**value)));
                sections.add(&record.section, keys);
            }
        }
        if sections.0.is_empty() {
            return;
        }
        let (element, ending) = match part {
            AmdPart::Technical => ("mets:techMD", "tech"),
            AmdPart::Rights => ("mets:rightsMD", "rights"),
            AmdPart::Provenance => ("mets:digiprovMD", "digiprov"),
        };
        let id = format!("{}-{ending}", self.amd_id);
        let md_type = [("MDTYPE", "OTHER"), ("OTHERMDTYPE", "dnx")];
        write_md_section(xml, element, &id, &md_type, |xml| {
            xml.element("dnx", &[("xmlns", DNX)], |xml| sections.write(xml));
        });
    }
}

/// The ids and values of the keys of one record.
type RecordKeys<'a> = Vec<(&'a str, &'a str)>;

/// The content of one `dnx` element: the id of each section with its records.
#[derive(Default)]
struct DnxSections<'a>(Vec<(&'a str, Vec<RecordKeys<'a>>)>);

impl<'a> DnxSections<'a> {
    /// Adds a record, unless it has no value. If the section allows only one record and has one
    /// already, that record gets the keys that it lacks.
    fn add(&mut self, section: &'a str, keys: impl IntoIterator<Item = Key<'a>>) {
        let mut record = RecordKeys::new();
        for (id, value) in keys {
            if let Some(value) = value
                && !value.is_empty()
            {
                record.push((id, value));
            }
        }
        if record.is_empty() {
            return;
        }
        let Some((_, records)) = self.0.iter_mut().find(|(id, _)| *id == section) else {
            self.0.push((section, vec![record]));
            return;
        };
        if dnx_rules::section(section).is_some_and(|rule| rule.allows_several_records) {
            records.push(record);
        } else if let Some(only) = records.first_mut() {
            record.retain(|(id, _)| only.iter().all(|(own, _)| own != id));
            only.extend(record);
        }
    }

    fn write(&self, xml: &mut Writer) {
        for (section, records) in &self.0 {
            xml.element("section", &[("id", section)], |xml| {
                for record in records {
                    xml.element("record", &[], |xml| {
                        for (id, value) in record {
                            xml.leaf("key", &[("id", id)], value);
                        }
                    });
                }
            });
        }
    }
}

/// Returns Rosetta's `preservationType` for a representation.
pub fn preservation_type(representation: &Representation) -> &str {
    match &*representation.name {
        Representation::MASTER => Representation::PRESERVATION_MASTER,
        name => name,
    }
}

/// Returns the file's original path below its representation. TIB rebuilds the folders of an
/// exported object from it, so a name that is itself a path gives way to the stored name.
fn original_path(file: &ContentFile, stored: &StoredFile) -> String {
    let name = &*file.original_name;
    let is_plain_name = !name.contains(['/', '\\']) && !name.trim_matches('.').is_empty();
    let mut path = String::new();
    for folder in file.folders.iter() {
        path.extend([folder, "/"]);
    }
    path + if is_plain_name {
        name
    } else {
        &stored.path.name
    }
}

/// Returns a value for a key that the schema requires, even if `value` is blank.
fn required(value: &str) -> Option<&str> {
    if value.trim().is_empty() {
        Some("unknown")
    } else {
        Some(value)
    }
}
