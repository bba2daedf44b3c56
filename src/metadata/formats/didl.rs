//! MPEG-21 DIDL: DSpace's stock form, and the Dutch profile with typed items (also Pure and
//! EPrints).

use super::format::{MetadataFormat, read_if_among};
use super::{embedded, mets};
use crate::metadata::builder::RecordBuilder;
use crate::metadata::file_link::FileLink;
use crate::metadata::links;
use crate::metadata::values::{self, any_attribute, attribute, mentions, verbatim};
use crate::support::xml::{Node, NodeExt};

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "didl nl_didl",
    namespaces: &["urn:mpeg:mpeg21:2002:02-DIDL-NS"],
    roots: "DIDL",
    read,
};

/// The wrappers that can stand inside a DIDL document.
const WRAPPERS: [&MetadataFormat; 2] = [&FORMAT, &mets::FORMAT];

fn read(root: Node, builder: &mut RecordBuilder) {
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
                if !read_if_among(&WRAPPERS, node, builder) {
                    read_if_among(&embedded::DESCRIPTIONS, node, builder);
                }
            }
        }
    }
    let is_typed = items
        .iter()
        .any(|(_, item_type)| *item_type != ItemType::Untyped);
    let mut files = Vec::new();
    for (item, item_type) in items {
        match item_type {
            ItemType::Metadata => {
                for resource in resources(item) {
                    read_embedded(resource, builder);
                }
            }
            ItemType::File => files.extend(read_file_item(item, builder)),
            ItemType::StartPage => {}
            // In the Dutch profile, the top item's own component is the landing page.
            ItemType::Untyped if is_typed && item == top => {}
            ItemType::Untyped => {
                let mut found = read_untyped_item(item, builder);
                // Where other items have types, an untyped resource must look like a file.
                found.retain(|file| links::is_file(&file.url) || !is_typed && !may_be_page(file));
                files.append(&mut found);
            }
        }
    }
    files.retain(|file| !file.is_landing_page());
    builder.files.wrapped(files);
}

fn read_embedded(resource: Node, builder: &mut RecordBuilder) {
    let Some(first) = resource.elements().next() else {
        return;
    };
    if !read_if_among(&WRAPPERS, first, builder) {
        embedded::read(resource, builder);
    }
}

/// Reads the rights of an item that is typed as a file, and returns its files.
fn read_file_item(item: Node, builder: &mut RecordBuilder) -> Vec<FileLink> {
    let mut files: Vec<_> = resources(item).map(file).collect();
    // The item says that there is a file, though not where. The empty link fails the record.
    if files.is_empty() {
        files.push(FileLink::default());
    }
    for node in statements(item) {
        if node.name() == "available" {
            builder.rights.file_embargo(&files[0], &node.content());
        } else {
            read_rights(node, builder);
        }
    }
    files
}

/// Reads the descriptions among an untyped item's resources, and returns the links among them.
fn read_untyped_item(item: Node, builder: &mut RecordBuilder) -> Vec<FileLink> {
    let mut files = Vec::new();
    for resource in resources(item) {
        if resource.elements().next().is_some() {
            read_embedded(resource, builder);
        } else {
            files.push(file(resource));
        }
    }
    files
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
            items.push((node, item_type(node)));
        }
        collect_items(node, items);
    }
}

fn may_be_page(file: &FileLink) -> bool {
    file.is_html() || links::is_landing_page(&file.url)
}

#[derive(PartialEq, Eq)]
enum ItemType {
    File,
    Metadata,
    StartPage,
    Untyped,
}

/// The profile has spelt the type as `rdf:type`, by attribute or as text, and as `dip:ObjectType`.
fn item_type(item: Node) -> ItemType {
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
    let url = match attribute(resource, "ref") {
        "" if links::is_web(&text) => &text,
        url => url,
    };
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
