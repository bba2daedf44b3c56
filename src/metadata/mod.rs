//! From the XML of a record to a [`Record`], one file per format. No I/O.
//!
//! A format's reader only says where values stand. What they mean is decided once for all formats:
//! in [`rights`] what is a licence, in [`links`] what is a file, in [`own_ids`] whose handle it is.

mod builder;
mod bundles;
pub mod dublin_core;
mod files;
mod formats;
mod identifiers;
mod links;
mod mapped_values;
mod record;
mod rights;
#[cfg(test)]
mod tests;
mod values;

use anyhow::{Context, bail};
pub use dublin_core::Description;
pub use formats::{lists_every_file, rank};
pub use record::{FileLink, Record};

use self::builder::RecordBuilder;
use self::mapped_values::MappedValues;
use crate::config::Mapping;
use crate::support::text::abridge;
use crate::support::xml::{self, NodeExt};

/// Reads one item from its payloads, one per format and the preferred format first. A payload is
/// the child of OAI-PMH's `metadata` element, with the namespaces in scope declared on it.
///
/// Without payloads, as for a deleted record, the result has what `oai_identifier` alone tells.
pub fn read(oai_identifier: &str, payloads: &[&str], mapping: &Mapping) -> anyhow::Result<Record> {
    let mut builder = RecordBuilder::new(oai_identifier, mapping);
    let mut mapped_values = MappedValues::default();
    for payload in payloads {
        let document = xml::parse(payload).context("the record's metadata is not readable XML")?;
        let root = document.root_element();
        let known = formats::read(root, &mut builder);
        let mapped = mapped_values.search(root, mapping);
        if !known && !mapped {
            bail!(
                "the metadata format is unknown (element <{}> in namespace \"{}\"); choose another <metadataPrefix>, \
                 or say with <mapping> where title, licence and files are",
                abridge(root.name(), 100),
                abridge(values::namespace(root), 200),
            );
        }
        builder.end_payload();
    }
    mapped_values.apply(&mut builder);
    Ok(builder.finish())
}
