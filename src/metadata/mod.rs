//! Reads the XML of a record into a [`Record`]. Nothing here does I/O.
//!
//! A *payload* is one record in one metadata format, and an item may come in several. The readers
//! in [`formats`] only say where values stand, and pass them to a [`builder::RecordBuilder`]. What
//! the values mean is decided once for all formats: [`rights`] decides what is a licence, an access
//! level or an embargo, [`links`] and [`doubtful`] what is a file, and [`identifiers`] whose handle
//! it is. A *statement* is one value of one Dublin Core term. A *content file* is a file of the
//! work or a supplement, as opposed to a thumbnail or other copy that the platform derived. An
//! *inventory* is a platform's own complete list of an item's files, and a *bundle* is a named
//! group of files in DSpace or METS.

mod builder;
mod bundles;
mod doubtful;
mod dspace;
pub mod dublin_core;
mod escaping;
mod file_link;
mod files;
mod formats;
mod identifiers;
mod links;
mod mapped_values;
mod own_address;
mod record;
mod rights;
#[cfg(test)]
mod tests;
mod values;
mod words;
mod xoai_tree;

use anyhow::{Context, bail};
pub use dublin_core::Description;
pub use file_link::FileLink;
pub use formats::{lists_every_file, rank};
pub use own_address::is_own_address;
pub use record::Record;
pub use rights::EmbargoEnd;

use self::builder::RecordBuilder;
use self::escaping::Escaping;
use self::mapped_values::MappedValues;
use self::xoai_tree::XoaiTree;
use crate::config::Mapping;
use crate::support::text::abridge;
use crate::support::xml::{self, NodeExt};

/// Reads one item from its payloads, one per format and the preferred format first. A payload is
/// the child of OAI-PMH's `metadata` element, with the namespaces in scope declared on it.
///
/// Without payloads, as for a deleted record, the result has what `oai_identifier` alone tells.
pub fn read(oai_identifier: &str, payloads: &[&str], mapping: &Mapping) -> anyhow::Result<Record> {
    if let [payload] = payloads
        && !mapping.has_paths()
        && let Some(tree) = XoaiTree::parse_plain(payload)
    {
        let mut escaping = Escaping::NONE;
        if payload.contains('&') {
            escaping = dspace::xoai_escaping(tree.root());
        }
        let mut builder = RecordBuilder::for_xoai(oai_identifier, escaping, mapping);
        formats::read_xoai_tree(tree.root(), &mut builder);
        builder.end_payload();
        return Ok(builder.finish());
    }
    read_documents(oai_identifier, payloads, mapping)
}

fn read_documents(
    oai_identifier: &str,
    payloads: &[&str],
    mapping: &Mapping,
) -> anyhow::Result<Record> {
    let documents: Result<Vec<_>, _> = payloads.iter().map(|payload| xml::parse(payload)).collect();
    let documents = documents.context("the record's metadata is not readable XML")?;
    let roots: Vec<_> = documents
        .iter()
        .map(|document| document.root_element())
        .collect();

    let mut builder = RecordBuilder::new(oai_identifier, &roots, mapping);
    let mut mapped_values = MappedValues::default();
    for &root in &roots {
        builder.begin_payload(root, &roots);
        let is_mapped = mapped_values.search(root, mapping);
        // A config that finds the title in an unknown format has taken over the reading of it.
        let is_read = formats::read(root, &mut builder)
            || !mapped_values.has_title() && formats::read_unknown(root, &mut builder);
        if !is_read && !is_mapped {
            bail!(
                "the metadata format is unknown (element <{}> in namespace \"{}\"); choose another \
                 <metadataPrefix>, or say with <mapping> where title, licence and files are",
                abridge(root.name(), 100),
                abridge(values::namespace(root), 200),
            );
        }
        builder.end_payload();
    }
    mapped_values.apply(&mut builder);
    Ok(builder.finish())
}
