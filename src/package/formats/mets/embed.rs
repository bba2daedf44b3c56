//! Makes a copy of a source record that can be embedded in a METS without making it invalid.
//!
//! A schema validator checks everything in `xmlData` that it has a schema for. A foreign
//! `xsi:type`, a bad `xml:lang` or a piece of loose XHTML would therefore make the whole METS
//! invalid. The copy leaves out such attributes, and moves such elements into a namespace that no
//! validator knows. The METS writer adds the exact record in base64 whenever the copy differs.

use std::borrow::Cow;
use std::collections::HashSet;

use memchr::memmem::find_iter;
use quick_xml::escape::escape;
use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{NamespaceResolver, PrefixDeclaration, ResolveResult};
use quick_xml::{NsReader, Reader, XmlVersion};

use super::vocabulary::{DNX, ROSETTA_METS, XLINK, XML, XSI, escape_url};
use crate::metadata::dublin_core::language_tag;

/// The prefix that hides a namespace from validators.
const QUOTED: &str = "urn:oai2sip:quoted:";
/// The starts of the namespaces whose schemas come with common validators or with Rosetta.
const VALIDATED_NAMESPACES: [&str; 9] = [
    "http://www.w3.org/2001/XMLSchema",
    "http://www.w3.org/2007/XMLSchema",
    "http://www.w3.org/1999/xhtml",
    "http://www.w3.org/2000/09/xmldsig",
    "http://www.w3.org/2009/xmldsig",
    "http://www.w3.org/2001/04/xmlenc",
    "http://www.w3.org/2009/xmlenc",
    "http://schemas.xmlsoap.org/",
    DNX,
];

/// Returns the copy of `record` for a METS in `mets_namespace`, or `None` if it cannot be parsed.
pub fn embeddable_copy<'a>(record: &'a str, mets_namespace: &str) -> Option<Cow<'a, str>> {
    if !may_need_rewriting(record, mets_namespace) {
        return Some(record.into());
    }
    let rewriter = Rewriter {
        mets_namespace,
        used_prefixes: used_prefixes(record)?,
    };
    rewriter.rewrite(record).map(Cow::Owned)
}

/// Searches the text for anything suspicious. Most records pass, and are then not parsed at all.
fn may_need_rewriting(record: &str, mets_namespace: &str) -> bool {
    let positions = |text: &'static str| find_iter(record.as_bytes(), text);
    let has_suspicious_xml_attribute = positions("xml")
        .map(|start| &record[start..])
        .filter(|text| text.starts_with("xml:") || text.starts_with("xmlns"))
        .any(|text| !starts_with_harmless_attribute(text, mets_namespace));
    let has_suspicious_xsi_attribute =
        positions("xsi:").any(|start| !record[start..].starts_with("xsi:schemaLocation="));
    let has_processing_instruction = positions("<?").next().is_some();
    has_suspicious_xml_attribute || has_suspicious_xsi_attribute || has_processing_instruction
}

fn starts_with_harmless_attribute(text: &str, mets_namespace: &str) -> bool {
    match leading_attribute(text) {
        Some(("xmlns:xsi", XSI)) => true,
        Some(("xml:lang", language)) => is_valid_language(language),
        Some((name, uri)) if name.starts_with("xmlns") => {
            !uri.contains('&') && uri != XSI && uri != XLINK && !is_validated(uri, mets_namespace)
        }
        _ => false,
    }
}

/// Reads `name="value"` from the start of `text`.
fn leading_attribute(text: &str) -> Option<(&str, &str)> {
    let (name, rest) = text.split_at(text.find(['=', ' ', '<'])?);
    let quoted = rest.strip_prefix('=')?;
    let quote = quoted.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    let (value, _) = quoted[1..].split_once(quote)?;
    Some((name, value))
}

/// Whether a validator would check the elements of the namespace `uri`, or refuse the URI itself.
fn is_validated(uri: &str, mets_namespace: &str) -> bool {
    let has_schema = uri != XSI
        && VALIDATED_NAMESPACES
            .iter()
            .any(|start| uri.starts_with(start));
    let is_refused = uri.contains(|c: char| c.is_whitespace() || matches!(c, '{' | '}'));
    has_schema || is_refused || uri == mets_namespace || uri == ROSETTA_METS
}

fn is_valid_language(value: &str) -> bool {
    value.is_empty() || language_tag(value).is_some_and(|tag| tag == value)
}

fn is_valid_uri(value: &str) -> bool {
    let is_hex = |digits: &[u8]| digits.iter().all(u8::is_ascii_hexdigit);
    let starts_with_hex_byte = |text: &str| text.as_bytes().get(..2).is_some_and(is_hex);
    !value.contains(|c: char| c.is_whitespace() || matches!(c, '[' | ']' | '{' | '}'))
        && value.matches('#').count() <= 1
        && value.split('%').skip(1).all(starts_with_hex_byte)
}

/// Returns the prefixes that the names of the record's elements and attributes have.
fn used_prefixes(record: &str) -> Option<HashSet<String>> {
    let mut reader = Reader::from_str(record);
    let mut used = HashSet::new();
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                let attribute_names = tag.attributes().flatten().map(|attribute| attribute.key);
                for name in attribute_names.chain([tag.name()]) {
                    if let Some(prefix) = name.prefix() {
                        used.insert(prefix.into_inner().to_owned());
                    }
                }
            }
            Event::Eof => return Some(used),
            _ => {}
        }
    }
}

struct Rewriter<'a> {
    mets_namespace: &'a str,
    /// Stylesheets leave many declarations behind that nothing uses, and those can stay.
    used_prefixes: HashSet<String>,
}

impl Rewriter<'_> {
    /// Copies `record`. Everything that needs no change keeps its exact bytes.
    fn rewrite(&self, record: &str) -> Option<String> {
        let mut reader = NsReader::from_str(record);
        let mut copy = String::with_capacity(record.len());
        let mut start = 0;
        loop {
            let event = reader.read_event().ok()?;
            let end = usize::try_from(reader.buffer_position()).ok()?;
            let original = record.get(start..end)?;
            start = end;
            match event {
                Event::Start(tag) | Event::Empty(tag) => {
                    copy.push_str(&self.rewrite_tag(&tag, original, reader.resolver())?);
                }
                Event::PI(_) | Event::Decl(_) | Event::DocType(_) => {}
                Event::Eof => return Some(copy),
                _ => copy.push_str(original),
            }
        }
    }

    /// Returns the start tag with safe attributes, which is `original` if they all are safe.
    fn rewrite_tag<'a>(
        &self,
        tag: &BytesStart,
        original: &'a str,
        resolver: &NamespaceResolver,
    ) -> Option<Cow<'a, str>> {
        let mut rewritten = format!("<{}", tag.name().0);
        let mut is_changed = false;
        for attribute in tag.attributes() {
            let attribute = attribute.ok()?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).ok()?;
            let safe_value = match attribute.key.as_namespace_binding() {
                Some(declaration) => Some(self.safe_namespace(declaration, &attribute, &value)),
                None => safe_value(&attribute, &value, resolver),
            };
            is_changed |= safe_value.as_ref() != Some(&value);
            if let Some(safe_value) = safe_value {
                rewritten += &format!(" {}=\"{}\"", attribute.key.0, escape(safe_value));
            }
        }
        if !is_changed {
            return Some(original.into());
        }
        rewritten.push_str(if original.ends_with("/>") { "/>" } else { ">" });
        Some(rewritten.into())
    }

    /// Returns the URI that a namespace declaration gets in the copy.
    fn safe_namespace<'a>(
        &self,
        declaration: PrefixDeclaration,
        attribute: &Attribute,
        uri: &'a str,
    ) -> Cow<'a, str> {
        let is_used = match declaration {
            PrefixDeclaration::Default => true,
            PrefixDeclaration::Named(prefix) => self.used_prefixes.contains(prefix),
        };
        // Namespaces in XML 1.0 does not allow a prefix to be bound to the empty string.
        let is_empty_binding = uri.is_empty() && declaration != PrefixDeclaration::Default;
        // If these URIs are spelt with character references, `safe_value` does not recognise them.
        let is_disguised = attribute.value != uri && [XSI, XLINK].contains(&uri);
        let would_fail = is_validated(uri, self.mets_namespace) && (is_used || !is_valid_uri(uri));
        if is_empty_binding || is_disguised || would_fail {
            format!("{QUOTED}{}", escape_url(uri)).into()
        } else {
            uri.into()
        }
    }
}

/// Returns the value that an attribute gets in the copy, or `None` if it must be left out.
fn safe_value<'a>(
    attribute: &Attribute,
    value: &'a str,
    resolver: &NamespaceResolver,
) -> Option<Cow<'a, str>> {
    let (ResolveResult::Bound(namespace), name) = resolver.resolve_attribute(attribute.key) else {
        return Some(value.into());
    };
    let is_valid = match (namespace.0, name.into_inner()) {
        (XML, "lang") if !is_valid_language(value) => return language_tag(value).map(Cow::Owned),
        (XML, "lang") | (XSI, "schemaLocation" | "noNamespaceSchemaLocation") => true,
        (XML, "space") => matches!(value, "default" | "preserve"),
        (XML, "base") | (XLINK, "href") => is_valid_uri(&value.replace(' ', "")),
        // Even a valid xml:id must go, because something else in the METS may have the same ID.
        (XML | XSI, _) => false,
        (XLINK, "show") => matches!(value, "new" | "replace" | "embed" | "other" | "none"),
        (XLINK, "actuate") => matches!(value, "onLoad" | "onRequest" | "other" | "none"),
        _ => true,
    };
    is_valid.then(|| value.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_usual_record_is_not_even_parsed() {
        let record = format!(
            r#"<a xmlns="urn:a" xmlns:xsi="{XSI}" xsi:schemaLocation="urn:a a.xsd" xml:lang='de'/>"#
        );
        assert!(!may_need_rewriting(&record, ROSETTA_METS));
    }

    #[test]
    fn a_suspect_but_harmless_record_keeps_its_bytes() {
        let record = format!(
            "<a xmlns:l='{XLINK}' xmlns:xs='http://www.w3.org/2001/XMLSchema'\n \
             l:href='a b'>xsi:type &amp;<!--c--></a >"
        );
        assert_eq!(embeddable_copy(&record, ROSETTA_METS).unwrap(), record);
    }

    #[test]
    fn what_validators_would_refuse_is_left_out() {
        for (record, expected) in [
            (
                format!("<a xmlns:i='{XSI}' i:type='x' i:nil='no'>t</a>"),
                format!(r#"<a xmlns:i="{XSI}">t</a>"#),
            ),
            (
                "<a xml:lang = 'en_US' xml:id='ie-amd' xml:space='x'/>".into(),
                r#"<a xml:lang="en-US"/>"#.into(),
            ),
            (
                format!("<a xmlns:l='{XLINK}' l:show='x' l:href='%'/>"),
                format!(r#"<a xmlns:l="{XLINK}"/>"#),
            ),
            (
                format!("<a><dnx xmlns='{DNX}'/><?XML x?></a>"),
                format!(r#"<a><dnx xmlns="{QUOTED}{DNX}"/></a>"#),
            ),
            (
                "<a xmlns:l='http://www.w3.org/1999/xlin&#107;' l:show='x'/>".into(),
                format!(r#"<a xmlns:l="{QUOTED}{XLINK}" l:show="x"/>"#),
            ),
        ] {
            assert_eq!(embeddable_copy(&record, ROSETTA_METS).unwrap(), expected);
        }
    }
}
