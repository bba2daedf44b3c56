//! Writes an entity as METS. `fileSec` and `structMap` come from one list, so they cannot disagree.

use std::collections::BTreeMap;
use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::dnx::write as dnx;
use super::{COLLECTION_ID, LOC, MERE_BYTES, OURS, ROSETTA, SIGNATURE, XLINK, embed};
use crate::metadata::Description;
use crate::metadata::dublin_core::DC;
use crate::package::formats::dc;
use crate::package::model::entity::{ContentFile, Division, Entity, Representation, SourceRecord};
use crate::package::names::is_portable;
use crate::package::output::folder::StoredFile;
use crate::support::fixity::Algorithm;
use crate::support::xml::writer::{self, Attributes, Writer};

pub const NOT_IN_URL: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b':')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

/// The schema that a document is valid against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    /// `mets_rosetta.xsd`, with paths unescaped as Ex Libris's and TIB's own tools write them.
    Rosetta,
    /// `mets.xsd`, with paths as URLs.
    Loc,
}

/// One entity as it is stored.
pub struct MetsDocument<'a> {
    pub profile: Profile,
    pub entity: &'a Entity,
    /// In the order of the entity's source records. Those without a file here are embedded.
    pub source_files: &'a [Option<StoredFile>],
    /// In the order of [`Entity::files`].
    pub stored: &'a [StoredFile],
    /// The folder that links start from: empty, or a path in the package that ends with a slash.
    pub base: &'a str,
}

/// A representation with its number and its stored files.
struct StoredRepresentation<'a> {
    number: usize,
    representation: &'a Representation,
    stored: &'a [StoredFile],
}

impl StoredRepresentation<'_> {
    fn file_id(&self, index: usize) -> String {
        format!("fid{}-{}", index + 1, self.number)
    }

    fn files(&self) -> impl Iterator<Item = (usize, (&ContentFile, &StoredFile))> {
        self.representation
            .files
            .iter()
            .map(Box::as_ref)
            .zip(self.stored)
            .enumerate()
    }

    fn label(&self, index: usize) -> &str {
        let given = self
            .representation
            .file_presentations
            .get(&index)
            .and_then(|given| given.label.as_deref());
        given.unwrap_or(&self.representation.files[index].original_name)
    }
}

impl MetsDocument<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let entity = self.entity;
        let attributes = [
            ("xmlns:mets", self.namespace()),
            ("xmlns:xlink", XLINK),
            ("OBJID", &entity.name),
        ];
        // Rosetta's schema allows no attribute here.
        let attributes = if self.profile == Profile::Rosetta {
            &attributes[..2]
        } else {
            &attributes
        };
        writer::document(out, |xml| {
            xml.element("mets:mets", attributes, |xml| {
                xml.comment(SIGNATURE);
                wrap(xml, "mets:dmdSec", "ie-dmd", &[("MDTYPE", "DC")], |xml| {
                    dc::write_record(
                        xml,
                        "dc:record",
                        &entity.description,
                        &entity.administration.collection,
                    );
                });
                self.entity_amd(xml);
                self.groups()
                    .for_each(|group| self.representation_amds(xml, &group));
                xml.element("mets:fileSec", &[], |xml| {
                    self.groups().for_each(|group| self.file_group(xml, &group))
                });
                self.groups().for_each(|group| struct_maps(xml, &group));
            });
        })
    }

    fn namespace(&self) -> &'static str {
        match self.profile {
            Profile::Rosetta => ROSETTA,
            Profile::Loc => LOC,
        }
    }

    fn groups(&self) -> impl Iterator<Item = StoredRepresentation<'_>> {
        let mut rest = self.stored;
        self.entity
            .representations
            .iter()
            .zip(1..)
            .map_while(move |(representation, number)| {
                Some(StoredRepresentation {
                    number,
                    representation,
                    stored: rest.split_off(..representation.files.len())?,
                })
            })
    }

    fn entity_amd(&self, xml: &mut Writer) {
        let administration = &self.entity.administration;
        xml.element("mets:amdSec", &[("ID", "ie-amd")], |xml| {
            dnx::entity_tech(xml, self.entity);
            dnx::rights(xml, "ie-amd", administration.access_policy.as_deref());
            self.entity
                .sources
                .iter()
                .enumerate()
                .for_each(|(index, source)| self.source(xml, source, index));
            if !administration.collection.is_empty() {
                wrap(
                    xml,
                    "mets:sourceMD",
                    COLLECTION_ID,
                    &[("MDTYPE", "DC")],
                    |xml| {
                        dc::write_record(
                            xml,
                            "dc:record",
                            &Description::default(),
                            &administration.collection,
                        );
                    },
                );
            }
            dnx::provenance(xml, &self.entity.events);
        });
    }

    /// Links to the record or embeds it. Its exact bytes follow where neither tells them.
    fn source(&self, xml: &mut Writer, source: &SourceRecord, index: usize) {
        let (file, number) = (
            self.source_files.get(index).and_then(Option::as_ref),
            index + 1,
        );
        // A standard type needs no entry in Rosetta's code table, but leaves only the ID for the name.
        let (id, md_type): (_, Attributes) =
            match standard_type(&source.xml).filter(|_| is_portable(&source.name)) {
                Some(md_type) => (
                    format!("ie-amd-source-{}-{number}", source.name),
                    &[("MDTYPE", md_type)],
                ),
                None => (
                    format!("ie-amd-source-{number}"),
                    &[("MDTYPE", "OTHER"), ("OTHERMDTYPE", &source.name)],
                ),
            };
        let mut record = None;
        if let Some(file) = file {
            let href = self.href(file);
            let mut link = [md_type, &[("LOCTYPE", "URL"), ("xlink:href", &href)]].concat();
            link.extend(source.is_opaque().then_some(("MIMETYPE", MERE_BYTES)));
            xml.element("mets:sourceMD", &[("ID", &id)], |xml| {
                fixity_attributes(file, &link, |attributes| {
                    xml.leaf("mets:mdRef", attributes, "")
                });
            });
        } else {
            let copy = embed::copy(&source.xml, self.namespace());
            wrap(xml, "mets:sourceMD", &id, md_type, |xml| match &copy {
                Some(copy) => xml.verbatim(copy),
                None => xml.leaf("omitted", &[("xmlns", OURS)], ""),
            });
            record = (copy.as_deref() != Some(&source.xml)).then_some(source.xml.as_bytes());
        }
        let received = source.bytes_to_encode(file.is_some());
        if record.is_none() && received.is_none() {
            return;
        }
        wrap(
            xml,
            "mets:sourceMD",
            &format!("{id}-exact"),
            &[("MDTYPE", "OTHER"), ("OTHERMDTYPE", "base64")],
            |xml| {
                xml.element(
                    "exact",
                    &[("xmlns", OURS), ("of", &id), ("encoding", "base64")],
                    |xml| {
                        for (name, bytes) in [("record", record), ("received", received)] {
                            bytes.into_iter().for_each(|bytes| {
                                xml.leaf(name, &[], &BASE64_STANDARD.encode(bytes))
                            });
                        }
                    },
                );
            },
        );
    }

    fn representation_amds(&self, xml: &mut Writer, group: &StoredRepresentation) {
        let representation = group.representation;
        let id = format!("rep{}-amd", group.number);
        xml.element("mets:amdSec", &[("ID", &id)], |xml| {
            dnx::representation_tech(xml, &id, representation);
            dnx::rights(
                xml,
                &id,
                representation.presentation.access_policy.as_deref(),
            );
        });
        for (index, (file, stored)) in group.files() {
            let id = group.file_id(index) + "-amd";
            let presentation = representation.file_presentations.get(&index);
            xml.element("mets:amdSec", &[("ID", &id)], |xml| {
                dnx::file_tech(xml, &id, file, group.label(index), stored, self.profile);
                dnx::rights(
                    xml,
                    &id,
                    presentation.and_then(|given| given.access_policy.as_deref()),
                );
            });
        }
    }

    fn file_group(&self, xml: &mut Writer, group: &StoredRepresentation) {
        let id = format!("rep{}", group.number);
        xml.element(
            "mets:fileGrp",
            &[
                ("USE", "VIEW"),
                ("ID", &id),
                ("ADMID", &format!("{id}-amd")),
            ],
            |xml| {
                for (index, (_, stored)) in group.files() {
                    let id = group.file_id(index);
                    let ids: Attributes = &[("ID", &id), ("ADMID", &format!("{id}-amd"))];
                    let mut file = |attributes: Attributes| {
                        xml.element("mets:file", attributes, |xml| {
                            xml.leaf(
                                "mets:FLocat",
                                &[("LOCTYPE", "URL"), ("xlink:href", &self.href(stored))],
                                "",
                            );
                        });
                    };
                    match self.profile {
                        Profile::Rosetta => file(ids),
                        Profile::Loc => fixity_attributes(stored, ids, file),
                    }
                }
            },
        );
    }

    fn href(&self, stored: &StoredFile) -> String {
        let path = relative(self.base, &stored.path.to_string());
        match self.profile {
            Profile::Rosetta => path,
            Profile::Loc => utf8_percent_encode(&path, NOT_IN_URL).to_string(),
        }
    }
}

/// Shows `write` the attributes `others`, and after them a file's size and its strongest checksum.
pub fn fixity_attributes(stored: &StoredFile, others: Attributes, write: impl FnOnce(Attributes)) {
    let (size, sum) = (stored.size.to_string(), stored.sums.iter().last());
    let mut attributes = [others, &[("SIZE", &size)]].concat();
    if let Some(sum) = &sum {
        let name = match sum.algorithm {
            Algorithm::Md5 => "MD5",
            Algorithm::Sha1 => "SHA-1",
            Algorithm::Sha256 => "SHA-256",
            Algorithm::Sha512 => "SHA-512",
        };
        attributes.extend([("CHECKSUMTYPE", name), ("CHECKSUM", &sum.hex)]);
    }
    write(&attributes);
}

/// Writes a metadata section whose `xmlData` is what `content` writes.
pub fn wrap(
    xml: &mut Writer,
    element: &'static str,
    id: &str,
    md_type: Attributes,
    content: impl FnOnce(&mut Writer),
) {
    xml.element(element, &[("ID", id)], |xml| {
        xml.element("mets:mdWrap", md_type, |xml| {
            xml.element("mets:xmlData", &[], content)
        });
    });
}

fn standard_type(record: &str) -> Option<&'static str> {
    match &*embed::namespace(record)? {
        DC | "http://www.openarchives.org/OAI/2.0/oai_dc/" => Some("DC"),
        "http://www.loc.gov/mods/v3" => Some("MODS"),
        "http://www.loc.gov/MARC21/slim" => Some("MARC"),
        "urn:isbn:1-931666-22-9" => Some("EAD"),
        _ => None,
    }
}

/// Climbs no further than it must, so that the link outlasts a renaming of the object's folder.
fn relative(base: &str, path: &str) -> String {
    let folders = base.split_inclusive('/').zip(path.split_inclusive('/'));
    let common: usize = folders
        .take_while(|(a, b)| a == b)
        .map(|(folder, _)| folder.len())
        .sum();
    "../".repeat(base[common..].matches('/').count()) + &path[common..]
}

fn struct_maps(xml: &mut Writer, group: &StoredRepresentation) {
    let representation = group.representation;
    let id = |number: usize| format!("rep{}-{number}", group.number);
    xml.element(
        "mets:structMap",
        &[("ID", &id(1)), ("TYPE", "PHYSICAL")],
        |xml| {
            xml.element(
                "mets:div",
                &[("LABEL", dnx::preservation_type(representation))],
                |xml| {
                    xml.element("mets:div", &[("LABEL", "Table of Contents")], |xml| {
                        folder_divs(
                            xml,
                            group,
                            (&representation.files, 0),
                            representation.empty_folders.iter().collect(),
                            0,
                        );
                    });
                },
            );
        },
    );
    for (outline, number) in representation.outlines.iter().zip(2..) {
        xml.element(
            "mets:structMap",
            &[("ID", &id(number)), ("TYPE", "LOGICAL")],
            |xml| {
                div(xml, group, &outline.label, outline.file, &outline.children);
            },
        );
    }
}

/// Writes `files`, which start at the index `first`, and the `empty` folders. All share their first `depth` folders.
fn folder_divs(
    xml: &mut Writer,
    group: &StoredRepresentation,
    (files, mut first): (&[Box<ContentFile>], usize),
    empty: Vec<&Vec<String>>,
    depth: usize,
) {
    let mut empty_in = BTreeMap::<_, Vec<_>>::new();
    for (folder, path) in empty
        .into_iter()
        .filter_map(|path| Some((path.get(depth)?, path)))
    {
        empty_in.entry(folder).or_default().push(path);
    }
    let folder_div = |xml: &mut Writer, folder: &str, files, empty| {
        xml.element("mets:div", &[("LABEL", folder)], |xml| {
            folder_divs(xml, group, files, empty, depth + 1)
        });
    };
    for run in files
        .chunk_by(|a, b| a.folders.len() > depth && a.folders.get(depth) == b.folders.get(depth))
    {
        match run[0].folders.get(depth) {
            Some(folder) => folder_div(
                xml,
                folder,
                (run, first),
                empty_in.remove(folder).unwrap_or_default(),
            ),
            None => div(xml, group, group.label(first), Some(first), &[]),
        }
        first += run.len();
    }
    empty_in
        .into_iter()
        .for_each(|(folder, empty)| folder_div(xml, folder, (&[], first), empty));
}

fn div(
    xml: &mut Writer,
    group: &StoredRepresentation,
    label: &str,
    file: Option<usize>,
    children: &[Division],
) {
    let attributes: Attributes = if file.is_some() {
        &[("LABEL", label), ("TYPE", "FILE")]
    } else {
        &[("LABEL", label)]
    };
    xml.element("mets:div", attributes, |xml| {
        if let Some(index) = file {
            xml.leaf("mets:fptr", &[("FILEID", &group.file_id(index))], "");
        }
        children
            .iter()
            .for_each(|child| div(xml, group, &child.label, child.file, &child.children));
    });
}
