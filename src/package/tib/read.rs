//! Reads TIB's input structures, ours or a producer's.

use super::harvest::FORMS;
use super::{
    COLLECTION_XML, DC_XML, SOURCE_MD, collection, convertible, convertible_description, is_refused, sidecars,
};
use crate::package::entity::{Entity, Representation};
use crate::package::finding::{Kind, Severity};
use crate::package::input::{Listing, is_stray};
use crate::package::mets::inventory;
use crate::package::{dc, representations, sources};
use crate::text::squeeze;

/// Reads an object that is one file.
pub fn read_single(listing: &mut Listing) -> Entity {
    let master = representations::from_folder(listing, Representation::MASTER, "");
    Entity { representations: vec![master], ..Entity::default() }
}

/// Reads a folder of representations.
pub fn read(listing: &mut Listing) -> Entity {
    let source_folder = listing.folder_named(SOURCE_MD);
    let mut folders = listing.subfolders("");
    folders.retain(|folder| Some(folder) != source_folder.as_ref() && !is_stray(folder.trim_end_matches('/')));

    sidecars::read_sums(listing);
    let mut file_metadata: Vec<_> = folders.iter().flat_map(|it| sidecars::read_file_metadata(listing, it)).collect();
    for file in sidecars::lacking_sums(listing, &folders) {
        let message = "it has no MD5 sum, although other files have; add its sum or remove the file";
        listing.findings.error(Kind::Unlisted, &listing.path(file), message);
    }

    let inventoried = source_folder.as_ref().and_then(|folder| inventory::read(listing, folder, &folders));
    let is_ours = inventoried.is_some();
    let mut entity = inventoried.unwrap_or_else(|| Entity {
        representations: representations::from_folders(listing, &folders),
        ..Entity::default()
    });
    if let Some(folder) = &source_folder {
        let files = listing.unclaimed(folder);
        entity.sources.extend(sources::read(listing, &files, folder, Severity::Error));
    }
    entity.sources.append(&mut file_metadata);

    read_collection(listing, &mut entity, is_ours);
    let is_described = source_folder.is_some() || FORMS.iter().any(|form| listing.find(form.file).is_some());
    if let Some(file) = claim_own(listing, DC_XML, is_described) {
        let expected = convertible_description(&entity);
        dc::read_file(listing, file, &mut entity, &expected);
    }
    // The converter reads ieMD.xml, so that counts where the two differ.
    for form in FORMS.iter().rev() {
        if let Some(file) = claim_own(listing, form.file, is_ours && !form.fields(&entity).is_empty()) {
            let mut kept = Vec::new();
            sources::read_xml(listing, file, &mut kept, |root| ((), form.read(root, &mut entity)));
            entity.sources.append(&mut kept);
        }
    }
    warn_of_refusal(listing, &entity, is_ours);
    entity
}

fn claim_own(listing: &mut Listing, name: &str, is_required: bool) -> Option<usize> {
    let file = listing.claim_named(name);
    if file.is_none() && is_required {
        listing.findings.error(Kind::Missing, name, "an object with source metadata like this needs it");
    }
    file
}

fn read_collection(listing: &mut Listing, entity: &mut Entity, is_ours: bool) {
    let known = &mut entity.administration.collection;
    let Some(file) = claim_own(listing, COLLECTION_XML, is_ours && !known.is_empty()) else { return };
    let Some(path) = sources::read_xml(listing, file, &mut entity.sources, collection::read) else { return };
    if !path.iter().map(|name| squeeze(name)).eq(known.iter().map(|name| squeeze(&convertible(name)))) {
        *known = path;
    }
}

fn warn_of_refusal(listing: &mut Listing, entity: &Entity, is_ours: bool) {
    const MESSAGE: &str = "TIB's converter refuses its four-byte characters, such as emoji; pack replaces them";
    if !is_ours && entity.description.statements().iter().any(|statement| statement.value.contains(is_refused)) {
        listing.findings.warn(Kind::Spelling, DC_XML, MESSAGE);
    }
    for name in entity.held_files().map(|held| &held.path).filter(|name| name.contains(is_refused)) {
        listing.findings.warn(Kind::Spelling, name, MESSAGE);
    }
}
