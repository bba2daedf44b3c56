//! Recognises what servers send in place of a file: a page, a message, an icon, or nothing. No I/O.

use memchr::memmem;
use url::Url;

use super::error::WrongDownload;
use super::promise::{BINARY, HTML, IMAGE, MARKUP, Promise, TABLE_OR_DOCUMENT};
use crate::http::{Download, PageKind, looks_like_html, name_in_url};
use crate::metadata::FileLink;

/// Parts of the paths at which sites ask for a login, or offer to ask the author for a copy.
const ACCESS_PATHS: [&str; 8] = [
    "login",
    "signin",
    "sign-in",
    "/sso",
    "/idp/",
    "shibboleth",
    "/restricted-resource",
    "/request-a-copy",
];
/// Parts of the paths at which sites keep the pictures of their own pages.
const SITE_IMAGE_PATHS: [&str; 7] = [
    "/assets/",
    "/static/",
    "/icons/",
    "/theme",
    "placeholder",
    "/default",
    "/favicon",
];
/// The classes by which OJS marks an article's landing page and a journal's home page.
const OJS_PAGES: [&str; 2] = ["pkp_page_article", "pkp_page_index"];
/// Words at the end of a download's path that do not tell one file from another.
const ACTIONS: [&str; 4] = ["download", "content", "view", "file"];

/// What is known of a file before it comes.
pub struct Expected<'a> {
    pub link: &'a FileLink,
    /// The URL that was asked for.
    pub url: &'a Url,
    pub landing_page: Option<&'a str>,
}

/// What the record's size and checksum say about a download that they do not confirm.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StatedFixity {
    Unstated,
    Contradicted,
}

/// What has come, as far as its first bytes and the server's label tell.
#[derive(PartialEq)]
enum Body {
    Empty,
    /// An HTML document, or anything with tags that the server calls one.
    Page,
    /// Text that starts with an HTML tag, as Markdown may.
    Fragment,
    /// Other text that the server labels as text, JSON or XML.
    Message,
    /// A picture in one of the formats that web pages use.
    WebImage,
    Other,
}

impl Body {
    fn of(head: &[u8], served: &str) -> Self {
        let start = head[..head.len().min(2048)].to_ascii_lowercase();
        let has = |marks: &[&str]| {
            marks
                .iter()
                .any(|it| memmem::find(&start, it.as_bytes()).is_some())
        };
        let has_binary_bytes = start.iter().any(|byte| matches!(byte, 0..=8 | 14..=26));
        let is_text = !has_binary_bytes && !has(&["%pdf"]);
        let is_labelled_html = served.contains("html");
        if head.is_empty() {
            return Self::Empty;
        }
        if looks_like_html(head) {
            // A page in UTF-16 shows none of its tags as plain bytes.
            let is_document = is_labelled_html || !is_text || has(&["<html", "<body", "<!doctype"]);
            return if is_document {
                Self::Page
            } else {
                Self::Fragment
            };
        }
        if is_web_image(head) || is_text && served.contains("svg") && has(&["<svg"]) {
            return Self::WebImage;
        }
        if !is_text {
            return Self::Other;
        }
        if is_labelled_html
            && !start.starts_with(b"<?xml")
            && has(&["</", "<br", "<html", "<input"])
        {
            Self::Page
        } else if has(&["<html", "<body"]) {
            Self::Fragment
        } else if served.starts_with("text/") || served.ends_with("json") || served.ends_with("xml")
        {
            Self::Message
        } else {
            Self::Other
        }
    }
}

fn is_web_image(head: &[u8]) -> bool {
    let signatures: [&[u8]; _] = [b"\x89PNG", b"GIF8", b"\xff\xd8\xff", b"\0\0\x01\0"];
    let is_webp = head.starts_with(b"RIFF") && head.get(8..12) == Some(b"WEBP");
    is_webp
        || signatures
            .iter()
            .any(|signature| head.starts_with(signature))
}

/// Says what has come in place of the file, if something has.
pub fn find_substitute(
    expected: &Expected,
    download: &Download,
    stated: StatedFixity,
) -> Option<WrongDownload> {
    let check = SubstituteCheck {
        expected,
        download,
        promise: Promise::of(expected.link, expected.url, download),
        served: download.response.media_type.as_deref().unwrap_or_default(),
        is_contradicted: stated == StatedFixity::Contradicted,
    };
    let substitute = |what: &str| Some(WrongDownload::Substitute(what.into()));
    let promises_binary = check.promise.is(&BINARY);
    match Body::of(&download.head, check.served) {
        Body::Empty
            if promises_binary || check.is_contradicted || check.served.contains("html") =>
        {
            substitute("an empty reply")
        }
        Body::Message if promises_binary || check.is_served_as_other_text() => {
            substitute(&format!("a message ({})", check.served))
        }
        Body::WebImage if check.is_site_image() => substitute("a picture"),
        Body::Fragment
            if check.promise.is(&MARKUP) && !promises_binary && !check.is_contradicted =>
        {
            None
        }
        Body::Page | Body::Fragment => check.judge_page(),
        _ => None,
    }
}

struct SubstituteCheck<'a> {
    expected: &'a Expected<'a>,
    download: &'a Download,
    promise: Promise,
    /// The media type that the server gave.
    served: &'a str,
    is_contradicted: bool,
}

impl SubstituteCheck<'_> {
    /// Where the redirects ended, if that is another place than was asked for.
    fn redirected_to(&self) -> Option<&Url> {
        let asked = self.expected.url;
        let end = self.download.response.final_url.as_ref()?;
        (end.path() != asked.path() || end.host() != asked.host()).then_some(end)
    }

    fn is_served_as_other_text(&self) -> bool {
        let is_json_for_table =
            self.served.ends_with("json") && self.promise.is(&TABLE_OR_DOCUMENT);
        let has_other_type = self.is_contradicted && self.served != self.promise.media_type;
        !self.promise.media_type.is_empty() && (is_json_for_table || has_other_type)
    }

    /// Whether a picture belongs to the site and not to the work. A picture that was deposited
    /// under a wrong name is served under that name, and so is still the file.
    fn is_site_image(&self) -> bool {
        let final_name = self.redirected_to().and_then(name_in_url);
        let served_name = self.download.response.name.as_ref().or(final_name.as_ref());
        if served_name == Some(&self.promise.name) {
            return false;
        }
        if let Some(end) = self.redirected_to()
            && SITE_IMAGE_PATHS
                .iter()
                .any(|part| end.path().contains(part))
            && served_name.is_some_and(|name| IMAGE.has_name(name))
        {
            return true;
        }
        let families = [BINARY, MARKUP, HTML, TABLE_OR_DOCUMENT];
        let promises_other_kind =
            !self.promise.is(&IMAGE) && families.iter().any(|family| self.promise.is(family));
        let is_served_as_image = IMAGE.has_media_type(self.served)
            || served_name.is_some_and(|name| IMAGE.has_name(name));
        promises_other_kind && (is_served_as_image || self.is_contradicted)
    }

    fn judge_page(&self) -> Option<WrongDownload> {
        let is_promised = self.promise.is(&HTML) && !self.promise.is(&BINARY);
        let is_redirected = self.redirected_to().is_some();
        let is_at_access_path = self.redirected_to().is_some_and(|end| {
            let path = end.path().to_lowercase();
            ACCESS_PATHS.iter().any(|part| path.contains(part))
        });
        let a_web_page = Some(WrongDownload::Substitute("a web page".into()));
        match PageKind::of(&self.download.head) {
            PageKind::BotWall(wall) => Some(WrongDownload::BotWall(wall)),
            PageKind::Login => Some(WrongDownload::LoginPage),
            _ if is_at_access_path => Some(WrongDownload::LoginPage),
            PageKind::DspaceApplication => a_web_page,
            // A page that was promised may well hold a form, or speak of logging in.
            PageKind::MaybeLogin if !is_promised || self.is_contradicted || is_redirected => {
                Some(WrongDownload::LoginPage)
            }
            _ if !is_promised || self.is_site_page() => a_web_page,
            _ => None,
        }
    }

    /// Whether a page that came for a promised HTML file is one of the site's own.
    fn is_site_page(&self) -> bool {
        let head = &self.download.head;
        if OJS_PAGES
            .iter()
            .any(|mark| memmem::find(head, mark.as_bytes()).is_some())
        {
            return true;
        }
        let Some(end) = self.redirected_to() else {
            return false;
        };
        let landing_page = self
            .expected
            .landing_page
            .and_then(|url| Url::parse(url).ok());
        let path = end.path().trim_end_matches('/');
        if landing_page.is_some_and(|page| page.path().trim_end_matches('/') == path) {
            return true;
        }
        // After a redirect, the reply has to show that it is still about the file.
        let asked = self.expected.url;
        let mut asked_segments = asked.path().rsplit('/');
        let id = asked_segments.find(|segment| !segment.is_empty() && !ACTIONS.contains(segment));
        let keeps_id = path.rsplit('/').take(2).any(|segment| Some(segment) == id);
        let has_promised_name = name_in_url(end).as_ref() == Some(&self.promise.name);
        let is_signed_storage_link = end.host() != asked.host() && end.query().is_some();
        let is_named_by_server = self.download.response.name.is_some();
        !(keeps_id || has_promised_name || is_signed_storage_link || is_named_by_server)
    }
}
