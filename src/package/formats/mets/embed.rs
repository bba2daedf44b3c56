//! Makes a source record fit to stand in `xmlData`.
//!
//! Validators check whatever they know in there, so a foreign `xsi:type`, a bad `xml:lang` or a
//! piece of loose XHTML would make the whole METS invalid. The copy leaves out such attributes and
//! moves such elements to a namespace that nobody knows.

use std::borrow::Cow;
use std::collections::HashSet;

use memchr::memmem::find_iter;
use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{NamespaceResolver, PrefixDeclaration, ResolveResult};
use quick_xml::{NsReader, Reader, XmlVersion};

use super::{DNX, ROSETTA, XLINK};
use crate::metadata::dublin_core::language_tag;

const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
const XML: &str = "http://www.w3.org/XML/1998/namespace";
/// Stands before the name of a namespace that validators must not recognise.
const QUOTED: &str = "urn:oai2sip:quoted:";
/// How the namespaces start whose schemas come with validators.
const BUILT_IN: [&str; 9] = [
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

/// The copy of `record` for a METS document in the namespace `host`, or `None` if none can be made.
pub fn copy<'a>(record: &'a str, host: &str) -> Option<Cow<'a, str>> {
    if may_offend(record, host) {
        rewrite(record, host).map(Cow::Owned)
    } else {
        Some(record.into())
    }
}

/// The namespace of the record's root element.
pub fn namespace(record: &str) -> Option<String> {
    match NsReader::from_str(record).read_resolved_event() {
        Ok((ResolveResult::Bound(namespace), _)) => Some(namespace.0.to_owned()),
        _ => None,
    }
}

/// A scan without parsing, which clears most records.
fn may_offend(record: &str, host: &str) -> bool {
    let after = |mark: &'static str| {
        find_iter(record.as_bytes(), mark).map(move |start| &record[start + mark.len()..])
    };
    let is_harmless = |rest: &str| match name_and_value(rest) {
        Some(("ns:xsi", XSI)) => true,
        Some((":lang", language)) => is_language(language),
        Some((name, uri)) if name.starts_with("ns") => {
            !uri.contains('&') && uri != XSI && uri != XLINK && !is_known(uri, host)
        }
        _ => false,
    };
    after("xml")
        .filter(|rest| rest.starts_with(':') || rest.starts_with("ns"))
        .any(|rest| !is_harmless(rest))
        || after("xsi:").any(|rest| !rest.starts_with("schemaLocation="))
        || after("<?").next().is_some()
}

/// Reads `name="value"` from the start of `text`.
fn name_and_value(text: &str) -> Option<(&str, &str)> {
    let (name, rest) = text.split_at(text.find(['=', ' ', '<'])?);
    let quote = rest
        .strip_prefix('=')?
        .chars()
        .next()
        .filter(|c| matches!(c, '"' | '\''))?;
    Some((name, rest[2..].split_once(quote)?.0))
}

/// Whether a validator would check the namespace's elements, or refuse its very name.
fn is_known(uri: &str, host: &str) -> bool {
    let built_in = uri != XSI && BUILT_IN.iter().any(|start| uri.starts_with(start));
    built_in
        || uri == host
        || uri == ROSETTA
        || uri.contains(|c: char| c.is_whitespace() || matches!(c, '{' | '}'))
}

fn is_language(value: &str) -> bool {
    value.is_empty() || language_tag(value).is_some_and(|tag| tag == value)
}

fn rewrite(record: &str, host: &str) -> Option<String> {
    let used = used_prefixes(record)?;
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
                match mended(&tag, reader.resolver(), &used, host)? {
                    Some(tag) => {
                        copy.extend(["<", &tag, if original.ends_with("/>") { "/>" } else { ">" }])
                    }
                    None => copy.push_str(original),
                }
            }
            Event::PI(_) | Event::Decl(_) | Event::DocType(_) => {}
            Event::Eof => return Some(copy),
            _ => copy.push_str(original),
        }
    }
}

/// Stylesheets leave many declarations behind that nothing uses, and those do no harm.
fn used_prefixes(record: &str) -> Option<HashSet<String>> {
    let mut reader = Reader::from_str(record);
    let mut used = HashSet::new();
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                let names = tag
                    .attributes()
                    .flatten()
                    .map(|attribute| attribute.key)
                    .chain([tag.name()]);
                used.extend(names.filter_map(|name| Some(name.prefix()?.into_inner().to_owned())));
            }
            Event::Eof => return Some(used),
            _ => {}
        }
    }
}

/// The inside of `tag` with its attributes mended; `Some(None)` if it is fit as it is.
fn mended(
    tag: &BytesStart,
    scope: &NamespaceResolver,
    used: &HashSet<String>,
    host: &str,
) -> Option<Option<String>> {
    let mut mended = tag.name().0.to_owned();
    let mut changed = false;
    for attribute in tag.attributes() {
        let attribute = attribute.ok()?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0).ok()?;
        let fit = match attribute.key.as_namespace_binding() {
            Some(declaration) => Some(fit_namespace(declaration, &attribute, &value, used, host)),
            None => fit_value(&attribute, &value, scope),
        };
        changed |= fit.as_ref() != Some(&value);
        if let Some(fit) = fit {
            mended.extend([
                " ",
                attribute.key.0,
                "=\"",
                &quick_xml::escape::escape(fit),
                "\"",
            ]);
        }
    }
    Some(changed.then_some(mended))
}

fn fit_namespace<'a>(
    declaration: PrefixDeclaration,
    attribute: &Attribute,
    uri: &'a str,
    used: &HashSet<String>,
    host: &str,
) -> Cow<'a, str> {
    let (is_used, is_malformed) = match declaration {
        PrefixDeclaration::Default => (true, false),
        PrefixDeclaration::Named(prefix) => (used.contains(prefix), uri.is_empty()),
    };
    // Spelt with character references, these would escape the checks of their attributes.
    let is_disguised = attribute.value != uri && [XSI, XLINK].contains(&uri);
    if is_malformed || is_disguised || (is_known(uri, host) && (is_used || !is_uri(uri))) {
        format!(
            "{QUOTED}{}",
            percent_encoding::utf8_percent_encode(uri, super::write::NOT_IN_URL)
        )
        .into()
    } else {
        uri.into()
    }
}

/// The value that the attribute may have, or `None` if it must go.
fn fit_value<'a>(
    attribute: &Attribute,
    value: &'a str,
    scope: &NamespaceResolver,
) -> Option<Cow<'a, str>> {
    let (ResolveResult::Bound(namespace), name) = scope.resolve_attribute(attribute.key) else {
        return Some(value.into());
    };
    let fits = match (namespace.0, name.into_inner()) {
        (XML, "lang") if !is_language(value) => return language_tag(value).map(Cow::Owned),
        (XML, "lang") | (XSI, "schemaLocation" | "noNamespaceSchemaLocation") => true,
        (XML, "space") => matches!(value, "default" | "preserve"),
        (XML, "base") | (XLINK, "href") => is_uri(&value.replace(' ', "")),
        // Even a sound xml:id may be the ID of something else in the METS.
        (XML | XSI, _) => false,
        (XLINK, "show") => matches!(value, "new" | "replace" | "embed" | "other" | "none"),
        (XLINK, "actuate") => matches!(value, "onLoad" | "onRequest" | "other" | "none"),
        _ => true,
    };
    fits.then(|| value.into())
}

fn is_uri(value: &str) -> bool {
    let is_escape = |rest: &str| {
        rest.as_bytes()
            .get(..2)
            .is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit))
    };
    !value.contains(|c: char| c.is_whitespace() || matches!(c, '[' | ']' | '{' | '}'))
        && value.matches('#').count() <= 1
        && value.split('%').skip(1).all(is_escape)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_usual_record_is_not_even_parsed() {
        let record = format!(
            r#"<a xmlns="urn:a" xmlns:xsi="{XSI}" xsi:schemaLocation="urn:a a.xsd" xml:lang='de'/>"#
        );
        assert!(!may_offend(&record, ROSETTA));
    }

    #[test]
    fn a_suspect_but_harmless_record_keeps_its_bytes() {
        let record = format!(
            "<a xmlns:l='{XLINK}' xmlns:xs='http://www.w3.org/2001/XMLSchema'\n l:href='a b'>xsi:type &amp;<!--c--></a >"
        );
        assert_eq!(copy(&record, ROSETTA).unwrap(), record);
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
            assert_eq!(copy(&record, ROSETTA).unwrap(), expected);
        }
    }
}
