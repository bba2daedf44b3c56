//! Writes DNX.

use super::{EVENT_IDENTIFIER_TYPE, PRESERVATION_MASTER, SHA512_NOTE};
use crate::package::formats::mets;
use crate::package::formats::mets::{DNX, Profile};
use crate::package::model::entity::{ContentFile, Entity, Event, Representation};
use crate::package::output::folder::StoredFile;
use crate::support::fixity::Algorithm;
use crate::support::xml::writer::Writer;

/// A key and its value. Keys without a value are left out.
type Key<'a> = (&'static str, Option<&'a str>);

/// Writes a `techMD`, `rightsMD` or `digiprovMD` around the DNX `sections`.
fn wrap(xml: &mut Writer, element: &'static str, id: &str, sections: impl FnOnce(&mut Writer)) {
    mets::write::wrap(
        xml,
        element,
        id,
        &[("MDTYPE", "OTHER"), ("OTHERMDTYPE", "dnx")],
        |xml| {
            xml.element("dnx", &[("xmlns", DNX)], sections);
        },
    );
}

/// Writes a section, unless no record has a value.
fn section<'a, const KEYS: usize>(
    xml: &mut Writer,
    id: &str,
    records: impl IntoIterator<Item = [Key<'a>; KEYS]>,
) {
    let stated = |(key, value): Key<'a>| Some((key, value.filter(|value| !value.is_empty())?));
    let mut records = records
        .into_iter()
        .filter(|keys| keys.iter().any(|key| stated(*key).is_some()))
        .peekable();
    if records.peek().is_none() {
        return;
    }
    xml.element("section", &[("id", id)], |xml| {
        for keys in records {
            xml.element("record", &[], |xml| {
                keys.into_iter()
                    .filter_map(stated)
                    .for_each(|(key, value)| xml.leaf("key", &[("id", key)], value));
            });
        }
    });
}

/// The schema refuses a record that lacks one of its required keys.
fn required(value: &str) -> Option<&str> {
    Some(if value.trim().is_empty() {
        "unknown"
    } else {
        value
    })
}

pub fn entity_tech(xml: &mut Writer, entity: &Entity) {
    let administration = &entity.administration;
    let [a, b, c] = administration.user_defined.each_ref().map(Option::as_deref);
    let general = [
        ("status", Some("ACTIVE")),
        ("IEEntityType", administration.entity_type.as_deref()),
        ("UserDefinedA", a),
        ("UserDefinedB", b),
        ("UserDefinedC", c),
    ];
    let identifiers = entity.identifiers.iter().map(|identifier| {
        [
            ("objectIdentifierType", required(&identifier.kind)),
            ("objectIdentifierValue", required(&identifier.value)),
        ]
    });
    let catalogue = administration.catalogue.iter();
    let catalogue = catalogue.map(|record| {
        [
            ("system", Some(&*record.system)),
            ("recordId", Some(&*record.record_id)),
        ]
    });
    let harvest = entity.harvest.iter().map(|harvest| {
        [
            ("primarySeedURL", Some(&*harvest.seed_url)),
            ("WCTIdentifier", Some(&*harvest.tool)),
            ("targetName", harvest.target_name.as_deref()),
            ("group", harvest.group.as_deref()),
            ("harvestDate", Some(&*harvest.date)),
        ]
    });
    wrap(xml, "mets:techMD", "ie-amd-tech", |xml| {
        section(xml, "generalIECharacteristics", [general]);
        section(xml, "objectIdentifier", identifiers);
        section(xml, "CMS", catalogue);
        section(xml, "webHarvesting", harvest);
    });
}

pub fn rights(xml: &mut Writer, amd_id: &str, access_policy: Option<&str>) {
    if access_policy.is_some() {
        wrap(xml, "mets:rightsMD", &format!("{amd_id}-rights"), |xml| {
            section(xml, "accessRightsPolicy", [[("policyId", access_policy)]]);
        });
    }
}

pub fn provenance(xml: &mut Writer, events: &[Event]) {
    if events.is_empty() {
        return;
    }
    let records = events.iter().map(|event| {
        [
            ("eventIdentifierType", Some(EVENT_IDENTIFIER_TYPE)),
            ("eventIdentifierValue", Some(&*event.identifier)),
            ("eventType", required(&event.kind)),
            ("eventDescription", Some(&*event.description)),
            ("eventDateTime", required(&event.date)),
            ("eventOutcome1", Some(&*event.outcome)),
            (
                "linkingAgentIdentifierType1",
                (!event.agent.is_empty()).then_some("SOFTWARE"),
            ),
            ("linkingAgentIdentifierValue1", Some(&*event.agent)),
        ]
    });
    wrap(xml, "mets:digiprovMD", "ie-amd-digiprov", |xml| {
        section(xml, "event", records)
    });
}

pub fn preservation_type(representation: &Representation) -> &str {
    if representation.name == Representation::MASTER {
        PRESERVATION_MASTER
    } else {
        &representation.name
    }
}

pub fn representation_tech(xml: &mut Writer, amd_id: &str, representation: &Representation) {
    let general = [
        ("label", representation.presentation.label.as_deref()),
        ("preservationType", Some(preservation_type(representation))),
        ("usageType", Some("VIEW")),
        ("RevisionNumber", Some("1")),
    ];
    wrap(xml, "mets:techMD", &format!("{amd_id}-tech"), |xml| {
        section(xml, "generalRepCharacteristics", [general])
    });
}

pub fn file_tech(
    xml: &mut Writer,
    amd_id: &str,
    file: &ContentFile,
    label: &str,
    stored: &StoredFile,
    profile: Profile,
) {
    // Rosetta cannot check SHA-512 without a plug-in, so there it is only noted.
    let is_noted = |algorithm| profile == Profile::Rosetta && algorithm == Algorithm::Sha512;
    let (noted, checked): (Vec<_>, Vec<_>) =
        stored.sums.iter().partition(|sum| is_noted(sum.algorithm));
    let noted = noted.iter().map(|sum| format!("{SHA512_NOTE}{}", sum.hex));
    let note = file
        .note
        .iter()
        .map(ToString::to_string)
        .chain(noted)
        .collect::<Vec<_>>()
        .join("\n");

    let path = (!file.folders.is_empty())
        .then(|| format!("{}/{}", file.folders.join("/"), file.original_name));
    let url = file.source_url.as_deref();
    let size = stored.size.to_string();
    let general = [
        ("label", Some(label)),
        ("note", Some(&*note)),
        ("fileOriginalName", Some(&*file.original_name)),
        ("fileOriginalPath", path.as_deref().or(url)),
        ("fileLocation", path.as_ref().and(url)),
        ("fileMIMEType", file.media_type.as_deref()),
        ("fileSizeBytes", Some(&*size)),
    ];
    let fixity = checked.iter().map(|sum| {
        [
            ("fixityType", Some(sum.algorithm.name())),
            ("fixityValue", Some(&*sum.hex)),
        ]
    });
    wrap(xml, "mets:techMD", &format!("{amd_id}-tech"), |xml| {
        section(xml, "generalFileCharacteristics", [general]);
        section(xml, "fileFixity", fixity);
    });
}
