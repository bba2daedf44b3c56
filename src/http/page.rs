//! Tells what kind of web page a server sent when it was asked for something else.

use reqwest::header::HeaderMap;

use crate::support::text;

/// A page is judged by this many of its first bytes.
const PAGE_HEAD: usize = 64 * 1024;
/// Whether a file is HTML at all shows in this many bytes.
const PROLOG_HEAD: usize = 8 * 1024;
/// A page that exists only to hold a challenge has fewer words than this.
const FEW_WORDS: usize = 150;

/// Marks that only the challenge page of a bot wall has, and the wall's name.
const BOT_WALLS: [(&str, &str); 12] = [
    ("anubis_challenge", "Anubis"),
    ("/.within.website/", "Anubis"),
    ("making sure you're not a bot", "Anubis"),
    ("making sure you&#39;re not a bot", "Anubis"),
    ("_cf_chl_opt", "Cloudflare"),
    ("<title>just a moment...", "Cloudflare"),
    ("attention required! | cloudflare", "Cloudflare"),
    ("awswaf", "AWS WAF"),
    ("_incapsula_resource", "Imperva"),
    ("captcha-delivery.com", "DataDome"),
    ("/.well-known/ddos-guard/", "DDoS-Guard"),
    ("/_fs-ch-", "Fastly"),
];

/// Marks of the challenges that a site builds into pages of its own. An ordinary page may have one
/// too, beside a comment form.
const CHALLENGE_WIDGETS: [(&str, &str); 8] = [
    ("cf-turnstile", "Turnstile"),
    ("/turnstile/v0/", "Turnstile"),
    ("g-recaptcha", "reCAPTCHA"),
    ("/recaptcha/api.js", "reCAPTCHA"),
    ("h-captcha", "hCaptcha"),
    ("hcaptcha.com/", "hCaptcha"),
    ("altcha-widget", "ALTCHA"),
    ("frc-captcha", "Friendly Captcha"),
];

const LOGIN_FORMS: [&str; 3] = ["type='password'", "type=password", "samlrequest"];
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
/// The elements by which DSpace 7 and later say that what was asked for is closed.
const DSPACE_CLOSED: [&str; 3] = [
    "<ds-login-page",
    "<ds-forbidden",
    "<ds-bitstream-request-a-copy-page",
];
/// The elements with which an HTML page or a fragment of one usually starts.
const FIRST_TAGS: &str = "html head body title meta script link style form div p h1 h2 br b \
    center table iframe a";

/// What kind of page a server sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageKind {
    /// The challenge of a bot wall with this name.
    BotWall(&'static str),
    /// A page with both a password field and a title that speaks of logging in.
    Login,
    /// A page with only one of those two.
    MaybeLogin,
    /// The application page of DSpace 7 and later, which it serves under any address.
    DspaceApplication,
    Other,
}

impl PageKind {
    /// Judges a page by its first bytes.
    pub fn of(head: &[u8]) -> Self {
        let page = text::decode(&head[..head.len().min(PAGE_HEAD)]);
        let page = page.to_lowercase().replace(['"', '\u{2019}'], "'");
        if let Some(wall) = find_mark(&page, &BOT_WALLS) {
            return Self::BotWall(wall);
        }
        let has_login_title = LOGIN_TITLES.iter().any(|word| title(&page).contains(word));
        // Every page that DSpace renders has a login box in its header, which so proves nothing.
        if page.contains("<ds-app") {
            if has_login_title || DSPACE_CLOSED.iter().any(|mark| page.contains(mark)) {
                return Self::Login;
            }
            return Self::DspaceApplication;
        }
        let has_login_form = LOGIN_FORMS.iter().any(|mark| page.contains(mark));
        if !has_login_form
            && let Some(wall) = find_mark(&page, &CHALLENGE_WIDGETS)
            && visible_words(&page) < FEW_WORDS
        {
            return Self::BotWall(wall);
        }
        match (has_login_form, has_login_title) {
            (true, true) => Self::Login,
            (false, false) => Self::Other,
            _ => Self::MaybeLogin,
        }
    }
}

/// The name beside the first of `marks` that `page` holds.
fn find_mark(page: &str, marks: &[(&str, &'static str)]) -> Option<&'static str> {
    let (_, name) = marks.iter().find(|(mark, _)| page.contains(mark))?;
    Some(name)
}

fn title(page: &str) -> &str {
    let (_, rest) = page.split_once("<title").unwrap_or_default();
    rest.split("</title").next().unwrap_or_default()
}

/// About how many words a reader sees on a page in lower case.
fn visible_words(page: &str) -> usize {
    let mut words = 0;
    let mut is_in_code = false;
    for piece in page.split('<') {
        let (tag, text) = piece.split_once('>').unwrap_or_default();
        if tag.starts_with("script") || tag.starts_with("style") {
            is_in_code = true;
        } else if tag.starts_with("/script") || tag.starts_with("/style") {
            is_in_code = false;
        }
        if !is_in_code {
            words += text.split_whitespace().count();
        }
    }
    words
}

/// The name of the bot wall that announces itself in these headers.
pub(super) fn bot_wall_in_headers(headers: &HeaderMap) -> Option<&'static str> {
    if headers.contains_key("cf-mitigated") {
        Some("Cloudflare")
    } else if headers.contains_key("x-amzn-waf-action") {
        Some("AWS WAF")
    } else {
        None
    }
}

/// Whether a file that starts with `head` is HTML, in any encoding and after any prolog.
pub fn looks_like_html(head: &[u8]) -> bool {
    let head = text::decode(&head[..head.len().min(PROLOG_HEAD)]);
    let Some(tag) = without_prolog(&head).strip_prefix('<') else {
        return false;
    };
    let mut words = tag
        .split(|c: char| c.is_whitespace() || matches!(c, '>' | '/'))
        .filter(|word| !word.is_empty());
    let name = words.next().unwrap_or_default().to_lowercase();
    match name.as_str() {
        "!doctype" => words
            .next()
            .is_some_and(|kind| kind.eq_ignore_ascii_case("html")),
        "html" => true,
        // Other XML may have `a` or `table` for its root, but HTML fragments have no declaration.
        _ if head.trim_start().starts_with("<?xml") => false,
        _ => FIRST_TAGS.split(' ').any(|known| known == name),
    }
}

/// Skips the white space, comments and processing instructions at the start of `text`.
fn without_prolog(text: &str) -> &str {
    let mut rest = text.trim_start();
    loop {
        let end = if rest.starts_with("<?") {
            "?>"
        } else if rest.starts_with("<!--") {
            "-->"
        } else {
            return rest;
        };
        let (_, after) = rest.split_once(end).unwrap_or_default();
        rest = after.trim_start();
    }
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
        let pages: [&[u8]; _] = [
            b"\xef\xbb\xbf\r\n<!DOCTYPE HTML>",
            b"<?xml version='1.0'?><!-- x --><html a='b'>",
            b"<br />x",
            &utf16,
        ];
        for page in pages {
            assert!(looks_like_html(page), "{page:?}");
        }
        for file in [
            "%PDF-1.4 <html>",
            "<?xml version='1.0'?><table>",
            "<!DOCTYPE svg>",
            "<article>",
            "<!--",
            "",
        ] {
            assert!(!looks_like_html(file.as_bytes()), "{file}");
        }
    }

    #[test]
    fn pages_are_told_apart() {
        let article = format!("<p>{}</p><div class='g-recaptcha'>", "word ".repeat(500));
        for (page, kind) in [
            ("<html><input TYPE=\"password\">", PageKind::MaybeLogin),
            (
                "<title>Making sure you're not a bot!",
                PageKind::BotWall("Anubis"),
            ),
            (
                "<div class=\"cf-turnstile\"></div>",
                PageKind::BotWall("Turnstile"),
            ),
            (&article, PageKind::Other),
            (
                "<ds-app><input type=password></ds-app>",
                PageKind::DspaceApplication,
            ),
            (
                "<ds-app><ds-login-page></ds-login-page></ds-app>",
                PageKind::Login,
            ),
        ] {
            assert_eq!(PageKind::of(page.as_bytes()), kind, "{page}");
        }
    }
}
