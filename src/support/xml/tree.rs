//! Strict parsing into a tree, without DTDs and within fixed limits.

use roxmltree::{Document, Node, ParsingOptions};

use super::scan::{Kind, marks};
use crate::support::text::squeeze;

/// The deepest nesting of elements that is read anywhere.
pub const MAX_DEPTH: usize = 100;
const MAX_NODES: u32 = 5_000_000;
/// The parser's time grows with the square of an element's attributes and of the namespaces in
/// scope. Real records have a few dozen of either.
const MAX_ATTRIBUTES: usize = 256;
const MAX_NAMESPACES: usize = 256;

/// Why a text is not XML that we read.
#[derive(Debug, thiserror::Error)]
pub enum ParseError {
    #[error("elements are nested more than {MAX_DEPTH} deep")]
    TooDeep,
    #[error("an element has more than {MAX_ATTRIBUTES} attributes")]
    TooManyAttributes,
    #[error("more than {MAX_NAMESPACES} namespace declarations apply to one element")]
    TooManyNamespaces,
    #[error("it has a DTD, which is never read")]
    Dtd,
    #[error(transparent)]
    Malformed(roxmltree::Error),
}

/// Parses `text`, which must be well-formed. Byte ranges of the nodes refer to `text`.
pub fn parse(text: &str) -> Result<Document<'_>, ParseError> {
    if !is_plainly_within_limits(text.as_bytes()) {
        check_limits(text.as_bytes())?;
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

/// The limits are checked before parsing, because roxmltree recurses once for each level.
fn check_limits(bytes: &[u8]) -> Result<(), ParseError> {
    // For each open element, this holds the number of namespace declarations that apply to it.
    let mut open_elements: Vec<usize> = Vec::new();
    for mark in marks(bytes) {
        if mark.kind == Kind::End {
            open_elements.pop();
        } else if mark.is_tag() {
            let (attributes, declarations) = count_attributes(&bytes[mark.range]);
            let namespaces = open_elements.last().unwrap_or(&0) + declarations;
            if namespaces > MAX_NAMESPACES {
                return Err(ParseError::TooManyNamespaces);
            }
            if attributes > MAX_ATTRIBUTES {
                return Err(ParseError::TooManyAttributes);
            }
            if mark.kind == Kind::Start {
                open_elements.push(namespaces);
            }
            if open_elements.len() > MAX_DEPTH {
                return Err(ParseError::TooDeep);
            }
        }
    }
    Ok(())
}

/// How many attributes a tag has, and how many of them declare a namespace.
fn count_attributes(tag: &[u8]) -> (usize, usize) {
    let mut attributes = 0;
    let mut declarations = 0;
    let mut rest = tag;
    while let Some(opening) = memchr::memchr2(b'"', b'\'', rest) {
        attributes += 1;
        if rest[..opening].windows(5).any(|word| word == b"xmlns") {
            declarations += 1;
        }
        let value = &rest[opening + 1..];
        let Some(closing) = memchr::memchr(rest[opening], value) else {
            break;
        };
        rest = &value[closing + 1..];
    }
    (attributes, declarations)
}

/// A quick test that most records pass, which saves the full scan. It counts an empty element as
/// open, and gives up at a comment or the like, which may hold text that looks like an end tag.
fn is_plainly_within_limits(bytes: &[u8]) -> bool {
    if memchr::memmem::find_iter(bytes, b"xmlns").count() > MAX_NAMESPACES {
        return false;
    }
    let may_have_too_many_attributes = |tag_and_text: &[u8]| {
        tag_and_text.len() > MAX_ATTRIBUTES
            && memchr::memchr_iter(b'=', tag_and_text).count() > MAX_ATTRIBUTES
    };
    let mut depth = 0_usize;
    let mut last_start = 0;
    for at in memchr::memchr_iter(b'<', bytes) {
        if may_have_too_many_attributes(&bytes[last_start..at]) {
            return false;
        }
        last_start = at;
        match bytes.get(at + 1) {
            Some(b'/') => depth = depth.saturating_sub(1),
            Some(b'!' | b'?') => return false,
            _ if depth == MAX_DEPTH => return false,
            _ => depth += 1,
        }
    }
    !may_have_too_many_attributes(&bytes[last_start..])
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
    fn floods_of_attributes_and_namespaces_are_refused() {
        let numbered = |name: &str, count: usize| -> String {
            (0..count)
                .map(|number| format!(" {name}{number}='u'"))
                .collect()
        };
        assert!(parse(&format!("<a{}/>", numbered("b", MAX_ATTRIBUTES))).is_ok());
        let flooded = format!("<a{}/>", numbered("b", MAX_ATTRIBUTES + 1));
        assert!(matches!(
            parse(&flooded),
            Err(ParseError::TooManyAttributes)
        ));
        let nested = format!("<a{0}><b{0}/></a>", numbered("xmlns:n", 200));
        assert!(matches!(parse(&nested), Err(ParseError::TooManyNamespaces)));
        let side_by_side = format!("<a>{}</a>", "<b xmlns='u'></b>".repeat(1000));
        assert!(parse(&side_by_side).is_ok());
    }

    #[test]
    fn content_spans_comments_and_children() {
        let document = parse("<a>\n one <!-- no --> <i>two</i>&amp;three </a>").unwrap();
        assert_eq!(document.root_element().content(), "one two&three");
    }
}
