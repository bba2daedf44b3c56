//! oai_openaire: DataCite and Dublin Core elements, with its own for licence and files.

use super::format::MetadataFormat;
use super::{datacite, dc_terms};
use crate::metadata::builder::RecordBuilder;
use crate::metadata::doubtful::LinkBasis;
use crate::metadata::file_link::FileLink;
use crate::metadata::links;
use crate::metadata::values::{self, attribute, is_one_of, join, language, verbatim};
use crate::support::xml::{Node, NodeExt};

pub const NAMESPACE: &str = "namespace.openaire.eu/schema/oaire";

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "oai_openaire",
    namespaces: &[NAMESPACE],
    roots: "resource",
    read,
};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    for node in root.elements() {
        read_element(node, builder);
    }
    if let Some(host) = root.value("citationTitle") {
        let value = |name| root.value(name).unwrap_or_default();
        let pages = join(["citationStartPage", "citationEndPage"].map(value), "-");
        let citation = join(
            [host, value("citationVolume"), value("citationIssue"), pages],
            ", ",
        );
        builder.state("dcterms:bibliographicCitation", citation, "");
    }
}

/// Reads one child of a resource.
pub fn read_element(node: Node, builder: &mut RecordBuilder) {
    match (dc_terms::term(node), node.name()) {
        (Some("dc:identifier"), _) => {
            let (_, qualifier) = dc_terms::element_and_qualifier(node);
            if !builder.files.guess(&verbatim(node), qualifier) {
                builder.state("dc:identifier", node.content(), "");
            }
        }
        (None, "license_ref") => builder.rights.fallback_license(&node.content()),
        (Some(term), _) => builder.state(term, node.content(), language(node)),
        (None, "licenseCondition") => datacite::read_rights(node, builder),
        (None, "file") => read_file(node, builder),
        (None, "files") => {
            for file in node.all("file") {
                read_file(file, builder);
            }
        }
        (None, _) => datacite::read_element(node, builder),
    }
}

fn read_file(node: Node, builder: &mut RecordBuilder) {
    let url = verbatim(node);
    let kind = attribute(node, "objectType");
    let is_content = is_one_of(kind, "fulltext dataset software");
    if is_one_of(kind, "thumbnail preview license") || !is_content && links::is_preview(&url) {
        return;
    }
    builder.rights.access(attribute(node, "accessRightsURI"));
    let file = FileLink {
        media_type: values::media_type(attribute(node, "mimeType")),
        ..FileLink::at(&url)
    };
    if !file.is_landing_page() {
        builder.files.labelled_link(file, LinkBasis::Stated, kind);
    }
}
