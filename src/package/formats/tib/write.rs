//! Writes an entity in TIB's structure with source metadata.

use super::collection;
use super::converter::description_for_converter;
use super::harvest::HARVEST_FILES;
use super::paths::{COLLECTION_XML, DC_XML, SOURCE_MD};
use crate::config::Packaging;
use crate::package::formats::dc;
use crate::package::formats::mets::inventory::{self, MetadataFolder};
use crate::package::model::{DOCUMENTATION, Entity, SourceRecord};
use crate::package::names::{PathAllocator, RepresentationPaths, SoleMaster};
use crate::package::output::{OutputFolder, StoredFile};
use crate::support::fixity::Algorithm;

/// Writes the representations with their sidecars, the XML files and `SOURCE_MD` into `output`.
/// Returns the content files.
pub fn write(
    entity: &Entity,
    packaging: &Packaging,
    output: &OutputFolder,
) -> anyhow::Result<Vec<StoredFile>> {
    let paths = content_paths(entity, packaging);
    let content = output.store_content(entity, paths, packaging.format.algorithms())?;
    for file in &content {
        write_md5_sidecar(file, output)?;
    }
    write_top_files(entity, output)?;

    output.create_subfolder(SOURCE_MD)?;
    let folder = MetadataFolder {
        path: SOURCE_MD,
        documentation_parent: "",
        allocator: PathAllocator::new(packaging.into()),
        algorithms: &[Algorithm::Sha256],
        accepts: SourceRecord::is_xml,
    };
    inventory::write(entity, &content, folder, output)?;
    Ok(content)
}

fn content_paths(entity: &Entity, packaging: &Packaging) -> Vec<RepresentationPaths> {
    // The folders of the representations lie beside the format's own files.
    let mut allocator = PathAllocator::new(packaging.into());
    allocator.reserve(DC_XML);
    allocator.reserve(COLLECTION_XML);
    allocator.reserve(DOCUMENTATION);
    allocator.reserve(SOURCE_MD.trim_end_matches('/'));
    for harvest_file in &HARVEST_FILES {
        allocator.reserve(harvest_file.name);
    }
    allocator.place_entity("", entity, SoleMaster::InSubfolder)
}

fn write_md5_sidecar(file: &StoredFile, output: &OutputFolder) -> anyhow::Result<()> {
    let md5 = file.checksums.get(Algorithm::Md5).unwrap_or_default();
    let line = format!("{md5}  {}\n", file.path.name);
    output.write_file(&format!("{}.md5", file.path), |out| {
        out.write_all(line.as_bytes())
    })
}

fn write_top_files(entity: &Entity, output: &OutputFolder) -> anyhow::Result<()> {
    let description = description_for_converter(entity);
    output.write_xml(DC_XML, |xml| {
        dc::write_record(xml, "record", &description, &[])
    })?;
    for harvest_file in &HARVEST_FILES {
        if harvest_file.is_written_for(entity) {
            output.write_xml(harvest_file.name, |xml| harvest_file.write(xml, entity))?;
        }
    }
    let levels = &entity.administration.collection;
    if !levels.is_empty() {
        output.write_xml(COLLECTION_XML, |xml| collection::write(xml, levels))?;
    }
    Ok(())
}
