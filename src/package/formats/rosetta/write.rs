//! Writes an entity as a Rosetta SIP.

use super::paths::{DC_XML, METS, STREAMS};
use crate::config::Packaging;
use crate::package::formats::dc;
use crate::package::formats::mets::{MetsDocument, Profile};
use crate::package::model::{Entity, Representation};
use crate::package::names::{PathAllocator, RepresentationPaths};
use crate::package::output::{OutputFolder, StoredFile};

/// Writes the content files, the METS and `dc.xml` into `output`. Returns the content files.
pub fn write(
    entity: &Entity,
    packaging: &Packaging,
    output: &OutputFolder,
) -> anyhow::Result<Vec<StoredFile>> {
    let paths = content_paths(entity, packaging);
    let content = output.store_content(entity, paths, packaging.format.algorithms())?;
    let mets = MetsDocument {
        profile: Profile::Rosetta,
        entity,
        source_files: &[],
        content: &content,
        link_base: STREAMS,
    };
    output.write_file(METS, |out| mets.write(out))?;
    output.write_xml(DC_XML, |xml| dc::write_entity(xml, entity))?;
    Ok(content)
}

fn content_paths(entity: &Entity, packaging: &Packaging) -> Vec<RepresentationPaths> {
    let mut allocator = PathAllocator::new(packaging.into());
    let mut paths = Vec::new();
    for representation in &entity.representations {
        let name = match &*representation.name {
            // TIB's specification spells this folder with a hyphen, in this format only.
            Representation::PRE_INGEST_MODIFIED_MASTER => "PRE-INGEST_MODIFIED_MASTER",
            name => name,
        };
        let folder = allocator.allocate(STREAMS, name) + "/";
        paths.push(allocator.place(&folder, representation));
    }
    paths
}
