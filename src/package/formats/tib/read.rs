//! Reads TIB's input structures, ours or a producer's.

use std::collections::HashMap;

use super::harvest::HARVEST_FILES;
use super::{
    COLLECTION_XML, DC_XML, SOURCE_MD, collection, description_for_converter, for_converter,
    is_refused, sidecars,
};
use crate::metadata::Description;
use crate::metadata::dublin_core::Statement;
use crate::package::base::finding::{FindingKind, Severity};
use crate::package::formats::mets::inventory;
use crate::package::formats::{content_files, dc};
use crate::package::input::{Listing, is_file_manager_file};
use crate::package::model::entity::{Entity, Representation};
use crate::package::model::source_record;
use crate::support::text::squeeze;
use crate::support::xml::writer::as_written;

/// Reads an object that is one file.
pub fn read_single(listing: &mut Listing) -> Entity {
    let master = content_files::from_folder(listing, Representation::MASTER, "");
    Entity {
        representations: vec![master],
        ..Entity::default()
    }
}

/// Reads a folder of representations.
pub fn read(listing: &mut Listing) -> Entity {
    let source_folder = listing.find_folder(SOURCE_MD);
    let mut folders = listing.subfolders("");
    folders.retain(|folder| {
        Some(folder) != source_folder.as_ref()
            && !is_file_manager_file(folder.trim_end_matches('/'))
    });

    sidecars::read_sums(listing);
    let mut file_metadata: Vec<_> = folders
        .iter()
        .flat_map(|it| sidecars::read_file_metadata(listing, it))
        .collect();
    for file in sidecars::lacking_sums(listing, &folders) {
        let message =
            "it has no MD5 sum, although other files have; add its sum or remove the file";
        listing
            .findings
            .error(FindingKind::Unlisted, &listing.path(file), message);
    }

    let inventoried = source_folder
        .as_ref()
        .and_then(|folder| inventory::read(listing, folder, &folders));
    let is_ours = inventoried.is_some();
    let mut entity = inventoried.unwrap_or_else(|| Entity {
        representations: content_files::from_folders(listing, &folders),
        ..Entity::default()
    });
    if let Some(folder) = &source_folder {
        let files = listing.unclaimed(folder);
        entity.sources.extend(source_record::read(
            listing,
            &files,
            folder,
            Severity::Error,
        ));
    }
    entity.sources.append(&mut file_metadata);

    let is_described = source_folder.is_some()
        || HARVEST_FILES
            .iter()
            .any(|form| listing.find(form.file).is_some());
    let inventoried_collection = entity.administration.collection.clone();
    let stated = claim_own(listing, DC_XML, is_described)
        .and_then(|file| read_description(listing, file, &mut entity));
    // Only now, since a dc.xml of ours names the collection that it was written with.
    read_collection(listing, &mut entity, is_ours);
    if let Some(stated) = stated {
        warn_of_two_collections(
            listing,
            &stated,
            &entity.administration.collection,
            &inventoried_collection,
        );
    }
    // The converter reads ieMD.xml, so that counts where the two differ.
    for form in HARVEST_FILES.iter().rev() {
        if let Some(file) = claim_own(
            listing,
            form.file,
            is_ours && !form.fields(&entity).is_empty(),
        ) {
            let mut kept = Vec::new();
            source_record::read_xml(listing, file, &mut kept, |root| {
                ((), form.read(root, &mut entity))
            });
            entity.sources.append(&mut kept);
        }
    }
    warn_of_refusal(listing, &entity, is_ours);
    entity
}

fn claim_own(listing: &mut Listing, name: &str, is_required: bool) -> Option<usize> {
    let file = listing.claim_named(name);
    if file.is_none() && is_required {
        listing.findings.error(
            FindingKind::Missing,
            name,
            "an object with source metadata like this needs it",
        );
    }
    file
}

/// Gives what `dc.xml` says. Where it was corrected, the statements that were left alone keep what only the inventory
/// has.
fn read_description(
    listing: &mut Listing,
    file: usize,
    entity: &mut Entity,
) -> Option<Description> {
    let (original, expected) = (
        entity.description.clone(),
        description_for_converter(entity),
    );
    let stated = dc::read_file(listing, file, entity, &expected);
    if entity.description == original {
        return stated;
    }
    let mut originals = HashMap::<_, Vec<_>>::new();
    for statement in original.statements() {
        originals
            .entry((statement.term, written(&statement.value)))
            .or_default()
            .push(statement.clone());
    }
    let collection = written(&dc::collection_path(&entity.administration.collection));
    originals.insert(("dcterms:isPartOf", collection), Vec::new());
    let restore = |read: &Statement| {
        let known = originals
            .remove(&(read.term, read.value.clone()))
            .filter(|_| read.language.is_none());
        known.unwrap_or_else(|| vec![read.clone()])
    };
    entity.description = entity
        .description
        .statements()
        .iter()
        .flat_map(restore)
        .collect::<Vec<_>>()
        .into();
    stated
}

/// How `value` reads once it has been written.
fn written(value: &str) -> String {
    as_written(&for_converter(value)).trim().to_owned()
}

fn read_collection(listing: &mut Listing, entity: &mut Entity, is_ours: bool) {
    let known = &mut entity.administration.collection;
    let Some(file) = claim_own(listing, COLLECTION_XML, is_ours && !known.is_empty()) else {
        return;
    };
    let Some(path) = source_record::read_xml(listing, file, &mut entity.sources, collection::read)
    else {
        return;
    };
    if !path
        .iter()
        .map(|name| squeeze(name))
        .eq(known.iter().map(|name| squeeze(&for_converter(name))))
    {
        if is_ours {
            let message = "it differs from the collection in the inventory; a conversion takes this file as it is now";
            listing
                .findings
                .warn(FindingKind::Altered, &listing.path(file), message);
        }
        entity.description = dc::without_collection(&entity.description, &path);
        let original = |name: String| {
            known
                .iter()
                .find(|it| written(it) == name)
                .cloned()
                .unwrap_or(name)
        };
        *known = path.into_iter().map(original).collect();
    }
}

/// Rosetta takes each `dcterms:isPartOf` for a collection. The inventory's gives way to that of `collection.xml`.
fn warn_of_two_collections(
    listing: &mut Listing,
    stated: &Description,
    collection: &[String],
    inventoried: &[String],
) {
    let [path, inventoried] =
        [collection, inventoried].map(|names| written(&dc::collection_path(names)));
    let values = || stated.values("dcterms:isPartOf");
    let is_named = values()
        .map(written)
        .any(|value| value == path || value == inventoried);
    if let Some(other) = values().next().filter(|_| !is_named && !path.is_empty()) {
        let message = format!(
            "it says that the object is part of {other}, and {COLLECTION_XML} says {path}; a conversion states both"
        );
        listing.findings.warn(FindingKind::Carried, DC_XML, message);
    }
}

fn warn_of_refusal(listing: &mut Listing, entity: &Entity, is_ours: bool) {
    const MESSAGE: &str =
        "TIB's converter refuses its four-byte characters, such as emoji; pack replaces them";
    if !is_ours
        && entity
            .description
            .statements()
            .iter()
            .any(|statement| statement.value.contains(is_refused))
    {
        listing
            .findings
            .warn(FindingKind::Spelling, DC_XML, MESSAGE);
    }
    for name in entity
        .input_files()
        .map(|held| &held.path)
        .filter(|name| name.contains(is_refused))
    {
        listing.findings.warn(FindingKind::Spelling, name, MESSAGE);
    }
}
