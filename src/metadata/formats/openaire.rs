//! oai_openaire: DataCite and Dublin Core elements, with its own for licence and files.

use super::{datacite, oai_dc};
use crate::metadata::builder::RecordBuilder;
use crate::metadata::values::{self, attribute, is_one_of, join, language, verbatim};
use crate::metadata::{FileLink, links};
use crate::support::xml::{Node, NodeExt};

pub const NAMESPACE: &str = "namespace.openaire.eu/schema/oaire";

pub fn read(root: Node, builder: &mut RecordBuilder) {
    root.elements().for_each(|node| read_element(node, builder));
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
    match (oai_dc::term(node), node.name()) {
        (Some("dc:identifier"), _) if builder.files.guess(&verbatim(node)) => {}
        (Some(term), _) => builder.state(term, node.content(), language(node)),
        (None, "licenseCondition") => datacite::read_rights(node, builder),
        (None, "file") => read_file(node, builder),
        (None, "files") => node.all("file").for_each(|file| read_file(file, builder)),
        (None, _) => datacite::read_element(node, builder),
    }
}

fn read_file(node: Node, builder: &mut RecordBuilder) {
    let (url, kind) = (verbatim(node), attribute(node, "objectType"));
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
        builder.files.link(file);
    }
}
