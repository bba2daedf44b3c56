//! TIB's input structures: folders of representations, with or without a description, and single files.

mod collection;
mod harvest;
mod read;
mod sidecars;
mod write;

use std::borrow::Cow;

pub use read::{read, read_single};
use unicode_normalization::UnicodeNormalization;
pub use write::write;

use super::dc;
use crate::metadata::Description;
use crate::package::model::entity::Entity;

const DC_XML: &str = "dc.xml";
const COLLECTION_XML: &str = "collection.xml";
const SOURCE_MD: &str = "SOURCE_MD/";

/// Whether TIB's converter refuses a package with `c` in its metadata or file names.
fn is_refused(c: char) -> bool {
    c.len_utf8() == 4
}

/// `text` as TIB's converter takes it: a mathematical letter becomes the plain one, an emoji its number.
fn for_converter(text: &str) -> Cow<'_, str> {
    if !text.contains(is_refused) {
        return text.into();
    }
    let replace = |c: char| match c.nfkc().collect::<String>() {
        _ if !is_refused(c) => c.into(),
        plain if !plain.contains(is_refused) => plain,
        _ => format!("[U+{:X}]", u32::from(c)),
    };
    text.chars().map(replace).collect()
}

/// What `dc.xml` says. The converter makes column names of attributes, so languages are left out.
fn description_for_converter(entity: &Entity) -> Description {
    let mut description = Description::default();
    for statement in entity.description.statements() {
        description.add(statement.term, for_converter(&statement.value), None);
    }
    description.add(
        "dcterms:isPartOf",
        for_converter(&dc::collection_path(&entity.administration.collection)),
        None,
    );
    description
}
