//! Notices a file whose first bytes show another format than its extension claims.
//!
//! Only a clear contradiction counts: the bytes are those of one well-known format, and the
//! extension is that of another. What matters is which extensions share a signature, as DOCX and
//! EPUB share that of ZIP, and no crate that guesses media types says so.

use crate::package::base::{FindingKind, Findings};
use crate::package::input::{FileIndex, InputFile, Listing};

/// The number of bytes that are looked at.
const START_LENGTH: u64 = 256;
/// The extensions of plain text and markup, which none of [`FORMATS`] can have.
const TEXT_EXTENSIONS: &str = "txt csv tsv md json xml html htm xhtml svg tex";

/// A format that its first bytes give away.
struct SignedFormat {
    name: &'static str,
    /// The file starts with one of these. A question mark stands for any byte.
    signatures: &'static [&'static [u8]],
    /// The extensions that such a file can have, separated by spaces.
    extensions: &'static str,
}

const fn format(
    name: &'static str,
    signatures: &'static [&'static [u8]],
    extensions: &'static str,
) -> SignedFormat {
    SignedFormat {
        name,
        signatures,
        extensions,
    }
}

const FORMATS: [SignedFormat; 20] = [
    format("PDF", &[b"%PDF-"], "pdf"),
    format("PostScript", &[b"%!PS"], "ps eps"),
    format("RTF", &[b"{\\rtf"], "rtf"),
    format("JPEG", &[b"\xff\xd8\xff"], "jpg jpeg jpe"),
    format("JPEG 2000", &[b"\0\0\0\x0cjP  "], "jp2 jpx jpf"),
    format("PNG", &[b"\x89PNG\r\n"], "png"),
    format("GIF", &[b"GIF87a", b"GIF89a"], "gif"),
    format(
        "TIFF",
        &[b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"],
        "tif tiff dng",
    ),
    format("WebP", &[b"RIFF????WEBP"], "webp"),
    format("WAVE", &[b"RIFF????WAVE", b"RF64????WAVE"], "wav"),
    format("AVI", &[b"RIFF????AVI "], "avi"),
    format("MP3", &[b"ID3\x02", b"ID3\x03", b"ID3\x04"], "mp3 aac flac"),
    format("FLAC", &[b"fLaC\0"], "flac"),
    format("Ogg", &[b"OggS\0"], "ogg oga ogv opus"),
    format("MPEG-4", &[b"\0???ftyp"], "mp4 m4a m4v mov heic avif"),
    format("Matroska", &[b"\x1a\x45\xdf\xa3"], "mkv mka webm"),
    format(
        "ZIP",
        &[b"PK\x03\x04", b"PK\x05\x06"],
        "zip docx xlsx pptx odt ods odp epub",
    ),
    format("gzip", &[b"\x1f\x8b\x08"], "gz tgz"),
    format("7-Zip", &[b"7z\xbc\xaf"], "7z"),
    // An Office file with a password has the old container, whatever its extension.
    format(
        "old Microsoft Office",
        &[b"\xd0\xcf\x11\xe0"],
        "doc xls ppt docx xlsx pptx",
    ),
];

/// Warns about each of `files` whose extension belies it.
pub fn check_extensions(listing: &mut Listing, files: &[FileIndex]) {
    for &file in files {
        let input = listing.input_file(file);
        warn_if_extension_belies(&input, &input.path, &mut listing.findings);
    }
}

/// Warns if the extension of `name` belies the bytes of `file`. An unreadable file is left to the
/// check of its checksums.
pub fn warn_if_extension_belies(file: &InputFile, name: &str, findings: &mut Findings) {
    let Some((_, extension)) = name.rsplit_once('.') else {
        return;
    };
    let is_among = |extensions: &str| {
        extensions
            .split(' ')
            .any(|it| it.eq_ignore_ascii_case(extension))
    };
    let claims_signature = FORMATS.iter().any(|format| is_among(format.extensions));
    if !claims_signature && !is_among(TEXT_EXTENSIONS) {
        return;
    }
    let start = file.read_start(START_LENGTH).unwrap_or_default();
    let actual = match FORMATS.iter().find(|format| format.is_signature_of(&start)) {
        Some(format) if !is_among(format.extensions) => format.name,
        None if claims_signature && is_markup(&start) => "HTML or XML",
        _ => return,
    };
    let message = format!(
        "its extension is .{extension}, but its format is {actual}; the archive wants an extension that fits"
    );
    findings.warn(FindingKind::Spelling, &file.path, message);
}

impl SignedFormat {
    fn is_signature_of(&self, start: &[u8]) -> bool {
        self.signatures.iter().any(|signature| {
            let mut pairs = signature.iter().zip(start);
            start.len() >= signature.len()
                && pairs.all(|(wanted, found)| *wanted == b'?' || wanted == found)
        })
    }
}

fn is_markup(start: &[u8]) -> bool {
    let text = start
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(start)
        .trim_ascii_start()
        .to_ascii_lowercase();
    [&b"<!doctype html"[..], b"<html", b"<?xml "]
        .iter()
        .any(|mark| text.starts_with(mark))
}
