//! Reads TIB's input structures, whether we or a producer wrote them.
//!
//! A folder of ours has an inventory, which is read first. An operator may have corrected `dc.xml`
//! or `collection.xml` since, so whatever differs in those files overrides the inventory.

use std::collections::HashMap;

use super::converter::{description_for_converter, replace_refused_chars};
use super::harvest::HARVEST_FILES;
use super::paths::{COLLECTION_XML, DC_XML, SOURCE_MD};
use super::{collection, sidecars};
use crate::metadata::Description;
use crate::package::base::paths::{is_file_manager_file, last_segment};
use crate::package::base::{FindingKind, Severity};
use crate::package::formats::content_files::{read_representation, read_representations};
use crate::package::formats::dc;
use crate::package::formats::metadata_files::{read_documentation, read_source_records, read_xml};
use crate::package::formats::mets::inventory;
use crate::package::input::Listing;
use crate::package::model::{DOCUMENTATION, Entity, Representation};
use crate::package::names::is_refused_by_tib;
use crate::support::text::squeeze;
use crate::support::xml::writer::as_written;

/// Reads an object that is a single file, which becomes its MASTER.
pub fn read_single_file(listing: &mut Listing) -> Entity {
    Entity {
        representations: vec![read_representation(listing, Representation::MASTER, "")],
        ..Entity::default()
    }
}

/// Reads an object that is a folder of representations.
pub fn read(listing: &mut Listing) -> Entity {
    let source_md = listing.find_folder(SOURCE_MD);
    let mut folders = listing.subfolders("");
    folders.retain(|folder| {
        let name = last_segment(folder);
        Some(folder) != source_md.as_ref()
            && !name.eq_ignore_ascii_case(DOCUMENTATION)
            && !is_file_manager_file(name)
    });

    // The sidecars are claimed first, so that they are not taken as content.
    sidecars::read_md5_files(listing);
    let file_metadata = sidecars::read_file_metadata(listing, &folders);
    sidecars::check_all_or_none_have_md5(listing, &folders);

    let from_inventory = source_md
        .as_ref()
        .and_then(|folder| inventory::read(listing, folder, &folders));
    let has_inventory = from_inventory.is_some();
    let mut entity = from_inventory.unwrap_or_else(|| Entity {
        representations: read_representations(listing, &folders),
        ..Entity::default()
    });
    if let Some(folder) = &source_md {
        let files = listing.unclaimed(folder);
        let records = read_source_records(listing, &files, folder, Severity::Error);
        entity.sources.extend(records);
    }
    entity.sources.extend(file_metadata);
    entity.sources.extend(read_documentation(listing, ""));

    let has_harvest_file = HARVEST_FILES
        .iter()
        .any(|file| listing.find(file.name).is_some());
    let mut reader = TopFilesReader {
        listing,
        entity,
        has_inventory,
        needs_dc_xml: source_md.is_some() || has_harvest_file,
    };
    reader.read_all();
    reader.entity
}

/// Reads the XML files at the top of the folder into the entity.
struct TopFilesReader<'a> {
    listing: &'a mut Listing,
    entity: Entity,
    has_inventory: bool,
    /// Only the structure with source metadata must have a description.
    needs_dc_xml: bool,
}

impl TopFilesReader<'_> {
    fn read_all(&mut self) {
        let inventory_collection = self.entity.administration.collection.clone();
        // `dc.xml` comes first, because ours names the collection that the inventory has.
        let dc_xml = self.read_dc_xml();
        self.read_collection_xml();
        if let Some(dc_xml) = dc_xml {
            self.warn_of_two_collections(&dc_xml, &inventory_collection);
        }
        self.read_harvest_files();
        self.warn_of_refused_characters();
    }

    /// Returns what `dc.xml` says.
    fn read_dc_xml(&mut self) -> Option<Description> {
        let Some(file) = self.listing.claim_named(DC_XML) else {
            if self.needs_dc_xml {
                self.report_missing(DC_XML);
            }
            return None;
        };
        let from_inventory = self.entity.description.clone();
        let expected = description_for_converter(&self.entity);
        let stated = dc::read_file(self.listing, file, &mut self.entity, &expected);
        if self.entity.description != from_inventory {
            self.entity.description = restore_unedited(&self.entity, &from_inventory);
        }
        stated
    }

    fn read_collection_xml(&mut self) {
        let Some(file) = self.listing.claim_named(COLLECTION_XML) else {
            if self.has_inventory && !self.entity.administration.collection.is_empty() {
                self.report_missing(COLLECTION_XML);
            }
            return;
        };
        let entity = &mut self.entity;
        let Some(stated) = read_xml(self.listing, file, &mut entity.sources, collection::read)
        else {
            return;
        };
        let from_inventory = &entity.administration.collection;
        let expected = from_inventory
            .iter()
            .map(|name| squeeze(&replace_refused_chars(name)));
        if expected.eq(stated.iter().map(|name| squeeze(name))) {
            return;
        }
        if self.has_inventory {
            let message = "it differs from the collection in the inventory; \
                           a conversion takes this file as it is now";
            self.listing.warn(file, FindingKind::Altered, message);
        }
        entity.description = dc::without_collection(&entity.description, &stated);
        // A level that was not edited gets its original characters back.
        let mut collection = Vec::new();
        for name in stated {
            let original = from_inventory
                .iter()
                .find(|original| as_read_back(original) == name);
            collection.push(original.cloned().unwrap_or(name));
        }
        entity.administration.collection = collection;
    }

    /// Warns if `dc.xml` names another collection than `collection.xml`, because Rosetta takes each
    /// `dcterms:isPartOf` for a collection. The inventory's collection causes no warning, since a
    /// conversion replaces it.
    fn warn_of_two_collections(&mut self, dc_xml: &Description, inventory_collection: &[String]) {
        let path = as_read_back(&dc::collection_path(&self.entity.administration.collection));
        let inventory_path = as_read_back(&dc::collection_path(inventory_collection));
        let agrees = dc_xml
            .values(dc::IS_PART_OF)
            .map(as_read_back)
            .any(|value| value == path || value == inventory_path);
        if !agrees
            && !path.is_empty()
            && let Some(other) = dc_xml.values(dc::IS_PART_OF).next()
        {
            let message = format!(
                "it says that the object is part of {other}, and {COLLECTION_XML} says {path}; \
                 a conversion states both"
            );
            self.listing
                .findings
                .warn(FindingKind::Carried, DC_XML, message);
        }
    }

    fn read_harvest_files(&mut self) {
        // The first value that is read counts. `ieMD.xml` goes first, since the converter reads it.
        for harvest_file in HARVEST_FILES.iter().rev() {
            if let Some(file) = self.listing.claim_named(harvest_file.name) {
                let mut kept = Vec::new();
                read_xml(self.listing, file, &mut kept, |root| {
                    ((), harvest_file.read(root, &mut self.entity))
                });
                self.entity.sources.extend(kept);
            } else if self.has_inventory && harvest_file.is_needed_for(&self.entity) {
                self.report_missing(harvest_file.name);
            }
        }
    }

    fn warn_of_refused_characters(&mut self) {
        let message =
            "TIB's converter refuses its four-byte characters, such as emoji; pack replaces them";
        let findings = &mut self.listing.findings;
        let statements = self.entity.description.statements();
        let is_refused = statements
            .iter()
            .any(|it| it.value.contains(is_refused_by_tib));
        // In a folder of ours, such characters are only in the inventory and not in `dc.xml`.
        if is_refused && !self.has_inventory {
            findings.warn(FindingKind::Spelling, DC_XML, message);
        }
        for file in self.entity.input_files() {
            if file.path.contains(is_refused_by_tib) {
                findings.warn(FindingKind::Spelling, &file.path, message);
            }
        }
    }

    fn report_missing(&mut self, name: &str) {
        let message = "an object with source metadata like this one needs this file";
        self.listing
            .findings
            .error(FindingKind::Missing, name, message);
    }
}

/// Returns the description of `entity`, which comes from an edited `dc.xml`. Each statement that
/// was not edited gets back the language and the characters that it has in the inventory.
fn restore_unedited(entity: &Entity, from_inventory: &Description) -> Description {
    let mut originals = HashMap::<_, Vec<_>>::new();
    for statement in from_inventory.statements() {
        let key = (statement.term, as_read_back(&statement.value));
        originals.entry(key).or_default().push(statement.clone());
    }
    // The statement that the writer added for the collection has no original, and is dropped.
    let collection = as_read_back(&dc::collection_path(&entity.administration.collection));
    originals.insert((dc::IS_PART_OF, collection), Vec::new());

    let mut restored = Vec::new();
    for statement in entity.description.statements() {
        match originals.remove(&(statement.term, statement.value.clone())) {
            // We write no languages into `dc.xml`, so a statement that has one was edited.
            Some(original) if statement.language.is_none() => restored.extend(original),
            _ => restored.push(statement.clone()),
        }
    }
    restored.into()
}

/// Returns `value` as it reads after being written for the converter and read again.
fn as_read_back(value: &str) -> String {
    as_written(&replace_refused_chars(value)).trim().to_owned()
}
