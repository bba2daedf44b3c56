//! DataCite, bare or in its OAI wrapper. OpenAIRE is made of the same elements.

use crate::metadata::builder::RecordBuilder;
use crate::metadata::dublin_core::term_named;
use crate::metadata::values::{attribute, is_one_of, join, language, verbatim};
use crate::support::xml::{Node, NodeExt};

pub const NAMESPACE: &str = "datacite.org/schema/kernel";

pub fn read(root: Node, builder: &mut RecordBuilder) {
    let resource = root
        .child("payload")
        .and_then(|payload| payload.child("resource"))
        .unwrap_or(root);
    resource
        .elements()
        .for_each(|node| read_element(node, builder));
}

/// Reads one property, or a list of them.
pub fn read_element(node: Node, builder: &mut RecordBuilder) {
    let term = match node.name() {
        "titles"
        | "creators"
        | "contributors"
        | "subjects"
        | "dates"
        | "descriptions"
        | "rightsList"
        | "sizes"
        | "formats"
        | "alternateIdentifiers"
        | "relatedIdentifiers"
        | "geoLocations"
        | "geoLocation" => {
            return node
                .elements()
                .for_each(|child| read_element(child, builder));
        }
        "creator" => return builder.state("dc:creator", person(node, "creatorName"), ""),
        "contributor" => {
            return builder.state("dc:contributor", person(node, "contributorName"), "");
        }
        "identifier" | "alternateIdentifier" => return read_identifier(node, builder),
        "relatedIdentifier" => return read_relation(node, builder),
        "rights" => return read_rights(node, builder),
        "resourceType" => {
            builder.state(
                "dc:type",
                attribute(node, "resourceTypeGeneral").to_owned(),
                "",
            );
            "dc:type"
        }
        "title" if attribute(node, "titleType").is_empty() => "dc:title",
        "title" => "dcterms:alternative",
        "description" => match attribute(node, "descriptionType") {
            "Abstract" => "dcterms:abstract",
            "TableOfContents" => "dcterms:tableOfContents",
            _ => "dc:description",
        },
        "date" => match &*kind(node, "dateType").to_ascii_lowercase() {
            "issued" => "dcterms:issued",
            "created" => "dcterms:created",
            "available" => "dcterms:available",
            "accepted" => "dcterms:dateAccepted",
            "submitted" => "dcterms:dateSubmitted",
            "copyrighted" => "dcterms:dateCopyrighted",
            "valid" => "dcterms:valid",
            "updated" => "dcterms:modified",
            _ => "dc:date",
        },
        "publicationYear" => "dc:date",
        "subject" => "dc:subject",
        "publisher" => "dc:publisher",
        "language" => "dc:language",
        "format" => "dc:format",
        "size" => "dcterms:extent",
        "geoLocationPlace" => "dcterms:spatial",
        _ => return,
    };
    builder.state(term, node.content(), language(node));
}

/// The attribute that gives an element's type; some sites just call it `type`.
fn kind<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    Some(attribute(node, name))
        .filter(|kind| !kind.is_empty())
        .unwrap_or_else(|| attribute(node, "type"))
}

fn person(node: Node, full_name: &str) -> String {
    if node.elements().next().is_none() {
        return node.content();
    }
    node.value(full_name).unwrap_or_else(|| {
        join(
            ["familyName", "givenName"]
                .into_iter()
                .filter_map(|part| node.value(part)),
            ", ",
        )
    })
}

fn read_identifier(node: Node, builder: &mut RecordBuilder) {
    if builder.files.guess(&verbatim(node)) {
        return;
    }
    if node.name() == "identifier" {
        builder.own_identifier(node.content(), kind(node, "identifierType"));
    } else {
        builder.identifier(node.content(), kind(node, "alternateIdentifierType"));
    }
}

fn read_relation(node: Node, builder: &mut RecordBuilder) {
    let relation = attribute(node, "relationType");
    // EPrints and older Invenio list an item's files as its parts.
    if relation.eq_ignore_ascii_case("HasPart") && builder.files.guess(&verbatim(node)) {
        return;
    }
    let term = match relation {
        "Cites" => Some("dcterms:references"),
        "IsCitedBy" => Some("dcterms:isReferencedBy"),
        "IsPublishedIn" => Some("dcterms:isPartOf"),
        _ if is_one_of(
            relation,
            "IsPartOf HasPart IsVersionOf HasVersion References IsReferencedBy Requires IsRequiredBy",
        ) =>
        {
            term_named(relation)
        }
        _ => None,
    };
    builder.state(term.unwrap_or("dc:relation"), node.content(), "");
}

/// Reads a licence or an access level, each of which may come as text, as a URI or as both.
pub fn read_rights(node: Node, builder: &mut RecordBuilder) {
    let uri = ["rightsURI", "uri", "licenseURI"]
        .into_iter()
        .map(|name| attribute(node, name))
        .find(|uri| !uri.is_empty());
    builder.rights.labelled(
        &node.content(),
        uri.unwrap_or_else(|| {
            if node.has_children() {
                ""
            } else {
                attribute(node, "rightsIdentifier")
            }
        }),
    );
}
