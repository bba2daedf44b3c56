//! Tells a POST from our own pages from one that another site's page has made a browser send.
//!
//! A browser sends its Basic login with both. It also says where a request comes from, in headers
//! that no page can set. A request without them is a script's, which has no login by accident.

use axum::http::{HeaderMap, header};
use url::Url;

pub fn is_from_another_site(headers: &HeaderMap) -> bool {
    for site in headers.get_all("sec-fetch-site") {
        if site != "same-origin" && site != "none" {
            return true;
        }
    }
    let host = headers.get(header::HOST).and_then(|it| it.to_str().ok());
    let mut origins = headers.get_all(header::ORIGIN).iter();
    origins.any(|origin| {
        !is_origin_of(
            origin.to_str().unwrap_or_default(),
            host.unwrap_or_default(),
        )
    })
}

/// The scheme is taken from `origin`, because a reverse proxy hides it from us.
fn is_origin_of(origin: &str, host: &str) -> bool {
    let Ok(origin) = Url::parse(origin) else {
        return false;
    };
    let own = Url::parse(&format!("{}://{host}", origin.scheme()));
    own.is_ok_and(|own| own.origin() == origin.origin())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn host_and_port_must_both_be_ours() {
        assert!(is_origin_of("https://archive.test", "Archive.test:443"));
        assert!(is_origin_of("http://[::1]:8484", "[::1]:8484"));
        for origin in [
            "null",
            "",
            "http://archive.test:81",
            "http://archive.test.other.test",
        ] {
            assert!(!is_origin_of(origin, "archive.test"), "{origin}");
        }
    }
}
