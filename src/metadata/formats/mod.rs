//! The formats that we read, one file each, and the order in which we prefer them.
//!
//! A format's *reader* knows where the values stand, and passes them to the record's builder. METS
//! and DIDL are *wrappers*: they list files, and *embed* a description in another format. A
//! *galley* is OJS's word for a file of an article, and a *bitstream* is DSpace's word for a file.
//! A *qualifier* narrows a Dublin Core element, as `issued` does in `date.issued`.

mod datacite;
mod dc_terms;
mod didl;
mod dim;
mod dspace_field;
mod embedded;
mod epicur;
mod format;
mod marc;
mod mets;
mod mets_groups;
mod mods;
mod oai_dc;
mod openaire;
mod ore;
mod xmetadiss;
mod xoai;

use self::format::{MetadataFormat, read_if_among};
pub(super) use self::xoai::read_xoai_tree;
use super::builder::RecordBuilder;
use super::values::is_one_of;
use crate::support::xml::Node;

/// The best formats come first: those with checksums, then with sizes, then with a list of files,
/// and last those whose files have to be guessed.
const FORMATS: [&MetadataFormat; 13] = [
    &xoai::FORMAT,
    &mets::FORMAT,
    &ore::FORMAT,
    &didl::FORMAT,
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

/// How much we expect of a format that ListMetadataFormats offers: 0 is best, `None` unreadable.
pub fn rank(prefix: &str, namespace: &str) -> Option<u8> {
    let by_namespace = FORMATS
        .iter()
        .position(|format| format.has_namespace(namespace));
    // Some servers announce their schema's address, or nothing, in place of the namespace.
    let at = by_namespace.or_else(|| {
        FORMATS
            .iter()
            .position(|format| is_one_of(prefix.trim(), format.prefixes))
    })?;
    u8::try_from(at).ok()
}

/// Whether the format of this [`rank`] is made to list all of an item's files, supplements too.
pub fn lists_every_file(rank: u8) -> bool {
    FORMATS
        .iter()
        .take(usize::from(rank) + 1)
        .all(|format| format.prefixes != "oai_openaire")
}

/// Reads a payload if its format is known, and says whether it is.
pub(super) fn read(root: Node, builder: &mut RecordBuilder) -> bool {
    read_if_among(&FORMATS, root, builder)
}

/// Reads a payload of an unknown format if it holds Dublin Core, and says whether it does.
pub(super) fn read_unknown(root: Node, builder: &mut RecordBuilder) -> bool {
    let Some(parent) = dc_terms::parent_of_elements(root) else {
        return false;
    };
    oai_dc::read(parent, builder);
    true
}
