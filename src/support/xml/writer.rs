//! Writes indented UTF-8 XML as a stream.
//!
//! Names are the program's own constants, elements close with their closures and all other text is
//! escaped, so no value can break a document.

use std::borrow::Cow;
use std::io::{self, Write};

use super::is_char;

/// A small document takes one system call; a large one is never all in memory.
const BLOCK: usize = 64 * 1024;

/// Names and values of an element's attributes.
pub type Attributes<'a> = &'a [(&'static str, &'a str)];

/// Writes the document whose root element `root` writes.
pub fn document(out: &mut dyn Write, root: impl FnOnce(&mut Writer)) -> io::Result<()> {
    let mut writer = Writer {
        out,
        pending: String::with_capacity(BLOCK / 4),
        depth: 0,
        result: Ok(()),
    };
    writer
        .pending
        .push_str("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    root(&mut writer);
    writer.drain();
    writer.result
}

/// A document in the making. The first I/O error is kept for [`document`] to return.
pub struct Writer<'a> {
    out: &'a mut dyn Write,
    pending: String,
    depth: usize,
    result: io::Result<()>,
}

impl Writer<'_> {
    /// An element with the elements that `children` writes.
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

    /// An element with text only.
    pub fn leaf(&mut self, name: &'static str, attributes: Attributes, text: &str) {
        self.start_tag(name, attributes);
        if text.is_empty() {
            return self.end_line(&["/>"]);
        }
        self.pending.push('>');
        self.escape(text, false);
        self.end_line(&["</", name, ">"]);
    }

    /// A remark of the program's own.
    pub fn comment(&mut self, text: &'static str) {
        self.indent();
        self.end_line(&["<!-- ", text, " -->"]);
    }

    /// An element that a parser has already found well-formed and that declares its namespaces.
    pub fn verbatim(&mut self, element: &str) {
        self.indent();
        self.end_line(&[element]);
    }

    fn start_tag(&mut self, name: &str, attributes: Attributes) {
        self.indent();
        self.pending.extend(["<", name]);
        for (name, value) in attributes {
            self.pending.extend([" ", name, "=\""]);
            self.escape(value, true);
            self.pending.push('"');
        }
    }

    fn escape(&mut self, text: &str, in_attribute: bool) {
        if text
            .bytes()
            .all(|byte| matches!(byte, b' '..=b'~') & !matches!(byte, b'&' | b'<' | b'>' | b'"'))
        {
            return self.pending.push_str(text);
        }
        for c in text.chars() {
            match c {
                '&' => self.pending.push_str("&amp;"),
                '<' => self.pending.push_str("&lt;"),
                '>' => self.pending.push_str("&gt;"),
                // Parsers would turn these into other white space.
                '\r' => self.pending.push_str("&#13;"),
                '\n' if in_attribute => self.pending.push_str("&#10;"),
                '\t' if in_attribute => self.pending.push_str("&#9;"),
                '"' if in_attribute => self.pending.push_str("&quot;"),
                _ => self.pending.push(stand_in(c)),
            }
        }
    }

    fn indent(&mut self) {
        self.pending.extend(std::iter::repeat_n("  ", self.depth));
    }

    fn end_line(&mut self, parts: &[&str]) {
        self.pending.extend(parts.iter().copied());
        self.pending.push('\n');
        if self.pending.len() >= BLOCK {
            self.drain();
        }
    }

    fn drain(&mut self) {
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
        text.chars().map(stand_in).collect()
    }
}

/// XML cannot hold most control characters, so their pictures (U+2400 on) say which one was there.
fn stand_in(c: char) -> char {
    match c {
        _ if is_char(c) => c,
        '\0'..' ' => char::from_u32(0x2400 + u32::from(c)).unwrap_or(char::REPLACEMENT_CHARACTER),
        _ => char::REPLACEMENT_CHARACTER,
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
    fn a_failed_write_is_reported() {
        let error = document(&mut &mut [0_u8; 8][..], |xml| xml.leaf("a", &[], "")).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::WriteZero);
    }
}
