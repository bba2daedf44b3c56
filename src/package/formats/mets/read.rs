//! Reads a METS document with DNX into an entity, and checks it against the files of its package.

use anyhow::{Context, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::dnx::read::{AmdValues, Dnx};
use super::files::FileGroups;
use super::links::LinkBase;
use super::read_maps::read_struct_map;
use super::reader::MetsReader;
use super::stream::{StartTag, XmlStream, read_listed_xml};
use super::vocabulary::{
    COLLECTION_ID, DNX, ENTITY_AMD_ID, ENTITY_DMD_ID, LOC_METS, OPAQUE_MEDIA_TYPE, OUR_NAMESPACE,
    ROSETTA_METS, SOURCE_ID_PREFIX,
};
use crate::package::base::paths::file_name;
use crate::package::base::{FindingKind, Severity};
use crate::package::formats::dc;
use crate::package::formats::metadata_files::read_source_records;
use crate::package::input::{FileIndex, Listing};
use crate::package::model::{Entity, SourceRecord};
use crate::support::units;
use crate::support::xml::{self, Node, NodeExt};

/// The largest METS that is kept as a source record, which needs it in memory more than once.
const MAX_KEPT_SIZE: u64 = 16_000_000;
/// The sections that Rosetta's schema allows, in the order that it demands.
const SECTIONS: [&str; 4] = ["dmdSec", "amdSec", "fileSec", "structMap"];

/// The result of reading a METS document.
pub struct ParsedMets {
    pub entity: Entity,
    pub is_ours: bool,
}

/// Reads the METS document `file`, and takes the files that it lists from `listing` as content.
/// Returns `None` if the document is unreadable. All findings go into `listing`.
pub fn read(listing: &mut Listing, file: FileIndex, links: LinkBase) -> Option<ParsedMets> {
    let (mut parsed, has_extra_data) = read_listed_xml(listing, file, |listing, stream, root| {
        ensure!(
            root.name() == "mets" && [ROSETTA_METS, LOC_METS].contains(&&*root.namespace),
            "its root is not mets in the namespace {ROSETTA_METS} or {LOC_METS}"
        );
        let mut reader = MetsReader::new(listing, links);
        read_sections(&mut reader, stream, root)?;
        let parsed = ParsedMets {
            entity: reader.entity,
            is_ours: stream.is_signed,
        };
        Ok((parsed, reader.has_extra_data))
    })?;
    let entity = &mut parsed.entity;
    entity.description =
        dc::without_collection(&entity.description, &entity.administration.collection);

    // Another tool's document may say things in places where we do not look, so it is always kept.
    if has_extra_data || !parsed.is_ours {
        if listing.size(file) <= MAX_KEPT_SIZE {
            let bytes = listing.read_bytes(file)?;
            entity
                .sources
                .push(SourceRecord::opaque(file_name(links.document), bytes));
        } else {
            let message = format!(
                "it is over {}, so a conversion does not keep it as a source record; keep it \
                 yourself if it says more than description, identifiers, files, labels, checksums \
                 and maps",
                units::size(MAX_KEPT_SIZE)
            );
            listing.warn(file, FindingKind::Carried, message);
        }
    }
    Some(parsed)
}

fn read_sections(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    root: &StartTag,
) -> anyhow::Result<()> {
    let mut groups = FileGroups::default();
    let mut current_rank = 0;
    while let Some(section) = stream.next_child(root)? {
        let name = section.name();
        match SECTIONS.iter().position(|known| *known == name) {
            Some(rank) if rank >= current_rank => current_rank = rank,
            _ => {
                let order = SECTIONS.join(", ");
                let message =
                    format!("{name} is out of place; Rosetta takes {order}, in this order");
                reader.error(FindingKind::Structure, message);
            }
        }
        match name {
            "dmdSec" => read_dmd_sec(reader, stream, &section)?,
            "amdSec" => read_amd_sec(reader, stream, &section)?,
            "fileSec" => groups.read_file_sec(reader, stream, &section)?,
            "structMap" => read_struct_map(reader, stream, &section, &mut groups)?,
            _ => {}
        }
    }
    groups.finish(reader);
    Ok(())
}

/// The entity's description is the `dmdSec` with Rosetta's ID for it, or else the first one.
fn read_dmd_sec(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    section: &StartTag,
) -> anyhow::Result<()> {
    let id = section.id().into_owned();
    let describes_entity = id == ENTITY_DMD_ID || reader.dmd_ids.is_empty();
    reader.has_extra_data |= id != ENTITY_DMD_ID;
    reader.dmd_ids.insert(id);
    if describes_entity && let MdContent::Embedded { root, .. } = md_content(stream, section)? {
        let record = stream.copy_element(&root)?;
        let (description, extra) = dc::read_record(xml::parse(&record)?.root_element());
        reader.entity.description = description;
        reader.has_extra_data |= extra.is_some();
    }
    Ok(())
}

fn read_amd_sec(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    amd_sec: &StartTag,
) -> anyhow::Result<()> {
    let id = amd_sec.id();
    let is_about_entity = id == ENTITY_AMD_ID;
    let mut dnx = Dnx::default();
    while let Some(section) = stream.next_child(amd_sec)? {
        let is_source = is_about_entity && section.name() == "sourceMD";
        match md_content(stream, &section)? {
            MdContent::Embedded { root, .. } if root.namespace == DNX => dnx.read(stream, &root)?,
            MdContent::Embedded { md_wrap, root } if is_source => {
                let element = stream.copy_element(&root)?;
                read_embedded_source(reader, &section, &md_wrap, &element)?;
            }
            MdContent::Linked { md_ref } if is_source => {
                read_linked_source(reader, &section, &md_ref)
            }
            _ => reader.has_extra_data = true,
        }
    }
    let values = if is_about_entity {
        dnx.take_entity_values(&mut reader.entity);
        AmdValues::default()
    } else {
        dnx.take_amd_values()
    };
    reader.has_extra_data |= dnx.has_extra_data();
    for finding in dnx.findings.iter() {
        let message = format!("in {id}, {}", finding.message);
        let findings = &mut reader.listing.findings;
        findings.add(
            finding.severity,
            finding.kind,
            reader.links.document,
            message,
        );
    }
    if reader.amd_sections.insert(&id, Box::new(values)).is_some() {
        reader.error(
            FindingKind::Structure,
            format!("two sections have the ID {id}"),
        );
    }
    Ok(())
}

/// What a metadata section such as a `dmdSec` or a `sourceMD` holds.
enum MdContent {
    /// `root` is the element in the `xmlData`, of which only the start tag has been read.
    Embedded {
        md_wrap: StartTag,
        root: StartTag,
    },
    Linked {
        md_ref: StartTag,
    },
    /// The section is empty or has `binData`, for example.
    Other,
}

fn md_content(stream: &mut XmlStream, section: &StartTag) -> anyhow::Result<MdContent> {
    let Some(child) = stream.next_child(section)? else {
        return Ok(MdContent::Other);
    };
    if let Some(xml_data) = stream.next_child(&child)?
        && let Some(root) = stream.next_child(&xml_data)?
    {
        Ok(MdContent::Embedded {
            md_wrap: child,
            root,
        })
    } else if child.name() == "mdRef" {
        Ok(MdContent::Linked { md_ref: child })
    } else {
        Ok(MdContent::Other)
    }
}

/// Reads the `element` in a `sourceMD`. It is the collection, the exact bytes of an earlier record,
/// or a source record.
fn read_embedded_source(
    reader: &mut MetsReader,
    section: &StartTag,
    md_wrap: &StartTag,
    element: &str,
) -> anyhow::Result<()> {
    let document = xml::parse(element)?;
    let root = document.root_element();
    if section.id() == COLLECTION_ID {
        let path = root.value("isPartOf").unwrap_or_default();
        reader.entity.administration.collection = path.split('/').map(String::from).collect();
    } else if root.has_tag_name((OUR_NAMESPACE, "exact")) {
        restore_exact_bytes(reader, root)?;
    } else {
        let record = SourceRecord {
            xml: element.to_owned(),
            ..SourceRecord::default()
        };
        add_source(reader, section, md_wrap, record);
    }
    Ok(())
}

fn restore_exact_bytes(reader: &mut MetsReader, exact: Node) -> anyhow::Result<()> {
    let index = exact
        .attribute("of")
        .and_then(|id| reader.source_indices.get(id));
    let Some(record) = index.and_then(|index| reader.entity.sources.get_mut(*index)) else {
        // The record's file is missing, and that has been reported already.
        return Ok(());
    };
    record.received = match exact.child("received") {
        Some(node) => Some(BASE64_STANDARD.decode(node.content())?),
        None => None,
    };
    if let Some(node) = exact.child("record") {
        let bytes = BASE64_STANDARD.decode(node.content())?;
        record.xml = String::from_utf8(bytes).context("a source record is not UTF-8")?;
    }
    Ok(())
}

fn read_linked_source(reader: &mut MetsReader, section: &StartTag, md_ref: &StartTag) {
    let links = reader.links;
    let Some(file) = links.follow(reader.listing, md_ref) else {
        return;
    };
    links.read_fixity_attributes(reader.listing, file, md_ref);
    let mut records = read_source_records(reader.listing, &[file], links.folder, Severity::Warning);
    let Some(mut record) = records.pop() else {
        return;
    };
    if md_ref.attribute("MIMETYPE").as_deref() == Some(OPAQUE_MEDIA_TYPE) {
        record = record.into_opaque();
    }
    add_source(reader, section, md_ref, record);
}

/// Names `record` and adds it to the entity. `typed` is the `mdWrap` or `mdRef` of `section`.
fn add_source(
    reader: &mut MetsReader,
    section: &StartTag,
    typed: &StartTag,
    mut record: SourceRecord,
) {
    let id = section.id();
    // For a record of a standard `MDTYPE`, we write the name into the ID.
    let name_in_id = id
        .strip_prefix(SOURCE_ID_PREFIX)
        .and_then(|rest| rest.rsplit_once('-'))
        .map(|(name, _number)| name.into());
    record.name = typed
        .attribute("OTHERMDTYPE")
        .or(name_in_id)
        .or(typed.attribute("MDTYPE"))
        .unwrap_or("source".into())
        .into_owned();
    let index = reader.entity.sources.len();
    reader.source_indices.insert(id.to_string(), index);
    reader.entity.sources.push(record);
}
