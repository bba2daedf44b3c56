//! Reads DNX. Each key that we understand is removed as it is read, so the keys that are left show
//! whether the document says more than an entity can hold.

use std::collections::HashSet;
use std::fmt::Display;

use super::values::{EVENT_IDENTIFIER_TYPE, PRESERVATION_MASTER, SHA512_NOTE};
use crate::package::base::{Checksums, FindingKind, Findings};
use crate::package::formats::mets::stream::{StartTag, XmlStream};
use crate::package::model::{
    CatalogueRecord, Entity, Event, Harvest, Identifier, Presentation, Representation,
};
use crate::support::fixity::{Algorithm, Checksum};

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
        }
    }
}

/// The DNX of one `amdSec`.
#[derive(Default)]
pub struct Dnx {
    records: Vec<DnxRecord>,
    /// The findings have no path, because the caller knows which document and section this is.
    pub findings: Findings,
    /// Whether a value was taken that the entity has no place for.
    has_dropped_value: bool,
}

struct DnxRecord {
    section: String,
    /// The keys that have not been taken yet, with their values.
    keys: Vec<(String, String)>,
}

impl Dnx {
    /// Adds the sections of the `dnx` element whose start tag was just read.
    pub fn read(&mut self, stream: &mut XmlStream, dnx: &StartTag) -> anyhow::Result<()> {
        let id_of = |tag: &StartTag| tag.attribute("id").unwrap_or_default().into_owned();
        let mut seen = HashSet::new();
        while let Some(section) = stream.next_child(dnx)? {
            let id = id_of(&section);
            if !seen.insert(id.clone()) {
                self.error(
                    FindingKind::Structure,
                    format!("the section {id} is there twice"),
                );
            }
            while let Some(record) = stream.next_child(&section)? {
                let mut keys = Vec::new();
                while let Some(key) = stream.next_child(&record)? {
                    keys.push((id_of(&key), stream.text(&key)?));
                }
                let section = id.clone();
                self.records.push(DnxRecord { section, keys });
            }
        }
        Ok(())
    }

    /// Whether any value was dropped or has not been taken.
    pub fn has_extra_data(&self) -> bool {
        let mut remaining = self.records.iter().flat_map(|record| &record.keys);
        self.has_dropped_value || remaining.any(|(_, value)| !value.trim().is_empty())
    }

    /// Takes the values of the entity's own `amdSec`, and puts them into `entity`.
    pub fn take_entity_values(&mut self, entity: &mut Entity) {
        let keys = [
            "status",
            "IEEntityType",
            "UserDefinedA",
            "UserDefinedB",
            "UserDefinedC",
        ];
        let [status, entity_type, user_defined @ ..] = self.take("generalIECharacteristics", keys);
        self.drop_value(status, "ACTIVE");
        let administration = &mut entity.administration;
        administration.entity_type = entity_type;
        administration.user_defined = user_defined;
        administration.access_policy = self.take_access_policy();
        if let [system, Some(record_id)] = self.take("CMS", ["system", "recordId"]) {
            let system = system.unwrap_or_default();
            administration.catalogue = Some(CatalogueRecord { system, record_id });
        }
        let keys = ["objectIdentifierType", "objectIdentifierValue"];
        for record in self.take_all("objectIdentifier", keys) {
            if let [Some(kind), Some(value)] = record {
                entity.identifiers.push(Identifier { kind, value });
            } else {
                let message = "an objectIdentifier lacks its type or its value";
                self.error(FindingKind::Structure, message);
            }
        }
        entity.harvest = Harvest::from_values(self.take("webHarvesting", Harvest::KEYS));
        entity.events = self.take_events();
    }

    fn take_events(&mut self) -> Vec<Event> {
        let keys = [
            "eventIdentifierType",
            "linkingAgentIdentifierType1",
            "eventIdentifierValue",
            "eventType",
            "eventDescription",
            "eventDateTime",
            "eventOutcome1",
            "linkingAgentIdentifierValue1",
        ];
        let mut events = Vec::new();
        for record in self.take_all("event", keys) {
            let [identifier_type, _agent_type, values @ ..] = record.map(Option::unwrap_or_default);
            // If we wrote another tool's event again, it would claim to be ours.
            if identifier_type != EVENT_IDENTIFIER_TYPE {
                self.has_dropped_value = true;
                continue;
            }
            let [identifier, kind, description, date, outcome, agent] = values;
            events.push(Event {
                kind,
                identifier,
                description,
                date,
                outcome,
                agent,
            });
        }
        events
    }

    /// Takes the values of the `amdSec` of a representation or a file.
    pub fn take_amd_values(&mut self) -> AmdValues {
        let keys = ["label", "preservationType", "usageType", "RevisionNumber"];
        let [
            representation_label,
            preservation_type,
            usage_type,
            revision,
        ] = self.take("generalRepCharacteristics", keys);
        if let Some(usage_type) = &usage_type
            && !matches!(usage_type.trim(), "VIEW" | "THUMBNAIL")
        {
            let message = format!("the usageType is \"{usage_type}\", not VIEW or THUMBNAIL");
            self.error(FindingKind::Vocabulary, message);
        }
        self.drop_value(usage_type, "VIEW");
        self.drop_value(revision, "1");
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
            self.take("generalFileCharacteristics", keys);
        let size = size.and_then(|size| self.parse_size(&size));
        let mut checksums = self.take_checksums();
        let note = note.map(|note| extract_sha512(note, &mut checksums));
        // The writer repeats the name as the label, so only a different label needs keeping.
        let file_label = if file_label == name { None } else { file_label };
        let folders = path
            .as_deref()
            .and_then(|path| folders_in(path, name.as_deref()));
        // The writer puts the URL into `fileOriginalPath`, unless it needs that key for folders.
        let source_url = if folders.is_some() { location } else { path };

        let texts = [
            file_label.or(representation_label),
            self.take_access_policy(),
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
        }
    }

    fn take_access_policy(&mut self) -> Option<String> {
        let [policy] = self.take("accessRightsPolicy", ["policyId"]);
        policy
    }

    fn representation_name(&mut self, preservation_type: &str) -> String {
        match preservation_type {
            PRESERVATION_MASTER => Representation::MASTER.to_owned(),
            Representation::MASTER => {
                let message = format!("the preservationType MASTER must be {PRESERVATION_MASTER}");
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
        for record in self.take_all("fileFixity", ["fixityType", "fixityValue"]) {
            let [fixity_type, value] = record.map(Option::unwrap_or_default);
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
            self.has_dropped_value = true;
            if fixity_type == "CRC32" {
                self.findings
                    .warn(FindingKind::Unchecked, "", "its CRC32 is not checked");
            } else {
                let message = format!("the fixityType \"{fixity_type}\" is unknown");
                self.error(FindingKind::Vocabulary, message);
            }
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

    /// Removes `keys` from each record of `section`, and returns their values. An empty value is
    /// returned as `None`.
    fn take_all<const N: usize>(
        &mut self,
        section: &str,
        keys: [&str; N],
    ) -> Vec<[Option<String>; N]> {
        let findings = &mut self.findings;
        let mut taken = Vec::new();
        for record in &mut self.records {
            if matches_id(&record.section, section, findings) {
                taken.push(keys.map(|key| record.take(key, findings)));
            }
        }
        taken
    }

    /// Does the same as [`Self::take_all`] for a section of which we keep only the first record.
    fn take<const N: usize>(&mut self, section: &str, keys: [&str; N]) -> [Option<String>; N] {
        let records = self.take_all(section, keys);
        self.has_dropped_value |= records.len() > 1;
        records.into_iter().next().unwrap_or([const { None }; N])
    }

    /// Drops the value of a key for which the writer always writes `constant`.
    fn drop_value(&mut self, value: Option<String>, constant: &str) {
        self.has_dropped_value |= value.is_some_and(|value| value.trim() != constant);
    }

    fn error(&mut self, kind: FindingKind, message: impl Display) {
        self.findings.error(kind, "", message);
    }
}

impl DnxRecord {
    fn take(&mut self, key: &str, findings: &mut Findings) -> Option<String> {
        let index = self
            .keys
            .iter()
            .position(|(id, _)| matches_id(id, key, findings))?;
        let (_, value) = self.keys.remove(index);
        (!value.is_empty()).then_some(value)
    }
}

/// Whether `found` is the id `wanted` in any letter case. Another case is reported as an error.
fn matches_id(found: &str, wanted: &str, findings: &mut Findings) -> bool {
    let is_match = found.eq_ignore_ascii_case(wanted);
    if is_match && found != wanted {
        let message = format!("Rosetta spells {found} as {wanted}");
        findings.error(FindingKind::Vocabulary, "", message);
    }
    is_match
}

/// Moves a SHA-512 from the end of `note` into `checksums`, and returns the rest of the note.
fn extract_sha512(note: String, checksums: &mut Checksums) -> String {
    if let Some((rest, hex)) = note.rsplit_once(SHA512_NOTE)
        && let Some(checksum) = Checksum::new(Algorithm::Sha512, hex)
        && checksums.add(&checksum)
    {
        return rest.trim_end().to_owned();
    }
    note
}

/// Returns the subfolders in a `fileOriginalPath`, if it is a path that ends in the file's name.
fn folders_in(original_path: &str, name: Option<&str>) -> Option<String> {
    let folders = original_path.strip_suffix(name.unwrap_or_default())?;
    let is_url = original_path.contains("://");
    (folders.ends_with('/') && !is_url).then(|| folders.to_owned())
}
