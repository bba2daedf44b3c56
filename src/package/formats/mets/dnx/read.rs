//! Reads DNX. Each key is taken out once, so what is left shows what an entity cannot hold.

use super::{EVENT_IDENTIFIER_TYPE, PRESERVATION_MASTER, SHA512_NOTE};
use crate::package::base::checksums::Checksums;
use crate::package::base::finding::{FindingKind, Severity};
use crate::package::formats::mets::stream::{StartTag, XmlStream};
use crate::package::model::entity::{
    CatalogueRecord, Entity, Event, Harvest, Identifier, Presentation, Representation,
};
use crate::support::fixity::{Algorithm, Checksum};

/// The DNX of one `amdSec`.
#[derive(Default)]
pub struct Dnx {
    /// Each with the id of its section.
    records: Vec<(String, Vec<(String, String)>)>,
    pub faults: Vec<(Severity, FindingKind, String)>,
    has_dropped: bool,
}

/// What an `amdSec` says about a representation or a file. All of them are read before the first is
/// used, so the texts share one allocation.
#[derive(Default)]
pub struct AmdValues {
    /// In the order of [`Text`], with a NUL, which XML cannot hold, after each.
    texts: Box<str>,
    pub size: Option<u64>,
    pub sums: Checksums,
}

#[derive(Clone, Copy)]
pub enum Text {
    Label,
    AccessPolicy,
    /// The name of the representation.
    Representation,
    OriginalName,
    /// The true subfolders and the source of a file, if the document is ours.
    Folders,
    SourceUrl,
    MediaType,
    Note,
}

impl AmdValues {
    pub fn text<'a, T: From<&'a str>>(&'a self, which: Text) -> Option<T> {
        self.texts
            .split('\0')
            .nth(which as usize)
            .filter(|text| !text.is_empty())
            .map(T::from)
    }

    pub fn presentation(&self) -> Presentation {
        Presentation {
            label: self.text(Text::Label),
            access_policy: self.text(Text::AccessPolicy),
        }
    }
}

impl Dnx {
    /// Adds the sections of a `dnx` element.
    pub fn read(&mut self, stream: &mut XmlStream, dnx: &StartTag) -> anyhow::Result<()> {
        let id = |tag: &StartTag| tag.attribute("id").unwrap_or_default().into_owned();
        let mut seen = std::collections::HashSet::new();
        while let Some(section) = stream.child(dnx)? {
            if !seen.insert(id(&section)) {
                self.error(
                    FindingKind::Structure,
                    format!("the section {} is there twice", id(&section)),
                );
            }
            while let Some(record) = stream.child(&section)? {
                let mut keys = Vec::new();
                while let Some(key) = stream.child(&record)? {
                    keys.push((id(&key), stream.text(&key)?));
                }
                self.records.push((id(&section), keys));
            }
        }
        Ok(())
    }

    /// Whether anything was read that has not been taken.
    pub fn has_extra_data(&self) -> bool {
        self.has_dropped
            || self
                .records
                .iter()
                .flat_map(|(_, keys)| keys)
                .any(|(_, value)| !value.trim().is_empty())
    }

    fn error(&mut self, kind: FindingKind, message: String) {
        self.faults.push((Severity::Error, kind, message));
    }

    /// Takes the values of `keys` from each record of `section`.
    fn take_all<const N: usize>(
        &mut self,
        section: &str,
        keys: [&str; N],
    ) -> Vec<[Option<String>; N]> {
        let mut is = |found: &str, proper: &str| {
            let is_alike = found.eq_ignore_ascii_case(proper);
            if is_alike && found != proper {
                self.faults.push((
                    Severity::Error,
                    FindingKind::Vocabulary,
                    format!("Rosetta spells {found} as {proper}"),
                ));
            }
            is_alike
        };
        let mut taken = Vec::new();
        for (id, record) in &mut self.records {
            if is(id, section) {
                taken.push(keys.map(|key| {
                    let at = record.iter().position(|(id, _)| is(id, key))?;
                    Some(record.remove(at).1).filter(|value| !value.is_empty())
                }));
            }
        }
        taken
    }

    /// The same for a section of one record.
    fn take<const N: usize>(&mut self, section: &str, keys: [&str; N]) -> [Option<String>; N] {
        let mut records = self.take_all(section, keys).into_iter();
        self.has_dropped |= records.len() > 1;
        records.next().unwrap_or([const { None }; N])
    }

    /// Notes a value that we would write differently.
    fn expect(&mut self, value: Option<String>, ours: &str) {
        self.has_dropped |= value.is_some_and(|value| value.trim() != ours);
    }

    /// Takes what the `ie-amd` says.
    pub fn fill(&mut self, entity: &mut Entity) {
        let general = [
            "status",
            "IEEntityType",
            "UserDefinedA",
            "UserDefinedB",
            "UserDefinedC",
        ];
        let [status, entity_type, user_defined @ ..] =
            self.take("generalIECharacteristics", general);
        self.expect(status, "ACTIVE");
        let administration = &mut entity.administration;
        (administration.entity_type, administration.user_defined) = (entity_type, user_defined);
        [administration.access_policy] = self.take("accessRightsPolicy", ["policyId"]);
        if let [system, Some(record_id)] = self.take("CMS", ["system", "recordId"]) {
            administration.catalogue = Some(CatalogueRecord {
                system: system.unwrap_or_default(),
                record_id,
            });
        }
        for record in self.take_all(
            "objectIdentifier",
            ["objectIdentifierType", "objectIdentifierValue"],
        ) {
            match record {
                [Some(kind), Some(value)] => entity.identifiers.push(Identifier { kind, value }),
                _ => self.error(
                    FindingKind::Structure,
                    "an objectIdentifier lacks its type or its value".into(),
                ),
            }
        }
        let keys = [
            "primarySeedURL",
            "WCTIdentifier",
            "targetName",
            "group",
            "harvestDate",
        ];
        entity.harvest = Harvest::from_values(self.take("webHarvesting", keys));
        entity.events = self.events();
    }

    fn events(&mut self) -> Vec<Event> {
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
            let [
                maker,
                _,
                identifier,
                kind,
                description,
                date,
                outcome,
                agent,
            ] = record.map(Option::unwrap_or_default);
            // Written again, another tool's event would claim to be ours.
            if maker == EVENT_IDENTIFIER_TYPE {
                events.push(Event {
                    kind,
                    identifier,
                    description,
                    date,
                    outcome,
                    agent,
                });
            } else {
                self.has_dropped = true;
            }
        }
        events
    }

    /// Takes what the `amdSec` of a representation or a file says.
    pub fn facts(&mut self) -> AmdValues {
        let keys = ["label", "preservationType", "usageType", "RevisionNumber"];
        let [group_label, kind, usage, revision] = self.take("generalRepCharacteristics", keys);
        if let Some(usage) = usage
            .as_deref()
            .filter(|usage| !matches!(usage.trim(), "VIEW" | "THUMBNAIL"))
        {
            self.error(
                FindingKind::Vocabulary,
                format!("the usageType is \"{usage}\", not VIEW or THUMBNAIL"),
            );
        }
        self.expect(usage, "VIEW");
        self.expect(revision, "1");
        let representation = kind.map(|kind| self.representation_name(kind.trim()));

        let keys = [
            "label",
            "note",
            "fileOriginalName",
            "fileOriginalPath",
            "fileLocation",
            "fileMIMEType",
            "fileSizeBytes",
        ];
        let [label, mut note, name, path, location, media_type, size] =
            self.take("generalFileCharacteristics", keys);
        let size = size.and_then(|size| {
            let report = |_| {
                self.error(
                    FindingKind::Structure,
                    format!("the fileSizeBytes \"{size}\" is no number"),
                )
            };
            size.trim().parse().map_err(report).ok()
        });
        let mut sums = self.sums();
        if let Some((before, hex)) = note
            .as_deref()
            .and_then(|note| note.rsplit_once(SHA512_NOTE))
            && let Some(sum) = Checksum::new(Algorithm::Sha512, hex)
            && sums.add(&sum)
        {
            note = Some(before.trim_end().to_owned());
        }
        let label = label
            .filter(|label| Some(label) != name.as_ref())
            .or(group_label);
        let [policy] = self.take("accessRightsPolicy", ["policyId"]);
        let folders = path
            .as_deref()
            .and_then(|path| folders_in(path, name.as_deref().unwrap_or_default()));
        let source_url = if folders.is_some() { location } else { path };
        let texts = [
            label,
            policy,
            representation,
            name,
            folders,
            source_url,
            media_type,
            note,
        ];
        AmdValues {
            texts: texts.map(Option::unwrap_or_default).join("\0").into(),
            size,
            sums,
        }
    }

    fn representation_name(&mut self, preservation_type: &str) -> String {
        if preservation_type == Representation::MASTER {
            self.error(
                FindingKind::Vocabulary,
                format!("the preservationType MASTER must be {PRESERVATION_MASTER}"),
            );
        }
        if preservation_type == PRESERVATION_MASTER {
            Representation::MASTER
        } else {
            preservation_type
        }
        .to_owned()
    }

    fn sums(&mut self) -> Checksums {
        let mut sums = Checksums::default();
        for record in self.take_all("fileFixity", ["fixityType", "fixityValue"]) {
            let [kind, value] = record.map(|text| text.unwrap_or_default().trim().to_owned());
            let Some(algorithm) = Algorithm::parse(&kind) else {
                self.has_dropped = true;
                self.faults.push(match &*kind {
                    "CRC32" => (
                        Severity::Warning,
                        FindingKind::Unchecked,
                        "its CRC32 is not checked".to_owned(),
                    ),
                    _ => (
                        Severity::Error,
                        FindingKind::Vocabulary,
                        format!("the fixityType \"{kind}\" is unknown"),
                    ),
                });
                continue;
            };
            if kind != algorithm.name() {
                self.error(
                    FindingKind::Vocabulary,
                    format!("Rosetta spells the fixityType {kind} as {algorithm}"),
                );
            }
            match Checksum::new(algorithm, &value) {
                Some(sum) if sums.add(&sum) => {}
                Some(_) => self.error(
                    FindingKind::Structure,
                    format!("it states two different {algorithm} sums"),
                ),
                None => self.error(
                    FindingKind::Structure,
                    format!("the fixityValue \"{value}\" is no {algorithm} sum"),
                ),
            }
        }
        sums
    }
}

/// We write a file's folders and name as its `fileOriginalPath`, or its URL if it lies in no folder.
fn folders_in(original_path: &str, name: &str) -> Option<String> {
    let folders = original_path.strip_suffix(name)?;
    (folders.ends_with('/') && !original_path.contains("://")).then(|| folders.to_owned())
}
