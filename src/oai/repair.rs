//! The smallest changes that make flawed XML well-formed.
//!
//! Tags are never added or dropped: closing what a server left open would turn a record that was
//! cut off into one that merely has fewer files. The lenient parsers of other crates do just that,
//! so the repair is done by hand.

use std::collections::BTreeMap;
use std::fmt;

use encoding_rs::WINDOWS_1252;

use crate::support::xml::is_char;
use crate::support::xml::scan::{Kind, marks};

/// No character reference or HTML entity is longer than this.
const LONGEST_REFERENCE: usize = 64;

/// Where a text stands, which decides what must be escaped in it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Content,
    Tag,
}

/// What was mended, and how often.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Repairs(BTreeMap<&'static str, usize>);

impl Repairs {
    fn note(&mut self, what: &'static str) {
        *self.0.entry(what).or_default() += 1;
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Display for Repairs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each: Vec<_> = self
            .0
            .iter()
            .map(|(what, times)| format!("{what} ({times})"))
            .collect();
        f.write_str(&each.join("; "))
    }
}

/// Mends `bytes`. Well-formed UTF-8 comes back unchanged.
pub fn repair(bytes: &[u8]) -> (String, Repairs) {
    let mut repairs = Repairs::default();
    let text = valid_characters(bytes, &mut repairs);
    let mut mended = String::with_capacity(text.len());
    let mut at = 0;
    for mark in marks(text.as_bytes()) {
        escape(
            &text[at..mark.range.start],
            Place::Content,
            &mut mended,
            &mut repairs,
        );
        at = mark.range.end;
        let markup = &text[mark.range.clone()];
        match mark.kind {
            Kind::Start | Kind::Empty => {
                mended.push('<');
                escape(&markup[1..], Place::Tag, &mut mended, &mut repairs);
            }
            Kind::Instruction if mark.name(text.as_bytes()).eq_ignore_ascii_case(b"?xml") => {
                repairs.note("XML declaration removed");
            }
            Kind::Comment if markup[4..markup.len() - 2].contains("--") => {
                repairs.note("malformed comment removed")
            }
            _ => mended.push_str(markup),
        }
    }
    escape(&text[at..], Place::Content, &mut mended, &mut repairs);
    (mended, repairs)
}

/// Decodes `bytes` into characters that XML allows.
fn valid_characters(bytes: &[u8], repairs: &mut Repairs) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        let mut rest = chunk.valid();
        while let Some((index, forbidden)) = rest.char_indices().find(|(_, c)| !is_char(*c)) {
            text.push_str(&rest[..index]);
            text.push(replacement_char(forbidden.into(), repairs));
            rest = &rest[index + forbidden.len_utf8()..];
        }
        text.push_str(rest);
        for byte in chunk.invalid() {
            repairs.note("byte that is not UTF-8 read as Windows-1252");
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(&[*byte]).0);
        }
    }
    text
}

fn replacement_char(code: u32, repairs: &mut Repairs) -> char {
    repairs.note("character that XML forbids replaced");
    // A vertical tab or form feed is a line or page break pasted from a document.
    if matches!(code, 0xB | 0xC) {
        ' '
    } else {
        char::REPLACEMENT_CHARACTER
    }
}

/// Copies `text`, and escapes each `&`, `<` and `]]>` that XML does not allow at `place`.
fn escape(mut text: &str, place: Place, mended: &mut String, repairs: &mut Repairs) {
    while let Some(index) = text.find(['&', '<', ']']) {
        mended.push_str(&text[..index]);
        text = &text[index..];
        let mut length = 1;
        if text.starts_with('&') {
            if let Some(reference_length) = copy_reference(text, mended, repairs) {
                length = reference_length;
            } else {
                repairs.note("bare & escaped");
                mended.push_str("&amp;");
            }
        } else if text.starts_with('<') {
            repairs.note("bare < escaped");
            mended.push_str("&lt;");
        } else if place == Place::Content && text.starts_with("]]>") {
            repairs.note("bare ]]> escaped");
            mended.push_str("]]&gt;");
            length = 3;
        } else {
            mended.push(']');
        }
        text = &text[length..];
    }
    mended.push_str(text);
}

/// Copies the reference that `text` starts with, repaired if need be, and returns its length.
/// Returns `None` if the `&` starts no reference.
fn copy_reference(text: &str, mended: &mut String, repairs: &mut Repairs) -> Option<usize> {
    let name_bytes = text.bytes().take(LONGEST_REFERENCE).skip(1);
    let end = 1 + name_bytes
        .take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'#')
        .count();
    let reference = text.get(..=end)?;
    let name = reference[1..].strip_suffix(';')?;
    if let Some(number) = name.strip_prefix('#') {
        let code = match number.strip_prefix('x') {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => number.parse().ok()?,
        };
        if char::from_u32(code).is_some_and(is_char) {
            mended.push_str(reference);
        } else {
            mended.push(replacement_char(code, repairs));
        }
    } else if matches!(name, "amp" | "lt" | "gt" | "quot" | "apos") {
        mended.push_str(reference);
    } else {
        let meaning = str::from_utf8(htmlize::ENTITIES.get(reference.as_bytes())?).ok()?;
        repairs.note("HTML entity replaced");
        for c in meaning.chars() {
            mended.push_str(&format!("&#{};", u32::from(c)));
        }
    }
    Some(reference.len())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::xml::{self, NodeExt};

    fn content(flawed: &[u8]) -> String {
        let (mended, _) = repair(&[b"<a>", flawed, b"</a>"].concat());
        xml::parse(&mended).unwrap().root_element().content()
    }

    #[test]
    fn each_flaw_is_mended_without_dropping_text() {
        assert_eq!(content(b"R&D &amp; a&b; 1 < 2 ]]>"), "R&D & a&b; 1 < 2 ]]>");
        assert_eq!(content(b"M&uuml;ller &LT;&#233;&#xE9;"), "Müller <éé");
        assert_eq!(
            content(b"M\xfcller, Gr\xc3\xb6\xc3\x9fe \x93"),
            "Müller, Größe “"
        );
        assert_eq!(
            content(b"a\x0bb\x1ac&#x1;&#xD800;"),
            "a b\u{fffd}c\u{fffd}\u{fffd}"
        );
        assert_eq!(
            content(b"<?xml version='1.0'?><!-- a -- b --><b c='x & y < z'/><![CDATA[&]]>"),
            "&"
        );
    }

    #[test]
    fn repairs_are_counted() {
        assert_eq!(
            repair(b"<a>& & \xfc</a>").1.to_string(),
            "bare & escaped (2); byte that is not UTF-8 read as Windows-1252 (1)"
        );
    }

    #[test]
    fn an_open_tag_stays_open() {
        assert!(xml::parse(&repair(b"<a><b>cut</a>").0).is_err());
    }

    fn pieces(choices: &'static str) -> impl Strategy<Value = String> {
        prop::collection::vec(
            prop::sample::select(choices.split('|').collect::<Vec<_>>()),
            0..20,
        )
        .prop_map(|all| all.concat())
    }

    proptest! {
        #![proptest_config(crate::support::seeded())]

        #[test]
        fn any_text_without_tags_is_mended(mut bytes: Vec<u8>, tail in pieces("&|#|x|;|1|amp|nbsp|]|>|< |\0|\u{ffff}")) {
            bytes.retain(|byte| *byte != b'<');
            let (mended, _) = repair(&[b"<a>", &*bytes, tail.as_bytes(), b"</a>"].concat());
            prop_assert!(xml::parse(&mended).is_ok(), "{mended:?}");
        }

        #[test]
        fn what_parses_is_left_alone(inner in pieces("<b>|</b>|<c d='&lt;]]>'/>|&amp;|&#65;|<!--|-->|<![CDATA[|]]>|<?p |?>|&|ü| ")) {
            let text = format!("<a>{inner}</a>");
            let (mended, repairs) = repair(text.as_bytes());
            prop_assert_eq!(repairs.is_empty(), mended == text);
            prop_assert!(xml::parse(&text).is_err() || mended == text, "{mended:?}");
        }
    }
}
