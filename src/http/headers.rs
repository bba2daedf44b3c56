//! Reading the response headers that servers spell in many ways.

use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use encoding_rs::Encoding;
use percent_encoding::percent_decode;
use reqwest::header::{self, AsHeaderName, HeaderMap};
use url::Url;

use crate::support::text::lenient;

pub fn text(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

/// The wait that `Retry-After` asks for. A date counts from the server's own clock.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = text(headers, header::RETRY_AFTER)?;
    if let Ok(seconds) = value.parse::<f64>() {
        return Duration::try_from_secs_f64(seconds.clamp(0.0, 1e9)).ok();
    }
    let date = |text: &str| {
        httpdate::parse_http_date(&text.replace("+0000", "GMT").replace("UTC", "GMT")).ok()
    };
    let now = text(headers, header::DATE)
        .and_then(date)
        .unwrap_or_else(SystemTime::now);
    Some(date(value)?.duration_since(now).unwrap_or_default())
}

/// The first byte and the whole length that `Content-Range` states.
pub fn content_range(headers: &HeaderMap) -> (Option<u64>, Option<u64>) {
    let value = text(headers, header::CONTENT_RANGE).unwrap_or_default();
    let (range, total) = value
        .trim_start_matches(|c: char| !c.is_ascii_digit() && c != '*')
        .split_once('/')
        .unzip();
    let first = range
        .and_then(|range| range.split_once('-'))
        .and_then(|(first, _)| first.trim().parse().ok());
    (first, total.and_then(|total| total.trim().parse().ok()))
}

/// The media type, without parameters and in lower case.
pub fn media_type(headers: &HeaderMap) -> Option<String> {
    let essence = text(headers, header::CONTENT_TYPE)?
        .split(';')
        .next()?
        .trim();
    essence.contains('/').then(|| essence.to_ascii_lowercase())
}

/// The file name in a `Content-Disposition` value. `filename*` beats `filename`.
pub fn disposition_name(value: &[u8]) -> Option<String> {
    let value = lenient(value);
    let parameters = parameters(&value);
    let get = |wanted: &str| {
        parameters
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
            .map(|(_, value)| value)
    };
    let extended = get("filename*").and_then(|value| {
        let (charset, rest) = value.split_once('\'')?;
        Some(in_charset(
            charset,
            &percent_decode(rest.split_once('\'')?.1.as_bytes()).collect::<Vec<_>>(),
        ))
    });
    let plain = || {
        let value = get("filename")?;
        let unescaped = || {
            percent_decode(value.as_bytes())
                .decode_utf8()
                .map_or(value.clone(), Into::into)
        };
        Some(mail_words(value).unwrap_or_else(unescaped))
    };
    let last_part = |name: String| {
        Some(name.rsplit(['/', '\\']).next()?.trim().to_owned()).filter(|name| !name.is_empty())
    };
    extended
        .and_then(last_part)
        .or_else(|| plain().and_then(last_part))
}

/// The last segment of a URL's path, as a file name.
pub fn name_in_url(url: &Url) -> Option<String> {
    let segment = url.path_segments()?.rfind(|segment| !segment.is_empty())?;
    let segment = segment.split(";jsessionid").next()?;
    Some(lenient(&percent_decode(segment.as_bytes()).collect::<Vec<_>>()).into_owned())
        .filter(|name| !name.trim().is_empty())
}

fn parameters(mut rest: &str) -> Vec<(&str, String)> {
    let mut found = Vec::new();
    while let Some((before, after)) = rest.split_once('=') {
        let name = before
            .rsplit([';', ' '])
            .find(|word| !word.is_empty())
            .unwrap_or_default();
        let (value, tail) = match after.trim_start().strip_prefix('"') {
            Some(quoted) => unquote(quoted),
            None => {
                let (value, tail) = after.split_once(';').unwrap_or((after, ""));
                (value.trim().to_owned(), tail)
            }
        };
        found.push((name, value));
        rest = tail;
    }
    found
}

/// Servers forget to escape quotes, so only one before a `;` or the end closes the string.
fn unquote(text: &str) -> (String, &str) {
    let (mut value, mut chars) = (String::new(), text.chars());
    while let Some(c) = chars.next() {
        match c {
            '\\' if chars.as_str().starts_with(['"', '\\']) => value.extend(chars.next()),
            '"' if matches!(chars.as_str().trim_start().chars().next(), None | Some(';')) => break,
            c => value.push(c),
        }
    }
    (value, chars.as_str())
}

/// Decodes `=?UTF-8?Q?…?=` and `=?UTF-8?B?…?=`, which belong in mail but come from DSpace.
fn mail_words(value: &str) -> Option<String> {
    let (mut bytes, mut charset, mut rest) = (Vec::new(), "", value.strip_prefix("=?")?);
    loop {
        let mut fields = rest.splitn(3, '?');
        let (label, encoding, (word, tail)) = (
            fields.next()?,
            fields.next()?,
            fields.next()?.split_once("?=")?,
        );
        if charset.is_empty() {
            charset = label;
        }
        match encoding {
            "B" | "b" => bytes.extend(
                BASE64_STANDARD_NO_PAD
                    .decode(word.trim_end_matches('='))
                    .ok()?,
            ),
            _ => bytes.extend(percent_decode(
                word.replace('%', "%25")
                    .replace('=', "%")
                    .replace('_', " ")
                    .as_bytes(),
            )),
        }
        match tail.trim_start().strip_prefix("=?") {
            Some(next) => rest = next,
            None => return Some(in_charset(charset, &bytes) + tail),
        }
    }
}

fn in_charset(label: &str, bytes: &[u8]) -> String {
    match Encoding::for_label(label.as_bytes()) {
        Some(encoding) if encoding != encoding_rs::UTF_8 => {
            encoding.decode_without_bom_handling(bytes).0.into()
        }
        _ => lenient(bytes).into(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use reqwest::header::HeaderValue;

    use super::*;

    #[test]
    fn names_are_read_however_they_are_spelt() {
        for (header, name) in [
            (
                &b"attachment; filename=plain name.pdf"[..],
                "plain name.pdf",
            ),
            (b"inline;FileName = \"a; b=c.pdf\"; size=3", "a; b=c.pdf"),
            (
                b"attachment; filename=\"say \\\"hi\\\".pdf\"",
                "say \"hi\".pdf",
            ),
            (b"attachment; filename=\"say \"hi\".pdf\"", "say \"hi\".pdf"),
            (
                b"attachment; filename*=UTF-8''Gr%C3%B6%C3%9Fe.pdf; filename=\"Gr??e.pdf\"",
                "Größe.pdf",
            ),
            (
                b"attachment; filename=x; filename*=iso-8859-1'de'Gr%F6%DFe.pdf",
                "Größe.pdf",
            ),
            (b"attachment; filename=\"Gr\xf6\xdfe.pdf\"", "Größe.pdf"),
            (b"attachment; filename=\"Gr%C3%B6%C3%9Fe.pdf\"", "Größe.pdf"),
            (
                b"attachment; filename=\"=?UTF-8?Q?Gr=C3=B6?= =?UTF-8?Q?=C3=9Fe_1.pdf?=\"",
                "Größe 1.pdf",
            ),
            (
                b"attachment; filename=\"=?utf-8?B?R3LDtsOfZS5wZGY=?=\"",
                "Größe.pdf",
            ),
            (b"attachment; filename=\"C:\\up\\..\\100%.pdf\"", "100%.pdf"),
            (
                b"attachment; filename*=broken; filename=../../a.pdf",
                "a.pdf",
            ),
        ] {
            assert_eq!(
                disposition_name(header).as_deref(),
                Some(name),
                "{}",
                lenient(header)
            );
        }
        assert_eq!(disposition_name(b"attachment; filename=\"\""), None);
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_on_the_servers_clock() {
        let wait = |value: &'static str| {
            let date = (
                header::DATE,
                HeaderValue::from_static("Mon, 01 Jan 2001 10:00:00 GMT"),
            );
            retry_after(&HeaderMap::from_iter([
                date,
                (header::RETRY_AFTER, HeaderValue::from_static(value)),
            ]))
        };
        assert_eq!(wait(" 7 "), Some(Duration::from_secs(7)));
        assert_eq!(
            wait("Mon, 01 Jan 2001 10:01:00 +0000"),
            Some(Duration::from_secs(60))
        );
        assert_eq!(wait("Mon, 01 Jan 2001 09:00:00 GMT"), Some(Duration::ZERO));
        assert_eq!((wait("soon"), wait("NaN")), (None, None));
    }

    proptest! {
        #![proptest_config(crate::support::seeded())]

        #[test]
        fn no_header_gives_a_path_or_a_panic(
            value in r#"(filename\*?=|attachment|[;"\\/ '%?=_*-]|=\?UTF-8\?[QB]\?|\?=|utf-8''|%2F|%5C|[0-9]{1,22}|\PC){0,24}"#
        ) {
            if let Some(name) = disposition_name(value.as_bytes()) {
                prop_assert!(!name.is_empty() && !name.contains(['/', '\\']));
            }
            if let Ok(value) = HeaderValue::from_str(&value) {
                let headers = HeaderMap::from_iter([header::RETRY_AFTER, header::CONTENT_RANGE].map(|name| (name, value.clone())));
                content_range(&headers);
                prop_assert!(retry_after(&headers) <= Some(Duration::from_secs(1_000_000_000)));
            }
        }

        #[test]
        fn an_extended_name_survives(name in r"[^/\\\s]([^/\\]{0,20}[^/\\\s])?") {
            let escaped = percent_encoding::utf8_percent_encode(&name, percent_encoding::NON_ALPHANUMERIC);
            prop_assert_eq!(disposition_name(format!("inline; filename=x; filename*=UTF-8''{escaped}").as_bytes()), Some(name));
        }
    }
}
