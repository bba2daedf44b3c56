//! The one METS of the layout `mets`, which lists every entity's files and metadata.

use std::io::Write;

use super::layout::{METADATA, WrittenEntity};
use crate::package::formats::mets::{LOC, XLINK, fixity_attributes};
use crate::package::output::folder::StoredFile;
use crate::support::xml::writer::{self, Writer};

pub const NAME: &str = "mets.xml";

/// An entity as the overview knows it before its files are written.
#[derive(Clone, Debug)]
pub struct OverviewEntry {
    /// Unique in the delivery.
    pub number: usize,
    pub id: String,
    pub title: String,
    /// The name of each representation, and its number of files.
    pub representations: Vec<(String, usize)>,
}

/// Writes the overview while `write_entity` writes each of `entries` in turn, so that only one
/// entity's files are in memory at a time.
pub fn write(
    out: &mut dyn Write,
    entries: &[&OverviewEntry],
    mut write_entity: impl FnMut(usize) -> anyhow::Result<Option<WrittenEntity>>,
) -> anyhow::Result<()> {
    let mut result = Ok(());
    writer::document(out, |xml| {
        xml.element(
            "mets:mets",
            &[("xmlns:mets", LOC), ("xmlns:xlink", XLINK)],
            |xml| {
                entries.iter().for_each(|entry| description(xml, entry));
                xml.element("mets:fileSec", &[], |xml| {
                    result = entries.iter().enumerate().try_for_each(|(index, entry)| {
                        write_entity(index).map(|written| {
                            written
                                .iter()
                                .for_each(|written| files(xml, entry, written))
                        })
                    });
                });
                xml.element("mets:structMap", &[("TYPE", "LOGICAL")], |xml| {
                    xml.element("mets:div", &[("TYPE", "transfer")], |xml| {
                        entries.iter().for_each(|it| division(xml, it))
                    });
                });
            },
        );
    })?;
    result
}

fn description(xml: &mut Writer, entry: &OverviewEntry) {
    let href = format!("{}/{METADATA}", entry.id);
    xml.element(
        "mets:dmdSec",
        &[("ID", &format!("ie{}-dmd", entry.number))],
        |xml| {
            let link = [
                ("LOCTYPE", "URL"),
                ("xlink:href", &href),
                ("MDTYPE", "OTHER"),
                ("OTHERMDTYPE", "METS"),
            ];
            xml.leaf("mets:mdRef", &link, "");
        },
    );
}

fn files(xml: &mut Writer, entry: &OverviewEntry, written: &WrittenEntity) {
    let file = |xml: &mut Writer, id: &str, stored: &StoredFile| {
        fixity_attributes(stored, &[("ID", id)], |attributes| {
            let link = [("LOCTYPE", "URL"), ("xlink:href", &stored.path.to_string())];
            xml.element("mets:file", attributes, |xml| {
                xml.leaf("mets:FLocat", &link, "")
            });
        });
    };
    let mut content = written.content.iter().enumerate();
    xml.element(
        "mets:fileGrp",
        &[("ID", &format!("ie{}", entry.number))],
        |xml| {
            for (name, count) in &entry.representations {
                xml.element("mets:fileGrp", &[("USE", name)], |xml| {
                    content
                        .by_ref()
                        .take(*count)
                        .for_each(|(index, stored)| file(xml, &file_id(entry, index), stored));
                });
            }
            xml.element("mets:fileGrp", &[("USE", "METADATA")], |xml| {
                file(
                    xml,
                    &format!("ie{}-metadata", entry.number),
                    &written.metadata,
                );
            });
        },
    );
}

fn division(xml: &mut Writer, entry: &OverviewEntry) {
    let mut indices = 0..;
    let attributes = [
        ("TYPE", "IE"),
        ("LABEL", &*entry.title),
        ("DMDID", &format!("ie{}-dmd", entry.number)),
    ];
    xml.element("mets:div", &attributes, |xml| {
        for (name, count) in &entry.representations {
            xml.element(
                "mets:div",
                &[("TYPE", "representation"), ("LABEL", name)],
                |xml| {
                    indices.by_ref().take(*count).for_each(|it| {
                        xml.leaf("mets:fptr", &[("FILEID", &file_id(entry, it))], "")
                    });
                },
            );
        }
    });
}

fn file_id(entry: &OverviewEntry, index: usize) -> String {
    format!("ie{}-file{}", entry.number, index + 1)
}
