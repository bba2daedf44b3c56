//! Reads an object's metadata files, and keeps as a source record what the entity cannot hold.

use crate::package::base::paths::file_name;
use crate::package::base::{FindingKind, Severity};
use crate::package::input::{FileIndex, Listing, MAX_METADATA_SIZE};
use crate::package::model::SourceRecord;
use crate::support::xml::{self, Node, ParseError};
use crate::support::{text, units};

/// The name of the first element of a document that says more than the entity can hold, if any.
pub type ExtraElement = Option<String>;

/// Claims `files` and reads them as source records, which are named by their paths below `folder`.
/// A file named `*.xml` that is not well-formed gets a finding of the severity `if_malformed`.
pub fn read_source_records(
    listing: &mut Listing,
    files: &[FileIndex],
    folder: &str,
    if_malformed: Severity,
) -> Vec<SourceRecord> {
    let mut remaining_bytes = MAX_METADATA_SIZE;
    let mut records = Vec::new();
    for &file in files {
        let path = listing.path(file);
        listing.claim(file);
        if listing.size(file) > remaining_bytes {
            let limit = units::size(MAX_METADATA_SIZE);
            let message = format!(
                "the metadata files together exceed {limit} and cannot be converted; \
                 move this one to the content"
            );
            listing
                .findings
                .add(Severity::Obstacle, FindingKind::Unreadable, &path, message);
            continue;
        }
        remaining_bytes -= listing.size(file);
        let Some(bytes) = listing.read_bytes(file) else {
            continue;
        };
        let name = path.strip_prefix(folder).unwrap_or(&path);
        let (record, error) = SourceRecord::from_file(name, bytes);
        match error {
            Some(error @ ParseError::Malformed(_)) => {
                let message = format!("it is not well-formed XML: {error}");
                listing
                    .findings
                    .add(if_malformed, FindingKind::Unreadable, &path, message);
            }
            Some(error) => {
                let message = format!("it is kept as bytes, not as XML: {error}");
                listing.warn(file, FindingKind::Carried, message);
            }
            None => {}
        }
        records.push(record);
    }
    records
}

/// Claims and parses an XML file that a format prescribes, and passes its root element to `read`.
///
/// If `read` returns an [`ExtraElement`], the whole file is added to `sources`, so that a
/// conversion loses nothing. Returns `None` if the file is unreadable, which is reported.
pub fn read_xml<T>(
    listing: &mut Listing,
    file: FileIndex,
    sources: &mut Vec<SourceRecord>,
    read: impl FnOnce(Node) -> (T, ExtraElement),
) -> Option<T> {
    let bytes = listing.read_text(file)?;
    let (value, extra) = match xml::parse(text::decode(&bytes).trim_start()) {
        Ok(document) => read(document.root_element()),
        Err(_) if bytes.is_empty() => {
            listing.error(file, FindingKind::Unreadable, "it is empty");
            return None;
        }
        Err(error) => {
            let message = format!("it is not readable XML: {error}");
            listing.error(file, FindingKind::Unreadable, message);
            return None;
        }
    };
    if let Some(element) = extra {
        let message = format!(
            "its <{element}> has a name, an attribute or a value that a conversion has no place \
             for, so the whole file is also kept as a source record"
        );
        listing.warn(file, FindingKind::Carried, message);
        let (record, _) = SourceRecord::from_file(file_name(&listing.path(file)), bytes);
        sources.push(record);
    }
    Some(value)
}
