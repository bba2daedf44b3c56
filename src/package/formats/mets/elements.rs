//! The METS elements and attributes that more than one writer needs.

use crate::package::output::StoredFile;
use crate::support::fixity::{Algorithm, Checksum};
use crate::support::xml::writer::{Attributes, Writer};

/// Writes a metadata section such as `mets:dmdSec`, whose `xmlData` is what `content` writes.
pub fn write_md_section(
    xml: &mut Writer,
    element: &'static str,
    id: &str,
    md_type: Attributes,
    content: impl FnOnce(&mut Writer),
) {
    xml.element(element, &[("ID", id)], |xml| {
        xml.element("mets:mdWrap", md_type, |xml| {
            xml.element("mets:xmlData", &[], content);
        });
    });
}

/// Writes a `mets:file` with these attributes that links to `href`.
pub fn write_file_element(xml: &mut Writer, attributes: Attributes, href: &str) {
    xml.element("mets:file", attributes, |xml| {
        let link = [("LOCTYPE", "URL"), ("xlink:href", href)];
        xml.leaf("mets:FLocat", &link, "");
    });
}

/// A file's size and its strongest checksum, as the attributes of a `file` or `mdRef` state them.
pub struct FixityAttributes {
    size: String,
    checksum: Option<Checksum>,
}

impl FixityAttributes {
    pub fn of(file: &StoredFile) -> Self {
        Self {
            size: file.size.to_string(),
            checksum: file
                .checksums
                .iter()
                .filter(|checksum| checksum_type(checksum.algorithm).is_some())
                .last(),
        }
    }

    /// Returns the attributes `first`, followed by `SIZE`, `CHECKSUMTYPE` and `CHECKSUM`.
    pub fn after<'a>(&'a self, first: Attributes<'a>) -> Vec<(&'static str, &'a str)> {
        let mut attributes = first.to_vec();
        attributes.push(("SIZE", &self.size));
        if let Some(checksum) = &self.checksum
            && let Some(checksum_type) = checksum_type(checksum.algorithm)
        {
            attributes.push(("CHECKSUMTYPE", checksum_type));
            attributes.push(("CHECKSUM", &checksum.hex));
        }
        attributes
    }
}

/// Returns the `CHECKSUMTYPE` for `algorithm`, if METS has one.
fn checksum_type(algorithm: Algorithm) -> Option<&'static str> {
    match algorithm {
        Algorithm::Md5 => Some("MD5"),
        Algorithm::Sha1 => Some("SHA-1"),
        Algorithm::Sha256 => Some("SHA-256"),
        Algorithm::Sha384 => Some("SHA-384"),
        Algorithm::Sha512 => Some("SHA-512"),
        Algorithm::Sha224 | Algorithm::Sha512_224 | Algorithm::Sha512_256 => None,
    }
}
