//! The name that a server gives a file, in Content-Disposition or in its URL.
//!
//! The header is parsed by hand because servers break RFC 6266 in ways that no crate mends:
//! unescaped quotes, Latin-1 bytes, percent escapes and the encoded words of mail.

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use encoding_rs::{Encoding, UTF_8};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::support::text::lenient;

/// The file name in a Content-Disposition value, without folders. `filename*` beats `filename`.
pub fn disposition_name(value: &[u8]) -> Option<String> {
    let value = lenient(value);
    let parameters = parameters(&value);
    let parameter = |wanted: &str| {
        let found = parameters
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(wanted));
        found.map(|(_, value)| value.as_str())
    };
    if let Some(path) = parameter("filename*").and_then(decode_extended)
        && let Some(name) = without_folders(&path)
    {
        return Some(name);
    }
    without_folders(&decode_plain(parameter("filename")?))
}

/// The last segment of a URL's path, as a file name.
pub fn name_in_url(url: &Url) -> Option<String> {
    let segment = url.path_segments()?.rfind(|segment| !segment.is_empty())?;
    let segment = segment.split(";jsessionid").next()?;
    let bytes: Vec<u8> = percent_decode_str(segment).collect();
    let name = lenient(&bytes);
    if name.trim().is_empty() {
        return None;
    }
    Some(name.into_owned())
}

fn without_folders(path: &str) -> Option<String> {
    let name = path.rsplit(['/', '\\']).next()?.trim();
    (!name.is_empty()).then(|| name.to_owned())
}

/// Decodes `charset'language'escaped-name` (RFC 8187).
fn decode_extended(value: &str) -> Option<String> {
    let (charset, rest) = value.split_once('\'')?;
    let (_language, escaped) = rest.split_once('\'')?;
    let bytes: Vec<u8> = percent_decode_str(escaped).collect();
    Some(decode_in_charset(charset, &bytes))
}

fn decode_plain(value: &str) -> String {
    if let Some(name) = decode_mail_words(value) {
        return name;
    }
    match percent_decode_str(value).decode_utf8() {
        Ok(name) => name.into_owned(),
        Err(_) => value.to_owned(),
    }
}

/// The names and unquoted values of a header's parameters.
fn parameters(header: &str) -> Vec<(&str, String)> {
    let mut found = Vec::new();
    let mut rest = header;
    while let Some((before, after)) = rest.split_once('=') {
        let name = before.rsplit([';', ' ']).find(|word| !word.is_empty());
        let (value, tail) = match after.trim_start().strip_prefix('"') {
            Some(quoted) => unquote(quoted),
            None => {
                let (value, tail) = after.split_once(';').unwrap_or((after, ""));
                (value.trim().to_owned(), tail)
            }
        };
        found.push((name.unwrap_or_default(), value));
        rest = tail;
    }
    found
}

/// Splits the text after an opening quote into the string and the rest. Servers forget to escape
/// quotes, so only a quote before a `;` or the end closes the string.
fn unquote(text: &str) -> (String, &str) {
    let mut value = String::new();
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        let rest = chars.as_str();
        if c == '\\' && rest.starts_with(['"', '\\']) {
            value.extend(chars.next());
        } else if c == '"' && matches!(rest.trim_start().chars().next(), None | Some(';')) {
            break;
        } else {
            value.push(c);
        }
    }
    (value, chars.as_str())
}

/// Decodes `=?UTF-8?Q?…?=` and `=?UTF-8?B?…?=` (RFC 2047), which DSpace sends.
fn decode_mail_words(value: &str) -> Option<String> {
    let mut rest = value.strip_prefix("=?")?;
    let (charset, _) = rest.split_once('?')?;
    // A character may be split between two words, so the bytes of all words are decoded together.
    let mut bytes = Vec::new();
    loop {
        let (_charset, after_charset) = rest.split_once('?')?;
        let (encoding, after_encoding) = after_charset.split_once('?')?;
        let (word, tail) = after_encoding.split_once("?=")?;
        if encoding.eq_ignore_ascii_case("B") {
            let unpadded = word.trim_end_matches('=');
            bytes.extend(BASE64_STANDARD_NO_PAD.decode(unpadded).ok()?);
        } else {
            // The Q encoding is percent-encoding with `=` for `%` and `_` for a space.
            let escaped = word.replace('%', "%25").replace('=', "%").replace('_', " ");
            bytes.extend(percent_decode_str(&escaped));
        }
        match tail.trim_start().strip_prefix("=?") {
            Some(next_word) => rest = next_word,
            None => return Some(decode_in_charset(charset, &bytes) + tail),
        }
    }
}

fn decode_in_charset(label: &str, bytes: &[u8]) -> String {
    match Encoding::for_label(label.as_bytes()) {
        Some(encoding) if encoding != UTF_8 => encoding.decode_without_bom_handling(bytes).0.into(),
        _ => lenient(bytes).into(),
    }
}

#[cfg(test)]
mod tests {
    use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn names_are_read_however_they_are_spelt() {
        let cases: [(&[u8], &str); _] = [
            (b"filename=plain name.pdf", "plain name.pdf"),
            (b"FileName = \"a; b=c.pdf\"; size=3", "a; b=c.pdf"),
            (b"filename=\"say \\\"hi\\\".pdf\"", "say \"hi\".pdf"),
            (b"filename=\"say \"hi\".pdf\"", "say \"hi\".pdf"),
            (
                b"filename*=UTF-8''Ma%C3%9F.pdf; filename=\"Ma?.pdf\"",
                "Maß.pdf",
            ),
            (b"filename=x; filename*=iso-8859-1'de'Ma%DF.pdf", "Maß.pdf"),
            (b"filename=\"Ma\xdf.pdf\"", "Maß.pdf"),
            (b"filename=\"Ma%C3%9F.pdf\"", "Maß.pdf"),
            (
                b"filename=\"=?UTF-8?Q?Ma=C3?= =?UTF-8?Q?=9F_1.pdf?=\"",
                "Maß 1.pdf",
            ),
            (b"filename=\"=?utf-8?B?R3LDtsOfZS5wZGY=?=\"", "Größe.pdf"),
            (b"filename=\"C:\\up\\..\\100%.pdf\"", "100%.pdf"),
            (b"filename*=broken; filename=../../a.pdf", "a.pdf"),
        ];
        for (parameters, name) in cases {
            let header = [b"attachment; ", parameters].concat();
            assert_eq!(disposition_name(&header).as_deref(), Some(name));
        }
        assert_eq!(disposition_name(b"attachment; filename=\"\""), None);
    }

    const PIECES: &str = r#"(filename\*?=|attachment|[;"\\/ '%?=_*-]|=\?UTF-8\?[QB]\?|\?=|utf-8''|%2F|%5C|\PC){0,24}"#;

    proptest! {
        #![proptest_config(crate::support::seeded())]

        #[test]
        fn no_header_gives_a_path_or_a_panic(value in PIECES) {
            if let Some(name) = disposition_name(value.as_bytes()) {
                prop_assert!(!name.is_empty() && !name.contains(['/', '\\']));
            }
        }

        #[test]
        fn an_extended_name_survives(name in r"[^/\\\s]([^/\\]{0,20}[^/\\\s])?") {
            let escaped = utf8_percent_encode(&name, NON_ALPHANUMERIC);
            let header = format!("inline; filename=x; filename*=UTF-8''{escaped}");
            prop_assert_eq!(disposition_name(header.as_bytes()), Some(name));
        }
    }
}
