//! The metadata of one record, as it was received.

use std::borrow::Cow;

use memchr::memmem;
use quick_xml::escape::escape;
use quick_xml::events::BytesStart;
use roxmltree::Node;

use super::repair::repair;
use crate::support::xml::{self, scan};

/// The element inside a record's `metadata`. It may be neither UTF-8 nor well-formed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Payload {
    pub received: Vec<u8>,
    /// Declarations of the namespaces that it takes from the envelope, each after a space.
    pub inherited: String,
}

/// A payload as one element that stands alone.
#[derive(Clone, Debug)]
pub struct StandaloneXml<'a> {
    pub xml: Cow<'a, str>,
    /// What had to be changed, if anything.
    pub repairs: Option<String>,
}

impl Payload {
    pub(super) fn new(received: &[u8], parent: Node) -> Self {
        let tag = scan::marks(received)
            .next()
            .map_or(&b""[..], |root| &received[1..root.range.end - 1]);
        let tag = String::from_utf8_lossy(tag);
        let tag =
            BytesStart::from_content(&*tag, tag.find(char::is_whitespace).unwrap_or(tag.len()));
        let mut inherited = String::new();
        for namespace in parent.namespaces() {
            let attribute = namespace
                .name()
                .map_or("xmlns".into(), |prefix| format!("xmlns:{prefix}"));
            let is_used =
                |prefix| memmem::find(received, format!("{prefix}:").as_bytes()).is_some();
            if matches!(tag.try_get_attribute(&attribute), Ok(None))
                && namespace.name().is_none_or(is_used)
            {
                inherited += &format!(" {attribute}=\"{}\"", escape(namespace.uri()));
            }
        }
        Self {
            received: received.to_vec(),
            inherited,
        }
    }

    /// The payload unchanged, on the assumption that it is well-formed.
    pub fn unchecked(&self) -> Option<StandaloneXml<'_>> {
        let text = str::from_utf8(&self.received).ok()?;
        Some(StandaloneXml {
            xml: self.with_namespaces(text.into()),
            repairs: None,
        })
    }

    /// The payload, repaired if it does not parse as it is.
    pub fn mended(&self) -> Result<StandaloneXml<'_>, xml::ParseError> {
        if let Some(sound) = self
            .unchecked()
            .filter(|candidate| xml::parse(&candidate.xml).is_ok())
        {
            return Ok(sound);
        }
        let (text, repairs) = repair(&self.received);
        let xml = self.with_namespaces(text.into());
        xml::parse(&xml)?;
        Ok(StandaloneXml {
            xml,
            repairs: (!repairs.is_empty()).then(|| repairs.to_string()),
        })
    }

    fn with_namespaces<'a>(&self, text: Cow<'a, str>) -> Cow<'a, str> {
        match text.find(|c: char| c.is_ascii_whitespace() || matches!(c, '>' | '/')) {
            Some(after_name) if !self.inherited.is_empty() => {
                [&text[..after_name], &self.inherited, &text[after_name..]]
                    .concat()
                    .into()
            }
            _ => text,
        }
    }
}
