//! Checks a bag against RFC 8493, and notes the checksums that its manifests state.

use super::info::{BagInfo, OXUM};
use super::{DATA, DECLARATION, INFO, UNREFERENCED};
use crate::package::base::finding::FindingKind;
use crate::package::input::{LetterCase, Listing, is_file_manager_file};
use crate::support::fixity::{Algorithm, Checksum};
use crate::support::text::count;

pub const CHECKS: [&str; 4] = [
    "BagIt declaration",
    "manifests and tag manifests",
    "completeness",
    "Payload-Oxum if stated",
];

/// What a bag says about itself, and where its content is.
pub struct Bag {
    pub(super) info: BagInfo,
    /// As the folders are spelt here.
    pub data: String,
    pub(super) unreferenced: Option<String>,
}

/// Claims the bag's own files, and the content files that no manifest lists.
pub fn check(listing: &mut Listing) -> Bag {
    let is_strict = declaration(listing);
    let data = listing.find_folder(DATA).unwrap_or_else(|| {
        listing
            .findings
            .error(FindingKind::Missing, DATA, "a bag needs this folder");
        DATA.to_owned()
    });
    let unreferenced = listing.find_folder(UNREFERENCED);
    let info = listing
        .claim_named(INFO)
        .map(|file| BagInfo::read(listing, file))
        .unwrap_or_default();
    if listing.claim_named("fetch.txt").is_some() {
        listing.findings.warn(
            FindingKind::Unchecked,
            "fetch.txt",
            "nothing is fetched; the files must be in the bag",
        );
    }

    let (payload_manifests, tag_manifests) = (
        manifests(listing, "manifest-"),
        manifests(listing, "tagmanifest-"),
    );
    let mut coverage = vec![0_usize; listing.below("").len()];
    for (manifests, payload) in [(&payload_manifests, Some(&*data)), (&tag_manifests, None)] {
        for manifest in manifests {
            read_manifest(listing, *manifest, payload)
                .into_iter()
                .for_each(|file| coverage[file] += 1);
        }
    }
    if payload_manifests.is_empty() {
        let message = "a bag needs a manifest with MD5, SHA-1, SHA-256 or SHA-512";
        listing
            .findings
            .error(FindingKind::Missing, "manifest-sha512.txt", message);
    }
    if let Some(oxum) = info.get(OXUM) {
        let is_counted =
            |file: &usize| coverage[*file] > 0 || !is_file_manager_file(&listing.path(*file));
        let sizes: Vec<_> = listing
            .below(&data)
            .filter(is_counted)
            .map(|file| listing.size(file))
            .collect();
        check_oxum(listing, oxum, &sizes);
    }

    // BagIt leaves other tag files to the maker of the bag. We and SLUBArchiv list them all.
    let lists_all = info.is_ours() || info.0.iter().any(|(key, _)| key.starts_with("SLUBArchiv-"));
    for file in listing.unclaimed("") {
        let path = listing.path(file);
        let is_unreferenced = unreferenced
            .as_ref()
            .is_some_and(|folder| path.starts_with(folder));
        let message = match (path.starts_with(&data), coverage[file]) {
            (true, 0) if !payload_manifests.is_empty() => "no manifest lists it",
            (true, listed) if is_strict && listed < payload_manifests.len() => {
                "not every manifest lists it"
            }
            (false, 0) if is_unreferenced || lists_all => "no tag manifest lists it",
            (false, 0) => {
                listing.findings.warn(
                    FindingKind::Unlisted,
                    &path,
                    "no tag manifest lists it, so it cannot be checked",
                );
                continue;
            }
            _ => continue,
        };
        listing
            .findings
            .error(FindingKind::Unlisted, &path, message);
    }
    if info.is_ours() && tag_manifests.is_empty() {
        listing.findings.error(
            FindingKind::Missing,
            "tagmanifest-sha512.txt",
            "our bags have tag manifests",
        );
    }
    Bag {
        info,
        data,
        unreferenced,
    }
}

/// Whether the rules of version 1.0 apply.
fn declaration(listing: &mut Listing) -> bool {
    let Some(file) = listing.claim_named(DECLARATION) else {
        listing
            .findings
            .error(FindingKind::Missing, DECLARATION, "a bag needs it");
        return false;
    };
    let declaration = BagInfo::read(listing, file);
    let version = declaration.get("BagIt-Version");
    if !matches!(version, Some("1.0" | "0.97")) {
        let message = format!(
            "its BagIt-Version is {}; 0.97 and 1.0 are read",
            version.unwrap_or("missing")
        );
        listing
            .findings
            .error(FindingKind::Structure, DECLARATION, message);
    }
    if declaration.get("Tag-File-Character-Encoding").is_none() {
        listing.findings.error(
            FindingKind::Structure,
            DECLARATION,
            "it lacks the line Tag-File-Character-Encoding",
        );
    }
    version == Some("1.0")
}

/// Claims the manifests of one kind, and gives those whose algorithm is known.
fn manifests(listing: &mut Listing, prefix: &str) -> Vec<(usize, Algorithm)> {
    let mut found = Vec::new();
    for file in listing.unclaimed("") {
        let path = listing.path(file);
        let name = path.to_ascii_lowercase();
        let named = name
            .strip_prefix(prefix)
            .and_then(|rest| rest.strip_suffix(".txt"));
        let Some(algorithm) = named.filter(|algorithm| !algorithm.contains('/')) else {
            continue;
        };
        listing.claim(file);
        listing.warn_if_misspelt(&path, &name);
        match Algorithm::parse(algorithm) {
            Some(algorithm) => found.push((file, algorithm)),
            None => listing.findings.warn(
                FindingKind::Unchecked,
                &path,
                "its algorithm is not one that is checked",
            ),
        }
    }
    found
}

/// Notes the sums, and gives the files. A payload manifest lists only files below `payload`.
fn read_manifest(
    listing: &mut Listing,
    (manifest, algorithm): (usize, Algorithm),
    payload: Option<&str>,
) -> Vec<usize> {
    let name = listing.path(manifest);
    let mut files = Vec::new();
    listing.lines(manifest, |listing, number, line| {
        let parts = line.trim_start().split_once([' ', '\t']);
        let Some((sum, path)) =
            parts.and_then(|(hex, path)| Some((Checksum::new(algorithm, hex)?, path)))
        else {
            let message = format!("line {number} is not a {algorithm} sum, a space and a path");
            return listing
                .findings
                .error(FindingKind::Unreadable, &name, message);
        };
        let path = path.trim_start_matches([' ', '\t']);
        let path = path
            .strip_prefix('*')
            .unwrap_or(path)
            .trim_start_matches("./");
        // Not every tool escapes the percent sign as it should, and some on Windows write backslashes.
        let unescaped = unescape(path);
        let found = listing.find(&unescaped).or_else(|| listing.find(path));
        let Some(file) = found
            .or_else(|| listing.resolve(&unescaped.replace('\\', "/"), &name, LetterCase::Exact))
        else {
            return;
        };
        if payload.is_some_and(|folder| !listing.path(file).starts_with(folder)) {
            listing.findings.error(
                FindingKind::Structure,
                &name,
                format!("line {number} lists {path}, which is not in {DATA}"),
            );
        }
        listing.state(file, &sum, &name);
        files.push(file);
    });
    files.sort_unstable();
    for [twice, _] in files.array_windows().filter(|[a, b]| a == b) {
        listing.findings.warn(
            FindingKind::Structure,
            &listing.path(*twice),
            format!("{name} lists it twice"),
        );
    }
    files.dedup();
    files
}

fn unescape(path: &str) -> String {
    let line_breaks = [
        ("%0A", "\n"),
        ("%0a", "\n"),
        ("%0D", "\r"),
        ("%0d", "\r"),
        ("%25", "%"),
    ];
    match path.contains('%') {
        true => line_breaks
            .into_iter()
            .fold(path.to_owned(), |path, (escaped, plain)| {
                path.replace(escaped, plain)
            }),
        false => path.to_owned(),
    }
}

fn check_oxum(listing: &mut Listing, oxum: &str, sizes: &[u64]) {
    let (bytes, files) = (
        sizes.iter().fold(0, |sum, size| size.saturating_add(sum)),
        sizes.len() as u64,
    );
    let stated = oxum
        .split_once('.')
        .and_then(|(bytes, files)| Some((bytes.parse().ok()?, files.parse().ok()?)));
    if stated != Some((bytes, files)) {
        let message = format!(
            "its {OXUM} is {oxum}, but {DATA} has {} in {}",
            count(bytes, "byte"),
            count(files, "file")
        );
        listing
            .findings
            .error(FindingKind::Structure, INFO, message);
    }
}
