//! Reads a METS document with DNX into an entity, and checks it against the files of its package.

use anyhow::ensure;

use super::dnx::read::{AmdValues, Dnx};
use super::files::FileGroups;
use super::links::LinkBase;
use super::md_section::{MdContent, md_content};
use super::read_maps::read_struct_map;
use super::read_sources::read_source_md;
use super::reader::MetsReader;
use super::start_tag::StartTag;
use super::stream::{XmlStream, read_listed_xml};
use super::vocabulary::{DNX, ENTITY_AMD_ID, ENTITY_DMD_ID, LOC_METS, Profile, ROSETTA_METS};
use crate::package::base::FindingKind;
use crate::package::base::paths::file_name;
use crate::package::formats::dc;
use crate::package::input::{FileIndex, Listing};
use crate::package::model::{AmdPart, Entity, SourceRecord};
use crate::support::units;
use crate::support::xml;

/// The largest METS that is kept as a source record, which needs it in memory more than once.
const MAX_KEPT_SIZE: u64 = 16_000_000;

/// The result of reading a METS document.
pub struct ParsedMets {
    pub entity: Entity,
    pub is_ours: bool,
}

/// Reads the METS document `file`, and takes the files that it lists from `listing` as content.
/// Returns `None` if the document is unreadable. All findings go into `listing`.
pub fn read(
    listing: &mut Listing,
    file: FileIndex,
    links: LinkBase,
    profile: Profile,
) -> Option<ParsedMets> {
    let (mut parsed, has_extra_data) =
        read_listed_xml(listing, file, profile, |listing, stream, root| {
            ensure!(
                root.name() == "mets" && [ROSETTA_METS, LOC_METS].contains(&&*root.namespace),
                "its root is not mets in the namespace {ROSETTA_METS} or {LOC_METS}"
            );
            let mut reader = MetsReader::new(listing, links);
            read_sections(&mut reader, stream, root)?;
            warn_of_left_out(&mut reader);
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
                 yourself if it says more than description, DNX, files and maps",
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
    while let Some(section) = stream.next_child(root)? {
        match section.name() {
            "dmdSec" => read_dmd_sec(reader, stream, &section)?,
            "amdSec" => read_amd_sec(reader, stream, &section)?,
            "fileSec" => groups.read_file_sec(reader, stream, &section)?,
            "structMap" => read_struct_map(reader, stream, &section, &mut groups)?,
            _ => reader.has_extra_data = true,
        }
    }
    groups.finish(reader);
    Ok(())
}

/// Names what Rosetta would act on in this document, but not in one that is converted from it.
fn warn_of_left_out(reader: &mut MetsReader) {
    let mut unused = Vec::new();
    for (id, values) in reader.amd_sections.iter() {
        if !values.is_empty() {
            unused.push(format!(
                "the amdSec {id}, which is not {ENTITY_AMD_ID} and which no file refers to"
            ));
        }
    }
    for what in unused {
        reader.leave_out(what);
    }
    for what in &reader.left_out {
        let message = format!("after a conversion, Rosetta no longer acts on {what}");
        reader
            .listing
            .findings
            .warn(FindingKind::Carried, reader.links.document, message);
    }
}

/// The entity's description is the `dmdSec` with Rosetta's ID for it, or else the first one.
fn read_dmd_sec(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    section: &StartTag,
) -> anyhow::Result<()> {
    let id = section.id();
    let is_first = reader.dmd_ids.is_empty();
    let describes_entity = id == ENTITY_DMD_ID || is_first;
    reader.has_extra_data |= id != ENTITY_DMD_ID;
    reader.dmd_ids.insert(id);
    if !is_first {
        reader.leave_out("the descriptions of single files, or any other further dmdSec");
    }
    if describes_entity && let MdContent::Embedded { root, .. } = md_content(stream, section)? {
        let record = stream.copy_element(&root)?;
        let (description, extra) = dc::read_record(xml::parse(&record)?.root_element());
        reader.entity.description = description;
        if !extra.is_empty() {
            let elements = extra.names();
            reader.leave_out(format!(
                "what is not plain Dublin Core in the description's {elements}"
            ));
        }
    }
    Ok(())
}

fn read_amd_sec(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    amd_sec: &StartTag,
) -> anyhow::Result<()> {
    let id = amd_sec.id();
    let mut dnx = Dnx::default();
    while let Some(section) = stream.next_child(amd_sec)? {
        let part = match section.name() {
            "sourceMD" => {
                read_source_md(reader, stream, &section, &id)?;
                continue;
            }
            "rightsMD" => AmdPart::Rights,
            "digiprovMD" => AmdPart::Provenance,
            _ => AmdPart::Technical,
        };
        let MdContent::Embedded { xml_data, root, .. } = md_content(stream, &section)? else {
            reader.has_extra_data = true;
            continue;
        };
        let mut next = Some(root);
        while let Some(root) = next {
            if root.namespace == DNX {
                dnx.records.read(stream, &root, part)?;
            } else {
                reader.has_extra_data = true;
            }
            next = stream.next_child(&xml_data)?;
        }
    }
    let values = if id == ENTITY_AMD_ID {
        dnx.take_entity_values(&mut reader.entity);
        AmdValues::default()
    } else {
        dnx.take_amd_values()
    };
    reader.has_extra_data |= dnx.has_dropped_value;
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
