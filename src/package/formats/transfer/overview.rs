//! Writes the overview: the one METS document that lists all entities in the layout `mets`.

use std::io::{self, Write};

use super::paths::METADATA_XML;
use super::sink::WrittenEntity;
use crate::package::formats::mets::{FixityAttributes, LOC_METS, XLINK, write_file_element};
use crate::package::model::Entity;
use crate::package::output::StoredFile;
use crate::support::xml::writer::{self, Writer};

/// What the overview needs to know about an entity before its files are written.
pub struct OverviewEntry {
    /// A number that is unique in the submission. The IDs in the overview are made from it.
    number: usize,
    /// The entity's id in the package.
    pub id: String,
    title: String,
    /// The name of each representation, with its number of files.
    representations: Vec<(String, usize)>,
}

impl OverviewEntry {
    pub fn new(entity: &Entity, number: usize, id: String) -> Self {
        let title = entity.description.title().unwrap_or(&entity.name);
        let representations = entity
            .representations
            .iter()
            .map(|representation| (representation.name.clone(), representation.files.len()))
            .collect();
        Self {
            number,
            id,
            title: title.to_owned(),
            representations,
        }
    }

    /// Yields the number of files of each representation.
    pub fn file_counts(&self) -> impl Iterator<Item = usize> {
        self.representations.iter().map(|(_, count)| *count)
    }

    fn dmd_id(&self) -> String {
        format!("ie{}-dmd", self.number)
    }

    fn file_id(&self, index: usize) -> String {
        format!("ie{}-file{}", self.number, index + 1)
    }
}

/// Writes the overview of `entries` to `out`.
///
/// The overview needs each file's checksum, which is known only once the file is written. So it
/// calls `write_entity` with each index of `entries` in turn, and lists the files that this
/// returns. Only the files of one entity are in memory at a time.
pub fn write(
    out: &mut dyn Write,
    entries: &[&OverviewEntry],
    write_entity: impl FnMut(usize) -> anyhow::Result<Option<WrittenEntity>>,
) -> anyhow::Result<()> {
    let namespaces = [("xmlns:mets", LOC_METS), ("xmlns:xlink", XLINK)];
    let mut result = Ok(());
    writer::document(out, |xml| {
        xml.element("mets:mets", &namespaces, |xml| {
            for entry in entries {
                write_dmd_sec(xml, entry);
            }
            xml.element("mets:fileSec", &[], |xml| {
                result = write_file_grps(xml, entries, write_entity);
            });
            write_struct_map(xml, entries);
        });
    })?;
    result
}

/// Returns the size of the overview that [`write()`] would write.
pub fn size(
    entries: &[&OverviewEntry],
    write_entity: impl FnMut(usize) -> anyhow::Result<Option<WrittenEntity>>,
) -> anyhow::Result<u64> {
    let measured = StoredFile::write_hashed("", &mut io::sink(), &[], |out| {
        write(out, entries, write_entity).map_err(io::Error::other)
    })?;
    Ok(measured.size)
}

fn write_dmd_sec(xml: &mut Writer, entry: &OverviewEntry) {
    let href = format!("{}/{METADATA_XML}", entry.id);
    let link = [
        ("LOCTYPE", "URL"),
        ("xlink:href", &href),
        ("MDTYPE", "OTHER"),
        ("OTHERMDTYPE", "METS"),
    ];
    xml.element("mets:dmdSec", &[("ID", &entry.dmd_id())], |xml| {
        xml.leaf("mets:mdRef", &link, "");
    });
}

fn write_file_grps(
    xml: &mut Writer,
    entries: &[&OverviewEntry],
    mut write_entity: impl FnMut(usize) -> anyhow::Result<Option<WrittenEntity>>,
) -> anyhow::Result<()> {
    for (index, entry) in entries.iter().enumerate() {
        if let Some(written) = write_entity(index)? {
            write_file_grp(xml, entry, &written);
        }
    }
    Ok(())
}

/// Writes the `fileGrp` of an entity, with one group for each representation and one for its METS.
fn write_file_grp(xml: &mut Writer, entry: &OverviewEntry, written: &WrittenEntity) {
    let id = format!("ie{}", entry.number);
    let mut content = written.content.iter().enumerate();
    xml.element("mets:fileGrp", &[("ID", &id)], |xml| {
        for (name, count) in &entry.representations {
            xml.element("mets:fileGrp", &[("USE", name)], |xml| {
                for (index, file) in content.by_ref().take(*count) {
                    write_file(xml, &entry.file_id(index), file);
                }
            });
        }
        xml.element("mets:fileGrp", &[("USE", "METADATA")], |xml| {
            write_file(xml, &format!("{id}-metadata"), &written.mets);
        });
    });
}

fn write_file(xml: &mut Writer, id: &str, file: &StoredFile) {
    let fixity = FixityAttributes::of(file);
    write_file_element(xml, &fixity.after(&[("ID", id)]), &file.path.to_string());
}

fn write_struct_map(xml: &mut Writer, entries: &[&OverviewEntry]) {
    xml.element("mets:structMap", &[("TYPE", "LOGICAL")], |xml| {
        xml.element("mets:div", &[("TYPE", "transfer")], |xml| {
            for entry in entries {
                write_entity_div(xml, entry);
            }
        });
    });
}

fn write_entity_div(xml: &mut Writer, entry: &OverviewEntry) {
    let attributes = [
        ("TYPE", "IE"),
        ("LABEL", &entry.title),
        ("DMDID", &entry.dmd_id()),
    ];
    xml.element("mets:div", &attributes, |xml| {
        let mut start = 0;
        for (name, count) in &entry.representations {
            let attributes = [("TYPE", "representation"), ("LABEL", name)];
            xml.element("mets:div", &attributes, |xml| {
                for index in start..start + count {
                    xml.leaf("mets:fptr", &[("FILEID", &entry.file_id(index))], "");
                }
            });
            start += count;
        }
    });
}
