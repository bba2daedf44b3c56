//! Reads a Dublin Core record, whatever its root is called.

use super::collection_path;
use crate::metadata::Description;
use crate::metadata::dublin_core::{DC, DCTERMS, term};
use crate::package::base::finding::FindingKind;
use crate::package::input::Listing;
use crate::package::model::entity::Entity;
use crate::package::model::source_record;
use crate::support::xml::writer::as_written;
use crate::support::xml::{Node, NodeExt};

const XML_LANG: (&str, &str) = ("http://www.w3.org/XML/1998/namespace", "lang");

/// Reads a `dc.xml`. A description that `entity` has from an inventory may be richer, so it stays
/// as long as the file says what is `expected` of it. Gives what the file says.
pub fn read_file(
    listing: &mut Listing,
    file: usize,
    entity: &mut Entity,
    expected: &Description,
) -> Option<Description> {
    let description = source_record::read_xml(listing, file, &mut entity.sources, read_record)?;
    if description.statements().is_empty() {
        let message = format!(
            "it states nothing; its root needs children such as dc:title in the namespace {DC}"
        );
        listing
            .findings
            .error(FindingKind::Vocabulary, &listing.path(file), message);
        return None;
    }
    let collection = &entity.administration.collection;
    if is_same(&description, expected)
        || is_same(&without_collection(&description, collection), expected)
    {
        return Some(description);
    }
    if !entity.description.statements().is_empty() {
        let message = "it differs from the description in the inventory; a conversion takes this file as it is now";
        listing
            .findings
            .warn(FindingKind::Altered, &listing.path(file), message);
    }
    entity.description = without_collection(&description, collection);
    Some(description)
}

/// The description, and the first element that says more than it holds.
pub fn read_record(record: Node) -> (Description, Option<String>) {
    let mut description = Description::default();
    let mut rest = None;
    for element in record.elements() {
        // TIB's specification drops the last letter of this term.
        let name = if element.name() == "accessRight" {
            "accessRights"
        } else {
            element.name()
        };
        let found = match element.tag_name().namespace() {
            None | Some("" | DC) => term(DC, name).or_else(|| term(DCTERMS, name)),
            Some(namespace) => term(namespace, name),
        };
        let language = element.attribute(XML_LANG);
        let is_all = found.is_some()
            && element.elements().next().is_none()
            && element.attributes().len() == usize::from(language.is_some());
        rest = rest.or_else(|| (!is_all).then(|| element.name().to_owned()));
        if let Some(term) = found {
            let value: String = element
                .descendants()
                .filter(Node::is_text)
                .filter_map(|node| node.text())
                .collect();
            description.add(term, value.trim(), language);
        }
    }
    (description, rest)
}

/// `description` without the statement that a writer adds for `collection`.
pub fn without_collection(description: &Description, collection: &[String]) -> Description {
    let path = collection_path(collection);
    let statements = description
        .statements()
        .iter()
        .filter(|it| it.term != "dcterms:isPartOf" || it.value != path);
    statements.cloned().collect::<Vec<_>>().into()
}

/// Whether the two read alike once they have been written.
pub fn is_same(a: &Description, b: &Description) -> bool {
    let read_back = |description: &Description| {
        let mut read = Description::default();
        for statement in description.statements() {
            read.add(
                statement.term,
                as_written(&statement.value).trim(),
                statement.language.as_deref(),
            );
        }
        read
    };
    read_back(a) == read_back(b)
}
