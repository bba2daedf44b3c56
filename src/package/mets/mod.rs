//! An entity as a METS document with DNX. It is a Rosetta SIP's `ie1.xml`, and in every other
//! structure the inventory that keeps what the structure itself has no place for.

mod dnx;
mod embed;
mod write;

pub use write::{Document, Profile};

/// The namespace of Rosetta's METS profile.
const ROSETTA: &str = "http://www.exlibrisgroup.com/xsd/dps/rosettaMets";
/// The namespace of METS as the Library of Congress defines it.
pub const LOC: &str = "http://www.loc.gov/METS/";
pub const XLINK: &str = "http://www.w3.org/1999/xlink";
const DNX: &str = "http://www.exlibrisgroup.com/dps/dnx";
/// The namespace of the few elements that are our own.
const OURS: &str = "urn:oai2sip:source";

/// Tells our documents, which say nothing that an entity cannot hold, from those of other tools.
const SIGNATURE: &str = "Written by oai2sip";
/// The `sourceMD` that tells the collection from other `dcterms:isPartOf` statements.
const COLLECTION_ID: &str = "ie-amd-source-collection";
/// Starts the last line of a file's `note` where that holds a SHA-512.
const SHA512_NOTE: &str = "SHA512: ";
/// Rosetta's word for the representation that folders call `MASTER`.
const PRESERVATION_MASTER: &str = "PRESERVATION_MASTER";
