//! Finding the markup in bytes that may be neither UTF-8 nor well-formed.
//!
//! This is done by hand because parsers stop at the first fault, while a reply with one broken
//! record must still be split into its records.

use std::ops::Range;

use memchr::{memchr, memmem};

/// What a piece of markup is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Start,
    End,
    Empty,
    Comment,
    CData,
    Instruction,
}

/// One piece of markup, from its `<` to its `>`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    pub kind: Kind,
    pub range: Range<usize>,
}

impl Mark {
    /// Whether the mark is a start tag, an end tag or an empty element.
    pub fn is_tag(&self) -> bool {
        matches!(self.kind, Kind::Start | Kind::End | Kind::Empty)
    }

    /// A tag's name with its prefix.
    pub fn name<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        let opening = if self.kind == Kind::End { "</" } else { "<" };
        let rest = &bytes[self.range.start + opening.len()..self.range.end];
        let ends_name = |byte: &u8| matches!(byte, b'>' | b'/' | ..=b' ');
        rest.split(ends_name).next().unwrap_or_default()
    }

    /// A tag's name without its prefix.
    pub fn local_name<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        self.name(bytes)
            .rsplit(|byte| *byte == b':')
            .next()
            .unwrap_or_default()
    }
}

/// The markup of `bytes` in order, in linear time. A `<` that starts none is text.
pub fn marks(bytes: &[u8]) -> impl Iterator<Item = Mark> {
    marks_from(bytes, 0)
}

/// The markup from the index `at` on.
pub fn marks_from(bytes: &[u8], mut at: usize) -> impl Iterator<Item = Mark> {
    std::iter::from_fn(move || {
        loop {
            // Tags often follow each other directly, and then no search is needed.
            let start = if bytes.get(at) == Some(&b'<') {
                at
            } else {
                at + memchr(b'<', &bytes[at..])?
            };
            let rest = &bytes[start + 1..];
            // A comment or the like that never ends swallows the rest, so the scan ends with it.
            let until = |skip: usize, end: &[u8]| {
                Some(skip + memmem::find(&rest[skip..], end)? + end.len())
            };
            let found = match rest {
                [b'/', first, ..] if starts_name(*first) => {
                    tag_length(rest).map(|length| (Kind::End, length))
                }
                [first, ..] if starts_name(*first) => match tag_length(rest) {
                    Some(length) if rest[length - 2] == b'/' => Some((Kind::Empty, length)),
                    Some(length) => Some((Kind::Start, length)),
                    None => None,
                },
                [b'!', b'-', b'-', ..] => Some((Kind::Comment, until(3, b"-->")?)),
                [b'?', first, ..] if starts_name(*first) => {
                    Some((Kind::Instruction, until(1, b"?>")?))
                }
                _ if rest.starts_with(b"![CDATA[") => Some((Kind::CData, until(8, b"]]>")?)),
                _ => None,
            };
            at = start + 1;
            if let Some((kind, length)) = found {
                at += length;
                return Some(Mark {
                    kind,
                    range: start..at,
                });
            }
        }
    })
}

fn starts_name(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'_' | b':' | 0x80..)
}

/// The length of a tag after its `<`, unless another tag starts inside it.
fn tag_length(tag: &[u8]) -> Option<usize> {
    let starts_tag = |next: &u8| *next == b'/' || starts_name(*next);
    let mut open_quote = None;
    for (index, &byte) in tag.iter().enumerate() {
        match byte {
            // Letters come first, because most bytes are letters.
            b'?'.. => {}
            b'>' if open_quote.is_none() => return Some(index + 1),
            b'"' | b'\'' if open_quote.is_none() => open_quote = Some(byte),
            b'"' | b'\'' if open_quote == Some(byte) => open_quote = None,
            b'<' if open_quote.is_none() || tag.get(index + 1).is_none_or(starts_tag) => break,
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_told_from_text_that_looks_like_it() {
        let text = r#"<a b="> <">1 < 2 <3 <x <!-- <c> --><![CDATA[</a>]]><p:d/></a ><!-- <e>"#;
        let found: Vec<_> = marks(text.as_bytes())
            .map(|mark| (mark.kind, &text[mark.range]))
            .collect();
        let expected = [
            (Kind::Start, r#"<a b="> <">"#),
            (Kind::Comment, "<!-- <c> -->"),
            (Kind::CData, "<![CDATA[</a>]]>"),
            (Kind::Empty, "<p:d/>"),
            (Kind::End, "</a >"),
        ];
        assert_eq!(found, expected);
    }
}
