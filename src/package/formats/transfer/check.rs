//! Recognises and checks a transfer package, whether we or another tool wrote it.

use super::content::{check_objects_have_content, check_tables, claim_documentation};
use super::extensions::check_extensions;
use super::inner_zips::InnerZips;
use super::manifest::{IDENTIFIER, METADATA_FILE, SubmissionManifest};
use super::metadata_pattern::{self, MetadataFiles, MetadataPlace};
use super::paths::MANIFEST;
use super::sidecar;
use crate::package::base::{FindingKind, Findings, Severity};
use crate::package::formats::bag;
use crate::package::input::{Dir, DirEntry, FileIndex, Listing, total_size};
use crate::package::names::is_portable;
use crate::support::units;

/// The most bytes that ZIB accepts in one package.
pub const MAX_TRANSFER_SIZE: u64 = 1_500_000_000_000;

/// What surrounds a folder that may be the top of a transfer package.
#[derive(Clone, Copy)]
pub enum Enclosure {
    /// The folder is in a bag or a ZIP file.
    Container,
    None,
}

/// Whether `dir`, which has these `entries`, is the top of a transfer package.
///
/// A manifest alone does not prove that, because the operator's draft may lie beside the objects
/// that it is meant for. A draft is known by its lack of the key `MetadataFile`.
pub fn is_top(dir: &Dir, entries: &[DirEntry], enclosure: Enclosure) -> bool {
    let Some(file) = SubmissionManifest::find(dir, entries) else {
        return false;
    };
    let manifest = SubmissionManifest::read(&file, "", &mut Findings::default());
    match (manifest, enclosure) {
        (Ok((manifest, _)), Enclosure::None) => manifest.get(METADATA_FILE).is_some(),
        (Ok((manifest, _)), Enclosure::Container) => manifest
            .get(METADATA_FILE)
            .or(manifest.get(IDENTIFIER))
            .or(manifest.other_version())
            .is_some(),
        (Err(_), Enclosure::None) => false,
        // With an unreadable manifest, many objects must still not pass for the content of one.
        (Err(_), Enclosure::Container) => true,
    }
}

/// What [`check`] learnt about a package.
pub struct CheckedTransfer {
    /// What was looked at, in the words of a report.
    pub checks: Vec<&'static str>,
    /// The number of files at or below the top of the package, and their total size.
    pub files: u64,
    pub bytes: u64,
    /// The objects' own ZIP files, whose content has yet to be checked.
    pub inner_zips: InnerZips,
}

/// Checks the package `dir` and claims all its files. Records the checksums that its container, its
/// checksum list and its METS documents state.
pub fn check(listing: &mut Listing, dir: &Dir, max_unpacked: Option<u64>) -> CheckedTransfer {
    let mut checks = Vec::new();
    let mut top = String::new();
    let is_bag = dir.entries().is_ok_and(|entries| bag::is_bag(&entries));
    if is_bag {
        checks.extend(bag::CHECKS);
        top = bag::check(listing).data;
    }
    let checksum_list = sidecar::find_checksum_list(dir);
    if let Some(list) = &checksum_list {
        checks.push("the list beside it");
        sidecar::apply_checksum_list(listing, list);
    }

    checks.extend(["submission manifest", "size", "names"]);
    let files = listing.unclaimed(&top);
    check_size(listing);
    check_names(listing, &files);
    let manifest = read_manifest(listing, &top).unwrap_or_default();
    sidecar::warn_of_absent_parts(&manifest, dir, &mut listing.findings);
    claim_documentation(listing, &files);

    let pattern = manifest.metadata_pattern();
    let inner_zips = InnerZips::find(listing, &top, pattern, max_unpacked);
    let mut is_described_by_mets = false;
    let mut metadata = MetadataFiles::default();
    if inner_zips.is_empty()
        && let Some(pattern) = pattern
    {
        metadata = metadata_pattern::expand(listing, &top, pattern);
    }
    checks.extend(["extensions", "content in each object"]);
    check_extensions(listing, &files);
    check_objects_have_content(listing, &top, &metadata);
    if !inner_zips.is_empty() {
        checks.push("the objects' own ZIPs");
    } else if !metadata.paths.is_empty() {
        checks.push("presence of the metadata files");
        is_described_by_mets = metadata_pattern::claim_described(listing, &metadata.paths);
        check_tables(listing, &top, &metadata);
    }
    if is_described_by_mets {
        checks.push("METS references");
        listing.report_unclaimed(&top, "no METS of the package lists it");
    }

    // If each object has its own METS, a lost object takes its METS with it and is not missed.
    let has_overall_mets = is_described_by_mets && metadata.place == MetadataPlace::OneForAll;
    let has_complete_list = is_bag || checksum_list.is_some() || has_overall_mets;
    if !has_complete_list {
        if is_described_by_mets || dir.is_in_zip() {
            let message = "neither one METS nor a list beside it names all its files, \
                           so a lost object would not show";
            listing.findings.warn(FindingKind::Unchecked, "", message);
        } else {
            let message = "it is neither a bag nor a ZIP nor described by METS, \
                           so it has none of the integrity information that the archive asks for";
            listing.findings.error(FindingKind::Unchecked, "", message);
        }
    }
    listing.claim_all("");
    CheckedTransfer {
        checks,
        files: files.len() as u64,
        bytes: total_size(files.iter().map(|file| listing.size(*file))),
        inner_zips,
    }
}

fn check_size(listing: &mut Listing) {
    let size = total_size(listing.files_below("").map(|file| listing.size(file)));
    if size > MAX_TRANSFER_SIZE {
        let limit = units::size(MAX_TRANSFER_SIZE);
        let message = format!("it exceeds the archive's limit of {limit}; split it");
        listing.findings.error(FindingKind::Structure, "", message);
    }
}

fn check_names(listing: &mut Listing, files: &[FileIndex]) {
    for &file in files {
        if !listing.path(file).split('/').all(is_portable) {
            let message = "the archive wants names without spaces or special characters";
            listing.warn(file, FindingKind::Spelling, message);
        }
    }
}

fn read_manifest(listing: &mut Listing, top: &str) -> Option<SubmissionManifest> {
    let file = listing.claim_named(&format!("{top}{MANIFEST}"))?;
    let path = listing.path(file);
    let mut findings = Findings::default();
    let result = SubmissionManifest::read(&listing.input_file(file), &path, &mut findings);
    let (manifest, encoding) = listing.ok_or_report(file, result)?;
    listing.warn_of_encoding(file, encoding);
    manifest.check_finished(&path, &mut findings);
    let other_version = manifest.other_version();
    if let Some(version) = other_version {
        let message = format!(
            "it has the version {version}, but only the rules of 1.0 are known; ask the archive about it"
        );
        listing.warn(file, FindingKind::Vocabulary, message);
    }
    for finding in findings.iter() {
        // What breaks a rule of 1.0 may be right in another version.
        let severity = if other_version.is_some() {
            Severity::Warning
        } else {
            finding.severity
        };
        listing
            .findings
            .add(severity, finding.kind, &finding.path, &finding.message);
    }
    Some(manifest)
}
