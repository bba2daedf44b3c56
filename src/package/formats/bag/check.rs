//! Checks a bag against RFC 8493, and records the checksums that its manifests state.

use super::info::{BagInfo, PAYLOAD_OXUM};
use super::paths::{BAG_INFO, DATA, DECLARATION, FETCH, UNREFERENCED_DATA};
use crate::package::base::FindingKind;
use crate::package::base::paths::is_file_manager_file;
use crate::package::input::{DirEntry, FileIndex, LetterCase, Listing, total_size};
use crate::support::fixity::{Algorithm, Checksum};
use crate::support::text::{after, count};

/// What [`check`] looks at, in the words of a report.
pub const CHECKS: [&str; 4] = [
    "BagIt declaration",
    "manifests and tag manifests",
    "completeness",
    "Payload-Oxum if stated",
];

/// Whether a folder with these entries is a bag, even one that has lost its `bagit.txt`.
pub fn is_bag(entries: &[DirEntry]) -> bool {
    let is_tag_file = |entry: &DirEntry| entry.is_named(DECLARATION) || entry.is_named(BAG_INFO);
    let is_data = |entry: &DirEntry| entry.is_folder() && entry.is_named("data");
    let is_manifest =
        |entry: &DirEntry| !entry.is_folder() && after(&entry.name(), "manifest-").is_some();
    entries.iter().any(is_tag_file)
        || (entries.iter().any(is_data) && entries.iter().any(is_manifest))
}

/// What a bag says about itself, and where its content is.
pub struct CheckedBag {
    pub info: BagInfo,
    /// The path of `data/` as this bag spells it.
    pub data: String,
    /// The path of `unreferenced_data/` as this bag spells it, if the bag has that folder.
    pub unreferenced: Option<String>,
    is_version_1: bool,
}

/// Checks the bag's structure and completeness, and claims the tag files that BagIt defines.
pub fn check(listing: &mut Listing) -> CheckedBag {
    let version = read_declaration(listing);
    let data = listing.find_folder(DATA);
    if data.is_none() {
        listing
            .findings
            .error(FindingKind::Missing, DATA, "a bag needs this folder");
    }
    let unreferenced = listing.find_folder(UNREFERENCED_DATA);
    let info = match listing.claim_named(BAG_INFO) {
        Some(file) => BagInfo::read(listing, file),
        None => BagInfo::default(),
    };
    let bag = CheckedBag {
        info,
        data: data.unwrap_or_else(|| DATA.to_owned()),
        unreferenced,
        is_version_1: version.as_deref() == Some("1.0"),
    };
    if listing.claim_named(FETCH).is_some() {
        let message = "nothing is fetched; the files must be in the bag";
        listing
            .findings
            .warn(FindingKind::Unchecked, FETCH, message);
    }

    let coverage = read_manifests(listing, &bag.data);
    if coverage.payload_manifests == 0 {
        let message = "a bag needs a manifest with MD5, SHA-1, SHA-256 or SHA-512";
        listing
            .findings
            .error(FindingKind::Missing, "manifest-sha512.txt", message);
    }
    check_oxum(listing, &bag, &coverage);
    check_completeness(listing, &bag, &coverage);
    if bag.info.is_ours() && coverage.tag_manifests == 0 {
        let message = "oai2sip wrote this bag with tag manifests, but it has none now";
        listing
            .findings
            .error(FindingKind::Missing, "tagmanifest-sha512.txt", message);
    }
    bag
}

/// Checks `bagit.txt` (RFC 8493, 2.1.1), and returns the version that it declares.
fn read_declaration(listing: &mut Listing) -> Option<String> {
    let Some(file) = listing.claim_named(DECLARATION) else {
        listing
            .findings
            .error(FindingKind::Missing, DECLARATION, "a bag needs this file");
        return None;
    };
    let declaration = BagInfo::read(listing, file);
    let version = declaration.get("BagIt-Version");
    if !matches!(version, Some("1.0" | "0.97")) {
        let version = version.unwrap_or("missing");
        let message = format!("its BagIt-Version is {version}; only 0.97 and 1.0 are read");
        listing
            .findings
            .error(FindingKind::Structure, DECLARATION, message);
    }
    if declaration.get("Tag-File-Character-Encoding").is_none() {
        let message = "it lacks the line Tag-File-Character-Encoding";
        listing
            .findings
            .error(FindingKind::Structure, DECLARATION, message);
    }
    version.map(String::from)
}

/// How many usable manifests a bag has, and how well they cover its files.
struct Coverage {
    payload_manifests: usize,
    tag_manifests: usize,
    /// For each file of the listing, the number of manifests that list it.
    times_listed: Vec<usize>,
}

fn read_manifests(listing: &mut Listing, data: &str) -> Coverage {
    let payload_manifests = claim_manifests(listing, "manifest-");
    let tag_manifests = claim_manifests(listing, "tagmanifest-");
    let mut times_listed = vec![0; listing.file_count()];
    for (manifests, folder) in [(&payload_manifests, data), (&tag_manifests, "")] {
        for manifest in manifests {
            for file in manifest.read(listing, folder) {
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

/// Claims each file `<prefix><algorithm>.txt`, and returns those whose algorithm we can compute.
fn claim_manifests(listing: &mut Listing, prefix: &str) -> Vec<BagManifest> {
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
                Some(algorithm) => manifests.push(BagManifest { file, algorithm }),
                None => {
                    let message = "its algorithm is not supported, so its sums are not checked";
                    listing.warn(file, FindingKind::Unchecked, message);
                }
            }
        }
    }
    manifests
}

/// A payload manifest or a tag manifest.
struct BagManifest {
    file: FileIndex,
    algorithm: Algorithm,
}

impl BagManifest {
    /// Records the checksums, and returns each listed file once. All of them must be in `folder`.
    fn read(&self, listing: &mut Listing, folder: &str) -> Vec<FileIndex> {
        let name = listing.path(self.file);
        let mut files = Vec::new();
        listing.read_lines(self.file, |listing, number, line| {
            let Some((checksum, path)) = self.parse_line(line) else {
                let algorithm = self.algorithm;
                let message = format!("line {number} is not a {algorithm} sum, a space and a path");
                listing.error(self.file, FindingKind::Unreadable, message);
                return;
            };
            let Some(file) = resolve_path(listing, path, &name) else {
                return;
            };
            if !listing.path(file).starts_with(folder) {
                let message = format!("line {number} lists {path}, which is not in {DATA}");
                listing.error(self.file, FindingKind::Structure, message);
            }
            listing.add_checksum(file, &checksum, &name);
            files.push(file);
        });
        files.sort_unstable();
        for [file, next] in files.array_windows() {
            if file == next {
                listing.warn(
                    *file,
                    FindingKind::Structure,
                    format!("{name} lists it twice"),
                );
            }
        }
        files.dedup();
        files
    }

    /// Splits a line into checksum and path (RFC 8493, 2.1.3). It also accepts the `*` and `./`
    /// that md5sum puts before a path.
    fn parse_line<'a>(&self, line: &'a str) -> Option<(Checksum, &'a str)> {
        let (hex, path) = line.trim_start().split_once([' ', '\t'])?;
        let checksum = Checksum::new(self.algorithm, hex)?;
        let path = path.trim_start_matches([' ', '\t']);
        let path = path.strip_prefix('*').unwrap_or(path);
        Some((checksum, path.trim_start_matches("./")))
    }
}

/// Finds the file that `manifest` lists as `path`. Not every tool escapes the percent sign as it
/// should, and some tools on Windows write backslashes, so these readings are tried too.
fn resolve_path(listing: &mut Listing, path: &str, manifest: &str) -> Option<FileIndex> {
    let unescaped = unescape(path);
    if let Some(file) = listing.find(&unescaped).or_else(|| listing.find(path)) {
        return Some(file);
    }
    listing.resolve(&unescaped.replace('\\', "/"), manifest, LetterCase::Exact)
}

/// Decodes the only three characters that a manifest percent-encodes (RFC 8493, 2.1.3).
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

/// Compares the Payload-Oxum, if there is one, with the payload (RFC 8493, 2.2.2).
fn check_oxum(listing: &mut Listing, bag: &CheckedBag, coverage: &Coverage) {
    let Some(oxum) = bag.info.get(PAYLOAD_OXUM) else {
        return;
    };
    // A file such as `Thumbs.db` that no manifest lists came after the bag was made.
    let payload: Vec<_> = listing
        .files_below(&bag.data)
        .filter(|file| {
            coverage.times_listed[*file] > 0 || !is_file_manager_file(&listing.path(*file))
        })
        .collect();
    let bytes = total_size(payload.iter().map(|file| listing.size(*file)));
    let files = payload.len() as u64;
    let is_correct = oxum
        .split_once('.')
        .is_some_and(|(stated_bytes, stated_files)| {
            stated_bytes.parse() == Ok(bytes) && stated_files.parse() == Ok(files)
        });
    if !is_correct {
        let bytes = count(bytes, "byte");
        let files = count(files, "file");
        let message = format!("its {PAYLOAD_OXUM} is {oxum}, but {DATA} has {bytes} in {files}");
        listing
            .findings
            .error(FindingKind::Structure, BAG_INFO, message);
    }
}

/// Reports the files that the manifests should list but do not (RFC 8493, 3).
fn check_completeness(listing: &mut Listing, bag: &CheckedBag, coverage: &Coverage) {
    // BagIt does not demand that tag files are listed, but we and SLUBArchiv list them all.
    let lists_all_tag_files = bag.info.is_ours() || bag.info.has_slub_keys();
    for file in listing.unclaimed("") {
        let path = listing.path(file);
        let times_listed = coverage.times_listed[file];
        if path.starts_with(&bag.data) {
            if times_listed == 0 && coverage.payload_manifests > 0 {
                listing.error(file, FindingKind::Unlisted, "no manifest lists it");
            } else if bag.is_version_1 && times_listed < coverage.payload_manifests {
                // Before version 1.0, it was enough for one manifest to list a file.
                listing.error(file, FindingKind::Unlisted, "not every manifest lists it");
            }
        } else if times_listed == 0 {
            let is_content = bag
                .unreferenced
                .as_ref()
                .is_some_and(|folder| path.starts_with(folder));
            if is_content || lists_all_tag_files {
                listing.error(file, FindingKind::Unlisted, "no tag manifest lists it");
            } else {
                let message = "no tag manifest lists it, so it cannot be checked";
                listing.warn(file, FindingKind::Unlisted, message);
            }
        }
    }
}
