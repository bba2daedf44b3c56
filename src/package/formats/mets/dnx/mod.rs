//! DNX, Rosetta's administrative metadata: sections of records of keys.

pub mod read;
pub mod write;

/// The `eventIdentifierType` of our events.
const EVENT_IDENTIFIER_TYPE: &str = "oai2sip";
/// Starts the last line of a file's `note` where that holds a SHA-512.
const SHA512_NOTE: &str = "SHA512: ";
/// Rosetta's word for the representation that folders call `MASTER`.
const PRESERVATION_MASTER: &str = "PRESERVATION_MASTER";
