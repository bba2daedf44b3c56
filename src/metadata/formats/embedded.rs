//! Reads the description that a METS or DIDL document wraps.

use super::format::{MetadataFormat, read_if_among};
use super::{datacite, dim, epicur, marc, mods, oai_dc, openaire, ore, xmetadiss, xoai};
use crate::metadata::builder::RecordBuilder;
use crate::metadata::values::{is_in, namespace};
use crate::support::xml::{Node, NodeExt};

/// The formats that wrap no other.
pub const DESCRIPTIONS: [&MetadataFormat; 11] = [
    &xoai::FORMAT,
    &ore::FORMAT,
    &openaire::FORMAT,
    &marc::FORMAT,
    &mods::FORMAT,
    &oai_dc::FORMAT,
    &xmetadiss::FORMAT,
    &epicur::FORMAT,
    &dim::FORMAT,
    &datacite::FORMAT,
    &oai_dc::QUALIFIED_FORMAT,
];

/// Reads the description inside `wrapper`, which may lack its own root element.
pub fn read(wrapper: Node, builder: &mut RecordBuilder) {
    let Some(first) = wrapper.elements().next() else {
        return;
    };
    if read_if_among(&DESCRIPTIONS, first, builder) {
        return;
    }
    if is_in(namespace(first), mods::NAMESPACE) {
        mods::read(wrapper, builder);
    } else {
        oai_dc::read(wrapper, builder);
    }
}
