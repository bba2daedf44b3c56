//! What must hold for any input, for the targets in `fuzz/`. It exists only under `cargo fuzz`.

use clap::ValueEnum;
use reqwest::header::{CONTENT_ENCODING, CONTENT_TYPE, DATE, HeaderMap, HeaderValue, RETRY_AFTER};

use crate::config::{FileNames, Format, Mapping, Packaging};
use crate::harvest::Target;
use crate::http::{self, PageKind};
use crate::metadata;
use crate::oai::{Envelope, Payload, parse_datestamp};
use crate::package::{NameRules, object_name};
use crate::support::xml;

/// A repair gives sound XML that needs no further one, and sound XML is never repaired.
pub fn repair(bytes: &[u8]) {
    let items = Envelope::parse(bytes, 1 << 20)
        .map(|envelope| envelope.items)
        .unwrap_or_default();
    let bare = Payload {
        received: bytes.to_vec().into(),
        inherited: String::new(),
    };
    for payload in items
        .into_iter()
        .filter_map(|item| item.payload)
        .chain([bare])
    {
        let Ok(repaired) = payload.repaired() else {
            continue;
        };
        assert!(xml::parse(&repaired.xml).is_ok());
        assert_eq!(
            repaired.repairs.is_none(),
            payload
                .unchecked()
                .is_some_and(|same| same.xml == repaired.xml)
        );
        let _ = metadata::read("oai:a.test:1/2", &[&repaired.xml], &Mapping::default());
    }
}

/// No header or page can cause a panic or an empty name.
pub fn headers(bytes: &[u8]) {
    assert!(http::disposition_name(bytes).is_none_or(|name| !name.trim().is_empty()));
    let _ = (
        PageKind::of(bytes),
        http::looks_like_html(bytes),
        parse_datestamp(&String::from_utf8_lossy(bytes)),
    );
    let values = bytes
        .split(|byte| *byte == b'\n')
        .filter_map(|value| HeaderValue::from_bytes(value).ok())
        .cycle();
    let headers: HeaderMap = [RETRY_AFTER, DATE, CONTENT_ENCODING, CONTENT_TYPE]
        .into_iter()
        .zip(values)
        .collect();
    let _ = (
        http::retry_after(&headers),
        http::content_codings(&headers),
        http::media_type(&headers),
    );
}

/// Any name becomes one that stays inside its folder and fits a file system.
pub fn names(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let is_safe = |name: &str| {
        name.len() <= 255
            && !name.trim_matches('.').is_empty()
            && !name.contains(|c: char| c.is_control() || "/\\%#?".contains(c))
            && unicode_normalization::is_nfc(name)
    };
    let object = object_name(&Target::parse(&text).name);
    assert!(is_safe(&object) && !object.starts_with('.'), "{object:?}");
    let in_url = url::Url::parse(&format!("http://a.test/{text}"))
        .ok()
        .and_then(|url| http::name_in_url(&url));
    for (&format, &file_names) in Format::value_variants()
        .iter()
        .zip(FileNames::value_variants().iter().cycle())
    {
        let rules = NameRules::from(&Packaging {
            format,
            file_names,
            ..Packaging::default()
        });
        for name in [&*text].into_iter().chain(in_url.as_deref()) {
            let [first, second] = [1, 2].map(|attempt| rules.apply(name, attempt));
            assert!(is_safe(&first) && is_safe(&second), "{first:?} {second:?}");
        }
    }
}
