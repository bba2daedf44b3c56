//! Telling what a web page is, when something else was asked for.

use reqwest::header::HeaderMap;

use crate::support::text;

/// Marks in a challenge page, and whose they are.
const BOT_WALLS: [(&str, &str); 9] = [
    ("anubis_challenge", "Anubis"),
    ("/.within.website/", "Anubis"),
    ("making sure you're not a bot", "Anubis"),
    ("making sure you&#39;re not a bot", "Anubis"),
    ("_cf_chl_opt", "Cloudflare"),
    ("<title>just a moment...", "Cloudflare"),
    ("attention required! | cloudflare", "Cloudflare"),
    ("awswaf", "AWS WAF"),
    ("_incapsula_resource", "Imperva"),
];
const LOGIN_TITLES: [&str; 8] = [
    "login",
    "log in",
    "sign in",
    "sign-in",
    "anmeld",
    "authoriz",
    "access denied",
    "restricted",
];

/// What kind of page a server sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Page {
    BotWall(&'static str),
    /// It has a password field, and is titled like a login page.
    Login,
    /// It has one of the two.
    LikeLogin,
    Other,
}

impl Page {
    /// Judges a page by its first bytes.
    pub fn classify(head: &[u8]) -> Self {
        let page = text::decode(&head[..head.len().min(64 * 1024)])
            .to_lowercase()
            .replace(['"', '\u{2019}'], "'");
        let title = page
            .split_once("<title")
            .and_then(|(_, rest)| rest.split("</title").next())
            .unwrap_or_default();
        if let Some((_, wall)) = BOT_WALLS.iter().find(|(mark, _)| page.contains(mark)) {
            return Self::BotWall(wall);
        }
        let has_form = ["type='password'", "type=password", "samlrequest"]
            .iter()
            .any(|mark| page.contains(mark));
        match (
            has_form,
            LOGIN_TITLES.iter().any(|word| title.contains(word)),
        ) {
            (true, true) => Self::Login,
            (false, false) => Self::Other,
            _ => Self::LikeLogin,
        }
    }
}

/// The bot wall that announces itself in these headers.
pub(super) fn bot_wall(headers: &HeaderMap) -> Option<&'static str> {
    let walls = [
        ("cf-mitigated", "Cloudflare"),
        ("x-amzn-waf-action", "AWS WAF"),
    ];
    walls
        .into_iter()
        .find(|(name, _)| headers.contains_key(*name))
        .map(|(_, wall)| wall)
}

/// Whether a file that starts with `head` is HTML, in any encoding and after any prolog.
pub fn looks_like_html(head: &[u8]) -> bool {
    const TAGS: &str = "!doctype html head body title meta script link style form div p h1 h2 br b center table iframe a";
    let head = text::decode(&head[..head.len().min(8 * 1024)]);
    let mut rest = head.trim_start();
    while let Some((_, end)) = [("<?", "?>"), ("<!--", "-->")]
        .into_iter()
        .find(|(start, _)| rest.starts_with(start))
    {
        rest = rest
            .split_once(end)
            .map_or("", |(_, after)| after)
            .trim_start();
    }
    let Some(tag) = rest.strip_prefix('<') else {
        return false;
    };
    let mut words = tag
        .split(|c: char| c.is_whitespace() || matches!(c, '>' | '/'))
        .filter(|word| !word.is_empty());
    let first = words.next().unwrap_or_default().to_lowercase();
    // Other XML has an `a` or a `table` for its root too, but HTML fragments have no declaration.
    let is_root = matches!(&*first, "!doctype" | "html");
    TAGS.split(' ').any(|known| known == first)
        && (is_root || !head.trim_start().starts_with("<?xml"))
        && (first != "!doctype"
            || words
                .next()
                .is_some_and(|kind| kind.eq_ignore_ascii_case("html")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn html_is_known_behind_any_prolog() {
        let utf16: Vec<u8> = "\u{feff}<html>"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        for page in [
            &b"\xef\xbb\xbf\r\n<!DOCTYPE HTML>"[..],
            b"<?xml version='1.0'?><!-- x --><html a='b'>",
            b"<br />x",
            &utf16,
        ] {
            assert!(looks_like_html(page), "{page:?}");
        }
        for file in [
            &b"%PDF-1.4 <html>"[..],
            b"<?xml version='1.0'?><table>",
            b"<!DOCTYPE svg>",
            b"<article>",
            b"<!--",
            b"",
        ] {
            assert!(!looks_like_html(file), "{file:?}");
        }
    }

    #[test]
    fn pages_are_told_apart() {
        assert_eq!(
            Page::classify(b"<html><input TYPE=\"password\">"),
            Page::LikeLogin
        );
        assert_eq!(
            Page::classify(b"<title>Making sure you're not a bot!</title>"),
            Page::BotWall("Anubis")
        );
        assert_eq!(
            Page::classify(b"<title>DSpace</title><ds-app></ds-app><a>Log in</a>"),
            Page::Other
        );
    }
}
