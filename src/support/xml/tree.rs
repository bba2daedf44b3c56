//! Strict parsing into a tree, without DTDs and within fixed limits.

use roxmltree::{Document, Node, ParsingOptions};

use super::scan::{Kind, marks};
use crate::support::text::squeeze;

/// The deepest nesting of elements that is read anywhere.
pub const MAX_DEPTH: usize = 100;
const MAX_NODES: u32 = 5_000_000;

/// Why a text is not XML that we read.
#[derive(Debug, thiserror::Error)]
pub enum ParseError {
    #[error("elements are nested more than {MAX_DEPTH} deep")]
    TooDeep,
    #[error("it has a DTD, which is never read")]
    Dtd,
    #[error(transparent)]
    Malformed(roxmltree::Error),
}

/// Parses `text`, which must be well-formed. Byte ranges of the nodes refer to `text`.
pub fn parse(text: &str) -> Result<Document<'_>, ParseError> {
    if is_too_deep(text) {
        return Err(ParseError::TooDeep);
    }
    let options = ParsingOptions {
        nodes_limit: MAX_NODES,
        ..ParsingOptions::default()
    };
    Document::parse_with_options(text, options).map_err(|error| match error {
        roxmltree::Error::DtdDetected => ParseError::Dtd,
        other => ParseError::Malformed(other),
    })
}

/// roxmltree recurses once per level, so depth is measured first, without recursion.
fn is_too_deep(text: &str) -> bool {
    if is_plainly_shallow(text.as_bytes()) {
        return false;
    }
    let mut depth = 0_usize;
    for mark in marks(text.as_bytes()) {
        match mark.kind {
            Kind::Start if depth == MAX_DEPTH => return true,
            Kind::Start => depth += 1,
            Kind::End => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// A quick test that most records pass, which saves the full scan. It counts an empty element as
/// open, and gives up at a comment or the like, which may hold text that looks like an end tag.
fn is_plainly_shallow(bytes: &[u8]) -> bool {
    let mut depth = 0_usize;
    for at in memchr::memchr_iter(b'<', bytes) {
        match bytes.get(at + 1) {
            Some(b'/') => depth = depth.saturating_sub(1),
            Some(b'!' | b'?') => return false,
            _ if depth == MAX_DEPTH => return false,
            _ => depth += 1,
        }
    }
    true
}

/// Short ways to walk a tree by local names.
pub trait NodeExt<'a, 'input: 'a>: Copy {
    /// The local name.
    fn name(self) -> &'a str;
    /// The child elements.
    fn elements(self) -> impl Iterator<Item = Node<'a, 'input>>;
    /// All text inside, also across comments and child elements, with white space folded.
    fn content(self) -> String;

    /// The child elements with this local name.
    fn all(self, name: &str) -> impl Iterator<Item = Node<'a, 'input>> {
        self.elements().filter(move |child| child.name() == name)
    }

    /// The first child element with this local name.
    fn child(self, name: &str) -> Option<Node<'a, 'input>> {
        self.all(name).next()
    }

    /// The content of the first child of this name, unless it is empty.
    fn value(self, name: &str) -> Option<String> {
        self.child(name)
            .map(NodeExt::content)
            .filter(|text| !text.is_empty())
    }
}

impl<'a, 'input: 'a> NodeExt<'a, 'input> for Node<'a, 'input> {
    fn name(self) -> &'a str {
        self.tag_name().name()
    }

    fn elements(self) -> impl Iterator<Item = Node<'a, 'input>> {
        self.children().filter(Node::is_element)
    }

    fn content(self) -> String {
        let mut texts = self
            .descendants()
            .filter(Node::is_text)
            .filter_map(|node| node.text());
        // Most elements hold one text, which needs no joining.
        match (texts.next(), texts.next()) {
            (None, _) => String::new(),
            (Some(only), None) => squeeze(only),
            (Some(first), Some(second)) => {
                squeeze(&[first, second].into_iter().chain(texts).collect::<String>())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn deep_nesting_and_dtds_are_refused() {
        assert!(matches!(
            parse(&"<a>".repeat(200_000)),
            Err(ParseError::TooDeep)
        ));
        assert!(matches!(
            parse(&"<a><!--</a>-->".repeat(200_000)),
            Err(ParseError::TooDeep)
        ));
        assert!(matches!(
            parse("<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>"),
            Err(ParseError::Dtd)
        ));
        assert!(parse(&("<a>".repeat(MAX_DEPTH) + &"</a>".repeat(MAX_DEPTH))).is_ok());
    }

    #[test]
    fn content_spans_comments_and_children() {
        let document = parse("<a>\n one <!-- no --> <i>two</i>&amp;three </a>").unwrap();
        assert_eq!(document.root_element().content(), "one two&three");
    }
}
