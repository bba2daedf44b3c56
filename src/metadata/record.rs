//! What we know of an item, whichever formats it came in.

use jiff::civil::Date;

use super::Description;
use crate::support::fixity::Checksum;

/// An item as its repository describes it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// Everything but licences, access level, file addresses and the OAI identifier.
    pub description: Description,
    /// The record's own handle, bare: `123456789/42`.
    pub handle: Option<String>,
    /// The record's own DOI, bare and in lower case: `10.5555/42`.
    pub doi: Option<String>,
    /// The record's own URN: `urn:nbn:de:0000-42`.
    pub urn: Option<String>,
    /// Every licence or statement of copyright, as written.
    pub licenses: Vec<String>,
    /// The most restrictive access level stated, as written: `openAccess`.
    pub access_level: Option<String>,
    /// The latest stated end of an embargo on the item or a content file; it may lie in the past.
    pub embargo_until: Option<Date>,
    /// The content files, supplements included.
    pub files: Vec<FileLink>,
    /// DSpace bundles and METS file groups with files that are known neither as content nor as derived.
    pub unknown_bundles: Vec<String>,
}

/// A content file, with what the source states about it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FileLink {
    /// As stated. It may be empty or no web address: such a file must fail its record, not vanish.
    pub url: String,
    /// Only where the record states a name; never taken from the URL.
    pub name: Option<String>,
    pub size: Option<u64>,
    pub checksum: Option<Checksum>,
    pub media_type: Option<String>,
}
