//! Follows the links of a METS document to the files of its package.

use percent_encoding::percent_decode_str;

use super::stream::{StartTag, XmlStream};
use crate::package::base::finding::FindingKind;
use crate::package::input::{LetterCase, Listing, md5};
use crate::support::fixity::{Algorithm, Checksum};

/// A METS document as the starting point of links.
#[derive(Clone, Copy)]
pub struct LinkBase<'a> {
    /// The document's own path.
    pub document: &'a str,
    /// The folder that links start from: empty, or ending with a slash.
    pub base: &'a str,
    /// Whether links may lead up from there, as far as the package's root.
    pub may_climb: bool,
}

impl<'a> LinkBase<'a> {
    /// Links start from the document's own folder.
    pub fn beside(document: &'a str) -> Self {
        Self {
            document,
            base: &document[..document.rfind('/').map_or(0, |slash| slash + 1)],
            may_climb: true,
        }
    }

    /// The file that the `href` of `link` names. Tools differ in whether they escape it.
    pub fn follow(self, listing: &mut Listing, link: &StartTag) -> Option<usize> {
        let href = link.attribute("href").unwrap_or_default();
        let path = href.strip_prefix("file://").unwrap_or(&href);
        let unescaped = percent_decode_str(path)
            .decode_utf8_lossy()
            .replace('\\', "/");
        if path.is_empty() || md5::is_absolute(&unescaped) || path.contains("://") {
            let message = format!("the link \"{href}\" does not lead to a file in the package");
            listing.findings.error(
                if path.is_empty() {
                    FindingKind::Dangling
                } else {
                    FindingKind::Unsafe
                },
                self.document,
                message,
            );
            return None;
        }
        listing
            .find(&self.join(path))
            .or_else(|| listing.resolve(&self.join(&unescaped), self.document, LetterCase::Exact))
    }

    fn join(self, path: &str) -> String {
        let mut names: Vec<_> = self.base.split_terminator('/').collect();
        for name in path.split('/').filter(|name| !matches!(*name, "" | ".")) {
            match names.last() {
                Some(last) if name == ".." && *last != ".." && self.may_climb => drop(names.pop()),
                _ => names.push(name),
            }
        }
        names.join("/")
    }

    /// Notes the `CHECKSUM` and `SIZE` with which `tag`, a `file` or `mdRef`, describes `file`.
    pub fn state(self, listing: &mut Listing, file: usize, tag: &StartTag) {
        let algorithm = tag
            .attribute("CHECKSUMTYPE")
            .and_then(|name| Algorithm::parse(&name));
        if let Some((algorithm, hex)) = algorithm.zip(tag.attribute("CHECKSUM")) {
            match Checksum::new(algorithm, &hex) {
                Some(sum) => listing.state(file, &sum, self.document),
                None => listing.findings.error(
                    FindingKind::Structure,
                    self.document,
                    format!("\"{hex}\" is no {algorithm}"),
                ),
            }
        }
        if let Some(size) = tag
            .attribute("SIZE")
            .and_then(|size| size.trim().parse().ok())
        {
            listing.check_size(file, size, self.document);
        }
    }
}

/// Claims the files that a METS document of any profile links to, with their checksums. False if
/// `file` is XML of another kind.
pub fn claim_linked(listing: &mut Listing, file: usize) -> bool {
    let path = listing.path(file);
    let is_mets = super::open(listing, file, |listing, stream, root| {
        let is_mets = root.name() == "mets";
        if is_mets {
            walk(listing, stream, root, LinkBase::beside(&path)).map(|()| true)
        } else {
            Ok(false)
        }
    });
    is_mets.unwrap_or(false)
}

fn walk(
    listing: &mut Listing,
    stream: &mut XmlStream,
    parent: &StartTag,
    origin: LinkBase,
) -> anyhow::Result<()> {
    while let Some(tag) = stream.child(parent)? {
        // Published data may be cited.
        let is_cited = tag
            .attribute("href")
            .is_some_and(|href| href.starts_with("http") && href.contains("://"));
        match tag.name() {
            "FLocat" | "mdRef" if !is_cited => {
                if let Some(file) = origin.follow(listing, &tag) {
                    listing.claim(file);
                    origin.state(
                        listing,
                        file,
                        if tag.name() == "mdRef" { &tag } else { parent },
                    );
                }
            }
            "xmlData" => {}
            _ => walk(listing, stream, &tag, origin)?,
        }
    }
    Ok(())
}
