//! Whether a download is the file that its record means. No I/O.
//!
//! A file is never judged by its format's validity. The question is only whether the server sent
//! something in its place.

use url::Url;

use super::substitute::{self, Promise};
use crate::http::{Download, name_in_url};
use crate::ledger::{Hold, Reason};
use crate::metadata::FileLink;

/// Why a download is not to be packaged.
#[derive(Debug)]
pub enum DownloadError {
    BotWall(&'static str),
    Login,
    /// What came instead.
    NotTheFile(String),
    Mismatch(String),
}

impl From<DownloadError> for Hold {
    fn from(flaw: DownloadError) -> Self {
        match flaw {
            DownloadError::BotWall(wall) => Self::new(
                Reason::Blocked,
                crate::http::HttpError::Blocked(wall).to_string(),
            ),
            DownloadError::Login => Self::new(
                Reason::AccessDenied,
                "the server answered with a login page",
            ),
            DownloadError::NotTheFile(what) => Self::new(
                Reason::NotAFile,
                format!("the server sent {what} instead; a <rewrite> can lead to the file itself"),
            ),
            DownloadError::Mismatch(how) => {
                let advice =
                    r#"if the server alters files on purpose, see <downloads fixity="waived"/>"#;
                Self::new(Reason::FixityMismatch, format!("{how}; {advice}"))
            }
        }
    }
}

pub fn verify_download(
    link: &FileLink,
    url: &Url,
    download: &Download,
) -> Result<(), DownloadError> {
    let mismatch = mismatch(link, download);
    let is_vouched_for = mismatch.is_none() && (link.checksum.is_some() || link.size.is_some());
    if is_vouched_for {
        return Ok(());
    }
    substitute::recognise(link, url, download, mismatch.is_some())
        .or(mismatch.map(DownloadError::Mismatch))
        .map_or(Ok(()), Err)
}

fn mismatch(link: &FileLink, Download { fixity, .. }: &Download) -> Option<String> {
    if let Some(stated) = link.size.filter(|stated| *stated != fixity.size) {
        return Some(format!(
            "it has {} bytes, but the record states {stated}",
            fixity.size
        ));
    }
    let stated = link
        .checksum
        .as_ref()
        .filter(|stated| !fixity.confirms(stated))?;
    Some(format!(
        "its {} is {}, but the record states {}",
        stated.algorithm,
        fixity.sum(stated.algorithm)?,
        stated.hex
    ))
}

/// Whether a `Content-Encoding` means what it says. Servers also put it on a stored `.gz`.
pub fn is_encoded_for_transport(link: &FileLink, url: &Url, download: &Download) -> bool {
    const TYPES: &str =
        "application/gzip application/x-gzip application/x-gtar application/x-tgz application/zstd";
    let Some(encoding) = &download.origin.content_encoding else {
        return false;
    };
    if encoding.ends_with("gzip") && !download.head.starts_with(&[0x1f, 0x8b]) {
        return false;
    }
    if link.checksum.is_some() || link.size.is_some() {
        return mismatch(link, download).is_some();
    }
    let is_served_as_packed = download
        .origin
        .media_type
        .as_deref()
        .is_some_and(|served| TYPES.split(' ').any(|known| known == served));
    !is_served_as_packed && !Promise::of(link, url, download).is(TYPES, "gz tgz svgz zst br")
}

/// The file's name, and whether the record or the server gave it.
pub fn name(link: &FileLink, url: &Url, download: &Download) -> (String, bool) {
    if let Some(name) = link.name.as_ref().or(download.origin.name.as_ref()) {
        return (name.clone(), true);
    }
    let names: Vec<_> = [Some(url), download.origin.url.as_ref()]
        .into_iter()
        .flatten()
        .filter_map(name_in_url)
        .collect();
    let is_proper = |name: &&String| {
        let extension = name
            .rsplit_once('.')
            .map(|(_, extension)| extension.to_ascii_lowercase());
        extension.is_some_and(|it| {
            it.contains(char::is_alphabetic) && !["php", "cgi", "jsp", "aspx"].contains(&&*it)
        })
    };
    let name = names.iter().find(is_proper).cloned().unwrap_or_else(|| {
        let extension = if download.head.starts_with(b"%PDF") {
            ".pdf"
        } else {
            ""
        };
        format!("{}{extension}", names.first().map_or("file", |name| name))
    });
    (name, false)
}

/// Says in the package what the bytes were checked against.
pub fn note(link: &FileLink, is_waived: bool) -> String {
    match (&link.checksum, link.size) {
        _ if is_waived => {
            "Differs from what the source states; taken under the configured fixity waiver".into()
        }
        (Some(checksum), Some(_)) => {
            format!("Size and {} checked against the source", checksum.algorithm)
        }
        (Some(checksum), None) => format!("{} checked against the source", checksum.algorithm),
        (None, Some(_)) => {
            "Size checked against the source, which states no checksum; hashed at download".into()
        }
        (None, None) => "Hashed at download; the source states neither size nor checksum".into(),
    }
}
