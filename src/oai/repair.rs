//! The smallest changes that make flawed XML well-formed.
//!
//! Tags are never added or dropped: closing what a server left open would turn a record that was
//! cut off into one that merely has fewer files.

use std::collections::BTreeMap;
use std::fmt;

use encoding_rs::WINDOWS_1252;

use crate::support::xml::is_char;
use crate::support::xml::scan::{Kind, marks};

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
    let text = characters(bytes, &mut repairs);
    let (mut mended, mut at) = (String::with_capacity(text.len()), 0);
    for mark in marks(text.as_bytes()) {
        escape(&text[at..mark.range.start], true, &mut mended, &mut repairs);
        at = mark.range.end;
        let markup = &text[mark.range.clone()];
        match mark.kind {
            Kind::Start | Kind::Empty => {
                mended.push('<');
                escape(&markup[1..], false, &mut mended, &mut repairs);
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
    escape(&text[at..], true, &mut mended, &mut repairs);
    (mended, repairs)
}

fn characters(bytes: &[u8], repairs: &mut Repairs) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            if is_char(c) {
                text.push(c)
            } else {
                text.push(replacement_char(c.into(), repairs))
            }
        }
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

fn escape(mut text: &str, is_content: bool, mended: &mut String, repairs: &mut Repairs) {
    while let Some(index) = text.find(['&', '<', ']']) {
        mended.push_str(&text[..index]);
        text = &text[index..];
        let (what, escaped, length) = match text.as_bytes()[0] {
            b'&' if let Some(length) = reference(text, mended, repairs) => (None, "", length),
            b'&' => (Some("bare & escaped"), "&amp;", 1),
            b'<' => (Some("bare < escaped"), "&lt;", 1),
            _ if is_content && text.starts_with("]]>") => (Some("bare ]]> escaped"), "]]&gt;", 3),
            _ => (None, "]", 1),
        };
        what.into_iter().for_each(|what| repairs.note(what));
        mended.push_str(escaped);
        text = &text[length..];
    }
    mended.push_str(text);
}

/// Writes the reference that `text` starts with, if it is one, and gives its length.
fn reference(text: &str, mended: &mut String, repairs: &mut Repairs) -> Option<usize> {
    let end = text
        .bytes()
        .take(64)
        .skip(1)
        .position(|byte| !byte.is_ascii_alphanumeric() && byte != b'#')?
        + 1;
    let whole = text.get(..=end).filter(|whole| whole.ends_with(';'))?;
    let name = &whole[1..end];
    if let Some(number) = name.strip_prefix('#') {
        let code = number
            .strip_prefix('x')
            .map_or_else(|| number.parse(), |hex| u32::from_str_radix(hex, 16))
            .ok()?;
        match char::from_u32(code).filter(|c| is_char(*c)) {
            Some(_) => mended.push_str(whole),
            None => mended.push(replacement_char(code, repairs)),
        }
    } else if matches!(name, "amp" | "lt" | "gt" | "quot" | "apos") {
        mended.push_str(whole);
    } else {
        let meaning = str::from_utf8(htmlize::ENTITIES.get(whole.as_bytes())?).ok()?;
        repairs.note("HTML entity replaced");
        mended.extend(meaning.chars().map(|c| format!("&#{};", u32::from(c))));
    }
    Some(whole.len())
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
