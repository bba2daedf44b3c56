//! The digests that tell a real change from a new datestamp or address.
//!
//! Ledgers and journals hold them for decades. Changing what goes into any of them would make
//! every object look changed.

use std::collections::BTreeMap;

use memchr::{memchr, memmem};
use sha2::{Digest as _, Sha256};
use unicode_normalization::UnicodeNormalization;

use crate::config::Mapping;
use crate::ledger::{Digest, Source};
use crate::metadata::{self, FileLink, Record};
use crate::support::xml::Path;

/// Hashes a list of fields. Each goes in with its length, so no other list gives the same input.
pub fn digest(fields: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Digest {
    let mut hasher = Sha256::new();
    for field in fields {
        hasher.update((field.as_ref().len() as u64).to_le_bytes());
        hasher.update(field);
    }
    let whole = hasher.finalize();
    std::array::from_fn(|index| whole[index])
}

/// Hashes digests whose order means nothing.
fn unordered(digests: impl Iterator<Item = Digest>) -> Digest {
    let mut digests: Vec<_> = digests.collect();
    digests.sort_unstable();
    digest(digests)
}

/// The short form in which [`crate::ledger::Contents`] holds a digest.
pub fn short(digest: Digest) -> String {
    hex::encode(&digest[..8])
}

/// A name that is the same whenever these fields are, and is fit for any file system.
pub fn name(fields: &[&[u8]]) -> String {
    hex::encode(digest(fields))
}

/// The settings that decide what is read from a record.
pub fn rules(prefixes: &[String], mapping: &Mapping) -> Digest {
    let paths = [
        &mapping.title,
        &mapping.license,
        &mapping.files,
        &mapping.identifier,
    ];
    let paths = paths.map(|paths| digest(paths.iter().map(Path::as_str)));
    digest([
        digest(prefixes),
        digest(&mapping.content_bundles),
        digest(&mapping.ignored_bundles),
        digest(paths),
    ])
}

/// One payload as it was received, without the copy of the datestamp that xoai holds.
pub fn payload(rules: Digest, received: &[u8]) -> Digest {
    let start = memmem::rfind(received, br#"name="lastModifyDate">"#).unwrap_or(received.len());
    let (before, rest) = received.split_at(start);
    let after = &rest[memchr(b'<', rest).unwrap_or(rest.len())..];
    digest([&rules[..], before, after])
}

/// All payloads of a record, in the order of the configured formats.
pub fn sources(rules: Digest, sources: &[Source]) -> Digest {
    digest(sources.iter().map(|source| source.digest).chain([rules]))
}

/// The parts of a record's description, as [`description`] takes them.
#[derive(Clone)]
pub struct DescriptionParts {
    /// The term, value and language of each statement, sorted by term. So the order of creators
    /// counts, but not whether they stand before the title.
    pub statements: Vec<[String; 3]>,
    /// The handle, the DOI and the URN.
    pub identifiers: [String; 3],
    pub access_level: String,
    pub licenses: Vec<String>,
}

impl DescriptionParts {
    pub fn of(record: &Record) -> Self {
        let mut statements = Vec::new();
        for statement in record.description.statements() {
            let language = statement.language.clone().unwrap_or_default();
            statements.push([statement.term.into(), statement.value.clone(), language]);
        }
        statements.sort_by(|[first, ..], [second, ..]| first.cmp(second));
        let identifiers = [&record.handle, &record.doi, &record.urn];
        Self {
            statements,
            identifiers: identifiers.map(|value| value.clone().unwrap_or_default()),
            access_level: record.access_level.clone().unwrap_or_default(),
            licenses: record.licenses.clone(),
        }
    }
}

/// The whole description in one digest. For objects from schema 1 there is nothing finer.
pub fn description(parts: &DescriptionParts) -> Digest {
    digest([
        digest(parts.statements.iter().flatten()),
        digest(parts.identifiers.iter().chain([&parts.access_level])),
        unordered(parts.licenses.iter().map(|license| digest([license]))),
    ])
}

/// The name of the field that holds a record's licences in [`fields`].
pub const LICENSE_FIELD: &str = "licence";

/// A digest for each field that has values. The object's own addresses are left out, because a
/// move is no change.
pub fn fields(record: &Record) -> BTreeMap<String, String> {
    let mut values: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for statement in record.description.statements() {
        if statement.term == "dc:title" || !metadata::is_own_address(&statement.value, record) {
            let (_, name) = statement.term.split_once(':').unwrap_or_default();
            let language = statement.language.as_deref().unwrap_or_default();
            values
                .entry(name)
                .or_default()
                .extend([&statement.value, language]);
        }
    }
    for (name, value) in [
        ("handle", &record.handle),
        ("DOI", &record.doi),
        ("URN", &record.urn),
        ("access level", &record.access_level),
    ] {
        if let Some(value) = value {
            values.insert(name, vec![value]);
        }
    }
    if !record.licenses.is_empty() {
        let mut licenses: Vec<&str> = record.licenses.iter().map(String::as_str).collect();
        licenses.sort_unstable();
        values.insert(LICENSE_FIELD, licenses);
    }
    let digests = values
        .into_iter()
        .map(|(name, values)| (name.into(), short(digest(values))));
    digests.collect()
}

/// Everything that a record says about rights, whether or not it counts as a licence.
pub fn rights(record: &Record) -> String {
    let texts = record.licenses.iter().chain(&record.other_rights);
    short(unordered(texts.map(|text| digest([text]))))
}

/// What the record states about its files. A URL counts only for a file without a checksum.
pub fn links(links: &[FileLink]) -> Digest {
    unordered(links.iter().map(|link| link_digest(link, &link.url)))
}

/// Like [`links`], but without any URL.
pub fn stated_files(links: &[FileLink]) -> String {
    short(unordered(links.iter().map(|link| link_digest(link, ""))))
}

fn link_digest(link: &FileLink, in_place_of_checksum: &str) -> Digest {
    let name = link.name.as_deref().unwrap_or_default();
    let size = link.size.map(|size| size.to_string()).unwrap_or_default();
    let checksum = link.checksum.as_ref().map(|checksum| checksum.hex.as_str());
    digest([name, &size, checksum.unwrap_or(in_place_of_checksum)])
}

/// One file by its name and SHA-256. The name is `None` if it was only taken from the URL.
pub fn file(name: Option<&str>, sha256: &str) -> Digest {
    let name: String = name.unwrap_or_default().nfc().collect();
    digest([&name, sha256])
}

/// All files of an object, given the digest of each by [`file`].
pub fn files(files: impl Iterator<Item = Digest>) -> Digest {
    unordered(files)
}
