//! Writes indented UTF-8 XML as a stream.
//!
//! Names are the program's own constants, elements close with their closures and all other text is
//! escaped, so no value can break a document. It is written by hand because packages must keep
//! their exact bytes, and because quick-xml's writer lets characters pass that XML cannot hold.

use std::borrow::Cow;
use std::io::{self, Write};

use super::chars::{is_char, replacement_char};

/// A small document takes one system call; a large one is never all in memory.
const BUFFER_SIZE: usize = 64 * 1024;

/// Names and values of an element's attributes.
pub type Attributes<'a> = &'a [(&'static str, &'a str)];

/// Writes the document whose root element `root` writes.
pub fn document(out: &mut dyn Write, root: impl FnOnce(&mut Writer)) -> io::Result<()> {
    let mut writer = Writer {
        out,
        pending: String::with_capacity(BUFFER_SIZE / 4),
        depth: 0,
        result: Ok(()),
    };
    writer
        .pending
        .push_str("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    root(&mut writer);
    writer.flush();
    writer.result
}

/// A document that is being written. The first I/O error is kept for [`document`] to return.
pub struct Writer<'a> {
    out: &'a mut dyn Write,
    pending: String,
    depth: usize,
    result: io::Result<()>,
}

/// Where a text stands, which decides what must be escaped.
#[derive(Clone, Copy, PartialEq)]
enum TextPlace {
    Content,
    Attribute,
}

impl Writer<'_> {
    /// Writes an element with the elements that `children` writes.
    pub fn element(
        &mut self,
        name: &'static str,
        attributes: Attributes,
        children: impl FnOnce(&mut Self),
    ) {
        self.start_tag(name, attributes);
        self.end_line(&[">"]);
        self.depth += 1;
        children(self);
        self.depth -= 1;
        self.indent();
        self.end_line(&["</", name, ">"]);
    }

    /// Writes an element that holds only text.
    pub fn leaf(&mut self, name: &'static str, attributes: Attributes, text: &str) {
        self.start_tag(name, attributes);
        if text.is_empty() {
            self.end_line(&["/>"]);
            return;
        }
        self.pending.push('>');
        self.escape(text, TextPlace::Content);
        self.end_line(&["</", name, ">"]);
    }

    /// Writes a comment.
    pub fn comment(&mut self, text: &'static str) {
        self.indent();
        self.end_line(&["<!-- ", text, " -->"]);
    }

    /// Copies an element that a parser has found well-formed and that declares its namespaces.
    pub fn verbatim(&mut self, element: &str) {
        self.indent();
        if element.len() < BUFFER_SIZE {
            self.end_line(&[element]);
            return;
        }
        self.flush();
        if self.result.is_ok() {
            self.result = self.out.write_all(element.as_bytes());
        }
        self.end_line(&[]);
    }

    fn start_tag(&mut self, name: &str, attributes: Attributes) {
        self.indent();
        self.pending.extend(["<", name]);
        for (name, value) in attributes {
            self.pending.extend([" ", name, "=\""]);
            self.escape(value, TextPlace::Attribute);
            self.pending.push('"');
        }
    }

    fn escape(&mut self, text: &str, place: TextPlace) {
        // Most text is plain ASCII and is copied whole.
        let is_plain =
            |byte| matches!(byte, b' '..=b'~') & !matches!(byte, b'&' | b'<' | b'>' | b'"');
        let in_attribute = place == TextPlace::Attribute;
        let mut rest = text;
        loop {
            let plain_length = rest.bytes().take_while(|byte| is_plain(*byte)).count();
            let (plain, special) = rest.split_at(plain_length);
            self.pending.push_str(plain);
            let Some(c) = special.chars().next() else {
                return;
            };
            rest = &special[c.len_utf8()..];
            match c {
                '&' => self.pending.push_str("&amp;"),
                '<' => self.pending.push_str("&lt;"),
                '>' => self.pending.push_str("&gt;"),
                // Parsers would turn these into other white space.
                '\r' => self.pending.push_str("&#13;"),
                '\n' if in_attribute => self.pending.push_str("&#10;"),
                '\t' if in_attribute => self.pending.push_str("&#9;"),
                '"' if in_attribute => self.pending.push_str("&quot;"),
                _ => self.pending.push(replacement_char(c)),
            }
        }
    }

    fn indent(&mut self) {
        self.pending.extend(std::iter::repeat_n("  ", self.depth));
    }

    fn end_line(&mut self, parts: &[&str]) {
        self.pending.extend(parts.iter().copied());
        self.pending.push('\n');
        if self.pending.len() >= BUFFER_SIZE {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if self.result.is_ok() {
            self.result = self.out.write_all(self.pending.as_bytes());
        }
        self.pending.clear();
    }
}

/// `text` as it reads back from a document of ours.
pub fn as_written(text: &str) -> Cow<'_, str> {
    if text.chars().all(is_char) {
        text.into()
    } else {
        text.chars().map(replacement_char).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_reads_back_from_content_and_attributes() {
        let text: String = ('\0'..='\u{a0}')
            .chain("]]>\r\n\u{fffe}\u{ffff}😀".chars())
            .collect();
        let mut bytes = Vec::new();
        document(&mut bytes, |xml| xml.leaf("a", &[("b", &text)], &text)).unwrap();
        let parsed = crate::support::xml::parse(str::from_utf8(&bytes).unwrap()).unwrap();
        assert_eq!(parsed.root_element().text().unwrap(), as_written(&text));
        assert_eq!(
            parsed.root_element().attribute("b").unwrap(),
            as_written(&text)
        );
        assert_eq!(as_written("a\x01b"), "a␁b");
    }

    #[test]
    fn an_element_larger_than_the_buffer_stays_in_its_place() {
        let large = format!("<b>{}</b>", "x".repeat(BUFFER_SIZE));
        let mut bytes = Vec::new();
        document(&mut bytes, |xml| {
            xml.element("a", &[], |xml| xml.verbatim(&large))
        })
        .unwrap();
        assert!(bytes.ends_with(format!("<a>\n  {large}\n</a>\n").as_bytes()));
    }

    #[test]
    fn a_failed_write_is_reported() {
        let error = document(&mut &mut [0_u8; 8][..], |xml| xml.leaf("a", &[], "")).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::WriteZero);
    }
}
