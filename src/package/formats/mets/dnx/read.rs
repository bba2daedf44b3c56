//! Reads DNX into the fields of an entity, a representation or a file.

use std::fmt::Display;

use super::records::{DnxRecords, take_keys};
use super::values::{
    AGENT_TYPE, EVENT_IDENTIFIER_TYPE, REVISION, STATUS, USAGE_TYPE, is_built_into_rosetta,
};
use crate::package::base::paths::folder_of;
use crate::package::base::{Checksums, FindingKind, Findings};
use crate::package::model::{
    CatalogueRecord, DnxRecord, Entity, Event, Harvest, Identifier, Presentation, Representation,
};
use crate::support::fixity::{Algorithm, Checksum};

/// The keys that our own events have.
const EVENT_KEYS: [&str; 8] = [
    "eventIdentifierType",
    "linkingAgentIdentifierType1",
    "eventIdentifierValue",
    "eventType",
    "eventDescription",
    "eventDateTime",
    "eventOutcome1",
    "linkingAgentIdentifierValue1",
];

/// What an `amdSec` says about a representation or a file.
///
/// A METS has all its `amdSec`s before its first file, so all of these values are in memory at the
/// same time. That is why the texts share one allocation.
#[derive(Default)]
pub struct AmdValues {
    /// The texts in the order of [`AmdField`]. They are separated by NUL, which XML cannot hold.
    texts: Box<str>,
    pub size: Option<u64>,
    pub checksums: Checksums,
    other_dnx: Box<[DnxRecord]>,
}

/// One of the texts in [`AmdValues`].
#[derive(Clone, Copy)]
pub enum AmdField {
    Label,
    AccessPolicy,
    RepresentationName,
    OriginalName,
    /// The original names of a file's subfolders. This is reliable only in our own documents.
    Folders,
    /// The URL that a file was downloaded from. This is reliable only in our own documents.
    SourceUrl,
    MediaType,
    Note,
}

impl AmdValues {
    /// Returns the text of `field`, unless it is missing or empty.
    pub fn get(&self, field: AmdField) -> Option<&str> {
        let text = self.texts.split('\0').nth(field as usize)?;
        (!text.is_empty()).then_some(text)
    }

    pub fn presentation(&self) -> Presentation {
        Presentation {
            label: self.get(AmdField::Label).map(String::from),
            access_policy: self.get(AmdField::AccessPolicy).map(String::from),
            other_dnx: self.other_dnx.to_vec(),
        }
    }

    /// Whether the `amdSec` says nothing.
    pub fn is_empty(&self) -> bool {
        self.texts.split('\0').all(str::is_empty)
            && self.checksums.is_empty()
            && self.other_dnx.is_empty()
    }
}

/// The DNX of one `amdSec`.
#[derive(Default)]
pub struct Dnx {
    pub records: DnxRecords,
    /// The findings have no path, because the caller knows which document and section this is.
    pub findings: Findings,
    /// Whether a value was taken that the entity has no place for.
    pub has_dropped_value: bool,
}

impl Dnx {
    /// Takes the values of the entity's own `amdSec`, and puts them into `entity`.
    pub fn take_entity_values(&mut self, entity: &mut Entity) {
        let records = &mut self.records;
        let general = "generalIECharacteristics";
        records.take_if_default(general, &STATUS);
        let keys = [
            "IEEntityType",
            "UserDefinedA",
            "UserDefinedB",
            "UserDefinedC",
        ];
        let [entity_type, user_defined @ ..] = records.take(general, keys);
        let administration = &mut entity.administration;
        administration.entity_type = entity_type;
        administration.user_defined = user_defined;
        [administration.access_policy] = records.take("accessRightsPolicy", ["policyId"]);
        if let [Some(record_id)] = records.take("CMS", ["recordId"]) {
            let [system] = records
                .take("CMS", ["system"])
                .map(Option::unwrap_or_default);
            administration.catalogue = Some(CatalogueRecord { system, record_id });
        }

        let keys = ["objectIdentifierType", "objectIdentifierValue"];
        let is_complete = |record: &DnxRecord| keys.iter().all(|key| record.value(key).is_some());
        for mut record in records.take_records("objectIdentifier", is_complete) {
            let [kind, value] = take_keys(&mut record, keys).map(Option::unwrap_or_default);
            entity.identifiers.push(Identifier { kind, value });
        }
        entity.harvest = Harvest::from_values(records.take("webHarvesting", Harvest::KEYS));
        for mut record in records.take_records("event", is_our_event) {
            let [_, _, identifier, kind, description, date, outcome, agent] =
                take_keys(&mut record, EVENT_KEYS).map(Option::unwrap_or_default);
            entity.events.push(Event {
                kind,
                identifier,
                description,
                date,
                outcome,
                agent,
            });
        }
        entity.administration.other_dnx = self.take_rest();
    }

    /// Takes the values of the `amdSec` of a representation or a file.
    pub fn take_amd_values(&mut self) -> AmdValues {
        let general = "generalRepCharacteristics";
        if let Some(usage_type) = self.records.value(general, USAGE_TYPE.id)
            && !matches!(usage_type.trim(), "VIEW" | "THUMBNAIL")
        {
            let message = format!("the usageType is \"{usage_type}\", not VIEW or THUMBNAIL");
            self.error(FindingKind::Vocabulary, message);
        }
        self.records.take_if_default(general, &USAGE_TYPE);
        self.records.take_if_default(general, &REVISION);
        let [representation_label, preservation_type] =
            self.records.take(general, ["label", "preservationType"]);
        let representation_name = preservation_type.map(|it| self.representation_name(it.trim()));

        let keys = [
            "label",
            "note",
            "fileOriginalName",
            "fileOriginalPath",
            "fileLocation",
            "fileMIMEType",
            "fileSizeBytes",
        ];
        let [file_label, note, name, path, location, media_type, size] =
            self.records.take("generalFileCharacteristics", keys);
        let size = size.and_then(|size| self.parse_size(&size));
        let mut checksums = self.take_checksums();
        let note = note.map(|note| extract_checksums(&note, &mut checksums).to_owned());
        // The writer repeats the name as the label, so only a different label needs keeping.
        let file_label = if file_label == name { None } else { file_label };
        let folders = path
            .as_deref()
            .and_then(|path| folders_in(path, name.as_deref()));
        // Version 0.1 put the URL of a file that lies in no subfolder into `fileOriginalPath`.
        let source_url = if folders.is_some() { location } else { path };
        let [access_policy] = self.records.take("accessRightsPolicy", ["policyId"]);

        let texts = [
            file_label.or(representation_label),
            access_policy,
            representation_name,
            name,
            folders,
            source_url,
            media_type,
            note,
        ];
        AmdValues {
            texts: texts.map(Option::unwrap_or_default).join("\0").into(),
            size,
            checksums,
            other_dnx: self.take_rest().into(),
        }
    }

    fn take_rest(&mut self) -> Vec<DnxRecord> {
        let mut dropped = Findings::default();
        let rest = std::mem::take(&mut self.records).into_rest(&mut dropped);
        self.has_dropped_value |= !dropped.is_empty();
        self.findings.add_nested("", dropped);
        rest
    }

    fn representation_name(&mut self, preservation_type: &str) -> String {
        match preservation_type {
            Representation::PRESERVATION_MASTER => Representation::MASTER.to_owned(),
            Representation::MASTER => {
                let message = "the preservationType MASTER must be PRESERVATION_MASTER";
                self.error(FindingKind::Vocabulary, message);
                Representation::MASTER.to_owned()
            }
            other => other.to_owned(),
        }
    }

    fn parse_size(&mut self, text: &str) -> Option<u64> {
        let size = text.trim().parse().ok();
        if size.is_none() {
            let message = format!("the fileSizeBytes \"{text}\" is not a number");
            self.error(FindingKind::Structure, message);
        }
        size
    }

    fn take_checksums(&mut self) -> Checksums {
        let mut checksums = Checksums::default();
        // Rosetta checks a CRC32 although we do not, so such a record stays as it is.
        let is_crc =
            |record: &DnxRecord| record.value("fixityType").map(str::trim) == Some("CRC32");
        let records = self
            .records
            .take_records("fileFixity", |record| !is_crc(record));
        if self.records.value("fileFixity", "fixityType").is_some() {
            self.findings
                .warn(FindingKind::Unchecked, "", "its CRC32 is not checked");
        }
        for mut record in records {
            let [fixity_type, value] = take_keys(&mut record, ["fixityType", "fixityValue"])
                .map(Option::unwrap_or_default);
            self.has_dropped_value |= !record.keys.is_empty();
            if let Some(checksum) = self.parse_checksum(fixity_type.trim(), value.trim())
                && !checksums.add(&checksum)
            {
                let message = format!("it states two different {} sums", checksum.algorithm);
                self.error(FindingKind::Structure, message);
            }
        }
        checksums
    }

    fn parse_checksum(&mut self, fixity_type: &str, value: &str) -> Option<Checksum> {
        let Some(algorithm) = Algorithm::parse(fixity_type) else {
            let message = format!("the fixityType \"{fixity_type}\" is unknown");
            self.error(FindingKind::Vocabulary, message);
            return None;
        };
        if fixity_type != algorithm.name() {
            let message = format!("Rosetta spells the fixityType {fixity_type} as {algorithm}");
            self.error(FindingKind::Vocabulary, message);
        }
        let checksum = Checksum::new(algorithm, value);
        if checksum.is_none() {
            let message = format!("the fixityValue \"{value}\" is not a valid {algorithm} sum");
            self.error(FindingKind::Structure, message);
        }
        checksum
    }

    fn error(&mut self, kind: FindingKind, message: impl Display) {
        self.findings.error(kind, "", message);
    }
}

/// Whether an [`Event`] can hold all of `record`. The writer marks each [`Event`] as ours, so
/// another tool's event must not become one.
fn is_our_event(record: &DnxRecord) -> bool {
    let [identifier_type, agent_type, ..] = EVENT_KEYS.map(|key| record.value(key));
    identifier_type == Some(EVENT_IDENTIFIER_TYPE)
        && agent_type.is_none_or(|agent_type| agent_type == AGENT_TYPE)
        && record
            .keys
            .iter()
            .all(|(key, _)| EVENT_KEYS.contains(&key.as_str()))
}

/// Moves the checksums at the end of `note` into `checksums`, and returns the rest of the note.
fn extract_checksums<'a>(mut note: &'a str, checksums: &mut Checksums) -> &'a str {
    loop {
        let (rest, last_line) = note.rsplit_once('\n').unwrap_or(("", note));
        if let Some((name, hex)) = last_line.split_once(": ")
            && let Some(algorithm) = Algorithm::parse(name)
            && !is_built_into_rosetta(algorithm)
            && let Some(checksum) = Checksum::new(algorithm, hex)
            && checksums.add(&checksum)
        {
            note = rest.trim_end();
        } else {
            return note;
        }
    }
}

/// Returns the subfolders in a `fileOriginalPath`, unless it is a URL.
fn folders_in(original_path: &str, name: Option<&str>) -> Option<String> {
    // Version 0.1 wrote the name into the path even if the name had a slash.
    let folders = match original_path.strip_suffix(name.unwrap_or_default()) {
        Some(folders) if folders.ends_with('/') => folders,
        _ => folder_of(original_path),
    };
    (!folders.contains("://")).then(|| folders.to_owned())
}
