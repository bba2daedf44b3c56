//! Recognising what servers send in place of a file: pages, error messages, or nothing.

use memchr::memmem;
use url::Url;

use super::verify::DownloadError;
use crate::http::{Download, Page, looks_like_html, name_in_url};
use crate::metadata::FileLink;

/// Parts of the addresses that login forms have.
const LOGIN_PATHS: [&str; 6] = ["login", "signin", "sign-in", "/sso", "/idp/", "shibboleth"];

/// Formats that are never text. A media type that ends in `/`, `.` or `-` stands for all that begin so.
const BINARY_TYPES: &str = "application/pdf application/zip application/x-zip- application/gzip application/x-gzip \
    application/x-tar application/x-7z- application/epub+zip application/vnd.openxmlformats- \
    application/vnd.oasis.opendocument. image/jpeg image/png image/gif image/tiff image/jp2 audio/ video/";
const BINARY_ENDINGS: &str = "pdf zip gz tgz bz2 xz 7z rar tar epub docx xlsx pptx ppt odt ods odp jpg jpeg png gif \
    tif tiff jp2 webp mp3 mp4 m4a wav flac ogg mov avi mkv webm mpg h5 nc sav rds parquet";

/// What the record's media type and the file's name say that it is.
pub struct Promise {
    media_type: String,
    ending: String,
}

impl Promise {
    pub fn of(link: &FileLink, url: &Url, download: &Download) -> Self {
        let name = link
            .name
            .clone()
            .or_else(|| download.origin.name.clone())
            .or_else(|| name_in_url(url))
            .unwrap_or_default();
        let stated = link
            .media_type
            .as_deref()
            .and_then(|stated| stated.split(';').next())
            .unwrap_or_default();
        let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
        Self {
            media_type: stated.trim().to_ascii_lowercase(),
            ending: ending.trim().to_ascii_lowercase(),
        }
    }

    /// Both lists are separated by spaces.
    pub fn is(&self, media_types: &str, endings: &str) -> bool {
        let fits = |known: &str| {
            self.media_type == known
                || known.ends_with(['/', '.', '-']) && self.media_type.starts_with(known)
        };
        media_types.split(' ').any(fits) || endings.split(' ').any(|known| known == self.ending)
    }
}

/// What came, as far as its first bytes and the server's label tell.
#[derive(PartialEq)]
enum Body {
    Empty,
    /// An HTML document, or anything with tags that the server calls one.
    Page,
    /// It starts with an HTML tag, as Markdown may.
    Fragment,
    /// Other text that the server labels as text, JSON or XML.
    Message,
    Other,
}

impl Body {
    fn of(head: &[u8], served: &str) -> Self {
        let start = head[..head.len().min(2048)].to_ascii_lowercase();
        let has = |marks: &[&str]| {
            marks
                .iter()
                .any(|mark| memmem::find(&start, mark.as_bytes()).is_some())
        };
        let is_text = !has(&["%pdf"]) && !start.iter().any(|byte| matches!(byte, 0..=8 | 14..=26));
        let is_labelled_html = served.contains("html");
        if head.is_empty() {
            Self::Empty
        } else if looks_like_html(head) {
            // One in UTF-16 shows none of its marks as plain bytes.
            if is_labelled_html || !is_text || has(&["<html", "<body", "<!doctype"]) {
                Self::Page
            } else {
                Self::Fragment
            }
        } else if is_text
            && is_labelled_html
            && !start.starts_with(b"<?xml")
            && has(&["</", "<br", "<html", "<input"])
        {
            Self::Page
        } else if is_text && has(&["<html", "<body"]) {
            Self::Fragment
        } else if is_text
            && (served.starts_with("text/") || served.ends_with("json") || served.ends_with("xml"))
        {
            Self::Message
        } else {
            Self::Other
        }
    }
}

/// For a download that no stated size or checksum vouches for. With `differs`, one contradicts it.
pub fn recognise(
    link: &FileLink,
    url: &Url,
    download: &Download,
    differs: bool,
) -> Option<DownloadError> {
    let (promise, served) = (
        Promise::of(link, url, download),
        download.origin.media_type.as_deref().unwrap_or_default(),
    );
    let promises_binary = promise.is(BINARY_TYPES, BINARY_ENDINGS);
    let promises_markup = promise.is(
        "text/ application/xml application/json",
        "md markdown txt xml json php js vue ipynb",
    );
    let is_other_type = served.ends_with("json") && promise.is("text/csv", "csv tsv doc xls")
        || differs && served != promise.media_type;
    match Body::of(&download.head, served) {
        Body::Empty if promises_binary || differs || served.contains("html") => {
            Some(DownloadError::NotTheFile("an empty reply".into()))
        }
        Body::Message if promises_binary || is_other_type && !promise.media_type.is_empty() => {
            Some(DownloadError::NotTheFile(format!("a message ({served})")))
        }
        Body::Fragment if promises_markup && !promises_binary && !differs => None,
        Body::Page | Body::Fragment => {
            let is_promised =
                !promises_binary && promise.is("text/html application/xhtml+xml", "html htm xhtml");
            judge_page(url, download, is_promised, differs)
        }
        _ => None,
    }
}

fn judge_page(
    url: &Url,
    download: &Download,
    is_promised: bool,
    differs: bool,
) -> Option<DownloadError> {
    let moved_to = download
        .origin
        .url
        .as_ref()
        .filter(|end| end.path() != url.path() || end.host() != url.host());
    let moved_to_login = moved_to.is_some_and(|end| {
        LOGIN_PATHS
            .iter()
            .any(|part| end.path().to_lowercase().contains(part))
    });
    match Page::classify(&download.head) {
        Page::BotWall(wall) => Some(DownloadError::BotWall(wall)),
        Page::Login => Some(DownloadError::Login),
        // A page that was promised may well hold a form, or speak of logging in.
        Page::LikeLogin if !is_promised || differs || moved_to.is_some() => {
            Some(DownloadError::Login)
        }
        _ if moved_to_login => Some(DownloadError::Login),
        _ if !is_promised || memmem::find(&download.head, b"<ds-app").is_some() => {
            Some(DownloadError::NotTheFile("a web page".into()))
        }
        _ => None,
    }
}
