//! A source record, and how it becomes a file and is read back from one without losing a byte.
//!
//! Any metadata file can be a source record, so that no conversion has to drop one. A file that is
//! not XML, or not XML that a METS can embed, becomes an *opaque* record that has only bytes.

use std::borrow::Cow;

use encoding_rs::UTF_8;

use crate::package::base::paths::{has_ending, strip_ending};
use crate::support::text;
use crate::support::xml::{self, ParseError};

/// The name of the folder in which an object has background material, such as a contract. Each file
/// in it becomes an opaque record whose name is the file's path, this folder included.
pub const DOCUMENTATION: &str = "submissionDocumentation";
/// The placeholder that an opaque record has as its XML.
const OPAQUE_XML: &str = r#"<bytes xmlns="urn:oai2sip:source"/>"#;
const XML_DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// A metadata record as its source gave it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceRecord {
    /// The OAI-PMH `metadataPrefix`, or the name of the record's file without `.xml`.
    pub name: String,
    /// One well-formed element that declares all its namespaces, without an XML declaration.
    pub xml: String,
    /// The bytes as received, if `xml` is a repaired form of them or was cut out of a file.
    pub received: Option<Vec<u8>>,
}

/// Where a package keeps a source record.
#[derive(Clone, Copy)]
pub enum RecordStorage {
    OwnFile,
    EmbeddedInMets,
}

impl SourceRecord {
    /// Creates an opaque record. Its name is the whole name of the file.
    pub fn opaque(file_name: &str, bytes: Vec<u8>) -> Self {
        Self {
            name: file_name.to_owned(),
            xml: OPAQUE_XML.to_owned(),
            received: Some(bytes),
        }
    }

    /// Creates the record for a metadata file. A file named `*.xml` that cannot be parsed gives an
    /// opaque record together with the parser's error.
    pub fn from_file(file_name: &str, bytes: Vec<u8>) -> (Self, Option<ParseError>) {
        let Some(stem) = strip_ending(file_name, ".xml") else {
            return (Self::opaque(file_name, bytes), None);
        };
        let xml = match root_element(&text::decode(&bytes)).map(String::from) {
            Ok(xml) => xml,
            Err(error) => return (Self::opaque(file_name, bytes), Some(error)),
        };
        let is_reproducible = bytes == as_document(&xml);
        let record = Self {
            name: stem.to_owned(),
            xml,
            received: (!is_reproducible).then_some(bytes),
        };
        (record, None)
    }

    /// Turns a record that was read from a file into an opaque record of that file's bytes.
    pub fn into_opaque(self) -> Self {
        let bytes = self.received.unwrap_or_else(|| as_document(&self.xml));
        Self::opaque(&self.name, bytes)
    }

    pub fn is_opaque(&self) -> bool {
        self.xml == OPAQUE_XML
    }

    /// Returns the path below the folder [`DOCUMENTATION`], if the record is a file from there.
    pub fn documentation_path(&self) -> Option<&str> {
        let path = self.name.strip_prefix(DOCUMENTATION)?.strip_prefix('/')?;
        self.is_opaque().then_some(path)
    }

    /// Whether the record's file is well-formed XML. That of an opaque record can be so too, for
    /// example if it has a DTD.
    pub fn is_xml(&self) -> bool {
        if !self.is_opaque() {
            return true;
        }
        let is_well_formed = |bytes| {
            !matches!(
                root_element(&text::decode(bytes)),
                Err(ParseError::Malformed(_))
            )
        };
        has_ending(&self.name, ".xml") && self.received.as_deref().is_some_and(is_well_formed)
    }

    /// The name that the record has when it is stored as a file.
    pub fn file_name(&self) -> String {
        if self.is_opaque() {
            self.name.clone()
        } else {
            format!("{}.xml", self.name)
        }
    }

    /// The bytes that the record has when it is stored as a file.
    pub fn file_bytes(&self) -> Cow<'_, [u8]> {
        match self.received_as_file() {
            Some(bytes) => bytes.into(),
            None => as_document(&self.xml).into(),
        }
    }

    /// Returns the received bytes if `storage` would lose them. The METS then adds them in base64.
    pub fn bytes_to_encode(&self, storage: RecordStorage) -> Option<&[u8]> {
        let received = self.received.as_deref()?;
        let is_preserved = match storage {
            RecordStorage::OwnFile => self.received_as_file().is_some(),
            RecordStorage::EmbeddedInMets => {
                let element = str::from_utf8(received).map(without_declaration);
                !self.is_opaque() && element == Ok(&self.xml)
            }
        };
        (!is_preserved).then_some(received)
    }

    /// Returns the received bytes if they can serve as the record's file: either the record is
    /// opaque, or they are plain UTF-8 and have exactly the record's XML as their root element.
    fn received_as_file(&self) -> Option<&[u8]> {
        let bytes = self.received.as_deref()?;
        if self.is_opaque() {
            return Some(bytes);
        }
        let is_plain_utf8 = bytes.starts_with(b"<")
            && text::marked_encoding(bytes).is_none_or(|(encoding, _)| encoding == UTF_8);
        if !is_plain_utf8 {
            return None;
        }
        let root = root_element(str::from_utf8(bytes).ok()?).ok()?;
        (root == self.xml).then_some(bytes)
    }
}

fn root_element(document: &str) -> Result<&str, ParseError> {
    let document = document.trim_start();
    let range = xml::parse(document)?.root_element().range();
    Ok(&document[range])
}

fn without_declaration(document: &str) -> &str {
    let document = document.trim_start_matches('\u{feff}').trim();
    match document
        .strip_prefix("<?xml ")
        .and_then(|rest| rest.split_once("?>"))
    {
        Some((_, element)) => element.trim_start(),
        None => document,
    }
}

fn as_document(element: &str) -> Vec<u8> {
    [XML_DECLARATION, element, "\n"].concat().into_bytes()
}
