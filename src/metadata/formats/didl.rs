//! MPEG-21 DIDL: DSpace's stock form, and the Dutch profile with typed items (also Pure and EPrints).

use super::read_embedded;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::values::{self, any_attribute, attribute, mentions, verbatim};
use crate::metadata::{FileLink, links};
use crate::support::xml::{Node, NodeExt};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    let mut items = Vec::new();
    collect_items(root, &mut items);
    let Some(&(top, _)) = items.first() else {
        return;
    };
    for node in statements(top) {
        match node.name() {
            "Identifier" => builder.own_identifier(node.content(), ""),
            "accessRights" | "rights" | "license" | "available" => read_rights(node, builder),
            _ => {
                super::read(node, builder);
            }
        }
    }
    // In the Dutch profile the top item's own component is the landing page.
    let is_typed = items.iter().any(|(_, kind)| *kind != ItemType::Untyped);
    let mut files = Vec::new();
    for (item, kind) in items {
        match kind {
            ItemType::Metadata => {
                resources(item).for_each(|resource| read_embedded(resource, builder))
            }
            ItemType::File => {
                statements(item).for_each(|node| read_rights(node, builder));
                let before = files.len();
                files.extend(resources(item).map(file));
                // The item says that there is a file, though not where.
                if files.len() == before {
                    files.push(FileLink::default());
                }
            }
            ItemType::Untyped if !(is_typed && item == top) => {
                for resource in resources(item) {
                    if resource.elements().next().is_some() {
                        read_embedded(resource, builder);
                    } else {
                        files
                            .extend(Some(file(resource)).filter(|file| is_content(file, is_typed)));
                    }
                }
            }
            ItemType::Untyped | ItemType::StartPage => {}
        }
    }
    files.retain(|file| !file.is_landing_page());
    builder.files.wrapped(files);
}

fn collect_items<'a, 'input>(
    parent: Node<'a, 'input>,
    items: &mut Vec<(Node<'a, 'input>, ItemType)>,
) {
    for node in parent
        .elements()
        .filter(|node| matches!(node.name(), "Item" | "Container"))
    {
        if node.name() == "Item" {
            items.push((node, kind(node)));
        }
        collect_items(node, items);
    }
}

/// Judges a resource of an untyped item. Where other items have types, it must look like a file.
fn is_content(file: &FileLink, among_typed: bool) -> bool {
    let is_html = file
        .media_type
        .as_ref()
        .is_some_and(|kind| mentions(kind, "html"));
    links::is_file(&file.url) || !(among_typed || is_html || links::is_landing_page(&file.url))
}

#[derive(PartialEq, Eq)]
enum ItemType {
    File,
    Metadata,
    StartPage,
    Untyped,
}

/// The profile has spelt the type as `rdf:type`, by attribute or as text, and as `dip:ObjectType`.
fn kind(item: Node) -> ItemType {
    for node in statements(item).filter(|node| matches!(node.name(), "type" | "ObjectType")) {
        let says = |word| {
            mentions(any_attribute(node, "resource"), word) || mentions(&verbatim(node), word)
        };
        for (word, kind) in [
            ("objectFile", ItemType::File),
            ("descriptiveMetadata", ItemType::Metadata),
            ("StartPage", ItemType::StartPage),
        ] {
            if says(word) {
                return kind;
            }
        }
    }
    ItemType::Untyped
}

fn statements<'a, 'input>(item: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    item.all("Descriptor")
        .flat_map(|descriptor| descriptor.all("Statement"))
        .flat_map(NodeExt::elements)
}

fn resources<'a, 'input>(item: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    item.all("Component")
        .flat_map(|component| component.all("Resource"))
}

fn file(resource: Node) -> FileLink {
    let text = verbatim(resource);
    let url = Some(attribute(resource, "ref"))
        .filter(|url| !url.is_empty() || !links::is_web(&text))
        .unwrap_or(&text);
    FileLink {
        media_type: values::media_type(attribute(resource, "mimeType")),
        ..FileLink::at(url)
    }
}

fn read_rights(node: Node, builder: &mut RecordBuilder) {
    match node.name() {
        "accessRights" => builder.rights.access(&node.content()),
        "rights" | "license" => builder
            .rights
            .labelled(&node.content(), any_attribute(node, "resource")),
        "available" => builder.rights.embargo(&node.content()),
        _ => {}
    }
}
