//! MPEG-21 DIDL: DSpace's stock form, and the Dutch profile with typed items (also Pure and EPrints).

use super::read_embedded;
use crate::metadata::draft::Draft;
use crate::metadata::files::Listing;
use crate::metadata::values::{self, any_attribute, attribute, mentions, verbatim};
use crate::metadata::{FileLink, links};
use crate::xml::{Node, NodeExt};

pub fn read(root: Node, draft: &mut Draft) {
    let Some(top) = root.descendants().find(|node| node.name() == "Item") else { return };
    for node in statements(top) {
        match node.name() {
            "Identifier" => draft.own_identifier(node.content(), ""),
            "accessRights" | "rights" | "license" | "available" => read_rights(node, draft),
            _ => drop(super::read(node, draft)),
        }
    }
    let items: Vec<_> = top.descendants().filter(|node| node.name() == "Item").map(|item| (item, kind(item))).collect();
    // In the Dutch profile the top item's own component is the landing page.
    let is_typed = items.iter().any(|(_, kind)| *kind != Kind::Untyped);
    let mut files = Vec::new();
    for (item, kind) in items {
        match kind {
            Kind::Metadata => resources(item).for_each(|resource| read_embedded(resource, draft)),
            Kind::File => {
                statements(item).for_each(|node| read_rights(node, draft));
                let before = files.len();
                files.extend(resources(item).map(file));
                // The item says that there is a file, though not where.
                if files.len() == before {
                    files.push(FileLink::default());
                }
            }
            Kind::Untyped if !(is_typed && item == top) => {
                for resource in resources(item) {
                    if resource.elements().next().is_some() {
                        read_embedded(resource, draft);
                    } else {
                        let is_content = |file: &FileLink| {
                            if is_typed { links::is_file(&file.url) } else { !links::is_landing_page(&file.url) }
                        };
                        files.extend(Some(file(resource)).filter(is_content));
                    }
                }
            }
            Kind::Untyped | Kind::StartPage => {}
        }
    }
    draft.files.list(Listing::Complete, files);
}

#[derive(PartialEq, Eq)]
enum Kind {
    File,
    Metadata,
    StartPage,
    Untyped,
}

/// The profile has spelt the type as `rdf:type`, by attribute or as text, and as `dip:ObjectType`.
fn kind(item: Node) -> Kind {
    for node in statements(item).filter(|node| matches!(node.name(), "type" | "ObjectType")) {
        let says = |word| mentions(any_attribute(node, "resource"), word) || mentions(&verbatim(node), word);
        for (word, kind) in
            [("objectFile", Kind::File), ("descriptiveMetadata", Kind::Metadata), ("StartPage", Kind::StartPage)]
        {
            if says(word) {
                return kind;
            }
        }
    }
    Kind::Untyped
}

fn statements<'a, 'input>(item: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    item.all("Descriptor").flat_map(|descriptor| descriptor.all("Statement")).flat_map(NodeExt::elements)
}

fn resources<'a, 'input>(item: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    item.all("Component").flat_map(|component| component.all("Resource"))
}

fn file(resource: Node) -> FileLink {
    let text = verbatim(resource);
    let url = Some(attribute(resource, "ref")).filter(|url| !url.is_empty() || !links::is_web(&text)).unwrap_or(&text);
    FileLink { media_type: values::media_type(attribute(resource, "mimeType")), ..FileLink::at(url) }
}

fn read_rights(node: Node, draft: &mut Draft) {
    match node.name() {
        "accessRights" => draft.rights.access(&node.content()),
        "rights" | "license" => draft.rights.labelled(&node.content(), any_attribute(node, "resource")),
        "available" => draft.rights.embargo(&node.content()),
        _ => {}
    }
}
