//! Writes a Dublin Core record.

use crate::metadata::Description;
use crate::metadata::dublin_core::{DC, DCTERMS};
use crate::support::xml::writer::{Attributes, Writer};

/// Declares the prefixes that terms are written with.
pub const NAMESPACES: Attributes = &[("xmlns:dc", DC), ("xmlns:dcterms", DCTERMS)];

/// Writes `description` below `root`. Rosetta finds the collection in `dcterms:isPartOf`.
pub fn write_record(
    xml: &mut Writer,
    root: &'static str,
    description: &Description,
    collection: &[String],
) {
    xml.element(root, NAMESPACES, |xml| {
        for statement in description.statements() {
            match &statement.language {
                Some(language) => {
                    xml.leaf(statement.term, &[("xml:lang", language)], &statement.value)
                }
                None => xml.leaf(statement.term, &[], &statement.value),
            }
        }
        let path = collection_path(collection);
        if !path.is_empty()
            && !description
                .values("dcterms:isPartOf")
                .any(|known| known == path)
        {
            xml.leaf("dcterms:isPartOf", &[], &path);
        }
    });
}

/// `Journals/Example/2024`.
pub fn collection_path(collection: &[String]) -> String {
    collection.join("/")
}
