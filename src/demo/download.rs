//! The right reply to a request for a file, with ranges and conditions as in RFC 9110.

use std::time::{Duration, UNIX_EPOCH};

use httpdate::HttpDate;
use jiff::Timestamp;

use super::holdings::{File, Holdings, Item, Validators};
use super::message::{Reply, Request};

/// Serves the file that `request` names, or a 404.
pub fn answer(holdings: &Holdings, request: &Request) -> Reply {
    let Some((item, file)) = holdings.file_at(&request.path) else {
        return Reply::status(404);
    };
    let version = FileVersion::new(holdings.validators, item, file);
    let mut reply = if version.is_known_to(request) {
        Reply::status(304)
    } else {
        content(file, version.range_start(request)).header("Content-Type", file.media_type)
    };
    if let Some(etag) = &version.etag {
        reply = reply.header("ETag", etag);
    }
    if let Some(modified) = version.modified {
        // A client needs the Date to tell whether Last-Modified is strong (section 8.8.2.2).
        let now = http_date(holdings.now());
        reply = reply
            .header("Last-Modified", &modified.to_string())
            .header("Date", &now.to_string());
    }
    reply
}

fn http_date(moment: Timestamp) -> HttpDate {
    let seconds = u64::try_from(moment.as_second()).unwrap_or(0);
    HttpDate::from(UNIX_EPOCH + Duration::from_secs(seconds))
}

/// The whole file, or its bytes from `start` on.
fn content(file: &File, start: Option<usize>) -> Reply {
    let size = file.content.len();
    match start {
        None => Reply::new(&*file.content),
        Some(start) if start >= size => {
            Reply::status(416).header("Content-Range", &format!("bytes */{size}"))
        }
        Some(start) => {
            let mut reply = Reply::new(&file.content[start..]);
            reply.status = 206;
            let last = size - 1;
            reply.header("Content-Range", &format!("bytes {start}-{last}/{size}"))
        }
    }
}

/// The validators that the server states for one file.
struct FileVersion {
    etag: Option<String>,
    modified: Option<HttpDate>,
}

impl FileVersion {
    fn new(validators: Validators, item: &Item, file: &File) -> Self {
        let tag = format!("\"{}\"", file.md5);
        let date = || http_date(item.datestamp);
        let (etag, modified) = match validators {
            Validators::StrongEtag => (Some(tag), None),
            Validators::WeakEtag => (Some(format!("W/{tag}")), Some(date())),
            Validators::LastModified => (None, Some(date())),
            Validators::None => (None, None),
        };
        Self { etag, modified }
    }

    /// Whether the client has this version already. `If-None-Match` compares tags weakly, and
    /// overrides `If-Modified-Since` (sections 13.1.2 and 13.1.3).
    fn is_known_to(&self, request: &Request) -> bool {
        fn opaque(tag: &str) -> &str {
            tag.trim().trim_start_matches("W/")
        }

        if let Some(tags) = request.header("if-none-match") {
            let own = self.etag.as_deref().map(opaque);
            return tags == "*" || tags.split(',').any(|tag| Some(opaque(tag)) == own);
        }
        let since = request.header("if-modified-since");
        match (self.modified, since.map(str::parse::<HttpDate>)) {
            (Some(modified), Some(Ok(since))) => modified <= since,
            _ => false,
        }
    }

    /// Where the range starts that is to be served, if any. Only open ranges are understood.
    fn range_start(&self, request: &Request) -> Option<usize> {
        let range = request.header("range")?;
        if let Some(validator) = request.header("if-range")
            && !self.matches_strongly(validator)
        {
            return None;
        }
        let start = range.strip_prefix("bytes=")?.strip_suffix('-')?;
        start.parse().ok()
    }

    /// `If-Range` needs the same strong tag or exactly the same date (section 13.1.5).
    fn matches_strongly(&self, validator: &str) -> bool {
        match validator.parse::<HttpDate>() {
            Ok(date) => self.modified == Some(date),
            Err(_) => !validator.starts_with("W/") && self.etag.as_deref() == Some(validator),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODIFIED: &str = "Sun, 13 Sep 2020 12:27:40 GMT";
    const EARLIER: &str = "Sun, 13 Sep 2020 12:27:39 GMT";
    const LATER: &str = "Sun, 13 Sep 2020 12:27:41 GMT";
    const STRONG: &str = "\"900150983cd24fb0d6963f7d28e17f72\"";
    const WEAK: &str = "W/\"900150983cd24fb0d6963f7d28e17f72\"";

    /// The statuses with a strong tag, a weak tag, Last-Modified alone, and no validator.
    fn statuses(headers: &[(&str, &str)]) -> [u16; 4] {
        let mut holdings = Holdings::default();
        let file = File::new("a.txt", &b"abc"[..]);
        holdings.items.insert(1, Item::new(1, "A", vec![file]));
        let mut request = Request::of(&File::path(1, 0));
        for &(name, value) in headers {
            request.headers.insert(name.into(), value.into());
        }
        let all = [
            Validators::StrongEtag,
            Validators::WeakEtag,
            Validators::LastModified,
            Validators::None,
        ];
        all.map(|validators| {
            holdings.validators = validators;
            answer(&holdings, &request).status
        })
    }

    #[test]
    fn a_range_is_served_only_under_a_strong_validator() {
        for (validator, expected) in [
            (STRONG, [206, 200, 200, 200]),
            (WEAK, [200; 4]),
            (MODIFIED, [200, 206, 206, 200]),
            (LATER, [200; 4]),
        ] {
            let headers = [("range", "bytes=1-"), ("if-range", validator)];
            assert_eq!(statuses(&headers), expected, "{validator}");
        }
    }

    #[test]
    fn an_unchanged_file_is_a_304() {
        for (header, expected) in [
            (("if-none-match", STRONG), [304, 304, 200, 200]),
            (("if-none-match", WEAK), [304, 304, 200, 200]),
            (("if-modified-since", MODIFIED), [200, 304, 304, 200]),
            (("if-modified-since", EARLIER), [200; 4]),
        ] {
            assert_eq!(statuses(&[header]), expected, "{header:?}");
        }
        let both = [("if-none-match", "\"x\""), ("if-modified-since", LATER)];
        assert_eq!(statuses(&both), [200; 4]);
    }
}
