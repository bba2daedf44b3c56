//! Reads a Dublin Core record, whatever its root element is called.

use super::collection::without_collection;
use crate::metadata::Description;
use crate::metadata::dublin_core::{DC, DCTERMS, term};
use crate::package::base::FindingKind;
use crate::package::formats::metadata_files::{ExtraElements, read_xml};
use crate::package::input::{FileIndex, Listing};
use crate::package::model::Entity;
use crate::support::xml::writer::as_written;
use crate::support::xml::{Node, NodeExt};

const XML_LANG: (&str, &str) = ("http://www.w3.org/XML/1998/namespace", "lang");

/// Reads a `dc.xml` into the description of `entity`, and returns what the file says.
///
/// The entity may already have a richer description from an inventory. `expected` is what we would
/// write into `dc.xml` for that description. If the file still says that, the richer one is kept.
pub fn read_file(
    listing: &mut Listing,
    file: FileIndex,
    entity: &mut Entity,
    expected: &Description,
) -> Option<Description> {
    let stated = read_xml(listing, file, &mut entity.sources, read_record)?;
    if stated.statements().is_empty() {
        let message = format!(
            "it states nothing; its root needs children such as dc:title in the namespace {DC}"
        );
        listing.error(file, FindingKind::Vocabulary, message);
        return None;
    }
    let description = without_collection(&stated, &entity.administration.collection);
    let is_unchanged =
        is_same_when_written(&stated, expected) || is_same_when_written(&description, expected);
    if !is_unchanged {
        if !entity.description.statements().is_empty() {
            let message = "it differs from the description in the inventory; \
                           a conversion takes this file as it is now";
            listing.warn(file, FindingKind::Altered, message);
        }
        entity.description = description;
    }
    Some(stated)
}

/// Reads the children of `record` as statements.
pub fn read_record(record: Node) -> (Description, ExtraElements) {
    let mut description = Description::default();
    let mut extra = ExtraElements::default();
    for element in record.elements() {
        let term = term_of(element);
        let language = element.attribute(XML_LANG);
        let has_other_attributes = element.attributes().len() > usize::from(language.is_some());
        let has_children = element.elements().next().is_some();
        if term.is_none() || has_other_attributes || has_children {
            extra.add(element.name());
        }
        if let Some(term) = term {
            let value: String = element
                .descendants()
                .filter(Node::is_text)
                .filter_map(|node| node.text())
                .collect();
            description.add(term, value.trim(), language);
        }
    }
    (description, extra)
}

fn term_of(element: Node) -> Option<&'static str> {
    let name = match element.name() {
        // TIB's specification drops the last letter of this term.
        "accessRight" => "accessRights",
        name => name,
    };
    match element.tag_name().namespace() {
        None | Some("" | DC) => term(DC, name).or_else(|| term(DCTERMS, name)),
        Some(namespace) => term(namespace, name),
    }
}

/// Whether two descriptions are equal after being written as XML and read back. That trims the
/// values and replaces the characters that XML cannot hold.
pub fn is_same_when_written(a: &Description, b: &Description) -> bool {
    as_read_back(a) == as_read_back(b)
}

fn as_read_back(description: &Description) -> Description {
    let mut read_back = Description::default();
    for statement in description.statements() {
        let value = as_written(&statement.value);
        read_back.add(statement.term, value.trim(), statement.language.as_deref());
    }
    read_back
}
