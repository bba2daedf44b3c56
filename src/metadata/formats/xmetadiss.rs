//! xMetaDissPlus, the German National Library's delivery format (OPUS, MyCoRe, DSpace).

use super::dc_terms;
use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::file_link::FileLink;
use crate::metadata::files::ListReliability;
use crate::metadata::links;
use crate::metadata::values::{self, any_attribute, join, language, stated, verbatim};
use crate::support::xml::{Node, NodeExt};

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "xMetaDissPlus",
    namespaces: &[
        "d-nb.de/standards/xmetadissplus",
        "d-nb.de/standards/xMetaDiss",
    ],
    roots: "xMetaDiss",
    read,
};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    for node in root.elements() {
        match (dc_terms::term(node), node.name()) {
            (Some("dc:title"), _) if has_type(node, "translated") => {
                builder.state("dcterms:alternative", node.content(), language(node))
            }
            (Some("dc:identifier"), _) => builder.own_identifier(
                node.content(),
                if has_type(node, "hdl:hdl") { "hdl" } else { "" },
            ),
            (Some(term @ ("dc:creator" | "dc:contributor" | "dc:publisher")), _) => {
                builder.state(term, agent(node), "")
            }
            (Some(term), _) => builder.state(term, node.content(), language(node)),
            (None, "identifier") => builder.identifier(node.content(), any_attribute(node, "type")),
            (None, "degree") => {
                for grantor in node.all("grantor") {
                    builder.state("dc:contributor", agent(grantor), "");
                }
            }
            (None, "note") => builder.state("dc:description", node.content(), language(node)),
            (None, "licence") if any_attribute(node, "licenceType") == "access" => {
                builder.rights.access(&node.content())
            }
            (None, "licence") => builder.rights.license(&node.content()),
            (None, "rights") => {
                builder.rights.access(any_attribute(node, "kind"));
                builder.rights.access(&node.content());
            }
            (None, "embargo" | "embargoDate") => builder.rights.embargo(&node.content()),
            _ => {}
        }
    }
    read_files(root, builder);
}

/// Elements carry `xsi:type` and `ddb:type` side by side.
fn has_type(node: Node, kind: &str) -> bool {
    node.attributes()
        .any(|attribute| attribute.name() == "type" && attribute.value().trim() == kind)
}

/// The name of a person or an institution, without its address.
fn agent(node: Node) -> String {
    let find = |name| {
        node.descendants()
            .find(|part| part.name() == name)
            .map(NodeExt::content)
    };
    match find("surName") {
        Some(surname) => join([surname, find("foreName").unwrap_or_default()], ", "),
        None => find("name").unwrap_or_else(|| node.content()),
    }
}

/// Each file has a name and a size, but one address serves them all: several come as a tar or ZIP.
fn read_files(root: Node, builder: &mut RecordBuilder) {
    let mut files: Vec<_> = root
        .all("transfer")
        .map(|transfer| FileLink::at(&verbatim(transfer)))
        .collect();
    let properties: Vec<_> = root.all("fileProperties").collect();
    let number = root
        .value("fileNumber")
        .and_then(|number| number.parse().ok())
        .unwrap_or(0)
        .max(properties.len());
    if let ([file], 0 | 1) = (&mut files[..], number) {
        if let Some(&only) = properties.first() {
            file.name = stated(any_attribute(only, "fileName"));
            file.size = values::size(any_attribute(only, "fileSize"));
        }
        file.checksum = root
            .child("checksum")
            .and_then(|sum| values::checksum(any_attribute(sum, "type"), &sum.content()));
    }
    if number > files.len() {
        // A crosswalk that cannot pack links to just one file. An empty link stands for the others,
        // so that the record fails rather than losing them.
        if !files.is_empty() && files.iter().all(|file| links::is_single_file(&file.url)) {
            files.push(FileLink::default());
        }
        builder.files.container(files, number);
    } else {
        builder.files.list(ListReliability::Links, files);
    }
}
