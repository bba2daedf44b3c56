//! Reads a bag's manifests (RFC 8493, 2.1.3 and 2.2.1), and records the checksums that they state.

use std::collections::HashSet;

use super::declaration::{BagItVersion, Declaration};
use super::paths::DATA;
use crate::package::base::{FindingKind, Severity};
use crate::package::input::{FileIndex, LetterCase, Listing};
use crate::support::fixity::{Algorithm, Checksum};

/// How many usable manifests a bag has, and how well they cover its files.
pub struct Coverage {
    pub payload_manifests: usize,
    pub tag_manifests: usize,
    /// For each file of the listing, the number of manifests of the right kind that list it.
    pub times_listed: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ManifestKind {
    Payload,
    Tag,
}

/// Claims and reads all manifests of a bag whose payload is in the folder `data`.
pub fn read_manifests(listing: &mut Listing, declaration: Declaration, data: &str) -> Coverage {
    let payload_manifests = claim_manifests(listing, ManifestKind::Payload, declaration);
    let tag_manifests = claim_manifests(listing, ManifestKind::Tag, declaration);
    let mut times_listed = vec![0; listing.file_count()];
    for manifest in payload_manifests.iter().chain(&tag_manifests) {
        for file in manifest.read(listing) {
            if manifest.check_kind_of(listing, file, data) {
                times_listed[file] += 1;
            }
        }
    }
    Coverage {
        payload_manifests: payload_manifests.len(),
        tag_manifests: tag_manifests.len(),
        times_listed,
    }
}

/// Claims each manifest of `kind`, and returns those whose algorithm we can compute.
fn claim_manifests(
    listing: &mut Listing,
    kind: ManifestKind,
    declaration: Declaration,
) -> Vec<BagManifest> {
    let prefix = match kind {
        ManifestKind::Payload => "manifest-",
        ManifestKind::Tag => "tagmanifest-",
    };
    let mut manifests = Vec::new();
    for file in listing.unclaimed("") {
        let path = listing.path(file);
        let lower_case = path.to_ascii_lowercase();
        if let Some(rest) = lower_case.strip_prefix(prefix)
            && let Some(algorithm) = rest.strip_suffix(".txt")
            && !algorithm.contains('/')
        {
            listing.claim(file);
            listing.warn_if_misspelt(&path, &lower_case);
            match Algorithm::parse(algorithm) {
                Some(algorithm) => manifests.push(BagManifest {
                    file,
                    kind,
                    algorithm,
                    declaration,
                }),
                None => {
                    let message = "its algorithm is not supported, so its sums are not checked";
                    listing.warn(file, FindingKind::Unchecked, message);
                }
            }
        }
    }
    manifests
}

struct BagManifest {
    file: FileIndex,
    kind: ManifestKind,
    algorithm: Algorithm,
    declaration: Declaration,
}

impl BagManifest {
    /// Records the checksums, and returns each listed file once.
    fn read(&self, listing: &mut Listing) -> Vec<FileIndex> {
        let name = listing.path(self.file);
        let mut files = Vec::new();
        let mut seen = HashSet::new();
        let mut add = |listing: &mut Listing, seen: &mut HashSet<_>, file, checksum: &Checksum| {
            listing.add_checksum(file, checksum, &name);
            if seen.insert(file) {
                files.push(file);
            } else {
                self.report_by_version(listing, file, format!("{name} lists it twice"));
            }
        };
        let mut inexact = Vec::new();
        let mut has_md5sum_marks = false;
        self.declaration
            .read_lines(listing, self.file, |listing, number, line| {
                let Some((checksum, written_path)) = self.parse_line(line) else {
                    let message = format!(
                        "line {number} is not a {} sum, a space and a path",
                        self.algorithm
                    );
                    listing.error(self.file, FindingKind::Unreadable, message);
                    return;
                };
                let path = written_path
                    .strip_prefix('*')
                    .unwrap_or(written_path)
                    .trim_start_matches("./");
                has_md5sum_marks |= path != written_path;
                match find_exactly(listing, path) {
                    Some(file) => add(listing, &mut seen, file, &checksum),
                    None => inexact.push((checksum, unescape(path).replace('\\', "/"))),
                }
            });
        // These lines come last, because only then is it known whether one merely repeats another.
        for (checksum, path) in inexact {
            let repeated = listing
                .find_loosely(&path)
                .filter(|file| seen.contains(file));
            if let Some(file) =
                repeated.or_else(|| listing.resolve(&path, &name, LetterCase::Exact))
            {
                add(listing, &mut seen, file, &checksum);
            }
        }
        if has_md5sum_marks {
            let message =
                "it has * or ./ before a path, as md5sum writes it; not every tool reads that";
            listing.warn(self.file, FindingKind::Spelling, message);
        }
        files
    }

    fn parse_line<'a>(&self, line: &'a str) -> Option<(Checksum, &'a str)> {
        let (hex, path) = line.trim_start().split_once([' ', '\t'])?;
        Some((
            Checksum::new(self.algorithm, hex)?,
            path.trim_start_matches([' ', '\t']),
        ))
    }

    /// Whether `file` belongs in a manifest of this kind. If not, that is reported.
    fn check_kind_of(&self, listing: &mut Listing, file: FileIndex, data: &str) -> bool {
        let path = listing.path(file);
        match (self.kind, path.starts_with(data)) {
            (ManifestKind::Payload, true) | (ManifestKind::Tag, false) => return true,
            (ManifestKind::Payload, false) => {
                let message = format!("it lists {path}, which is not in {DATA}");
                listing.error(self.file, FindingKind::Structure, message);
            }
            (ManifestKind::Tag, true) => {
                let message = format!("it lists {path}, which is payload and not a tag file");
                self.report_by_version(listing, self.file, message);
            }
        }
        false
    }

    /// Reports a fault that only BagIt 1.0 forbids.
    fn report_by_version(&self, listing: &mut Listing, file: FileIndex, message: String) {
        let severity = match self.declaration.version {
            BagItVersion::Rfc8493 => Severity::Error,
            BagItVersion::EarlyDraft | BagItVersion::Draft => Severity::Warning,
        };
        let path = listing.path(file);
        listing
            .findings
            .add(severity, FindingKind::Structure, &path, message);
    }
}

/// Finds the file that a tag file lists as `path`. Not every tool escapes the percent sign as it
/// should, so both readings are tried.
pub fn find_exactly(listing: &Listing, path: &str) -> Option<FileIndex> {
    listing.find(&unescape(path)).or_else(|| listing.find(path))
}

/// Decodes the only three characters that a manifest percent-encodes.
fn unescape(path: &str) -> String {
    if !path.contains('%') {
        return path.to_owned();
    }
    path.replace("%0A", "\n")
        .replace("%0a", "\n")
        .replace("%0D", "\r")
        .replace("%0d", "\r")
        .replace("%25", "%")
}
