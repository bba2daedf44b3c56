//! dim, DSpace's flat list of fields. It has no files.

use super::dspace_field::Field;
use crate::metadata::draft::Draft;
use crate::metadata::values::{attribute, language};
use crate::support::xml::{Node, NodeExt};

pub fn read(root: Node, draft: &mut Draft) {
    draft.identity.expect_dspace();
    for node in root.all("field") {
        let [schema, element, qualifier] =
            ["mdschema", "element", "qualifier"].map(|name| attribute(node, name));
        if let Some(field) = Field::named(schema, element, qualifier) {
            field.read(node, language(node), draft);
        }
    }
}
