//! Reads the response headers that servers spell in more ways than the `headers` crate takes.

use std::time::{Duration, SystemTime};

use encoding_rs::Encoding;
use reqwest::header::{self, HeaderMap, HeaderName};

/// No wait is longer than this, which keeps sums of times from overflowing.
const MAX_WAIT_SECONDS: f64 = 1e9;

/// Words that servers put into Content-Encoding although they name no coding of the bytes.
/// Amazon S3 keeps `aws-chunked` from the upload.
const NO_CODINGS: [&str; 8] = [
    "",
    "identity",
    "none",
    "binary",
    "7bit",
    "8bit",
    "chunked",
    "aws-chunked",
];

/// The trimmed value of a header, if it is there and in ASCII.
pub fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    let value = headers.get(name)?.to_str().ok()?;
    Some(value.trim())
}

/// The wait that Retry-After asks for. A date counts from the server's own clock.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = text(headers, header::RETRY_AFTER)?;
    if let Ok(seconds) = value.parse::<f64>() {
        return Duration::try_from_secs_f64(seconds.clamp(0.0, MAX_WAIT_SECONDS)).ok();
    }
    let wait = parse_date(value)?.duration_since(server_time(headers));
    Some(wait.unwrap_or_default())
}

/// The time in the Date header, else by our own clock.
pub fn server_time(headers: &HeaderMap) -> SystemTime {
    let stated = text(headers, header::DATE).and_then(parse_date);
    stated.unwrap_or_else(SystemTime::now)
}

fn parse_date(text: &str) -> Option<SystemTime> {
    let in_gmt = text.replace("+0000", "GMT").replace("UTC", "GMT");
    httpdate::parse_http_date(&in_gmt).ok()
}

/// The media type in Content-Type, without parameters and in lower case.
pub fn media_type(headers: &HeaderMap) -> Option<String> {
    let value = text(headers, header::CONTENT_TYPE)?;
    let essence = value.split(';').next()?.trim();
    essence.contains('/').then(|| essence.to_ascii_lowercase())
}

/// The charset in Content-Type, if it names a known one.
pub fn charset(headers: &HeaderMap) -> Option<&'static Encoding> {
    let value = text(headers, header::CONTENT_TYPE)?.to_ascii_lowercase();
    let (_, parameters) = value.split_once("charset")?;
    let label = parameters.split(';').next()?;
    Encoding::for_label_no_replacement(label.trim_matches(['=', '"', '\'', ' ']).as_bytes())
}

/// The codings in all Content-Encoding lines, in lower case and in the order in which they were
/// applied (RFC 9110, 8.4). `headers::ContentEncoding` tells neither their order nor their number.
pub fn content_codings(headers: &HeaderMap) -> Vec<String> {
    let mut codings = Vec::new();
    for line in headers.get_all(header::CONTENT_ENCODING) {
        for word in String::from_utf8_lossy(line.as_bytes()).split(',') {
            let word = word.trim().to_ascii_lowercase();
            // Scripts also put charsets and media types here.
            let is_charset = Encoding::for_label(word.as_bytes()).is_some();
            if is_charset || word.contains('/') || NO_CODINGS.contains(&word.as_str()) {
                continue;
            }
            let is_gzip = word == "x-gzip";
            codings.push(if is_gzip { "gzip".into() } else { word });
        }
    }
    codings
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn headers(lines: &[(HeaderName, &str)]) -> HeaderMap {
        let mut headers = HeaderMap::new();
        for (name, value) in lines {
            headers.append(name, value.parse().unwrap());
        }
        headers
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_on_the_servers_clock() {
        for (value, seconds) in [
            (" 7 ", Some(7)),
            ("Mon, 01 Jan 2001 10:01:00 +0000", Some(60)),
            ("Mon, 01 Jan 2001 09:00:00 GMT", Some(0)),
            ("soon", None),
            ("NaN", None),
        ] {
            let date = (header::DATE, "Mon, 01 Jan 2001 10:00:00 GMT");
            let wait = retry_after(&headers(&[date, (header::RETRY_AFTER, value)]));
            assert_eq!(wait, seconds.map(Duration::from_secs), "{value}");
        }
    }

    #[test]
    fn codings_are_a_list_over_all_lines_without_the_words_that_are_none() {
        let lines = ["UTF-8, X-GZIP", "identity,br", "application/pdf", "gzip"];
        let lines = lines.map(|line| (header::CONTENT_ENCODING, line));
        assert_eq!(content_codings(&headers(&lines)), ["gzip", "br", "gzip"]);
    }

    #[test]
    fn a_charset_is_read_in_any_spelling() {
        for value in [
            "text/xml;charset=ISO-8859-2",
            "text/xml; CHARSET=\"latin2\"; q=1",
        ] {
            let found = charset(&headers(&[(header::CONTENT_TYPE, value)]));
            assert_eq!(found, Some(encoding_rs::ISO_8859_2), "{value}");
        }
    }

    proptest! {
        #![proptest_config(crate::support::seeded())]

        #[test]
        fn no_wait_is_long_enough_to_overflow(value in "-?[0-9]{1,30}(e[0-9]{1,3})?|inf") {
            let wait = retry_after(&headers(&[(header::RETRY_AFTER, &value)])).unwrap();
            prop_assert!(wait.as_secs_f64() <= MAX_WAIT_SECONDS);
        }
    }
}
