//! Reads a METS document with DNX into an entity, and checks it against the files of its package.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::dnx::read::{AmdValues, Dnx};
use super::files::FileGroups;
use super::ids::ById;
use super::links::LinkBase;
use super::stream::{StartTag, XmlStream};
use super::{COLLECTION_ID, DNX, LOC, MERE_BYTES, OURS, ROSETTA};
use crate::package::base::finding::{FindingKind, Severity};
use crate::package::formats::dc;
use crate::package::input::Listing;
use crate::package::model::entity::{Entity, SourceRecord};
use crate::package::model::source_record;
use crate::support::units;
use crate::support::xml::{self, NodeExt};

/// A larger METS of another tool would not fit in memory twice over.
const LARGEST_KEPT: u64 = 16_000_000;
/// The sections of the root, in the order of the schema.
const SECTIONS: [&str; 4] = ["dmdSec", "amdSec", "fileSec", "structMap"];

/// A document while it is read.
pub(super) struct MetsReader<'a> {
    pub listing: &'a mut Listing,
    pub origin: LinkBase<'a>,
    pub entity: Entity,
    /// By the ID of their `amdSec`, until they are used.
    pub facts: ById<Box<AmdValues>>,
    pub description_ids: HashSet<String>,
    /// By the ID of their `sourceMD`, as indices.
    sources: HashMap<String, usize>,
    /// Whether the document says anything that the entity does not hold.
    pub has_extra_data: bool,
}

/// The entity that `file` describes, and whether we wrote that. The entity's files are taken from
/// `listing`, and faults go there.
pub fn read(listing: &mut Listing, file: usize, origin: LinkBase) -> Option<(Entity, bool)> {
    let (mut entity, has_extra_data, is_ours) =
        super::open(listing, file, |listing, stream, root| {
            let is_mets = root.name() == "mets" && [ROSETTA, LOC].contains(&&*root.namespace);
            ensure!(
                is_mets,
                "its root is not mets in the namespace {ROSETTA} or {LOC}"
            );
            let (entity, facts, description_ids, sources) = Default::default();
            let mut reader = MetsReader {
                listing,
                origin,
                entity,
                facts,
                description_ids,
                sources,
                has_extra_data: false,
            };
            reader.sections(stream, root)?;
            Ok((
                reader.entity,
                reader.has_extra_data || !stream.is_signed,
                stream.is_signed,
            ))
        })?;
    entity.description =
        dc::without_collection(&entity.description, &entity.administration.collection);
    if has_extra_data && listing.size(file) > LARGEST_KEPT {
        let message = format!(
            "it is over {}, so a conversion does not keep it as a source record; keep it yourself if it says more than \
             description, identifiers, files, labels, checksums and maps",
            units::size(LARGEST_KEPT)
        );
        listing
            .findings
            .warn(FindingKind::Carried, origin.document, message);
    } else if has_extra_data {
        let name = origin.document.rsplit('/').next().unwrap_or_default();
        let bytes = listing.or_report(file, listing.input_file(file).bytes())?;
        entity.sources.push(SourceRecord::opaque(name, bytes));
    }
    Some((entity, is_ours))
}

impl MetsReader<'_> {
    pub fn error(&mut self, kind: FindingKind, message: String) {
        self.listing
            .findings
            .error(kind, self.origin.document, message);
    }

    fn sections(&mut self, stream: &mut XmlStream, root: &StartTag) -> anyhow::Result<()> {
        let mut groups = FileGroups::default();
        let mut reached = 0;
        while let Some(section) = stream.child(root)? {
            let name = section.name();
            match SECTIONS.iter().position(|known| *known == name) {
                Some(rank) if rank >= reached => reached = rank,
                _ => {
                    let order = SECTIONS.join(", ");
                    self.error(
                        FindingKind::Structure,
                        format!("{name} is out of place; Rosetta takes {order}, in this order"),
                    );
                }
            }
            match name {
                "dmdSec" => self.description(stream, &section)?,
                "amdSec" => self.administration(stream, &section)?,
                "fileSec" => groups.read_files(self, stream, &section)?,
                "structMap" => groups.read_map(self, stream, &section)?,
                _ => {}
            }
        }
        groups.finish(self);
        Ok(())
    }

    fn description(&mut self, stream: &mut XmlStream, section: &StartTag) -> anyhow::Result<()> {
        let id = section.attribute("ID").unwrap_or_default().into_owned();
        let is_entitys = id == "ie-dmd" || self.description_ids.is_empty();
        self.has_extra_data |= id != "ie-dmd";
        self.description_ids.insert(id);
        if is_entitys && let Some((_, Some(data))) = wrapped(stream, section)? {
            let (description, rest) =
                dc::read_record(xml::parse(&stream.element(&data)?)?.root_element());
            self.entity.description = description;
            self.has_extra_data |= rest.is_some();
        }
        Ok(())
    }

    fn administration(&mut self, stream: &mut XmlStream, section: &StartTag) -> anyhow::Result<()> {
        let id = section.attribute("ID").unwrap_or_default();
        let mut dnx = Dnx::default();
        while let Some(part) = stream.child(section)? {
            let is_source = id == "ie-amd" && part.name() == "sourceMD";
            match wrapped(stream, &part)? {
                Some((_, Some(data))) if data.namespace == DNX => dnx.read(stream, &data)?,
                Some((wrap, Some(data))) if is_source => {
                    self.embedded(&part, &wrap, stream.element(&data)?)?
                }
                Some((link, None)) if is_source && link.name() == "mdRef" => {
                    self.linked(&part, &link)
                }
                _ => self.has_extra_data = true,
            }
        }
        let facts = if id == "ie-amd" {
            dnx.fill(&mut self.entity);
            AmdValues::default()
        } else {
            dnx.facts()
        };
        self.has_extra_data |= dnx.has_extra_data();
        for (severity, kind, message) in dnx.faults {
            self.listing.findings.add(
                severity,
                kind,
                self.origin.document,
                format!("in {id}, {message}"),
            );
        }
        if self.facts.insert(&id, facts.into()).is_some() {
            self.error(
                FindingKind::Structure,
                format!("two sections have the ID {id}"),
            );
        }
        Ok(())
    }

    fn embedded(
        &mut self,
        section: &StartTag,
        wrap: &StartTag,
        element: String,
    ) -> anyhow::Result<()> {
        let document = xml::parse(&element)?;
        let root = document.root_element();
        if section.attribute("ID").as_deref() == Some(COLLECTION_ID) {
            let path = root.value("isPartOf").unwrap_or_default();
            self.entity.administration.collection = path.split('/').map(String::from).collect();
        } else if root.has_tag_name((OURS, "exact")) {
            let index = root.attribute("of").and_then(|id| self.sources.get(id));
            // The record's file may be missing, which is reported already.
            let Some(record) = index.and_then(|index| self.entity.sources.get_mut(*index)) else {
                return Ok(());
            };
            let bytes = |name| {
                root.child(name)
                    .map(|node| BASE64_STANDARD.decode(node.content()))
                    .transpose()
            };
            record.received = bytes("received")?;
            if let Some(bytes) = bytes("record")? {
                record.xml = String::from_utf8(bytes).context("a source record is not UTF-8")?;
            }
        } else {
            self.add_source(
                section,
                wrap,
                SourceRecord {
                    name: String::new(),
                    xml: element.clone(),
                    received: None,
                },
            );
        }
        Ok(())
    }

    fn linked(&mut self, section: &StartTag, link: &StartTag) {
        let Some(file) = self.origin.follow(self.listing, link) else {
            return;
        };
        self.origin.state(self.listing, file, link);
        if let Some(record) =
            source_record::read(self.listing, &[file], self.origin.base, Severity::Warning).pop()
        {
            let is_opaque = link.attribute("MIMETYPE").as_deref() == Some(MERE_BYTES);
            self.add_source(
                section,
                link,
                if is_opaque {
                    record.into_opaque()
                } else {
                    record
                },
            );
        }
    }

    /// The name is in `OTHERMDTYPE`, or else in our IDs, which are `ie-amd-source-NAME-NUMBER`.
    fn add_source(&mut self, section: &StartTag, wrap: &StartTag, record: SourceRecord) {
        let id = section.attribute("ID").unwrap_or_default();
        let in_id = id
            .strip_prefix("ie-amd-source-")
            .and_then(|rest| Some(rest.rsplit_once('-')?.0.into()));
        let name = wrap
            .attribute("OTHERMDTYPE")
            .or(in_id)
            .or(wrap.attribute("MDTYPE"))
            .unwrap_or("source".into());
        self.sources
            .insert(id.to_string(), self.entity.sources.len());
        self.entity.sources.push(SourceRecord {
            name: name.into_owned(),
            ..record
        });
    }
}

/// The `mdWrap` or `mdRef` of a metadata section, and the start of the element in its `xmlData`.
fn wrapped(
    stream: &mut XmlStream,
    section: &StartTag,
) -> anyhow::Result<Option<(StartTag, Option<StartTag>)>> {
    let Some(wrap) = stream.child(section)? else {
        return Ok(None);
    };
    let data = stream
        .child(&wrap)?
        .map(|data| stream.child(&data))
        .transpose()?
        .flatten();
    Ok(Some((wrap, data)))
}
