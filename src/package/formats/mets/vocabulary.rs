//! The namespaces, IDs and markers that the METS reader and the METS writer must agree on.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// The namespace of Rosetta's METS profile.
pub const ROSETTA_METS: &str = "http://www.exlibrisgroup.com/xsd/dps/rosettaMets";
/// The namespace of METS as the Library of Congress defines it.
pub const LOC_METS: &str = "http://www.loc.gov/METS/";
pub const XLINK: &str = "http://www.w3.org/1999/xlink";
pub const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
pub const DNX: &str = "http://www.exlibrisgroup.com/dps/dnx";
/// The namespace of the few elements that oai2sip defines itself.
pub const OUR_NAMESPACE: &str = "urn:oai2sip:source";

/// The comment that marks a document as ours.
pub const SIGNATURE: &str = "Written by oai2sip";
/// The IDs that Rosetta prescribes for the entity's own `dmdSec` and `amdSec`.
pub const ENTITY_DMD_ID: &str = "ie-dmd";
pub const ENTITY_AMD_ID: &str = "ie-amd";
/// The start of the ID of each `sourceMD`. The record's name and a number follow, or just a number.
pub const SOURCE_ID_PREFIX: &str = "ie-amd-source-";
/// The ID of the `sourceMD` that says which `dcterms:isPartOf` statement is the collection.
pub const COLLECTION_ID: &str = "ie-amd-source-collection";
/// The `MIMETYPE` of a link to an opaque source record.
pub const OPAQUE_MEDIA_TYPE: &str = "application/octet-stream";

/// The schema that a document is valid against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// `mets_rosetta.xsd`. Paths are not escaped, as in the tools of Ex Libris and TIB.
    Rosetta,
    /// The Library of Congress's `mets.xsd`. Paths are escaped as URLs.
    Loc,
}

impl Profile {
    pub fn namespace(self) -> &'static str {
        match self {
            Self::Rosetta => ROSETTA_METS,
            Self::Loc => LOC_METS,
        }
    }
}

/// The kinds of `structMap` that Rosetta acts on. It only stores a map of any other `TYPE`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MapKind {
    Physical,
    Logical,
}

impl MapKind {
    /// Returns the kind that a map's `TYPE` names in any letter case.
    pub fn of(map_type: Option<&str>) -> Option<Self> {
        match &*map_type?.to_uppercase() {
            "PHYSICAL" => Some(Self::Physical),
            "LOGICAL" => Some(Self::Logical),
            _ => None,
        }
    }
}

/// Percent-encodes everything in `text` but letters, digits and `/:.-_`.
pub fn escape_url(text: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'/')
        .remove(b':')
        .remove(b'.')
        .remove(b'-')
        .remove(b'_');
    utf8_percent_encode(text, ESCAPED).to_string()
}
