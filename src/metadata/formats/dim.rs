//! dim, DSpace's flat list of fields. It has no files.

use super::dspace_field::DspaceField;
use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::dspace::DIM_NAMESPACE;
use crate::metadata::values::{attribute, language};
use crate::support::xml::{Node, NodeExt};

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "dim",
    namespaces: &[DIM_NAMESPACE],
    roots: "dim",
    read,
};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    builder.own_ids.expect_dspace();
    for node in root.all("field") {
        let [schema, element, qualifier] =
            ["mdschema", "element", "qualifier"].map(|name| attribute(node, name));
        if let Some(field) = DspaceField::named(schema, element, qualifier) {
            field.read(node.content(), language(node), builder);
        }
    }
}
