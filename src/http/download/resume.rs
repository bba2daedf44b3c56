//! Decides whether a response holds the whole file, or exactly the rest of a part.
//!
//! Most records state no checksum, so nothing later would notice two pieces that do not belong
//! together. A response therefore has to prove that it fits (RFC 9110, 13.1.5 and 15.3.7).

use headers::{ContentLength, ContentRange, HeaderMapExt};
use reqwest::StatusCode;
use reqwest::header::{self, HeaderMap};

use super::response::{HttpValidator, ResponseInfo};
use crate::http::header_values;

/// The length of the whole file, if the response holds exactly its bytes from `offset` to the end.
fn length_if_rest_from(offset: u64, headers: &HeaderMap) -> Option<u64> {
    let range = headers.typed_get::<ContentRange>()?;
    let (first, last) = range.bytes_range()?;
    let total = range.bytes_len()?;
    if first != offset || last.checked_add(1)? != total {
        return None;
    }
    match headers.typed_get::<ContentLength>() {
        Some(ContentLength(length)) if length != total - first => None,
        _ => Some(total),
    }
}

/// Whether a 200 or 206 that answers a request without Range holds the whole file.
pub fn is_whole_file(status: StatusCode, headers: &HeaderMap) -> bool {
    if status == StatusCode::OK {
        // Content-Range means nothing under 200, but one that names a piece gives a fault away.
        let range = headers.typed_get::<ContentRange>();
        let Some((first, last)) = range.as_ref().and_then(ContentRange::bytes_range) else {
            return true;
        };
        let total = range.and_then(|range| range.bytes_len());
        return first == 0 && total.is_none_or(|total| last.saturating_add(1) >= total);
    }
    length_if_rest_from(0, headers).is_some()
}

/// The length of the whole file, if the response continues the `offset` bytes that came under
/// `start`: the same version in the same coding, from there to its end.
pub fn length_if_continued(
    start: &ResponseInfo,
    offset: u64,
    status: StatusCode,
    headers: &HeaderMap,
) -> Option<u64> {
    let validator = start.strong_validator()?;
    // A 206 must repeat the entity tag, but may leave out the date (RFC 9110, 15.3.7).
    let lacks_etag =
        matches!(validator, HttpValidator::StrongEtag(_)) && !headers.contains_key(header::ETAG);
    if status != StatusCode::PARTIAL_CONTENT
        || lacks_etag
        || validator.is_contradicted_by(headers)
        || header_values::content_codings(headers) != start.codings
    {
        return None;
    }
    let total = length_if_rest_from(offset, headers)?;
    start
        .length
        .is_none_or(|announced| announced == total)
        .then_some(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads lines of the form `name: value`.
    fn headers(lines: &str) -> HeaderMap {
        let mut headers = HeaderMap::new();
        for (name, value) in lines.lines().filter_map(|line| line.split_once(": ")) {
            let name: header::HeaderName = name.parse().unwrap();
            headers.insert(name, value.parse().unwrap());
        }
        headers
    }

    /// Whether `rest` continues the first 40 of 100 bytes that came under `start`.
    fn continues(start: &str, rest: &str) -> bool {
        let start = ResponseInfo {
            validator: HttpValidator::of(&headers(start)),
            length: Some(100),
            ..ResponseInfo::default()
        };
        length_if_continued(&start, 40, StatusCode::PARTIAL_CONTENT, &headers(rest)).is_some()
    }

    const RANGE: &str = "content-range: bytes 40-99/100";
    const TAG: &str = "etag: \"a\"";
    const OLD: &str = "last-modified: Tue, 05 Mar 2019 08:00:00 GMT";

    #[test]
    fn only_the_exact_rest_is_appended() {
        assert!(continues(
            TAG,
            &format!("{TAG}\n{RANGE}\ncontent-length: 60")
        ));
        for change in [
            "content-range: bytes 39-99/100",
            "content-range: bytes 40-79/100",
            "content-range: bytes 40-99/*",
            "content-range: bytes 40-119/120",
            "content-range: items 40-99/100",
            "content-length: 100",
            "content-encoding: gzip",
            "etag: \"b\"",
            "etag: W/\"a\"",
        ] {
            assert!(
                !continues(TAG, &format!("{TAG}\n{RANGE}\n{change}")),
                "{change}"
            );
        }
        assert!(!continues(TAG, RANGE));
    }

    #[test]
    fn only_a_strong_validator_allows_resuming() {
        assert!(continues(OLD, RANGE));
        for start in [
            String::new(),
            format!("{OLD}\netag: W/\"a\""),
            format!("{OLD}\netag: unquoted"),
            format!("{OLD}\ndate: Tue, 05 Mar 2019 08:00:01 GMT"),
        ] {
            assert!(!continues(&start, &format!("{start}\n{RANGE}")), "{start}");
        }
    }
}
