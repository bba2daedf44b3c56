//! An xoai record as a compact tree of named `element`s and `field`s.
//!
//! Building a general XML tree would take most of the time of listing a DSpace repository. So the
//! plain form that DSpace writes is read directly, in one pass. That reader accepts only what is
//! certain to be well-formed, and leaves any other text to the general parser.

use std::borrow::Cow;
use std::cell::RefCell;

use memchr::{memchr, memchr2};

use super::values::{attribute, is_in, namespace, whole_text};
use crate::support::text::squeeze;
use crate::support::xml::{self, Node, NodeExt};

pub const XOAI_NAMESPACE: &str = "lyncode.com/xoai";

/// The nodes of one record in document order, starting with its root.
#[derive(Debug, PartialEq)]
pub struct XoaiTree<'a>(Vec<XoaiEntry<'a>>);

#[derive(Debug, PartialEq)]
struct XoaiEntry<'a> {
    name: &'a str,
    /// The text of a `field`. An `element` has none.
    text: Option<Cow<'a, str>>,
    /// How many of the following entries lie inside this one.
    descendants: usize,
}

/// An `element` or `field`, with all that lies inside it.
#[derive(Clone, Copy)]
pub struct XoaiNode<'a>(&'a [XoaiEntry<'a>]);

impl<'a> XoaiTree<'a> {
    /// Takes the tree from a parsed document.
    pub fn from_document(root: Node<'a, '_>) -> Self {
        let mut tree = Self(Vec::new());
        tree.add_element("", root);
        tree
    }

    fn add_element(&mut self, name: &'a str, element: Node<'a, '_>) {
        let index = self.push(name, None);
        for child in element.elements() {
            let name = attribute(child, "name");
            if child.name() == "element" {
                self.add_element(name, child);
            } else if child.name() == "field" {
                self.push(name, Some(whole_text(child)));
            }
        }
        self.close(index);
    }

    /// Reads a payload if it is xoai in the plain form, without comments, CDATA, prefixes, further
    /// attributes or other elements.
    pub fn parse_plain(payload: &'a str) -> Option<Self> {
        let inside_root = payload.strip_suffix("</metadata>")?;
        let (root_tag, mut rest) = inside_root.split_once('>')?;
        if !is_xoai_root(root_tag) || has_unusual_characters(rest) {
            return None;
        }

        let mut tree = Self(Vec::with_capacity(payload.len() / 48));
        let mut open_elements = vec![tree.push("", None)];
        loop {
            rest = rest.trim_ascii_start();
            if let Some(tag) = rest.strip_prefix("<field name=\"") {
                let (name, after_name) = split_name(tag)?;
                let text;
                (text, rest) = split_field(after_name)?;
                tree.push(name, Some(text));
            } else if let Some(tag) = rest.strip_prefix("<element name=\"") {
                let (name, after_name) = split_name(tag)?;
                let index = tree.push(name, None);
                if let Some(content) = after_name.strip_prefix('>') {
                    open_elements.push(index);
                    rest = content;
                } else {
                    rest = after_name.strip_prefix("/>")?;
                }
            } else if let Some(after_tag) = rest.strip_prefix("</element>") {
                tree.close(open_elements.pop()?);
                rest = after_tag;
            } else {
                break;
            }
            if !(1..xml::MAX_DEPTH).contains(&open_elements.len()) {
                return None;
            }
        }
        tree.close(0);
        (rest.is_empty() && open_elements.len() == 1).then_some(tree)
    }

    fn push(&mut self, name: &'a str, text: Option<Cow<'a, str>>) -> usize {
        self.0.push(XoaiEntry {
            name,
            text,
            descendants: 0,
        });
        self.0.len() - 1
    }

    fn close(&mut self, index: usize) {
        self.0[index].descendants = self.0.len() - index - 1;
    }

    pub fn root(&self) -> XoaiNode<'_> {
        XoaiNode(&self.0)
    }
}

/// Whether `tag`, which lacks its `>`, is a well-formed start tag of an xoai record.
fn is_xoai_root(tag: &str) -> bool {
    thread_local! {
        /// All records of a repository start alike, so the last tag that passed is not parsed again.
        static LAST_ROOT: RefCell<Option<String>> = const { RefCell::new(None) };
    }
    if LAST_ROOT.with_borrow(|last| last.as_deref() == Some(tag)) {
        return true;
    }
    let empty_root = format!("{tag}/>");
    let Ok(document) = xml::parse(&empty_root) else {
        return false;
    };
    let is_xoai = tag.split_ascii_whitespace().next() == Some("<metadata")
        && is_in(namespace(document.root_element()), XOAI_NAMESPACE);
    if is_xoai {
        LAST_ROOT.set(Some(tag.to_owned()));
    }
    is_xoai
}

/// Whether `text` has a character or sequence that XML forbids, or a line end that it changes.
fn has_unusual_characters(text: &str) -> bool {
    // The loop has no branch, so that the compiler can test many bytes at a time.
    let mut has_control = false;
    let mut may_have_sequence = false;
    for byte in text.bytes() {
        has_control |= (byte < b' ') & (byte != b'\n') & (byte != b'\t');
        // The UTF-8 of U+FFFE and U+FFFF starts with 0xEF.
        may_have_sequence |= (byte == b']') | (byte == 0xef);
    }
    let forbidden = ["]]>", "\u{fffe}", "\u{ffff}"];
    has_control || (may_have_sequence && forbidden.iter().any(|it| text.contains(it)))
}

/// Splits an attribute's value from what follows its closing quote.
fn split_name(text: &str) -> Option<(&str, &str)> {
    // Nearly all names are made of letters, and need no trimming.
    let letters = text.bytes().take_while(u8::is_ascii_alphabetic).count();
    if let Some(rest) = text[letters..].strip_prefix('"') {
        return Some((&text[..letters], rest));
    }
    let end = text
        .bytes()
        .position(|byte| matches!(byte, b'"' | b'<' | b'&' | b'\n' | b'\t'))?;
    Some((text[..end].trim(), text[end..].strip_prefix('"')?))
}

/// Splits the text of a field from what follows the field, given all that comes after its name.
fn split_field(after_name: &str) -> Option<(Cow<'_, str>, &str)> {
    let Some(content) = after_name.strip_prefix('>') else {
        return Some(("".into(), after_name.strip_prefix("/>")?));
    };
    // Most fields have no reference, and so end at the first markup.
    let (plain, markup) = content.split_at(memchr2(b'<', b'&', content.as_bytes())?);
    if let Some(after_field) = markup.strip_prefix("</field>") {
        return Some((plain.into(), after_field));
    }
    let (escaped, end_tag) = content.split_at(memchr(b'<', content.as_bytes())?);
    Some((unescape(escaped)?, end_tag.strip_prefix("</field>")?))
}

fn unescape(escaped: &str) -> Option<Cow<'_, str>> {
    let text = quick_xml::escape::unescape(escaped).ok()?;
    // A numeric reference may stand for a character that XML forbids.
    let has_numeric_reference = matches!(text, Cow::Owned(_)) && escaped.contains("&#");
    if has_numeric_reference && !text.chars().all(xml::is_char) {
        return None;
    }
    Some(text)
}

impl<'a> XoaiNode<'a> {
    /// The value of the attribute `name`.
    pub fn name(self) -> &'a str {
        self.0[0].name
    }

    /// A field's text as it stands.
    pub fn text(self) -> &'a str {
        self.0[0].text.as_deref().unwrap_or_default()
    }

    /// A field's text with its white space folded.
    pub fn content(self) -> String {
        squeeze(self.text())
    }

    /// The `element`s directly inside.
    pub fn elements(self) -> impl Iterator<Item = Self> {
        self.children().filter(|child| !child.is_field())
    }

    /// The `element`s directly inside that have this name.
    pub fn elements_named(self, name: &str) -> impl Iterator<Item = Self> {
        self.elements()
            .filter(move |element| element.name() == name)
    }

    /// The `field`s directly inside.
    pub fn fields(self) -> impl Iterator<Item = Self> {
        self.children().filter(|child| child.is_field())
    }

    /// The `field`s at any depth inside.
    pub fn all_fields(self) -> impl Iterator<Item = Self> {
        self.0.chunks(1).map(Self).filter(|node| node.is_field())
    }

    /// The trimmed text of the first field of this name, or nothing.
    pub fn field(self, name: &str) -> &'a str {
        let field = self.fields().find(|field| field.name() == name);
        field.map_or("", |field| field.text().trim())
    }

    fn is_field(self) -> bool {
        self.0[0].text.is_some()
    }

    fn children(self) -> impl Iterator<Item = Self> {
        let mut rest = &self.0[1..];
        std::iter::from_fn(move || {
            let child;
            (child, rest) = rest.split_at(rest.first()?.descendants + 1);
            Some(Self(child))
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const ROOT: &str = r#"<metadata xmlns="http://www.lyncode.com/xoai">"#;
    const RECORD: &str = "\n <element name=\"dc\"><element name=\"empty\"/>\
        <field name=\" value\">R&amp;D &#228;&#x20;\n</field><field name=\"none\"/></element>";
    const PIECES: &str = "(<|>|/|\"|'|&|;|#|x|0|1|D800|\\+| |\r|\t|\u{1}|\u{c}|\u{fffe}|]]>|&lt;|\
        &nbsp;|&#13;|&#|<!---->|</element>|</field>|<element name=\"a\">| a=\"b\"|:){0,3}";

    fn record() -> String {
        format!("{ROOT}{RECORD}</metadata>")
    }

    #[test]
    fn the_form_that_dspace_writes_is_read_directly() {
        let record = record();
        let tree = XoaiTree::parse_plain(&record).unwrap();
        let dc = tree.root().elements_named("dc").next().unwrap();
        assert_eq!(dc.field("value"), "R&D ä");
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, ..crate::support::seeded() })]

        #[test]
        fn what_is_read_directly_is_well_formed_and_parses_to_the_same_tree(
            start in 0..record().len(),
            removed in 0..3_usize,
            inserted in PIECES,
        ) {
            let mut record = record();
            record.replace_range(start..record.len().min(start + removed), &inserted);
            if let Some(direct) = XoaiTree::parse_plain(&record) {
                let document = xml::parse(&record).unwrap();
                prop_assert_eq!(direct, XoaiTree::from_document(document.root_element()));
            }
        }
    }
}
