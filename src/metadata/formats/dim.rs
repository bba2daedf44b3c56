//! dim, DSpace's flat list of fields. It has no files.

use super::dspace_field::DspaceField;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::values::{attribute, language};
use crate::support::xml::{Node, NodeExt};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    builder.own_ids.expect_dspace();
    for node in root.all("field") {
        let [schema, element, qualifier] =
            ["mdschema", "element", "qualifier"].map(|name| attribute(node, name));
        if let Some(field) = DspaceField::named(schema, element, qualifier) {
            field.read(node, language(node), builder);
        }
    }
}
