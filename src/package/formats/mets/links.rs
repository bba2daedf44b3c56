//! Follows the links of a METS document to the files of its package.

use percent_encoding::percent_decode_str;

use super::start_tag::StartTag;
use super::stream::{XmlStream, read_listed_xml};
use super::vocabulary::Profile;
use crate::package::base::paths::{folder_of, is_absolute};
use crate::package::base::{FindingKind, Severity};
use crate::package::input::{FileIndex, LetterCase, Listing};
use crate::support::fixity::{Algorithm, Checksum};

/// Where the relative links of a METS document start.
#[derive(Clone, Copy)]
pub struct LinkBase<'a> {
    /// The path of the METS document itself.
    pub document: &'a str,
    /// The folder that the links are relative to.
    pub folder: &'a str,
    /// Whether a link may use `..` to leave that folder. It can never leave the package.
    allows_parent: bool,
}

impl<'a> LinkBase<'a> {
    /// The links are relative to the document's own folder, and may lead anywhere in the package.
    pub fn beside(document: &'a str) -> Self {
        Self {
            document,
            folder: folder_of(document),
            allows_parent: true,
        }
    }

    /// The links are relative to `folder`, and must stay inside it.
    pub fn confined_to(folder: &'a str, document: &'a str) -> Self {
        Self {
            document,
            folder,
            allows_parent: false,
        }
    }

    /// Returns the file that the `href` of `link` names, or reports why there is none.
    pub fn follow(self, listing: &mut Listing, link: &StartTag) -> Option<FileIndex> {
        let href = link.attribute("href").unwrap_or_default();
        let path = href.strip_prefix("file://").unwrap_or(&href);
        let unescaped = percent_decode_str(path)
            .decode_utf8_lossy()
            .replace('\\', "/");
        if path.is_empty() || is_absolute(&unescaped) || path.contains("://") {
            let kind = if path.is_empty() {
                FindingKind::Dangling
            } else {
                FindingKind::Unsafe
            };
            let message = format!("the link \"{href}\" does not lead to a file in the package");
            listing.findings.error(kind, self.document, message);
            return None;
        }
        // Tools differ in whether they escape the path, so both readings are tried.
        listing
            .find(&self.join(path))
            .or_else(|| listing.resolve(&self.join(&unescaped), self.document, LetterCase::Exact))
    }

    /// Joins `path` to the folder. A `..` that is not allowed stays in the result, which makes
    /// [`Listing::resolve`] refuse it.
    fn join(self, path: &str) -> String {
        let mut segments: Vec<_> = self.folder.split_terminator('/').collect();
        for segment in path.split('/') {
            let can_go_up = self.allows_parent && segments.last().is_some_and(|last| *last != "..");
            match segment {
                "" | "." => {}
                ".." if can_go_up => {
                    segments.pop();
                }
                _ => segments.push(segment),
            }
        }
        segments.join("/")
    }

    /// Records the `CHECKSUM` and checks the `SIZE` that `tag`, a `file` or `mdRef`, gives `file`.
    pub fn read_fixity_attributes(self, listing: &mut Listing, file: FileIndex, tag: &StartTag) {
        if let Some(checksum_type) = tag.attribute("CHECKSUMTYPE")
            && let Some(algorithm) = Algorithm::parse(&checksum_type)
            && let Some(hex) = tag.attribute("CHECKSUM")
        {
            match Checksum::new(algorithm, &hex) {
                Some(checksum) => listing.add_checksum(file, &checksum, self.document),
                None => {
                    let message = format!("\"{hex}\" is not a valid {algorithm} sum");
                    listing
                        .findings
                        .error(FindingKind::Structure, self.document, message);
                }
            }
        }
        if let Some(size) = tag.attribute("SIZE")
            && let Ok(size) = size.trim().parse()
        {
            listing.check_size(file, size, self.document);
        }
    }
}

/// Claims the files that a METS document of any profile links to, and records their checksums.
/// Returns false if `file` is unreadable, or is XML of another kind.
pub fn claim_linked_files(listing: &mut Listing, file: FileIndex) -> bool {
    let path = listing.path(file);
    let is_mets = read_listed_xml(listing, file, Profile::Loc, |listing, stream, root| {
        if root.name() != "mets" {
            return Ok(false);
        }
        claim_links_below(listing, stream, root, LinkBase::beside(&path), 1)?;
        Ok(true)
    });
    is_mets.unwrap_or(false)
}

/// Claims the links in the children of `parent`, which lie `depth` levels below the root. Returns
/// whether any of them points at content.
fn claim_links_below(
    listing: &mut Listing,
    stream: &mut XmlStream,
    parent: &StartTag,
    links: LinkBase,
    depth: usize,
) -> anyhow::Result<bool> {
    let mut has_content = false;
    while let Some(tag) = stream.next_child(parent)? {
        has_content |= matches!(tag.name(), "FLocat" | "FContent" | "fptr" | "mptr");
        // ZIB allows a package to cite data that is published on the web.
        let is_web_link = tag
            .attribute("href")
            .is_some_and(|href| href.starts_with("http") && href.contains("://"));
        match tag.name() {
            "FLocat" | "mdRef" if !is_web_link => {
                if let Some(file) = links.follow(listing, &tag) {
                    listing.claim(file);
                    // The checksum for an `FLocat` is on the `file` element around it.
                    let describing = if tag.name() == "FLocat" { parent } else { &tag };
                    links.read_fixity_attributes(listing, file, describing);
                }
            }
            // An embedded record may be a METS itself, whose links are not about this package.
            "xmlData" => {}
            _ => {
                if claim_links_below(listing, stream, &tag, links, depth + 1)? {
                    has_content = true;
                } else {
                    report_if_object(listing, &tag, depth, links.document);
                }
            }
        }
    }
    Ok(has_content)
}

/// Reports `tag`, which points at no content, if it seems to stand for an object. Each archive
/// agrees on its own profile, so this is certain only of a `div` that calls itself an IE.
fn report_if_object(listing: &mut Listing, tag: &StartTag, depth: usize, document: &str) {
    let is_entity = tag
        .attribute("TYPE")
        .is_some_and(|kind| kind.eq_ignore_ascii_case("IE"));
    let severity = match (tag.name(), depth) {
        ("div", _) if is_entity => Severity::Error,
        ("div", 3) if tag.attribute("DMDID").is_some() => Severity::Warning,
        ("fileGrp", 2) => Severity::Warning,
        _ => return,
    };
    let names = ["LABEL", "ID", "DMDID", "USE"].map(|name| tag.attribute(name));
    let names: Vec<_> = names.into_iter().flatten().collect();
    let message = format!(
        "its {} \"{}\" has no file, and the archive accepts no object without one",
        tag.name(),
        names.join(" ")
    );
    listing
        .findings
        .add(severity, FindingKind::Structure, document, message);
}
