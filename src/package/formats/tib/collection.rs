//! Reads and writes `collection.xml`. It has one element `collection` for each level, which gives
//! the path of its parent and its own name.

use super::converter::replace_refused_chars;
use crate::package::formats::dc;
use crate::package::formats::metadata_files::ExtraElements;
use crate::support::xml::writer::Writer;
use crate::support::xml::{Node, NodeExt};

/// Writes the levels of `collection`, outermost first.
pub fn write(xml: &mut Writer, collection: &[String]) {
    xml.element("collections", dc::NAMESPACES, |xml| {
        for (level, name) in collection.iter().enumerate() {
            let parent = dc::collection_path(&collection[..level]);
            xml.element("collection", &[], |xml| {
                xml.leaf(dc::IS_PART_OF, &[], &replace_refused_chars(&parent));
                xml.leaf("dc:title", &[], &replace_refused_chars(name));
            });
        }
    });
}

/// Returns the names that lead to the innermost collection.
pub fn read(root: Node) -> (Vec<String>, ExtraElements) {
    let innermost = root
        .elements()
        .map(path_of)
        .max_by_key(Vec::len)
        .unwrap_or_default();
    let mut extra = ExtraElements::default();
    for level in root.elements() {
        if has_other_children(level) || !innermost.starts_with(&path_of(level)) {
            extra.add(level.name());
        }
    }
    (innermost, extra)
}

fn path_of(level: Node) -> Vec<String> {
    let parent = level.value("isPartOf").unwrap_or_default();
    let mut names: Vec<_> = parent
        .split('/')
        .map(|name| name.trim().to_owned())
        .collect();
    names.extend(level.value("title"));
    names.retain(|name| !name.is_empty());
    names
}

fn has_other_children(level: Node) -> bool {
    let known = ["isPartOf", "title"]
        .into_iter()
        .filter_map(|name| level.child(name));
    level.elements().count() != known.count()
}
