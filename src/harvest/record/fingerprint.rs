//! The digests that tell a real change from a new datestamp or address.
//!
//! Ledgers hold them for decades. Changing what goes into one makes every object look changed.

use memchr::memmem;
use sha2::{Digest as _, Sha256};
use unicode_normalization::UnicodeNormalization;

use crate::config::Mapping;
use crate::ledger::{Digest, Source};
use crate::metadata::{FileLink, Record};
use crate::support::xml::Path;

/// Hashes a list of fields so that no other list gives the same input.
fn digest(fields: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Digest {
    let mut hasher = Sha256::new();
    for field in fields {
        hasher.update((field.as_ref().len() as u64).to_le_bytes());
        hasher.update(field);
    }
    let whole = hasher.finalize();
    std::array::from_fn(|index| whole[index])
}

fn unordered(digests: impl Iterator<Item = Digest>) -> Digest {
    let mut digests: Vec<_> = digests.collect();
    digests.sort_unstable();
    digest(digests)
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

/// A record as it was received, but for the copy of its datestamp that xoai holds.
pub fn payload(rules: Digest, received: &[u8]) -> Digest {
    let start = memmem::rfind(received, br#"name="lastModifyDate">"#).unwrap_or(received.len());
    let end =
        memchr::memchr(b'<', &received[start..]).map_or(received.len(), |length| start + length);
    digest([&rules[..], &received[..start], &received[end..]])
}

pub fn sources(rules: Digest, sources: &[Source]) -> Digest {
    digest(sources.iter().map(|source| source.digest).chain([rules]))
}

/// The mapped metadata. The order of creators counts, but not whether they stand before the title.
pub fn description(record: &Record) -> Digest {
    let mut statements: Vec<_> = record.description.statements().iter().collect();
    statements.sort_by_key(|statement| statement.term);
    let statements = statements.iter().flat_map(|it| {
        [
            it.term,
            &it.value,
            it.language.as_deref().unwrap_or_default(),
        ]
    });
    let facts = [
        &record.handle,
        &record.doi,
        &record.urn,
        &record.access_level,
    ];
    digest([
        digest(statements),
        digest(facts.map(|fact| fact.as_deref().unwrap_or_default())),
        unordered(record.licenses.iter().map(|license| digest([license]))),
    ])
}

/// What the record states about its files. An address counts only where no checksum does.
pub fn links(links: &[FileLink]) -> Digest {
    unordered(links.iter().map(|link| {
        let name = link.name.as_deref().unwrap_or_default();
        let size = link.size.map(|size| size.to_string()).unwrap_or_default();
        digest([
            name,
            &size,
            link.checksum
                .as_ref()
                .map_or(&link.url, |checksum| &checksum.hex),
        ])
    }))
}

/// The files by name and SHA-256. A name that was only taken from an address is `None`.
pub fn files<'a>(files: impl Iterator<Item = (Option<&'a str>, &'a str)>) -> Digest {
    unordered(files.map(|(name, sha256)| {
        digest([&*name.unwrap_or_default().nfc().collect::<String>(), sha256])
    }))
}

/// A name that is the same whenever these fields are, and fit for any file system.
pub fn name(fields: &[&[u8]]) -> String {
    hex::encode(digest(fields))
}
