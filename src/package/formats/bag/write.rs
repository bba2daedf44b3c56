//! Writes an entity as a bag.

use super::info::{BagInfo, IDENTIFIER, TITLE};
use super::{ALGORITHMS, DATA, DC_XML, META, TagFiles, manifest};
use crate::config::Packaging;
use crate::package::formats::dc;
use crate::package::formats::mets::inventory;
use crate::package::model::entity::Entity;
use crate::package::names::PathAllocator;
use crate::package::output::folder::OutputFolder;
use crate::support::xml::writer::document;

const WORKFLOW: &str = "SLUBArchiv-externalWorkflow";
const EXTERNAL_ID: &str = "SLUBArchiv-externalId";

pub fn write(entity: &Entity, packaging: &Packaging, store: &OutputFolder) -> anyhow::Result<()> {
    let paths = PathAllocator::new(packaging.into()).place_all(DATA, entity, true);
    let stored = store.content(entity, paths, packaging.format.algorithms())?;

    store.subfolder(META)?;
    let mut others = vec![store.hashed_file(DC_XML, &ALGORITHMS, |out| {
        document(out, |xml| {
            dc::write_record(
                xml,
                "dc:record",
                &entity.description,
                &entity.administration.collection,
            )
        })
    })?];
    let mut names = PathAllocator::new(packaging.into());
    names.take(DC_XML);
    let folder = inventory::Folder {
        path: META,
        names,
        algorithms: &ALGORITHMS,
        takes: |_| true,
    };
    others.extend(inventory::write(entity, &stored, folder, store)?);
    let tags = TagFiles {
        info: info(entity, packaging).0,
        oxum: (stored.iter().map(|file| file.size).sum(), stored.len()),
        payload: &|out, algorithm| manifest(out, algorithm, "", &stored),
        others,
    };
    tags.write(store).map(drop)
}

/// The lines of `bag-info.txt`: those of the bag that the entity came in, then the operator's, then ours.
pub(super) fn info(entity: &Entity, packaging: &Packaging) -> BagInfo {
    let mut info = carried(entity);
    packaging
        .bag_info
        .iter()
        .for_each(|(key, _)| info.remove(key));
    info.0.extend_from_slice(&packaging.bag_info);
    let external_id = info.get(WORKFLOW).and(Some(&*entity.name));
    let identifier = ["HANDLE", "URN", "DOI", "OAI"]
        .into_iter()
        .find_map(|kind| entity.identifier(kind));
    for (key, value) in [
        (EXTERNAL_ID, external_id),
        (TITLE, entity.description.title()),
        (IDENTIFIER, identifier),
    ] {
        if let Some(value) = value.filter(|_| info.get(key).is_none()) {
            info.add(key, value);
        }
    }
    info
}

/// The lines of the bag that the entity came in, where the operator's take their place.
pub fn replaced_lines(entity: &Entity, packaging: &Packaging) -> Vec<(String, String)> {
    let given = BagInfo(packaging.bag_info.clone());
    if given.0.is_empty() {
        return Vec::new();
    }
    carried(entity)
        .0
        .into_iter()
        .filter(|(key, value)| given.get(key).is_some() && !given.has(key, value))
        .collect()
}

fn carried(entity: &Entity) -> BagInfo {
    entity
        .sources
        .iter()
        .rev()
        .find_map(BagInfo::from_record)
        .unwrap_or_default()
}
