//! The start tag of an element in a document that is read as a stream.

use std::borrow::Cow;

use anyhow::{bail, ensure};
use quick_xml::XmlVersion;
use quick_xml::events::BytesStart;
use quick_xml::name::{NamespaceResolver, QName, ResolveResult};

use super::schema::is_name_without_colon;
use crate::support::xml;

/// The start tag of an element.
pub struct StartTag {
    pub(super) start: BytesStart<'static>,
    pub namespace: String,
    /// The depth of the element's content, or `None` for an empty-element tag such as `<a/>`.
    pub(super) content_depth: Option<usize>,
}

impl StartTag {
    /// The element's name without its prefix.
    pub fn name(&self) -> &str {
        self.start.local_name().into_inner()
    }

    /// Returns the value of the attribute that has this name, with or without a prefix.
    pub fn attribute(&self, name: &str) -> Option<Cow<'_, str>> {
        let found = self.start.attributes().flatten().find(|attribute| {
            let key = attribute.key;
            key.local_name().into_inner() == name && key.as_namespace_binding().is_none()
        })?;
        found.normalized_value(XmlVersion::Implicit1_0).ok()
    }

    /// The attribute `ID`, or the empty string if there is none.
    pub fn id(&self) -> String {
        self.attribute("ID").unwrap_or_default().trim().to_owned()
    }
}

/// Checks that the names and the attributes of a start tag are well-formed.
pub fn check_start_tag(start: &BytesStart, resolver: &NamespaceResolver) -> anyhow::Result<()> {
    for attribute in start.attributes() {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
        ensure!(
            !attribute.value.contains('<') && value.chars().all(xml::is_char),
            "the attribute {} has a < or a control character in it",
            attribute.key.0
        );
        ensure_valid_name(attribute.key)?;
        ensure_declared(resolver.resolve_attribute(attribute.key).0)?;
    }
    ensure_valid_name(start.name())?;
    ensure_declared(resolver.resolve_element(start.name()).0)
}

fn ensure_valid_name(QName(name): QName) -> anyhow::Result<()> {
    let is_valid = name.splitn(2, ':').all(is_name_without_colon);
    ensure!(is_valid, "{name} is not a name that XML allows");
    Ok(())
}

fn ensure_declared(namespace: ResolveResult) -> anyhow::Result<()> {
    match namespace {
        ResolveResult::Unknown(prefix) => bail!("the prefix {prefix} is not declared"),
        _ => Ok(()),
    }
}
