//! epicur, by which URNs are registered: addresses of the page and the files, and nothing else.

use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::file_link::FileLink;
use crate::metadata::files::ListReliability;
use crate::metadata::links;
use crate::metadata::values::{self, attribute, mentions, verbatim};
use crate::support::xml::{Node, NodeExt};

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "epicur",
    namespaces: &["urn:nbn:de:1111-2004033116"],
    roots: "epicur",
    read,
};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    let mut containers = Vec::new();
    for record in root.all("record") {
        for identifier in record.all("identifier") {
            builder.own_identifier(identifier.content(), "");
        }
        // Files with URNs of their own stand one level down, in `isPartOf`.
        for resource in record
            .descendants()
            .filter(|node| node.name() == "resource")
        {
            for address in resource.all("identifier") {
                // A resource may have several addresses, each followed by its format.
                let format = address
                    .next_sibling_element()
                    .filter(|next| next.name() == "format");
                let format = format.or_else(|| resource.child("format"));
                let media_type = format.and_then(|format| values::media_type(&format.content()));
                if attribute(address, "target") == "transfer" && !links::is_file(&verbatim(address))
                {
                    containers.push(FileLink::at(&verbatim(address)));
                } else {
                    read_address(address, media_type, builder);
                }
            }
        }
    }
    builder.files.list(ListReliability::Container, containers);
}

fn read_address(address: Node, media_type: Option<String>, builder: &mut RecordBuilder) {
    let url = verbatim(address);
    let is_html = media_type
        .as_ref()
        .is_none_or(|kind| mentions(kind, "html"));
    // The primary address is the landing page, except where a site registers the PDF itself.
    let is_page = attribute(address, "type") == "frontpage"
        || links::is_landing_page(&url)
        || (is_html || attribute(address, "role") == "primary") && !links::is_file(&url);
    if is_page {
        builder.identifier(url.into_owned(), "");
    } else {
        builder.files.link(FileLink {
            media_type,
            ..FileLink::at(&url)
        });
    }
}
