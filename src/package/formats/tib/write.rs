//! Writes TIB's structure with source metadata.

use super::harvest::HARVEST_FILES;
use super::{COLLECTION_XML, DC_XML, SOURCE_MD, collection, description_for_converter};
use crate::config::Packaging;
use crate::package::formats::dc;
use crate::package::formats::mets::inventory;
use crate::package::model::entity::{Entity, SourceRecord};
use crate::package::names::PathAllocator;
use crate::package::output::folder::OutputFolder;
use crate::support::fixity::Algorithm;
use crate::support::xml::writer::document;

pub fn write(entity: &Entity, packaging: &Packaging, store: &OutputFolder) -> anyhow::Result<()> {
    let mut tree = PathAllocator::new(packaging.into());
    for own in [DC_XML, COLLECTION_XML, SOURCE_MD.trim_end_matches('/')]
        .into_iter()
        .chain(HARVEST_FILES.map(|it| it.file))
    {
        tree.take(own);
    }
    let paths = tree.place_all("", entity, false);
    drop(tree);
    let stored = store.content(entity, paths, packaging.format.algorithms())?;
    for file in &stored {
        let line = format!(
            "{}  {}\n",
            file.sums.get(Algorithm::Md5).unwrap_or_default(),
            file.path.name
        );
        store.file(&format!("{}.md5", file.path), |out| {
            out.write_all(line.as_bytes())
        })?;
    }

    let description = description_for_converter(entity);
    store.file(DC_XML, |out| {
        document(out, |xml| {
            dc::write_record(xml, "record", &description, &[])
        })
    })?;
    for form in &HARVEST_FILES {
        let fields = form.fields(entity);
        if !fields.is_empty() {
            store.file(form.file, |out| {
                document(out, |xml| form.write(xml, &fields))
            })?;
        }
    }
    let path = &entity.administration.collection;
    if !path.is_empty() {
        store.file(COLLECTION_XML, |out| {
            document(out, |xml| collection::write(xml, path))
        })?;
    }

    store.subfolder(SOURCE_MD)?;
    let folder = inventory::Folder {
        path: SOURCE_MD,
        names: PathAllocator::new(packaging.into()),
        algorithms: &[Algorithm::Sha256],
        takes: SourceRecord::is_xml,
    };
    inventory::write(entity, &stored, folder, store).map(drop)
}
