//! The fixed values that the DNX reader and the DNX writer must agree on.

/// The `eventIdentifierType` of our events.
pub const EVENT_IDENTIFIER_TYPE: &str = "oai2sip";
/// The start of the last line of a file's `note`, if that line holds the file's SHA-512.
pub const SHA512_NOTE: &str = "SHA512: ";
/// Rosetta's `preservationType` for the representation whose folder is called `MASTER`.
pub const PRESERVATION_MASTER: &str = "PRESERVATION_MASTER";
