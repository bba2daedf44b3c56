//! `collection.xml`: one `collection` per level, each with its parent's path and its own name.

use super::for_converter;
use crate::package::formats::dc;
use crate::support::xml::writer::Writer;
use crate::support::xml::{Node, NodeExt};

pub fn write(xml: &mut Writer, collection: &[String]) {
    xml.element("collections", dc::NAMESPACES, |xml| {
        for (level, name) in collection.iter().enumerate() {
            xml.element("collection", &[], |xml| {
                xml.leaf(
                    "dcterms:isPartOf",
                    &[],
                    &for_converter(&dc::collection_path(&collection[..level])),
                );
                xml.leaf("dc:title", &[], &for_converter(name));
            });
        }
    });
}

/// The path of the innermost collection, and an element that says more.
pub fn read(root: Node) -> (Vec<String>, Option<String>) {
    let path = |level: Node| {
        let parent = level.value("isPartOf").unwrap_or_default();
        let names = parent
            .split('/')
            .map(|name| name.trim().to_owned())
            .chain(level.value("title"));
        names.filter(|name| !name.is_empty()).collect::<Vec<_>>()
    };
    let innermost = root
        .elements()
        .map(path)
        .max_by_key(Vec::len)
        .unwrap_or_default();
    let is_told = |level: Node| {
        let named = ["isPartOf", "title"]
            .into_iter()
            .filter_map(|name| level.child(name));
        level.elements().count() == named.count() && innermost.starts_with(&path(level))
    };
    let rest = root
        .elements()
        .find(|level| !is_told(*level))
        .map(|level| level.name().to_owned());
    (innermost, rest)
}
