//! Writes an entity as a bag.

use super::info::BagInfo;
use super::paths::{DATA, DC_XML, META};
use super::tag_files::{ALGORITHMS, Oxum, TagFiles, write_manifest_lines};
use crate::config::Packaging;
use crate::package::formats::dc;
use crate::package::formats::mets::inventory::{self, MetadataFolder};
use crate::package::model::Entity;
use crate::package::names::{PathAllocator, SoleMaster};
use crate::package::output::{OutputFolder, StoredFile};
use crate::support::xml::writer;

/// Writes the payload, the folder `meta/` and the tag files into `output`.
pub fn write(entity: &Entity, packaging: &Packaging, output: &OutputFolder) -> anyhow::Result<()> {
    let paths = PathAllocator::new(packaging.into()).place_entity(DATA, entity, SoleMaster::InRoot);
    let payload = output.store_content(entity, paths, packaging.format.algorithms())?;
    let tag_files = TagFiles {
        info: new_bag_info(entity, packaging),
        payload_oxum: Oxum::of(&payload),
        write_payload_manifest: &|out, algorithm| {
            write_manifest_lines(out, algorithm, "", &payload)
        },
        metadata_files: write_meta(entity, packaging, &payload, output)?,
    };
    tag_files.write(output)?;
    Ok(())
}

/// Writes `dc.xml`, the source records and the inventory, and returns these files.
fn write_meta(
    entity: &Entity,
    packaging: &Packaging,
    payload: &[StoredFile],
    output: &OutputFolder,
) -> anyhow::Result<Vec<StoredFile>> {
    output.create_subfolder(META)?;
    let dc_xml = output.write_hashed_file(DC_XML, &ALGORITHMS, |out| {
        writer::document(out, |xml| dc::write_entity(xml, entity))
    })?;
    let mut allocator = PathAllocator::new(packaging.into());
    allocator.reserve(DC_XML);
    let folder = MetadataFolder {
        path: META,
        allocator,
        algorithms: &ALGORITHMS,
        accepts: |_| true,
    };
    let mut files = vec![dc_xml];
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
    let has_workflow = info.get("SLUBArchiv-externalWorkflow").is_some();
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
