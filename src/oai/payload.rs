//! The metadata of one record in one format, as it was received.

use std::borrow::Cow;

use bytes::Bytes;
use memchr::memmem;
use quick_xml::escape::escape;
use quick_xml::events::BytesStart;
use roxmltree::Node;

use super::repair::repair;
use crate::support::xml::{self, scan};

/// Prefixes that mean the same format on every platform, and how its root element's name begins.
const ROOTS: [(&str, &str); 11] = [
    ("oai_dc", "dc"),
    ("xoai", "metadata"),
    ("dim", "dim"),
    ("mets", "mets"),
    ("mods", "mods"),
    ("ore", "entry"),
    ("didl", "DIDL"),
    ("marcxml", "record"),
    ("marc21", "record"),
    ("epicur", "epicur"),
    ("xMetaDissPlus", "xMetaDiss"),
];

/// The element inside a record's `metadata`. It may be neither UTF-8 nor well-formed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Payload {
    /// The payloads of one reply share its memory.
    pub received: Bytes,
    /// Declarations of the namespaces that the payload takes from the envelope, each after a space.
    pub inherited: String,
}

/// A payload as an XML element that declares all its namespaces itself.
#[derive(Clone, Debug)]
pub struct StandaloneXml<'a> {
    pub xml: Cow<'a, str>,
    /// What had to be repaired, if anything.
    pub repairs: Option<String>,
}

impl Payload {
    /// Makes the payload that was `received` inside the element `parent`.
    pub(super) fn new(received: Bytes, parent: Node) -> Self {
        let start_tag = match scan::marks(&received).next() {
            Some(root) => String::from_utf8_lossy(&received[1..root.range.end - 1]),
            None => "".into(),
        };
        let name_length = start_tag.find(char::is_whitespace);
        let root = BytesStart::from_content(&*start_tag, name_length.unwrap_or(start_tag.len()));
        let mut inherited = String::new();
        for namespace in parent.namespaces() {
            let mut attribute = "xmlns".to_owned();
            if let Some(prefix) = namespace.name() {
                if memmem::find(&received, format!("{prefix}:").as_bytes()).is_none() {
                    continue;
                }
                attribute = format!("xmlns:{prefix}");
            }
            if matches!(root.try_get_attribute(&attribute), Ok(None)) {
                inherited += &format!(" {attribute}=\"{}\"", escape(namespace.uri()));
            }
        }
        Self {
            received,
            inherited,
        }
    }

    /// The local name of the root element.
    pub fn root_name(&self) -> Cow<'_, str> {
        match scan::marks(&self.received).next() {
            Some(root) => String::from_utf8_lossy(root.local_name(&self.received)),
            None => "".into(),
        }
    }

    /// Whether `prefix` names a well-known format and the payload is in another well-known one.
    pub fn is_plainly_not(&self, prefix: &str) -> bool {
        let Some((_, expected)) = ROOTS.iter().find(|(known, _)| *known == prefix) else {
            return false;
        };
        let root = self.root_name();
        // Sites wrap any format in elements of these two names, so they prove nothing.
        let is_telling = !matches!(&*root, "metadata" | "record");
        is_telling && !root.starts_with(expected) && ROOTS.iter().any(|(_, other)| *other == root)
    }

    /// The payload unchanged, on the assumption that it is well-formed. `None` if it is not UTF-8.
    pub fn unchecked(&self) -> Option<StandaloneXml<'_>> {
        let text = str::from_utf8(&self.received).ok()?;
        Some(StandaloneXml {
            xml: self.with_namespaces(text.into()),
            repairs: None,
        })
    }

    /// The payload, repaired if it does not parse as it is.
    pub fn repaired(&self) -> Result<StandaloneXml<'_>, xml::ParseError> {
        if let Some(unchanged) = self.unchecked()
            && xml::parse(&unchanged.xml).is_ok()
        {
            return Ok(unchanged);
        }
        let (text, repairs) = repair(&self.received);
        let xml = self.with_namespaces(text.into());
        xml::parse(&xml)?;
        let repairs = (!repairs.is_empty()).then(|| repairs.to_string());
        Ok(StandaloneXml { xml, repairs })
    }

    fn with_namespaces<'a>(&self, text: Cow<'a, str>) -> Cow<'a, str> {
        if self.inherited.is_empty() {
            return text;
        }
        let ends_name = |c: char| c.is_ascii_whitespace() || matches!(c, '>' | '/');
        let (name, rest) = text.split_at(text.find(ends_name).unwrap_or(text.len()));
        [name, &self.inherited, rest].concat().into()
    }
}
