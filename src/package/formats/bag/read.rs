//! Reads a bag as an entity: one of ours by its inventory, and any other by its folders.

use std::collections::BTreeSet;

use super::check::{CheckedBag, check};
use super::paths::{DC_XML, META, RIGHTS_XML};
use super::rights_record;
use super::write::new_bag_info;
use crate::config::{Mapping, Packaging};
use crate::metadata::{self, Description};
use crate::package::base::paths::{folder_of, last_segment};
use crate::package::base::{FindingKind, Severity};
use crate::package::formats::content_files::{
    read_representation, read_representations, take_content_file,
};
use crate::package::formats::dc;
use crate::package::formats::metadata_files::{read_documentation, read_source_records};
use crate::package::formats::mets::inventory;
use crate::package::input::Listing;
use crate::package::model::{DOCUMENTATION, Entity, Representation, SourceRecord};
use crate::support::xml;

/// A folder with one of these in its name probably holds copies for use, and not the originals.
const WORDS_FOR_COPIES: [&str; 9] = [
    "derivat",
    "access",
    "thumb",
    "preview",
    "presentation",
    "service",
    "modified",
    "nutzung",
    "vorschau",
];

/// Checks the bag, and reads the entity in it.
pub fn read(listing: &mut Listing) -> Entity {
    let bag = check(listing);
    let meta = listing.find_folder(META).unwrap_or_else(|| META.to_owned());
    let mut content_folders = vec![bag.data.clone()];
    content_folders.extend(bag.unreferenced.clone());
    match inventory::read(listing, &meta, &content_folders) {
        Some(entity) => complete_our_bag(listing, bag, &meta, entity),
        None => read_foreign_bag(listing, &bag, &meta),
    }
}

/// Adds what the tag files say to the `entity` that was read from the inventory.
fn complete_our_bag(
    listing: &mut Listing,
    bag: CheckedBag,
    meta: &str,
    mut entity: Entity,
) -> Entity {
    claim_derived_rights_record(listing, &entity);
    if let Some(file) = listing.claim_named(DC_XML) {
        let expected = entity.description.clone();
        dc::read_file(listing, file, &mut entity, &expected);
    }
    entity.sources.extend(read_other_tag_files(listing, meta));

    // `bag-info.txt` needs carrying along only if it has a line that a new bag would not get.
    let mut info = bag.info;
    info.remove_lines_about_the_bag();
    let regenerated = new_bag_info(&entity, &Packaging::default());
    if info
        .lines
        .iter()
        .any(|(key, value)| !regenerated.has_line(key, value))
    {
        entity.sources.extend(info.to_record());
    }
    entity
}

/// A rights record that follows from the description is not kept, because it would be out of date
/// once the description is corrected.
fn claim_derived_rights_record(listing: &mut Listing, entity: &Entity) {
    let mut derived = Vec::new();
    if let Some(file) = listing.find(RIGHTS_XML)
        && rights_record::write(&mut derived, entity).is_ok()
        && listing
            .input_file(file)
            .read_bytes()
            .is_ok_and(|bytes| bytes == derived)
    {
        listing.claim(file);
    }
}

fn read_foreign_bag(listing: &mut Listing, bag: &CheckedBag, meta: &str) -> Entity {
    let documentation = read_documentation(listing, &bag.data);
    let mut representations = read_payload(listing, &bag.data);
    if let Some(folder) = &bag.unreferenced
        && let Some(master) = representations.first_mut()
    {
        for file in listing.unclaimed(folder) {
            master.push(take_content_file(listing, file, ""));
        }
    }
    let mut sources = read_other_tag_files(listing, meta);
    let description = sources
        .iter()
        .find_map(description_in)
        .unwrap_or_else(|| bag.info.description());
    sources.extend(documentation);
    sources.extend(bag.info.to_record());
    Entity {
        description,
        sources,
        representations,
        ..Entity::default()
    }
}

fn read_other_tag_files(listing: &mut Listing, meta: &str) -> Vec<SourceRecord> {
    let documentation = [
        read_documentation(listing, ""),
        read_documentation(listing, meta),
    ];
    let files = listing.unclaimed("");
    let mut records = read_source_records(listing, &files, meta, Severity::Warning);
    records.extend(documentation.into_iter().flatten());
    records
}

/// Reads the payload as the MASTER, unless all of it is in folders named like representations.
fn read_payload(listing: &mut Listing, data: &str) -> Vec<Representation> {
    let mut folders = listing.subfolders(data);
    folders.retain(|folder| !last_segment(folder).eq_ignore_ascii_case(DOCUMENTATION));
    let names: Vec<_> = folders
        .iter()
        .map(|folder| Representation::standard_name(last_segment(folder)))
        .collect();
    if names.contains(&Some(Representation::MASTER)) {
        let files_in_folders: usize = folders
            .iter()
            .map(|folder| listing.unclaimed(folder).len())
            .sum();
        let has_loose_files = files_in_folders != listing.unclaimed(data).len();
        if !has_loose_files && names.iter().all(Option::is_some) {
            return read_representations(listing, &folders);
        }
        let message = "everything in it becomes the master, both its folder MASTER and what lies \
                       beside that; if it is an object with representations, name this folder as \
                       the input";
        listing.findings.warn(FindingKind::Carried, data, message);
    }
    warn_of_copies(listing, data);
    vec![read_representation(listing, Representation::MASTER, data)]
}

/// Names the folders of the payload that seem to hold copies but become part of the MASTER.
fn warn_of_copies(listing: &mut Listing, data: &str) {
    let mut folders = BTreeSet::new();
    for file in listing.unclaimed(data) {
        let path = listing.path(file);
        let mut end = data.len();
        for name in folder_of(&path)[end..].split_inclusive('/') {
            end += name.len();
            if is_named_like_copies(name) {
                folders.insert(path[..end].to_owned());
                break;
            }
        }
    }
    let message = "its name suggests copies for use, but a conversion makes it part of the master; \
                   to keep them apart, sort the payload into MASTER and DERIVATIVE_COPY";
    for folder in folders {
        listing
            .findings
            .warn(FindingKind::Carried, &folder, message);
    }
}

fn is_named_like_copies(folder: &str) -> bool {
    let name = folder.to_lowercase().replace("accession", "");
    WORDS_FOR_COPIES.iter().any(|word| name.contains(word))
}

/// Returns the description in a record of Dublin Core, or of any format that a harvest can read.
/// A description without a title does not count.
fn description_in(record: &SourceRecord) -> Option<Description> {
    let (dublin_core, _) = dc::read_record(xml::parse(&record.xml).ok()?.root_element());
    if dublin_core.title().is_some() {
        return Some(dublin_core);
    }
    let mapped = metadata::read("", &[&record.xml], &Mapping::default()).ok()?;
    let mut description = mapped.description;
    for license in mapped.licenses {
        description.add("dc:rights", license, None);
    }
    description.title().is_some().then_some(description)
}
