//! Text as people save it, and text made safe to show.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding that `bytes` mark by a BOM, by the zero bytes of UTF-16 or by an XML declaration,
/// and the length of the BOM.
pub fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or_else(|| match bytes {
        [1..=127, 0, _, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, 0, _, ..] => Some((UTF_16BE, 0)),
        _ => Some((declared_encoding(bytes)?, 0)),
    })
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(4096)];
    let declaration = &head[memchr::memmem::find(head, b"<?xml ")?..];
    let declaration = &declaration[..memchr::memchr(b'>', declaration)?];
    let value = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let label = value.split(|byte| matches!(byte, b'"' | b'\'')).nth(1)?;
    // A declaration that reads as ASCII is not in UTF-16, whatever it says.
    Encoding::for_label_no_replacement(label).map(Encoding::output_encoding)
}

/// Decodes a file that a person saved: UTF-8, UTF-16, a declared encoding, else Windows-1252.
///
/// Editors change the encoding and leave the declaration, so bytes that are valid UTF-8 are read
/// as such whatever it says.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (marked, bom) = marked_encoding(bytes).unwrap_or((UTF_8, 0));
    let bytes = &bytes[bom..];
    if marked.is_ascii_compatible()
        && let Ok(text) = str::from_utf8(bytes)
    {
        return text.into();
    }
    let encoding = if marked == UTF_8 {
        WINDOWS_1252
    } else {
        marked
    };
    encoding.decode_without_bom_handling(bytes).0
}

/// Fails on UTF-8 with bytes of another encoding in it, which no single decoding reads right.
pub fn check_one_encoding(bytes: &[u8]) -> std::io::Result<()> {
    let (marked, bom) = marked_encoding(bytes).unwrap_or((UTF_8, 0));
    match str::from_utf8(bytes) {
        Err(error) if marked == UTF_8 && (bom > 0 || is_mostly_utf8(bytes)) => {
            let line = memchr::memchr_iter(b'\n', &bytes[..error.valid_up_to()]).count() + 1;
            Err(std::io::Error::other(format!(
                "it is UTF-8, but line {line} has a byte of another encoding; retype it"
            )))
        }
        _ => Ok(()),
    }
}

/// Tells damaged UTF-8 from Windows-1252. Text in Windows-1252 can hold valid UTF-8 by chance, as
/// `ß“` does, but not the UTF-8 of a Western letter.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut multibyte_chars = 0;
    let mut invalid_sequences = 0;
    for chunk in bytes.utf8_chunks() {
        if chunk.valid().contains(|c| ('À'..='ÿ').contains(&c)) {
            return true;
        }
        multibyte_chars += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid_sequences += usize::from(!chunk.invalid().is_empty());
    }
    multibyte_chars > invalid_sequences
}

/// Keeps a spreadsheet from running a cell as a formula.
pub fn as_cell(text: String) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text
    }
}

/// The rest of `text` after `prefix`, which may be in any letter case.
pub fn after<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Decodes `bytes` as UTF-8 if they are valid, and otherwise as Windows-1252.
pub fn lenient(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// Trims `text` and folds each run of white space into one space.
pub fn squeeze(text: &str) -> String {
    let text = text.trim();
    if !may_need_folding(text.as_bytes()) {
        return text.to_owned();
    }
    text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether trimmed text has a control character or two spaces in a row. Most text has neither.
/// The loop has no branch, so that the compiler can test many bytes at a time.
fn may_need_folding(bytes: &[u8]) -> bool {
    let following = bytes.get(1..).unwrap_or_default();
    let mut found = false;
    for (&byte, &next) in bytes.iter().zip(following) {
        found |= (byte < b' ') | ((byte == b' ') & (next == b' '));
    }
    found
}

/// Makes foreign text safe for one line of a terminal or log, by spelling out control characters
/// and those that change the direction of writing.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe.into()
}

/// At most `limit` characters of `text`, with an ellipsis where it was cut.
pub fn abridge(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// A number with separators, such as `2,000`.
pub fn number(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// A number with its noun, such as `1 file` or `2,000 files`.
pub fn count(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", indicatif::HumanCount(number))
}

/// The one of `known` that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let likeness = |candidate: &str| strsim::jaro_winkler(&word, &candidate.to_lowercase());
    known
        .into_iter()
        .filter(|candidate| likeness(candidate) > 0.8)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_reads_the_same() {
        let text = "<?xml version='1.0' encoding='UTF-8'?><a>Größe – €</a>";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            [b"\xef\xbb\xbf", text.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
            little,
            big,
            WINDOWS_1252.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&bytes), text);
        }
    }

    #[test]
    fn a_declared_encoding_counts_unless_the_bytes_are_utf8() {
        let declaration = "<?xml version='1.0' encoding='ISO-8859-2'?>";
        assert!(decode(&[declaration.as_bytes(), b"\xb3"].concat()).ends_with('ł'));
        assert!(decode(format!("{declaration}ł").as_bytes()).ends_with('ł'));
    }

    #[test]
    fn escape_sequences_do_not_reach_a_terminal() {
        assert_eq!(printable("a\x1b[2J\n\u{202e}ü"), "a\\u{1b}[2J\\n\\u{202e}ü");
    }
}
