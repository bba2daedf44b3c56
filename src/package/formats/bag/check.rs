//! Checks a bag against RFC 8493 or the draft that it declares, and records the checksums that its manifests state.

use super::declaration::{BagItVersion, Declaration};
use super::fetch::check_fetch_file;
use super::info::{BagInfo, PAYLOAD_OXUM};
use super::manifests::{Coverage, read_manifests};
use super::paths::{BAG_INFO, DATA, DECLARATION, UNREFERENCED_DATA};
use crate::package::base::FindingKind;
use crate::package::base::paths::is_file_manager_file;
use crate::package::input::{DirEntry, Listing, total_size};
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
    /// The path of `bag-info.txt` as this bag names it.
    info_path: String,
    version: BagItVersion,
}

/// Checks the bag's structure and completeness, and claims the tag files that BagIt defines.
pub fn check(listing: &mut Listing) -> CheckedBag {
    let declaration = Declaration::read(listing);
    let data = listing.find_folder(DATA);
    if data.is_none() {
        listing
            .findings
            .error(FindingKind::Missing, DATA, "a bag needs this folder");
    }
    let unreferenced = listing.find_folder(UNREFERENCED_DATA);
    let (info, info_path) = match declaration.claim_info_file(listing) {
        Some(file) => (
            BagInfo::read(listing, file, declaration),
            listing.path(file).to_string(),
        ),
        None => Default::default(),
    };
    let bag = CheckedBag {
        info,
        data: data.unwrap_or_else(|| DATA.to_owned()),
        unreferenced,
        info_path,
        version: declaration.version,
    };
    let coverage = read_manifests(listing, declaration, &bag.data);
    check_fetch_file(listing, declaration, &bag.data);
    if coverage.payload_manifests == 0 {
        let message = "a bag needs a manifest with MD5, SHA-1 or SHA-2";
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
            .error(FindingKind::Structure, &bag.info_path, message);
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
            } else if bag.version == BagItVersion::Rfc8493
                && times_listed < coverage.payload_manifests
            {
                // Before version 1.0, it was enough for one manifest to list a file.
                listing.error(file, FindingKind::Unlisted, "not every manifest lists it");
            } else if is_file_manager_file(&path) && !bag.info.is_ours() {
                let message = "a file manager seems to have created it, and may change it at any \
                               time; it is payload, because a manifest lists it";
                listing.warn(file, FindingKind::Stray, message);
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
