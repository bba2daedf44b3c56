//! Decides whether a download is the file that its record means. No I/O.
//!
//! A file is never judged by the validity of its format: a broken PDF is archived as it is. The
//! only question is whether the server has sent something else in its place.

use super::error::WrongDownload;
use super::promise::{COMPRESSED, Promise};
pub use super::substitute::Expected;
use super::substitute::{StatedFixity, find_substitute};
use crate::http::Download;
use crate::metadata::FileLink;
use crate::support::fixity::Fixity;

pub fn verify_download(expected: &Expected, download: &Download) -> Result<(), WrongDownload> {
    let mismatch = find_mismatch(expected.link, &download.fixity);
    let stated = match mismatch {
        Some(_) => StatedFixity::Contradicted,
        // Whatever has the stated size and checksum is the file, even if it is a saved login page.
        None if states_fixity(expected.link) => return Ok(()),
        None => StatedFixity::Unstated,
    };
    if let Some(wrong) = find_substitute(expected, download, stated) {
        return Err(wrong);
    }
    match mismatch {
        Some(how) => Err(WrongDownload::Mismatch(how)),
        None => Ok(()),
    }
}

fn states_fixity(link: &FileLink) -> bool {
    link.checksum.is_some() || link.size.is_some()
}

/// How the bytes differ from the size or checksum that the record states, if they do.
fn find_mismatch(link: &FileLink, fixity: &Fixity) -> Option<String> {
    if let Some(stated) = link.size
        && stated != fixity.size
    {
        return Some(format!(
            "it has {} bytes, but the record states {stated}",
            fixity.size
        ));
    }
    let stated = link.checksum.as_ref()?;
    if fixity.confirms(stated) {
        return None;
    }
    let algorithm = stated.algorithm;
    let actual = fixity.sum(algorithm)?;
    Some(format!(
        "its {algorithm} is {actual}, but the record states {}",
        stated.hex
    ))
}

/// Whether the `coding` that a download is labelled with was really applied for the transfer.
/// Servers also put `Content-Encoding: gzip` on a stored `.gz` file.
pub fn is_really_encoded(expected: &Expected, download: &Download, coding: &str) -> bool {
    if coding == "gzip" && !download.is_gzip() {
        return false;
    }
    if states_fixity(expected.link) && find_mismatch(expected.link, &download.fixity).is_none() {
        return false;
    }
    let served = download.response.media_type.as_deref().unwrap_or_default();
    let is_stored_compressed = COMPRESSED.has_media_type(served)
        || Promise::of(expected.link, expected.url, download).is(&COMPRESSED);
    !is_stored_compressed || download.is_gzip_twice()
}
