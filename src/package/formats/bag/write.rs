//! Writes an entity as a bag.

use std::io::Write;

use super::info::{BagInfo, EXPORT_DATE, EXTERNAL_WORKFLOW, RIGHTS_VERSION};
use super::paths::{DATA, DC_XML, META, RIGHTS_XML};
use super::rights_record::{self, is_rights_record};
use super::tag_files::{ALGORITHMS, Oxum, TagFiles, write_manifest_lines};
use crate::config::Packaging;
use crate::package::formats::dc;
use crate::package::formats::mets::inventory::{self, MetadataFolder};
use crate::package::model::Entity;
use crate::package::names::{PathAllocator, SoleMaster};
use crate::package::output::{OutputFolder, StoredFile};
use crate::support::xml::writer;

/// Writes the payload, the folder `meta/` and the tag files into `output`. Returns the payload.
pub fn write(
    entity: &Entity,
    packaging: &Packaging,
    output: &OutputFolder,
) -> anyhow::Result<Vec<StoredFile>> {
    let paths = PathAllocator::new(packaging.into()).place_entity(DATA, entity, SoleMaster::InRoot);
    let payload = output.store_content(entity, paths, packaging.format.algorithms())?;
    let mut info = new_bag_info(entity, packaging);
    // SLUBArchiv orders the updates of an entity by this date, so no two bags may share a fixed one.
    if info.get(EXTERNAL_WORKFLOW).is_some() {
        let now = jiff::Timestamp::now()
            .strftime("%Y-%m-%dT%H:%M:%S")
            .to_string();
        info.remove(EXPORT_DATE);
        info.add(EXPORT_DATE, &now);
    }
    let metadata_files = write_meta(entity, packaging, &info, &payload, output)?;
    let tag_files = TagFiles {
        info,
        payload_oxum: Oxum::of(&payload),
        write_payload_manifest: &|out, algorithm| {
            write_manifest_lines(out, algorithm, "", &payload)
        },
        metadata_files,
    };
    tag_files.write(output)?;
    Ok(payload)
}

/// Writes `dc.xml`, the rights record, the source records and the inventory, and returns them.
fn write_meta(
    entity: &Entity,
    packaging: &Packaging,
    info: &BagInfo,
    payload: &[StoredFile],
    output: &OutputFolder,
) -> anyhow::Result<Vec<StoredFile>> {
    output.create_subfolder(META)?;
    let dc_xml = output.write_hashed_file(DC_XML, &ALGORITHMS, |out| {
        writer::document(out, |xml| dc::write_entity(xml, entity))
    })?;
    let mut files = vec![dc_xml];
    let mut allocator = PathAllocator::new(packaging.into());
    allocator.reserve(DC_XML);
    // A rights record that a person wrote says more than one that we derive.
    if info.get(RIGHTS_VERSION).is_some() && !entity.sources.iter().any(is_rights_record) {
        allocator.reserve(RIGHTS_XML);
        let write = |out: &mut dyn Write| rights_record::write(out, entity);
        files.push(output.write_hashed_file(RIGHTS_XML, &ALGORITHMS, write)?);
    }
    let folder = MetadataFolder {
        path: META,
        documentation_parent: META,
        allocator,
        algorithms: &ALGORITHMS,
        accepts: |_| true,
    };
    files.extend(inventory::write(entity, payload, folder, output)?);
    Ok(files)
}

/// Returns the lines for `bag-info.txt`: first those of the bag that the entity came in, then the
/// operator's, and then those that follow from the entity.
pub fn new_bag_info(entity: &Entity, packaging: &Packaging) -> BagInfo {
    let mut info = carried_info(entity);
    for (key, _) in &packaging.bag_info {
        info.remove(key);
    }
    info.lines.extend_from_slice(&packaging.bag_info);

    // SLUBArchiv identifies an entity by the workflow together with the external id.
    let has_workflow = info.get(EXTERNAL_WORKFLOW).is_some();
    let identifier = ["HANDLE", "URN", "DOI", "OAI"]
        .into_iter()
        .find_map(|kind| entity.identifier(kind));
    for (key, value) in [
        (
            "SLUBArchiv-externalId",
            has_workflow.then_some(&*entity.name),
        ),
        ("Title", entity.description.title()),
        ("External-Identifier", identifier),
    ] {
        if let Some(value) = value
            && info.get(key).is_none()
        {
            info.add(key, value);
        }
    }
    info
}

/// Returns the lines of the entity's earlier bag that the operator's lines replace.
pub fn replaced_info_lines(entity: &Entity, packaging: &Packaging) -> Vec<(String, String)> {
    if packaging.bag_info.is_empty() {
        return Vec::new();
    }
    let given = BagInfo {
        lines: packaging.bag_info.clone(),
    };
    let mut lines = carried_info(entity).lines;
    lines.retain(|(key, value)| given.get(key).is_some() && !given.has_line(key, value));
    lines
}

/// Returns the lines of the last bag that the entity was in.
fn carried_info(entity: &Entity) -> BagInfo {
    let mut newest_first = entity.sources.iter().rev();
    newest_first
        .find_map(BagInfo::from_record)
        .unwrap_or_default()
}
