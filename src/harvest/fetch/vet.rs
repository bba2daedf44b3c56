//! Whether a download is the file that its record means. No I/O.
//!
//! A file is never judged by its format's validity. The question is only whether the server sent
//! something in its place.

use memchr::memmem;
use url::Url;

use crate::http::{Download, Page, looks_like_html, name_in_url};
use crate::ledger::{Hold, Reason};
use crate::metadata::FileLink;

/// Parts of the addresses that login forms have.
const LOGIN_PATHS: [&str; 6] = ["login", "signin", "sign-in", "/sso", "/idp/", "shibboleth"];

/// Why a download is not to be packaged.
#[derive(Debug)]
pub enum Flaw {
    BotWall(&'static str),
    Login,
    /// What came instead.
    NotTheFile(String),
    Mismatch(String),
}

impl From<Flaw> for Hold {
    fn from(flaw: Flaw) -> Self {
        match flaw {
            Flaw::BotWall(wall) => Self::new(Reason::Blocked, crate::http::Fault::Blocked(wall).to_string()),
            Flaw::Login => Self::new(Reason::AccessDenied, "the server answered with a login page"),
            Flaw::NotTheFile(what) => Self::new(
                Reason::NotAFile,
                format!("the server sent {what} instead; a <rewrite> can lead to the file itself"),
            ),
            Flaw::Mismatch(how) => {
                let advice = r#"if the server alters files on purpose, see <downloads fixity="waived"/>"#;
                Self::new(Reason::FixityMismatch, format!("{how}; {advice}"))
            }
        }
    }
}

pub fn vet(link: &FileLink, url: &Url, download: &Download) -> Result<(), Flaw> {
    let mismatch = mismatch(link, download);
    let is_vouched_for = mismatch.is_none() && (link.checksum.is_some() || link.size.is_some());
    if is_vouched_for {
        return Ok(());
    }
    stand_in(link, url, download, mismatch.is_some()).or(mismatch.map(Flaw::Mismatch)).map_or(Ok(()), Err)
}

fn mismatch(link: &FileLink, Download { fixity, .. }: &Download) -> Option<String> {
    if let Some(stated) = link.size.filter(|stated| *stated != fixity.size) {
        return Some(format!("it has {} bytes, but the record states {stated}", fixity.size));
    }
    let stated = link.checksum.as_ref().filter(|stated| !fixity.confirms(stated))?;
    Some(format!("its {} is {}, but the record states {}", stated.algorithm, fixity.sum(stated.algorithm)?, stated.hex))
}

fn stand_in(link: &FileLink, url: &Url, download: &Download, differs: bool) -> Option<Flaw> {
    let (head, served) = (&*download.head, download.origin.media_type.as_deref().unwrap_or_default());
    let start = head[..head.len().min(1024)].to_ascii_lowercase();
    let has = |mark: &[u8]| memmem::find(&start, mark).is_some();
    let promises =
        |media_types: &[&str], extensions: &[&str]| is_declared(link, url, download, media_types, extensions);
    let promises_pdf = promises(&["application/pdf"], &["pdf"]);
    if head.is_empty() {
        return (promises_pdf || served.contains("html") || differs).then(|| Flaw::NotTheFile("an empty reply".into()));
    }
    // Error messages of the server may stand before a page's first tag.
    let is_page = looks_like_html(head)
        || (served.contains("html") || promises_pdf) && !has(b"%pdf") && (has(b"<html") || has(b"<body"));
    if !is_page {
        let is_message = served.starts_with("text/") || served.ends_with("json") || served.ends_with("xml");
        return (promises_pdf && is_message && !has(b"%pdf"))
            .then(|| Flaw::NotTheFile(format!("{served} that is no PDF")));
    }
    let moved_to = download.origin.url.as_ref().filter(|end| end.path() != url.path() || end.host() != url.host());
    let moved_to_login =
        moved_to.is_some_and(|end| LOGIN_PATHS.iter().any(|part| end.path().to_lowercase().contains(part)));
    // A page that was promised may well hold a form.
    let is_promised = !promises_pdf && promises(&["text/html", "application/xhtml+xml"], &["html", "htm", "xhtml"]);
    match Page::classify(head) {
        Page::BotWall(wall) => Some(Flaw::BotWall(wall)),
        Page::Login if !is_promised || differs || moved_to.is_some() => Some(Flaw::Login),
        _ if moved_to_login => Some(Flaw::Login),
        _ if !is_promised || memmem::find(head, b"<ds-app").is_some() => Some(Flaw::NotTheFile("a web page".into())),
        _ => None,
    }
}

/// Whether the record's media type or the file's name says that it is of this kind.
fn is_declared(link: &FileLink, url: &Url, download: &Download, media_types: &[&str], extensions: &[&str]) -> bool {
    let name =
        link.name.clone().or_else(|| download.origin.name.clone()).or_else(|| name_in_url(url)).unwrap_or_default();
    let stated = link.media_type.as_deref().and_then(|stated| stated.split(';').next()).unwrap_or_default();
    let is_among = |word: &str, known: &[&str]| known.iter().any(|known| known.eq_ignore_ascii_case(word.trim()));
    is_among(stated, media_types) || name.rsplit_once('.').is_some_and(|(_, extension)| is_among(extension, extensions))
}

/// Whether a `Content-Encoding` means what it says. Servers also put it on a stored `.gz`.
pub fn is_encoded_for_transport(link: &FileLink, url: &Url, download: &Download) -> bool {
    const TYPES: [&str; 5] =
        ["application/gzip", "application/x-gzip", "application/x-gtar", "application/x-tgz", "application/zstd"];
    let Some(encoding) = &download.origin.content_encoding else { return false };
    if encoding.ends_with("gzip") && !download.head.starts_with(&[0x1f, 0x8b]) {
        return false;
    }
    if link.checksum.is_some() || link.size.is_some() {
        return mismatch(link, download).is_some();
    }
    let is_served_as_packed = download.origin.media_type.as_deref().is_some_and(|served| TYPES.contains(&served));
    !is_served_as_packed && !is_declared(link, url, download, &TYPES, &["gz", "tgz", "svgz", "zst", "br"])
}

/// The file's name, and whether the record or the server gave it.
pub fn name(link: &FileLink, url: &Url, download: &Download) -> (String, bool) {
    if let Some(name) = link.name.as_ref().or(download.origin.name.as_ref()) {
        return (name.clone(), true);
    }
    let names: Vec<_> =
        [Some(url), download.origin.url.as_ref()].into_iter().flatten().filter_map(name_in_url).collect();
    let is_proper = |name: &&String| {
        let extension = name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase());
        extension.is_some_and(|it| it.contains(char::is_alphabetic) && !["php", "cgi", "jsp", "aspx"].contains(&&*it))
    };
    let name = names.iter().find(is_proper).cloned().unwrap_or_else(|| {
        let extension = if download.head.starts_with(b"%PDF") { ".pdf" } else { "" };
        format!("{}{extension}", names.first().map_or("file", |name| name))
    });
    (name, false)
}

/// Says in the package what the bytes were checked against.
pub fn note(link: &FileLink, is_waived: bool) -> String {
    match (&link.checksum, link.size) {
        _ if is_waived => "Differs from what the source states; taken under the configured fixity waiver".into(),
        (Some(checksum), Some(_)) => format!("Size and {} checked against the source", checksum.algorithm),
        (Some(checksum), None) => format!("{} checked against the source", checksum.algorithm),
        (None, Some(_)) => "Size checked against the source, which states no checksum; hashed at download".into(),
        (None, None) => "Hashed at download; the source states neither size nor checksum".into(),
    }
}
