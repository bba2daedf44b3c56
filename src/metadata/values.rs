//! Small values as sources write them: padded, in any letter case, sometimes malformed.

use std::borrow::Cow;

use crate::support::fixity::{Algorithm, Checksum};
use crate::support::text::after;
use crate::support::xml::Node;

/// The element's namespace, or nothing.
pub fn namespace<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().namespace().unwrap_or_default()
}

/// The text inside, trimmed but not folded: two spaces in a file's name or address are meant.
pub fn verbatim<'a>(node: Node<'a, '_>) -> Cow<'a, str> {
    match whole_text(node) {
        Cow::Borrowed(text) => text.trim().into(),
        Cow::Owned(text) => text.trim().to_owned().into(),
    }
}

/// All text inside, as it stands.
pub fn whole_text<'a>(node: Node<'a, '_>) -> Cow<'a, str> {
    let mut texts = node
        .descendants()
        .filter(Node::is_text)
        .filter_map(|node| node.text());
    let mut whole = Cow::Borrowed(texts.next().unwrap_or_default());
    for text in texts {
        whole.to_mut().push_str(text);
    }
    whole
}

/// The trimmed attribute without a namespace, or nothing. `type` is never `xlink:type`.
pub fn attribute<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    let found = node
        .attributes()
        .find(|attribute| attribute.name() == name && attribute.namespace().is_none());
    found.map_or("", |attribute| attribute.value().trim())
}

/// The trimmed attribute with this local name in any namespace, or nothing.
pub fn any_attribute<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    node.attributes()
        .find(|attribute| attribute.name() == name)
        .map_or("", |attribute| attribute.value().trim())
}

/// `xml:lang` or `lang`.
pub fn language<'a>(node: Node<'a, '_>) -> &'a str {
    any_attribute(node, "lang")
}

/// `text`, unless it is empty.
pub fn stated(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| text.to_owned())
}

/// The parts that are not empty, with `separator` between them.
pub fn join(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    parts
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(separator)
}

/// Whether `word` is one of the space-separated `words`, in any letter case.
pub fn is_one_of(word: &str, words: &str) -> bool {
    let mut words = words.as_bytes().split(|byte| *byte == b' ');
    !word.is_empty() && words.any(|known| known.eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether `text` is made of digits.
pub fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Where the ASCII `needle` first stands in `text`, in any letter case.
pub fn position(text: &str, needle: &str) -> Option<usize> {
    text.as_bytes()
        .windows(needle.len().max(1))
        .position(|window| window.eq_ignore_ascii_case(needle.as_bytes()))
}

/// Whether the ASCII `needle` stands in `text`, in any letter case.
pub fn mentions(text: &str, needle: &str) -> bool {
    position(text, needle).is_some()
}

/// A size in bytes. A rounded one, such as `1.2 MB`, could never be checked and is none.
pub fn size(text: &str) -> Option<u64> {
    text.trim()
        .trim_end_matches("bytes")
        .trim_end()
        .parse()
        .ok()
}

/// A checksum, if both parts are well-formed.
pub fn checksum(algorithm: &str, hex: &str) -> Option<Checksum> {
    Checksum::new(Algorithm::parse(algorithm)?, hex)
}

/// `text` if it has the form of a media type.
pub fn media_type(text: &str) -> Option<String> {
    let (kind, subtype) = text.split_once('/')?;
    let kinds = "application audio chemical font image message model multipart text video";
    (is_one_of(kind, kinds) && !subtype.is_empty()).then(|| text.to_owned())
}

/// Whether `namespace` begins with `known`. Sites vary scheme, letter case, version and last slash.
pub fn is_in(namespace: &str, known: &str) -> bool {
    let namespace = namespace.trim();
    let bare = after(namespace, "http://")
        .or_else(|| after(namespace, "https://"))
        .unwrap_or(namespace);
    after(after(bare, "www.").unwrap_or(bare), known).is_some()
}

/// The first of `texts` that is not empty, or nothing.
pub fn first_stated<'a>(texts: impl IntoIterator<Item = &'a str>) -> &'a str {
    texts
        .into_iter()
        .find(|text| !text.is_empty())
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_exact_sizes_count() {
        assert_eq!(
            [" 12 ", "12 bytes", "0"].map(size),
            [Some(12), Some(12), Some(0)]
        );
        assert_eq!(
            ["1.2 MB", "-1", "", "99999999999999999999999"].map(size),
            [None; 4]
        );
    }
}
