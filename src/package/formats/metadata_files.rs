//! Reads an object's metadata files, and keeps as a source record what the entity cannot hold.

use std::collections::BTreeSet;

use crate::package::base::paths::file_name;
use crate::package::base::{FindingKind, Findings, Severity};
use crate::package::input::{FileIndex, Listing, MAX_METADATA_SIZE};
use crate::package::model::{DOCUMENTATION, SourceRecord};
use crate::support::xml::{self, Node, ParseError};
use crate::support::{text, units};

/// The elements of a document that say more than the entity can hold.
#[derive(Default)]
pub struct ExtraElements(BTreeSet<String>);

impl ExtraElements {
    pub fn add(&mut self, name: &str) {
        self.0.insert(format!("<{name}>"));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Lists the elements for a message.
    pub fn names(&self) -> String {
        let names: Vec<_> = self.0.iter().map(String::as_str).collect();
        names.join(", ")
    }
}

/// Claims the unclaimed files in the folder [`DOCUMENTATION`] that lies in `parent`, and returns
/// them as opaque records.
pub fn read_documentation(listing: &mut Listing, parent: &str) -> Vec<SourceRecord> {
    let Some(folder) = listing.find_folder(&format!("{parent}{DOCUMENTATION}/")) else {
        return Vec::new();
    };
    let files = listing.unclaimed(&folder);
    let mut records = Vec::new();
    for_each_within_limit(listing, &files, |_, path, bytes| {
        let name = format!("{DOCUMENTATION}/{}", &path[folder.len()..]);
        records.push(SourceRecord::opaque(&name, bytes));
    });
    records
}

/// Claims `files`, and passes the path and the bytes of each to `read` as long as they fit in memory.
fn for_each_within_limit(
    listing: &mut Listing,
    files: &[FileIndex],
    mut read: impl FnMut(&mut Findings, &str, Vec<u8>),
) {
    let mut remaining_bytes = MAX_METADATA_SIZE;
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
        if let Some(bytes) = listing.read_bytes(file) {
            read(&mut listing.findings, &path, bytes);
        }
    }
}

/// Claims `files` and reads them as source records, which are named by their paths below `folder`.
/// A file named `*.xml` that is not well-formed gets a finding of the severity `if_malformed`.
pub fn read_source_records(
    listing: &mut Listing,
    files: &[FileIndex],
    folder: &str,
    if_malformed: Severity,
) -> Vec<SourceRecord> {
    let mut records = Vec::new();
    for_each_within_limit(listing, files, |findings, path, bytes| {
        let name = path.strip_prefix(folder).unwrap_or(path);
        let (record, error) = SourceRecord::from_file(name, bytes);
        match error {
            Some(error @ ParseError::Malformed(_)) => {
                let message = format!("it is not well-formed XML: {error}");
                findings.add(if_malformed, FindingKind::Unreadable, path, message);
            }
            Some(error) => {
                let message = format!("it is kept as bytes, not as XML: {error}");
                findings.warn(FindingKind::Carried, path, message);
            }
            None => {}
        }
        records.push(record);
    });
    records
}

/// Claims and parses an XML file that a format prescribes, and passes its root element to `read`.
///
/// If `read` returns any [`ExtraElements`], the whole file is added to `sources`, so that a
/// conversion loses nothing. Returns `None` if the file is unreadable, which is reported.
pub fn read_xml<T>(
    listing: &mut Listing,
    file: FileIndex,
    sources: &mut Vec<SourceRecord>,
    read: impl FnOnce(Node) -> (T, ExtraElements),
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
    if !extra.is_empty() {
        let elements = extra.names();
        let message = format!(
            "its {elements} has a name, an attribute or a value that a conversion has no place \
             for, so the whole file is also kept as a source record, on which the archive does not act"
        );
        listing.warn(file, FindingKind::Carried, message);
        let (record, _) = SourceRecord::from_file(file_name(&listing.path(file)), bytes);
        sources.push(record);
    }
    Some(value)
}
