//! From the XML of a record to a [`Record`], one file per format. No I/O.

pub mod dublin_core;
mod record;

pub use dublin_core::Description;
pub use record::{FileLink, Record};

use crate::config::Mapping;

/// Reads one item from its payloads, one per format and the preferred format first. A payload is
/// the child of OAI-PMH's `metadata` element, with the namespaces in scope declared on it.
///
/// Without payloads, as for a deleted record, the result has what `oai_identifier` alone tells.
pub fn read(_oai_identifier: &str, _payloads: &[&str], _mapping: &Mapping) -> anyhow::Result<Record> {
    anyhow::bail!("no format is read yet")
}

/// How much we expect of a format that ListMetadataFormats offers: 0 is best, `None` unreadable.
pub fn rank(_prefix: &str, _namespace: &str) -> Option<u8> {
    None
}
