//! Writes a Dublin Core record.

use super::collection::{IS_PART_OF, collection_path};
use crate::metadata::Description;
use crate::metadata::dublin_core::{DC, DCTERMS};
use crate::package::model::Entity;
use crate::support::xml::writer::{Attributes, Writer};

/// The declarations of the prefixes that the terms are written with.
pub const NAMESPACES: Attributes = &[("xmlns:dc", DC), ("xmlns:dcterms", DCTERMS)];

/// Writes the description and the collection of `entity` as a `dc:record`.
pub fn write_entity(xml: &mut Writer, entity: &Entity) {
    let collection = &entity.administration.collection;
    write_record(xml, "dc:record", &entity.description, collection);
}

/// Writes an element `root` with the statements of `description`, and one for `collection`.
pub fn write_record(
    xml: &mut Writer,
    root: &'static str,
    description: &Description,
    collection: &[String],
) {
    xml.element(root, NAMESPACES, |xml| {
        for statement in description.statements() {
            let attributes: Attributes = match &statement.language {
                Some(language) => &[("xml:lang", language)],
                None => &[],
            };
            xml.leaf(statement.term, attributes, &statement.value);
        }
        let path = collection_path(collection);
        let is_stated = description.values(IS_PART_OF).any(|value| value == path);
        if !path.is_empty() && !is_stated {
            xml.leaf(IS_PART_OF, &[], &path);
        }
    });
}
