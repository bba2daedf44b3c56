//! The ids, digests and times that all tables use.

use jiff::Timestamp;

/// The row of one repository.
pub type RepositoryId = i64;

/// The row of one OAI identifier in one repository.
pub type RecordId = i64;

/// The first half of a SHA-256.
pub type Digest = [u8; 16];

/// How the ids begin that we make up for items without an OAI identifier of their own.
pub(super) const PLACEHOLDER: &str = "unidentified:";

/// The id under which an item without an OAI identifier is listed. `content` is a digest in
/// hexadecimal, and is unknown for a mere header.
pub fn placeholder_id(datestamp: Option<&str>, content: Option<&str>) -> String {
    let datestamp = datestamp.unwrap_or_default();
    let content = content.unwrap_or_default();
    format!("{PLACEHOLDER}{datestamp}:{content}")
}

/// Whether we made this id up, so that the server cannot be asked for it.
pub fn is_placeholder_id(identifier: &str) -> bool {
    identifier.starts_with(PLACEHOLDER)
}

/// The present time as the ledger stores it, in milliseconds since 1970.
pub(super) fn now() -> i64 {
    Timestamp::now().as_millisecond()
}

/// Reads a time that the ledger has stored.
pub(super) fn time(milliseconds: Option<i64>) -> Option<Timestamp> {
    Timestamp::from_millisecond(milliseconds?).ok()
}
