//! OAI-ORE in Atom, as DSpace writes it: files with names and sizes, but no checksum or licence.

use std::collections::{HashMap, HashSet};

use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::bundles::usual_role;
use crate::metadata::file_link::FileLink;
use crate::metadata::files::ListReliability;
use crate::metadata::values::{self, any_attribute, attribute, language, stated};
use crate::support::xml::{Node, NodeExt};

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "ore",
    namespaces: &["w3.org/2005/Atom"],
    roots: "entry",
    read,
};

pub fn read(entry: Node, builder: &mut RecordBuilder) {
    let mut aggregated = Vec::new();
    let mut pages = HashSet::new();
    for node in entry.elements() {
        match node.name() {
            "title" => builder.state("dc:title", node.content(), language(node)),
            "summary" => builder.state("dcterms:abstract", node.content(), language(node)),
            "published" => builder.state("dcterms:available", node.content(), ""),
            "author" => builder.state("dc:creator", node.value("name").unwrap_or_default(), ""),
            "contributor" => {
                builder.state("dc:contributor", node.value("name").unwrap_or_default(), "")
            }
            "link" => match (attribute(node, "rel"), attribute(node, "href")) {
                ("alternate", href) => {
                    pages.insert(href);
                    builder.identifier(href.to_owned(), "uri");
                }
                (rel, _) if rel.ends_with("ore/terms/aggregates") => aggregated.push(node),
                _ => {}
            },
            // Atom's `rights` and `license` are about the resource map, not about the item.
            _ => {}
        }
    }
    aggregated.retain(|link| {
        attribute(*link, "href").is_empty() || !pages.contains(attribute(*link, "href"))
    });
    read_files(&aggregated, &bitstreams(entry), builder);
}

/// The address and bundle of every bitstream in the triples.
fn bitstreams<'a>(entry: Node<'a, '_>) -> Vec<(&'a str, String)> {
    let descriptions = entry
        .all("triples")
        .flat_map(|triples| triples.all("Description"));
    descriptions
        .filter(|node| {
            node.all("type")
                .any(|kind| any_attribute(kind, "resource").ends_with("DSpaceBitstream"))
        })
        .filter_map(|node| Some((any_attribute(node, "about"), node.value("description")?)))
        .collect()
}

fn read_files(aggregated: &[Node], bitstreams: &[(&str, String)], builder: &mut RecordBuilder) {
    let mut wanted = HashMap::new();
    for (url, bundle) in bitstreams {
        *wanted.entry(*url).or_default() |= builder.wants_bundle(bundle, usual_role(bundle));
    }
    let linked: HashSet<_> = aggregated
        .iter()
        .map(|link| attribute(*link, "href"))
        .collect();
    let mut files: Vec<_> = aggregated
        .iter()
        .filter(|link| wanted.get(attribute(**link, "href")) != Some(&false))
        .map(|link| FileLink {
            name: stated(attribute(*link, "title")),
            size: values::size(attribute(*link, "length")),
            media_type: values::media_type(attribute(*link, "type")),
            ..FileLink::at(attribute(*link, "href"))
        })
        .collect();
    // Only the files in ORIGINAL are linked. If the triples spell their addresses in another way,
    // taking those too would double the files.
    let same_addresses = linked.iter().all(|url| wanted.contains_key(url));
    for (url, bundle) in bitstreams {
        if wanted.get(url) == Some(&true)
            && !linked.contains(url)
            && (same_addresses || bundle != "ORIGINAL")
        {
            files.push(FileLink::at(url));
        }
    }
    if bitstreams.is_empty() {
        builder.files.list(ListReliability::Complete, files);
    } else {
        builder.own_ids.expect_dspace();
        builder.files.inventory(files);
    }
}
