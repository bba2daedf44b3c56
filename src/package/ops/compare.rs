//! Tells whether a package that is already in the output folder has the content of an entity.
//!
//! A harvest asks this when it finds a folder that its ledger does not know, so that it can adopt
//! the folder instead of writing the same content again as a new version.

use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::metadata::Description;
use crate::package::base::WorkProgress;
use crate::package::formats::dc;
use crate::package::input::Dir;
use crate::package::model::{ContentFile, Entity, FileBytes};
use crate::package::scan::{FoundObject, Location, ParsedObject, ReadOptions, Structure};
use crate::support::fixity::Algorithm::Sha256;
use crate::support::xml::writer::as_written;

const RIGHTS_TERMS: [&str; 3] = ["dc:rights", "dcterms:license", "dcterms:accessRights"];

/// Whether `folder` is a valid package, in any format, with the description, the original file
/// names and the bytes of `entity`. The provenance may differ.
pub fn has_same_content(folder: &Path, entity: &Entity) -> bool {
    let Some(existing) = read_package(folder, &entity.name) else {
        return false;
    };
    // The files are compared by their stated checksums, so those must then be verified.
    has_same_description(&existing.entity, entity)
        && has_same_files(&existing.entity, entity)
        && !existing.verify(&WorkProgress::default()).has_errors()
}

fn read_package(folder: &Path, name: &str) -> Option<ParsedObject> {
    let dir = Dir::Disk(folder.to_owned());
    let structure = Structure::detect(&dir, &dir.entries().ok()?)?;
    let object = FoundObject {
        path: folder.to_owned(),
        name: name.to_owned(),
        location: Location::Folder(dir, structure),
        listed_sums: Arc::default(),
    };
    Some(ParsedObject::read(&object, &ReadOptions::default()))
}

/// Compares the descriptions, leaving out what only an edit of the config can have changed. That is
/// the collection and, if the source records are the same, the rights.
fn has_same_description(existing: &Entity, new: &Entity) -> bool {
    let has_same_sources = !new.sources.is_empty() && existing.sources == new.sources;
    let comparable = |entity: &Entity| {
        let mut statements = entity.description.statements().to_vec();
        if has_same_sources {
            statements.retain(|statement| !RIGHTS_TERMS.contains(&statement.term));
        }
        let description = Description::from(statements);
        let description = dc::without_collection(&description, &new.administration.collection);
        dc::without_collection(&description, &existing.administration.collection)
    };
    dc::is_same_when_written(&comparable(existing), &comparable(new))
}

fn has_same_files(existing: &Entity, new: &Entity) -> bool {
    let Some(new_files) = file_keys(new) else {
        return false;
    };
    file_keys(existing) == Some(new_files)
}

/// What two files must have in common to count as the same.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FileKey {
    /// The original names of the representation, the subfolders and the file, as a METS has them.
    names: Vec<String>,
    sha256: String,
}

/// Returns the sorted keys of all files, or `None` if a file's SHA-256 cannot be had.
fn file_keys(entity: &Entity) -> Option<Vec<FileKey>> {
    let mut keys = Vec::new();
    for representation in &entity.representations {
        for file in &representation.files {
            let mut names = vec![representation.name.as_str()];
            names.extend(file.folders.iter().map(String::as_str));
            names.push(&file.original_name);
            keys.push(FileKey {
                names: names
                    .iter()
                    .map(|name| as_written(name).into_owned())
                    .collect(),
                sha256: sha256_of(file)?,
            });
        }
    }
    keys.sort_unstable();
    Some(keys)
}

fn sha256_of(file: &ContentFile) -> Option<String> {
    match &file.bytes {
        FileBytes::Downloaded { fixity, .. } => fixity.sum(Sha256).map(String::from),
        FileBytes::Input(input) if input.stated.has(Sha256) => input.stated.get(Sha256),
        FileBytes::Input(input) => {
            let computed = input
                .copy(&mut io::sink(), &[Sha256], &WorkProgress::default())
                .ok()?;
            computed.sum(Sha256).map(String::from)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::PathBuf;

    use clap::ValueEnum;

    use super::*;
    use crate::config::{Format, Packaging};
    use crate::package::formats;
    use crate::package::model::{Harvest, Identifier, Representation, SourceRecord};
    use crate::support::fixity::Hasher;

    /// File names that at least one format has to change.
    const AWKWARD_NAMES: [&str; 11] = [
        "a.pdf",
        "A.pdf",
        "a.pdf.md5",
        "../100% 😀.txt",
        " x ",
        "Thumbs.db",
        "._a",
        ".",
        "\x02\n",
        "*a\\b",
        "o\u{308}",
    ];

    /// Creates a download at `path` whose content is its original name.
    fn download(path: PathBuf, name: &str) -> ContentFile {
        fs::write(&path, name).unwrap();
        let mut hasher = Hasher::new(Format::Bagit.algorithms().to_vec());
        hasher.update(name.as_bytes());
        let fixity = hasher.finish();
        ContentFile {
            folders: Arc::default(),
            original_name: name.into(),
            source_url: Some(format!("https://repo.example.org/{name}").into()),
            media_type: None,
            note: Some("SHA512: none".into()),
            bytes: FileBytes::Downloaded { path, fixity },
        }
    }

    /// Creates a harvested entity whose texts and source records all need escaping or repair.
    fn harvested(downloads: &Path, names: &[&str]) -> Entity {
        let mut master = Representation {
            name: Representation::MASTER.into(),
            ..Representation::default()
        };
        for (number, name) in names.iter().enumerate() {
            master.push(download(downloads.join(number.to_string()), name));
        }
        let mut description = Description::default();
        description.add(
            "dc:title",
            " 𝔸 😀 \x01 line\r\nPayload-Oxum: 0.0",
            Some("de"),
        );
        description.add("dcterms:isPartOf", "Theses/2026 😀", None);
        let mut entity = Entity {
            name: "1_1".into(),
            description,
            identifiers: vec![Identifier {
                kind: "OAI".into(),
                value: "oai:x:1".into(),
            }],
            harvest: Some(Harvest {
                seed_url: "https://repo.example.org/oai".into(),
                ..Harvest::default()
            }),
            sources: vec![
                SourceRecord {
                    name: "dc".into(),
                    xml: "<a xml:lang='de_DE'>\r\n</a >".into(),
                    received: None,
                },
                SourceRecord {
                    name: "x/y".into(),
                    xml: "<b>&amp;</b>".into(),
                    received: Some(b"<b>&\xff</b>".into()),
                },
            ],
            representations: vec![master],
            ..Entity::default()
        };
        entity.administration.collection = vec!["Theses".into(), "2026 😀".into()];
        entity
    }

    fn write(entity: &Entity, format: Format, folder: &Path) {
        let packaging = Packaging {
            format,
            ..Packaging::default()
        };
        formats::write(entity, &packaging, folder).unwrap();
    }

    #[test]
    fn every_format_gives_back_what_was_written() {
        for &format in Format::value_variants() {
            let root = tempfile::tempdir().unwrap();
            let folder = root.path().join("1_1");
            let entity = harvested(root.path(), &AWKWARD_NAMES);
            write(&entity, format, &folder);
            assert!(has_same_content(&folder, &entity), "{format:?}");

            let parsed = read_package(&folder, "1_1").unwrap();
            let findings = parsed.report.findings;
            assert!(findings.is_empty(), "{format:?}: {findings:?}");
            let read = parsed.entity;
            assert_eq!(read.sources, entity.sources, "{format:?}");
            assert_eq!(read.harvest, entity.harvest, "{format:?}");
            assert_eq!(read.identifiers, entity.identifiers, "{format:?}");
            assert_eq!(read.administration, entity.administration, "{format:?}");
            let first = read.files().next().unwrap();
            let url = first.source_url.as_deref();
            assert_eq!(url, Some("https://repo.example.org/a.pdf"));
            assert_eq!(first.note.as_deref(), Some("SHA512: none"));
        }
    }

    #[test]
    fn other_content_or_damage_is_not_adopted() {
        for &format in Format::value_variants() {
            let root = tempfile::tempdir().unwrap();
            let folder = root.path().join("1_1");
            let entity = harvested(root.path(), &["a.pdf", "b.pdf"]);
            assert!(!has_same_content(&folder, &entity));
            write(&entity, format, &folder);

            let mut other_creator = entity.clone();
            other_creator
                .description
                .add("dc:creator", "Somebody", None);
            let mut other_name = entity.clone();
            other_name.representations[0].files[0].original_name = "c.pdf".into();
            let mut fewer_files = entity.clone();
            fewer_files.representations[0].files.pop();
            let mut other_bytes = entity.clone();
            let files = &mut other_bytes.representations[0].files;
            files[0].bytes = files[1].bytes.clone();
            for changed in [other_creator, other_name, fewer_files, other_bytes] {
                assert!(!has_same_content(&folder, &changed), "{format:?}");
            }

            let other_provenance = Entity {
                harvest: None,
                sources: Vec::new(),
                ..entity
            };
            assert!(has_same_content(&folder, &other_provenance), "{format:?}");

            let mut stored = walkdir::WalkDir::new(&folder).into_iter().flatten();
            let to_damage = stored.find(|entry| entry.file_name() == "a.pdf").unwrap();
            fs::write(to_damage.path(), "x.pdf").unwrap();
            assert!(!has_same_content(&folder, &other_provenance), "{format:?}");
        }
    }
}
