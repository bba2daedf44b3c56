//! Whether a folder that is there already has the content of an entity.

use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::package::base::progress::WorkProgress;
use crate::package::formats::dc;
use crate::package::input::Dir;
use crate::package::model::entity::{Entity, FileBytes};
use crate::package::scan::discover::{FoundObject, Location, ReadOptions};
use crate::package::scan::read::ParsedObject;
use crate::package::scan::structure::Structure;
use crate::support::fixity::Algorithm::Sha256;
use crate::support::xml::writer::as_written;

const RIGHTS: [&str; 3] = ["dc:rights", "dcterms:license", "dcterms:accessRights"];

/// Whether `folder` is a sound package, in any format, with the description and the files (true
/// names and bytes) of `entity`. Provenance may differ.
pub fn has_same_content(folder: &Path, entity: &Entity) -> bool {
    let dir = Dir::Disk(folder.to_owned());
    let Some(structure) = dir
        .children()
        .ok()
        .and_then(|children| Structure::of(&dir, &children))
    else {
        return false;
    };
    let place = Location::Folder(dir, structure);
    let object = FoundObject {
        path: folder.to_owned(),
        name: entity.name.clone(),
        place,
        supplied: Arc::default(),
    };
    let package = ParsedObject::read(&object, &ReadOptions::default());
    // Beside the same source records, other rights can only come from an edit of the config.
    let same_sources = !entity.sources.is_empty() && package.entity.sources == entity.sources;
    let description = |of: &Entity| {
        let statements = of
            .description
            .statements()
            .iter()
            .filter(|it| !(same_sources && RIGHTS.contains(&it.term)));
        let own = dc::without_collection(
            &statements.cloned().collect::<Vec<_>>().into(),
            &entity.administration.collection,
        );
        dc::without_collection(&own, &package.entity.administration.collection)
    };
    // The comparison goes by the stated checksums, so the check of the bytes must follow.
    dc::is_same(&description(&package.entity), &description(entity))
        && files(entity).is_some_and(|wanted| files(&package.entity) == Some(wanted))
        && !package
            .check(&WorkProgress::default())
            .findings
            .has_errors()
}

/// Each file's representation, folders, name and SHA-256, sorted.
fn files(entity: &Entity) -> Option<Vec<Vec<String>>> {
    let mut files = Vec::new();
    for representation in &entity.representations {
        for file in &representation.files {
            let sum = match &file.bytes {
                FileBytes::Downloaded { fixity, .. } => fixity.sum(Sha256)?.to_owned(),
                FileBytes::Input(held) => held.stated.get(Sha256).or_else(|| {
                    held.copy(&mut io::sink(), &[Sha256], &WorkProgress::default())
                        .ok()?
                        .sums
                        .remove(&Sha256)
                })?,
            };
            let names = [&representation.name]
                .into_iter()
                .chain(&*file.folders)
                .map(String::as_str)
                .chain([&*file.original_name]);
            files.push(
                names
                    .map(|name| as_written(name).into_owned())
                    .chain([sum])
                    .collect(),
            );
        }
    }
    files.sort_unstable();
    Some(files)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use clap::ValueEnum;

    use super::*;
    use crate::config::{Format, Packaging};
    use crate::package::model::entity::{
        ContentFile, Harvest, Identifier, Representation, SourceRecord,
    };
    use crate::support::fixity::Hasher;

    /// A harvested entity whose names and texts need every kind of care.
    fn harvested(downloads: &Path, names: &[&str]) -> Entity {
        let download = |(number, name): (usize, &&str)| {
            let (path, mut hasher) = (
                downloads.join(number.to_string()),
                Hasher::new(Format::Bagit.algorithms().to_vec()),
            );
            fs::write(&path, name).unwrap();
            hasher.update(name.as_bytes());
            ContentFile {
                folders: Arc::default(),
                original_name: (*name).into(),
                source_url: Some(format!("https://repo.example.org/{name}").into()),
                media_type: None,
                note: Some("SHA512: none".into()),
                bytes: FileBytes::Downloaded {
                    path,
                    fixity: hasher.finish(),
                },
            }
        };
        let files = names
            .iter()
            .enumerate()
            .map(download)
            .map(Box::new)
            .collect();
        let mut entity = Entity {
            name: "1_1".into(),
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
            representations: vec![Representation {
                name: Representation::MASTER.into(),
                files,
                ..<_>::default()
            }],
            ..Entity::default()
        };
        entity.description.add(
            "dc:title",
            " 𝔸 😀 \x01 line\r\nPayload-Oxum: 0.0",
            Some("de"),
        );
        entity
            .description
            .add("dcterms:isPartOf", "Theses/2026 😀", None);
        entity.administration.collection = vec!["Theses".into(), "2026 😀".into()];
        entity
    }

    const NAMES: [&str; 11] = [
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

    #[test]
    fn every_format_gives_back_what_was_written() {
        for &format in Format::value_variants() {
            let root = tempfile::tempdir().unwrap();
            let (entity, folder) = (harvested(root.path(), &NAMES), root.path().join("1_1"));
            crate::package::write(
                &entity,
                &Packaging {
                    format,
                    ..<_>::default()
                },
                &folder,
            )
            .unwrap();
            assert!(has_same_content(&folder, &entity), "{format:?}");

            let objects = crate::package::discover(
                &[folder],
                &ReadOptions::default(),
                &WorkProgress::default(),
            );
            let ParsedObject {
                entity: read,
                report,
                ..
            } = ParsedObject::read(&objects[0], &ReadOptions::default());
            assert_eq!(
                report
                    .findings
                    .iter()
                    .map(|it| format!("{it:?}"))
                    .collect::<String>(),
                "",
                "{format:?}"
            );
            assert_eq!(
                (&read.sources, &read.harvest),
                (&entity.sources, &entity.harvest),
                "{format:?}"
            );
            assert_eq!(
                (&read.identifiers, &read.administration),
                (&entity.identifiers, &entity.administration)
            );
            let first = read.files().next().unwrap();
            assert_eq!(
                first.source_url.as_deref(),
                Some("https://repo.example.org/a.pdf")
            );
            assert_eq!(first.note.as_deref(), Some("SHA512: none"));
        }
    }

    #[test]
    fn other_content_or_damage_is_not_adopted() {
        for &format in Format::value_variants() {
            let root = tempfile::tempdir().unwrap();
            let (entity, folder) = (
                harvested(root.path(), &["a.pdf", "b.pdf"]),
                root.path().join("1_1"),
            );
            assert!(!has_same_content(&folder, &entity));
            crate::package::write(
                &entity,
                &Packaging {
                    format,
                    ..<_>::default()
                },
                &folder,
            )
            .unwrap();

            let mut changed = [
                entity.clone(),
                entity.clone(),
                entity.clone(),
                entity.clone(),
            ];
            changed[0].description.add("dc:creator", "Somebody", None);
            changed[1].representations[0].files[0].original_name = "c.pdf".into();
            changed[2].representations[0].files.pop();
            changed[3].representations[0].files[0].bytes =
                entity.files().last().unwrap().bytes.clone();
            assert_eq!(
                changed.map(|changed| has_same_content(&folder, &changed)),
                [false; 4],
                "{format:?}"
            );

            let later = Entity {
                harvest: None,
                sources: Vec::new(),
                ..entity
            };
            assert!(has_same_content(&folder, &later), "{format:?}");
            let stored = walkdir::WalkDir::new(&folder)
                .into_iter()
                .flatten()
                .find(|it| it.file_name() == "a.pdf");
            fs::write(stored.unwrap().path(), "x.pdf").unwrap();
            assert!(!has_same_content(&folder, &later), "{format:?}");
        }
    }
}
