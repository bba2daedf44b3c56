//! DataCite, bare or in its OAI wrapper. OpenAIRE is made of the same elements.

use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::dublin_core::term_named;
use crate::metadata::values::{attribute, first_stated, is_one_of, join, language, verbatim};
use crate::support::xml::{Node, NodeExt};

pub const NAMESPACE: &str = "datacite.org/schema/kernel";

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "datacite oai_datacite",
    namespaces: &[NAMESPACE, "schema.datacite.org/oai"],
    roots: "resource oai_datacite",
    read,
};

fn read(root: Node, builder: &mut RecordBuilder) {
    // Some servers leave out the `payload` element of the wrapper.
    let wrapper = root.child("payload").unwrap_or(root);
    for node in wrapper.child("resource").unwrap_or(root).elements() {
        read_element(node, builder);
    }
}

/// Reads one property, or a list of them.
pub fn read_element(node: Node, builder: &mut RecordBuilder) {
    match node.name() {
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
            for child in node.elements() {
                read_element(child, builder);
            }
        }
        "creator" => builder.state("dc:creator", person(node, "creatorName"), ""),
        "contributor" => builder.state("dc:contributor", person(node, "contributorName"), ""),
        "identifier" | "alternateIdentifier" => read_identifier(node, builder),
        "relatedIdentifier" => read_relation(node, builder),
        "rights" => read_rights(node, builder),
        "resourceType" => {
            builder.state(
                "dc:type",
                attribute(node, "resourceTypeGeneral").to_owned(),
                "",
            );
            builder.state("dc:type", node.content(), language(node));
        }
        _ => {
            if let Some(term) = term(node) {
                builder.state(term, node.content(), language(node));
            }
        }
    }
}

/// The Dublin Core term for a property whose text is its value.
fn term(node: Node) -> Option<&'static str> {
    let term = match node.name() {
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
        _ => return None,
    };
    Some(term)
}

/// The attribute that gives an element's type; some sites just call it `type`.
fn kind<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    first_stated([attribute(node, name), attribute(node, "type")])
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
    if builder
        .files
        .guess(&verbatim(node), kind(node, "alternateIdentifierType"))
    {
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
    if relation.eq_ignore_ascii_case("HasPart") && builder.files.guess(&verbatim(node), "") {
        return;
    }
    let term = match relation {
        "Cites" => Some("dcterms:references"),
        "IsCitedBy" => Some("dcterms:isReferencedBy"),
        "IsPublishedIn" => Some("dcterms:isPartOf"),
        _ if is_one_of(
            relation,
            "IsPartOf HasPart IsVersionOf HasVersion References IsReferencedBy Requires \
                IsRequiredBy",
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
    let mut uri =
        first_stated(["rightsURI", "uri", "licenseURI"].map(|name| attribute(node, name)));
    if uri.is_empty() && !node.has_children() {
        uri = attribute(node, "rightsIdentifier");
    }
    builder.rights.labelled(&node.content(), uri);
}
