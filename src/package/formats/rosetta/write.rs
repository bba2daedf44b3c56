//! Writes a Rosetta SIP.

use super::{DC_XML, METS, STREAMS};
use crate::config::Packaging;
use crate::package::formats::dc;
use crate::package::formats::mets::{MetsDocument, Profile};
use crate::package::model::entity::{Entity, Representation};
use crate::package::names::PathAllocator;
use crate::package::output::folder::OutputFolder;
use crate::support::xml::writer;

pub fn write(entity: &Entity, packaging: &Packaging, store: &OutputFolder) -> anyhow::Result<()> {
    let mut tree = PathAllocator::new(packaging.into());
    let paths = entity.representations.iter().map(|representation| {
        let folder = tree.claim(STREAMS, folder_name(representation)) + "/";
        tree.place(&folder, representation)
    });
    let paths = paths.collect();
    drop(tree);
    let stored = store.content(entity, paths, packaging.format.algorithms())?;

    let mets = MetsDocument {
        profile: Profile::Rosetta,
        entity,
        source_files: &[],
        stored: &stored,
        base: STREAMS,
    };
    store.file(METS, |out| mets.write(out))?;
    store.file(DC_XML, |out| {
        writer::document(out, |xml| {
            dc::write_record(
                xml,
                "dc:record",
                &entity.description,
                &entity.administration.collection,
            );
        })
    })
}

/// TIB's specification spells one folder with a hyphen in this structure only.
fn folder_name(representation: &Representation) -> &str {
    match &*representation.name {
        Representation::PRE_INGEST_MODIFIED_MASTER => "PRE-INGEST_MODIFIED_MASTER",
        name => name,
    }
}
