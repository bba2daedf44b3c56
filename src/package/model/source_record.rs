//! Source records as files, and any metadata file as a source record, so that no conversion drops one.

use std::borrow::Cow;

use encoding_rs::UTF_8;

use super::entity::SourceRecord;
use crate::package::base::finding::{FindingKind, Severity};
use crate::package::input::{Listing, MAX_METADATA};
use crate::support::xml::{self, ParseError};
use crate::support::{text, units};

/// Stands for the XML of a record that is none, or none that can be embedded.
const OPAQUE: &str = r#"<bytes xmlns="urn:oai2sip:source"/>"#;
const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

impl SourceRecord {
    /// A file that is kept as mere bytes, under its whole name.
    pub fn opaque(file_name: &str, bytes: Vec<u8>) -> Self {
        Self {
            name: file_name.to_owned(),
            xml: OPAQUE.to_owned(),
            received: Some(bytes),
        }
    }

    /// The record in a file. A file called `*.xml` that cannot be parsed comes with the reason.
    pub fn from_file(file_name: &str, bytes: Vec<u8>) -> (Self, Option<ParseError>) {
        let Some(stem) = strip_ending(file_name, ".xml") else {
            return (Self::opaque(file_name, bytes), None);
        };
        match root_element(&text::decode(&bytes)).map(String::from) {
            Ok(xml) => {
                let received = (bytes != document(&xml)).then_some(bytes);
                (
                    Self {
                        name: stem.to_owned(),
                        xml,
                        received,
                    },
                    None,
                )
            }
            Err(error) => (Self::opaque(file_name, bytes), Some(error)),
        }
    }

    /// The file that this record was read from, as mere bytes.
    pub fn into_opaque(self) -> Self {
        Self::opaque(
            &self.name,
            self.received.unwrap_or_else(|| document(&self.xml)),
        )
    }

    pub fn is_opaque(&self) -> bool {
        self.xml == OPAQUE
    }

    /// Whether the record's own file is XML, if only such as is not embedded.
    pub fn is_xml(&self) -> bool {
        let is_sound = |bytes| {
            !matches!(
                root_element(&text::decode(bytes)),
                Err(ParseError::Malformed(_))
            )
        };
        !self.is_opaque()
            || (strip_ending(&self.name, ".xml").is_some()
                && self.received.as_deref().is_some_and(is_sound))
    }

    pub fn file_name(&self) -> Cow<'_, str> {
        if self.is_opaque() {
            (&self.name).into()
        } else {
            format!("{}.xml", self.name).into()
        }
    }

    /// The bytes of the record's own file: those received, wherever they are fit to be one.
    pub fn file_bytes(&self) -> Cow<'_, [u8]> {
        self.received_as_file()
            .map_or_else(|| document(&self.xml).into(), Cow::from)
    }

    /// The received bytes, unless the record's own file, or else its embedded XML, tells them.
    pub fn bytes_to_encode(&self, has_file: bool) -> Option<&[u8]> {
        let received = self.received.as_deref()?;
        let is_told = match has_file {
            true => self.received_as_file().is_some(),
            false => {
                str::from_utf8(received).is_ok_and(|text| without_declaration(text) == self.xml)
            }
        };
        (!is_told || (self.is_opaque() && !has_file)).then_some(received)
    }

    fn received_as_file(&self) -> Option<&[u8]> {
        let bytes = self.received.as_deref()?;
        let is_plain_utf8 = bytes.starts_with(b"<")
            && text::marked_encoding(bytes).is_none_or(|(it, _)| it == UTF_8);
        let holds_record = |text| root_element(text).is_ok_and(|root| root == self.xml);
        (self.is_opaque() || (is_plain_utf8 && str::from_utf8(bytes).is_ok_and(holds_record)))
            .then_some(bytes)
    }
}

/// Claims the metadata `files` and reads them as records, named by their paths below `folder`.
/// A file that should be XML but is not weighs `malformed`.
pub fn read(
    listing: &mut Listing,
    files: &[usize],
    folder: &str,
    malformed: Severity,
) -> Vec<SourceRecord> {
    let mut room = MAX_METADATA;
    let mut records = Vec::new();
    for &file in files {
        let path = listing.path(file);
        listing.claim(file);
        let Some(rest) = room.checked_sub(listing.size(file)) else {
            let limit = units::size(MAX_METADATA);
            let message = format!(
                "the metadata files exceed {limit} and cannot be converted; make this one content"
            );
            listing
                .findings
                .add(Severity::Obstacle, FindingKind::Unreadable, &path, message);
            continue;
        };
        room = rest;
        let Some(bytes) = listing.or_report(file, listing.input_file(file).bytes()) else {
            continue;
        };
        let (record, error) =
            SourceRecord::from_file(path.strip_prefix(folder).unwrap_or(&path), bytes);
        match error {
            Some(error @ ParseError::Malformed(_)) => {
                listing.findings.add(
                    malformed,
                    FindingKind::Unreadable,
                    &path,
                    format!("it is not well-formed XML: {error}"),
                );
            }
            Some(error) => listing.findings.warn(
                FindingKind::Carried,
                &path,
                format!("it is kept as mere bytes: {error}"),
            ),
            None => {}
        }
        records.push(record);
    }
    records
}

/// Reads an XML file that a structure prescribes. `read` also names an element that it could not
/// take in full, if any; then the whole file joins `sources`.
pub fn read_xml<T>(
    listing: &mut Listing,
    file: usize,
    sources: &mut Vec<SourceRecord>,
    read: impl FnOnce(xml::Node) -> (T, Option<String>),
) -> Option<T> {
    let (path, bytes) = (listing.path(file), listing.read_text(file)?);
    let (value, rest) = match xml::parse(text::decode(&bytes).trim_start()) {
        Ok(document) => read(document.root_element()),
        Err(error) => {
            let fault = if bytes.is_empty() {
                "it is empty".into()
            } else {
                format!("it is not readable XML: {error}")
            };
            listing
                .findings
                .error(FindingKind::Unreadable, &path, fault);
            return None;
        }
    };
    if let Some(element) = rest {
        let message = format!(
            "its <{element}> has an attribute, a name or a value that has no other place, so the whole file is kept as a \
             source record too"
        );
        listing.findings.warn(FindingKind::Carried, &path, message);
        sources.push(SourceRecord::from_file(path.rsplit('/').next().unwrap_or(&path), bytes).0);
    }
    Some(value)
}

/// `name` without `ending`, which it may have in any letter case.
pub fn strip_ending<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    let (stem, found) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
    found.eq_ignore_ascii_case(ending).then_some(stem)
}

fn root_element(document: &str) -> Result<&str, ParseError> {
    let document = document.trim_start();
    Ok(&document[xml::parse(document)?.root_element().range()])
}

fn without_declaration(document: &str) -> &str {
    let document = document.trim_start_matches('\u{feff}').trim();
    let after = document
        .strip_prefix("<?xml ")
        .and_then(|rest| rest.split_once("?>"));
    after.map_or(document, |(_, rest)| rest.trim_start())
}

fn document(element: &str) -> Vec<u8> {
    [DECLARATION, element, "\n"].concat().into_bytes()
}
