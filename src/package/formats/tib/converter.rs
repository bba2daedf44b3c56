//! Adapts metadata to the limits of TIB's converter. The package's METS keeps the originals.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::metadata::Description;
use crate::package::formats::dc;
use crate::package::model::Entity;
use crate::package::names::is_refused_by_tib;

/// Replaces the characters that the converter refuses. One that Unicode has a plain form for,
/// such as a mathematical letter, gets that form. Any other becomes its code point: `[U+1F30A]`.
pub fn replace_refused_chars(text: &str) -> Cow<'_, str> {
    if !text.contains(is_refused_by_tib) {
        return text.into();
    }
    text.chars().map(replacement).collect()
}

fn replacement(c: char) -> String {
    if !is_refused_by_tib(c) {
        return c.to_string();
    }
    let plain: String = c.nfkc().collect();
    if plain.contains(is_refused_by_tib) {
        format!("[U+{:X}]", u32::from(c))
    } else {
        plain
    }
}

/// Returns the description for `dc.xml`, with the collection. Languages are left out, because the
/// converter would make `xml:lang` a part of a CSV column's name.
pub fn description_for_converter(entity: &Entity) -> Description {
    let mut description = Description::default();
    for statement in entity.description.statements() {
        description.add(
            statement.term,
            replace_refused_chars(&statement.value),
            None,
        );
    }
    let collection = dc::collection_path(&entity.administration.collection);
    description.add(dc::IS_PART_OF, replace_refused_chars(&collection), None);
    description
}
