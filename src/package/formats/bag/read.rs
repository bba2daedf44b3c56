//! Reads a bag that has been checked as an entity: ours by its inventory, any other by its folders.

use super::check::Bag;
use super::{DATA, DC_XML, META};
use crate::config::{Mapping, Packaging};
use crate::metadata::{self, Description};
use crate::package::base::finding::{FindingKind, Severity};
use crate::package::formats::mets::inventory;
use crate::package::formats::{content_files, dc};
use crate::package::input::Listing;
use crate::package::model::entity::{Entity, Representation, SourceRecord};
use crate::package::model::source_record;
use crate::support::xml;

pub fn read(listing: &mut Listing, bag: Bag) -> Entity {
    let meta = listing.find_folder(META).unwrap_or_else(|| META.to_owned());
    let content_folders: Vec<_> = [&bag.data]
        .into_iter()
        .chain(&bag.unreferenced)
        .cloned()
        .collect();
    let inventoried = inventory::read(listing, &meta, &content_folders);
    let is_ours = inventoried.is_some();
    let mut entity = inventoried.unwrap_or_else(|| Entity {
        representations: content(listing, &bag),
        ..<_>::default()
    });
    if is_ours && let Some(file) = listing.claim_named(DC_XML) {
        let expected = entity.description.clone();
        dc::read_file(listing, file, &mut entity, &expected);
    }
    let tag_files = listing.unclaimed("");
    entity.sources.extend(source_record::read(
        listing,
        &tag_files,
        &meta,
        Severity::Warning,
    ));

    if is_ours {
        // Only the lines that a new bag would not have anyway need carrying.
        let info = bag.info.without_own_facts();
        let anyway = super::write::info(&entity, &Packaging::default());
        if !info.0.iter().all(|(key, value)| anyway.has(key, value)) {
            entity.sources.extend(info.to_record());
        }
    } else {
        entity.description = entity
            .sources
            .iter()
            .find_map(description)
            .unwrap_or_else(|| bag.info.description());
        entity.sources.extend(bag.info.to_record());
    }
    entity
}

/// The payload is the master, unless it is all in folders that are named like representations.
fn content(listing: &mut Listing, bag: &Bag) -> Vec<Representation> {
    let folders = listing.subfolders(&bag.data);
    let kinds: Vec<_> = folders
        .iter()
        .map(|it| content_files::known(it[DATA.len()..].trim_end_matches('/')))
        .collect();
    let in_folders: usize = folders
        .iter()
        .map(|folder| listing.unclaimed(folder).len())
        .sum();
    let is_divided = kinds.contains(&Some(Representation::MASTER))
        && !kinds.contains(&None)
        && in_folders == listing.unclaimed(&bag.data).len();
    if !is_divided && kinds.contains(&Some(Representation::MASTER)) {
        let message = "all of it becomes the master, its folder MASTER and whatever is beside that; if it is an object \
                       with representations, name this folder as the input";
        listing
            .findings
            .warn(FindingKind::Carried, &bag.data, message);
    }
    let mut all = match is_divided {
        true => content_files::from_folders(listing, &folders),
        false => vec![content_files::from_folder(
            listing,
            Representation::MASTER,
            &bag.data,
        )],
    };
    if let (Some(folder), Some(master)) = (&bag.unreferenced, all.first_mut()) {
        let files = listing.unclaimed(folder);
        files
            .into_iter()
            .for_each(|file| master.push(content_files::content_file(listing, file, "")));
    }
    all
}

/// The description in a record of Dublin Core, or of any format that a harvest reads.
fn description(record: &SourceRecord) -> Option<Description> {
    let (flat, _) = dc::read_record(xml::parse(&record.xml).ok()?.root_element());
    if flat.title().is_some() {
        return Some(flat);
    }
    let mut read = metadata::read("", &[&record.xml], &Mapping::default()).ok()?;
    read.licenses
        .into_iter()
        .for_each(|license| read.description.add("dc:rights", license, None));
    Some(read.description).filter(|description| description.title().is_some())
}
