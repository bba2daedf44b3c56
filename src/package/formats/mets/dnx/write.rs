//! Writes the DNX parts of an `amdSec`. Each function takes the ID of that `amdSec` as `amd_id`.

use super::values::{EVENT_IDENTIFIER_TYPE, PRESERVATION_MASTER, SHA512_NOTE};
use crate::package::formats::mets::elements::write_md_section;
use crate::package::formats::mets::vocabulary::{DNX, Profile};
use crate::package::model::{ContentFile, Entity, Event, Harvest, Representation};
use crate::package::output::StoredFile;
use crate::support::fixity::Algorithm;
use crate::support::xml::writer::Writer;

/// A key and its value. A key whose value is missing or empty is not written.
type Key<'a> = (&'static str, Option<&'a str>);

/// Writes the `techMD` of the entity: its type, identifiers, catalogue record and harvest.
pub fn entity_tech_md(xml: &mut Writer, amd_id: &str, entity: &Entity) {
    let administration = &entity.administration;
    let [user_a, user_b, user_c] = &administration.user_defined;
    let general = [
        ("status", Some("ACTIVE")),
        ("IEEntityType", administration.entity_type.as_deref()),
        ("UserDefinedA", user_a.as_deref()),
        ("UserDefinedB", user_b.as_deref()),
        ("UserDefinedC", user_c.as_deref()),
    ];
    let identifiers = entity.identifiers.iter().map(|identifier| {
        [
            ("objectIdentifierType", required(&identifier.kind)),
            ("objectIdentifierValue", required(&identifier.value)),
        ]
    });
    let catalogue = administration.catalogue.as_ref().map(|record| {
        [
            ("system", Some(&*record.system)),
            ("recordId", Some(&*record.record_id)),
        ]
    });
    let harvest = entity.harvest.as_ref().map(Harvest::fields);
    write_dnx(xml, "mets:techMD", &format!("{amd_id}-tech"), |xml| {
        write_section(xml, "generalIECharacteristics", [general]);
        write_section(xml, "objectIdentifier", identifiers);
        write_section(xml, "CMS", catalogue);
        write_section(xml, "webHarvesting", harvest);
    });
}

/// Writes a `rightsMD`, if there is an access policy.
pub fn rights_md(xml: &mut Writer, amd_id: &str, access_policy: Option<&str>) {
    if access_policy.is_some() {
        write_dnx(xml, "mets:rightsMD", &format!("{amd_id}-rights"), |xml| {
            write_section(xml, "accessRightsPolicy", [[("policyId", access_policy)]]);
        });
    }
}

/// Writes a `digiprovMD`, if there are events.
pub fn digiprov_md(xml: &mut Writer, amd_id: &str, events: &[Event]) {
    if events.is_empty() {
        return;
    }
    let records = events.iter().map(|event| {
        let agent_type = (!event.agent.is_empty()).then_some("SOFTWARE");
        [
            ("eventIdentifierType", Some(EVENT_IDENTIFIER_TYPE)),
            ("eventIdentifierValue", Some(&*event.identifier)),
            ("eventType", required(&event.kind)),
            ("eventDescription", Some(&*event.description)),
            ("eventDateTime", required(&event.date)),
            ("eventOutcome1", Some(&*event.outcome)),
            ("linkingAgentIdentifierType1", agent_type),
            ("linkingAgentIdentifierValue1", Some(&*event.agent)),
        ]
    });
    write_dnx(
        xml,
        "mets:digiprovMD",
        &format!("{amd_id}-digiprov"),
        |xml| {
            write_section(xml, "event", records);
        },
    );
}

/// Returns Rosetta's `preservationType` for a representation.
pub fn preservation_type(representation: &Representation) -> &str {
    match &*representation.name {
        Representation::MASTER => PRESERVATION_MASTER,
        name => name,
    }
}

/// Writes the `techMD` of a representation.
pub fn representation_tech_md(xml: &mut Writer, amd_id: &str, representation: &Representation) {
    let general = [
        ("label", representation.presentation.label.as_deref()),
        ("preservationType", Some(preservation_type(representation))),
        ("usageType", Some("VIEW")),
        ("RevisionNumber", Some("1")),
    ];
    write_dnx(xml, "mets:techMD", &format!("{amd_id}-tech"), |xml| {
        write_section(xml, "generalRepCharacteristics", [general]);
    });
}

/// Writes the `techMD` of a file: its original name, its source, its size and its checksums.
pub fn file_tech_md(
    xml: &mut Writer,
    amd_id: &str,
    file: &ContentFile,
    label: &str,
    stored: &StoredFile,
    profile: Profile,
) {
    let mut note_lines: Vec<_> = file.note.iter().map(ToString::to_string).collect();
    let mut checksums = Vec::new();
    for checksum in stored.checksums.iter() {
        // Rosetta cannot check SHA-512 without a plug-in, so it gets that checksum only as a note.
        if profile == Profile::Rosetta && checksum.algorithm == Algorithm::Sha512 {
            note_lines.push(format!("{SHA512_NOTE}{}", checksum.hex));
        } else {
            checksums.push(checksum);
        }
    }
    let note = note_lines.join("\n");

    // `fileOriginalPath` has the path of a file in a subfolder, and the URL of any other file.
    let url = file.source_url.as_deref();
    let path = format!("{}/{}", file.folders.join("/"), file.original_name);
    let (original_path, location) = if file.folders.is_empty() {
        (url, None)
    } else {
        (Some(&*path), url)
    };
    let size = stored.size.to_string();
    let general = [
        ("label", Some(label)),
        ("note", Some(&*note)),
        ("fileOriginalName", Some(&*file.original_name)),
        ("fileOriginalPath", original_path),
        ("fileLocation", location),
        ("fileMIMEType", file.media_type.as_deref()),
        ("fileSizeBytes", Some(&*size)),
    ];
    let fixity = checksums.iter().map(|checksum| {
        [
            ("fixityType", Some(checksum.algorithm.name())),
            ("fixityValue", Some(&*checksum.hex)),
        ]
    });
    write_dnx(xml, "mets:techMD", &format!("{amd_id}-tech"), |xml| {
        write_section(xml, "generalFileCharacteristics", [general]);
        write_section(xml, "fileFixity", fixity);
    });
}

/// Writes the METS `element` around a `dnx` element, whose content `sections` writes.
fn write_dnx(
    xml: &mut Writer,
    element: &'static str,
    id: &str,
    sections: impl FnOnce(&mut Writer),
) {
    let md_type = [("MDTYPE", "OTHER"), ("OTHERMDTYPE", "dnx")];
    write_md_section(xml, element, id, &md_type, |xml| {
        xml.element("dnx", &[("xmlns", DNX)], sections);
    });
}

/// Writes a section with those of `records` that have any value, or nothing if none has.
fn write_section<'a, const N: usize>(
    xml: &mut Writer,
    id: &str,
    records: impl IntoIterator<Item = [Key<'a>; N]>,
) {
    let has_value = |(_, value): &Key| value.is_some_and(|value| !value.is_empty());
    let mut records = records
        .into_iter()
        .filter(|keys| keys.iter().any(has_value))
        .peekable();
    if records.peek().is_none() {
        return;
    }
    xml.element("section", &[("id", id)], |xml| {
        for keys in records {
            xml.element("record", &[], |xml| {
                for (key, value) in keys.into_iter().filter(has_value) {
                    xml.leaf("key", &[("id", key)], value.unwrap_or_default());
                }
            });
        }
    });
}

/// Returns a value for a key that the schema requires, even if `value` is blank.
fn required(value: &str) -> Option<&str> {
    if value.trim().is_empty() {
        Some("unknown")
    } else {
        Some(value)
    }
}
