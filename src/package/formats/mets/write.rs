//! Writes an entity as a METS document with DNX.
//!
//! The `fileSec` and the physical `structMap` are derived from the same list of files, so they
//! cannot disagree.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};

use super::dnx::write::AmdWriter;
use super::elements::{FixityAttributes, write_file_element, write_md_section};
use super::embed::embeddable_copy;
use super::source_type::SourceLabel;
use super::vocabulary::{
    COLLECTION_ID, ENTITY_AMD_ID, ENTITY_DMD_ID, OPAQUE_MEDIA_TYPE, OUR_NAMESPACE, Profile,
    SIGNATURE, XLINK, escape_url,
};
use super::write_maps::{StoredRepresentation, write_struct_maps};
use crate::metadata::Description;
use crate::package::formats::dc;
use crate::package::model::{Entity, Presentation, RecordStorage, SourceRecord};
use crate::package::output::StoredFile;
use crate::support::xml::writer::{self, Attributes, Writer};

const DUBLIN_CORE: Attributes = &[("MDTYPE", "DC")];

/// Everything that goes into the METS document of one entity.
pub struct MetsDocument<'a> {
    pub profile: Profile,
    pub entity: &'a Entity,
    /// The file of each of the entity's source records. A record without one is embedded.
    pub source_files: &'a [Option<StoredFile>],
    /// The content files, in the order of [`Entity::files`].
    pub content: &'a [StoredFile],
    /// The folder in the package that the links are relative to.
    pub link_base: &'a str,
}

impl MetsDocument<'_> {
    /// Writes the whole document to `out`, which needs no buffer.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut attributes = vec![
            ("xmlns:mets", self.profile.namespace()),
            ("xmlns:xlink", XLINK),
        ];
        // Rosetta's schema allows no attribute on the root.
        if self.profile == Profile::Loc {
            attributes.push(("OBJID", &self.entity.name));
        }
        writer::document(out, |xml| {
            xml.element("mets:mets", &attributes, |xml| self.write_sections(xml));
        })
    }

    fn write_sections(&self, xml: &mut Writer) {
        let representations = StoredRepresentation::all(self.entity, self.content);
        xml.comment(SIGNATURE);
        write_md_section(xml, "mets:dmdSec", ENTITY_DMD_ID, DUBLIN_CORE, |xml| {
            dc::write_entity(xml, self.entity);
        });
        self.write_entity_amd_sec(xml);
        for representation in &representations {
            self.write_amd_secs(xml, representation);
        }
        xml.element("mets:fileSec", &[], |xml| {
            for representation in &representations {
                self.write_file_grp(xml, representation);
            }
        });
        for representation in &representations {
            write_struct_maps(xml, representation);
        }
    }

    fn write_entity_amd_sec(&self, xml: &mut Writer) {
        let administration = &self.entity.administration;
        let collection = &administration.collection;
        let dnx = AmdWriter {
            amd_id: ENTITY_AMD_ID,
            other_dnx: &administration.other_dnx,
        };
        xml.element("mets:amdSec", &[("ID", ENTITY_AMD_ID)], |xml| {
            dnx.entity_tech_md(xml, self.entity);
            dnx.rights_md(xml, administration.access_policy.as_deref());
            for (index, source) in self.entity.sources.iter().enumerate() {
                self.write_source(xml, source, index);
            }
            if !collection.is_empty() {
                write_md_section(xml, "mets:sourceMD", COLLECTION_ID, DUBLIN_CORE, |xml| {
                    dc::write_record(xml, "dc:record", &Description::default(), collection);
                });
            }
            dnx.digiprov_md(xml, &self.entity.events);
        });
    }

    /// Links to the record or embeds it, and adds its exact bytes if those would be lost.
    fn write_source(&self, xml: &mut Writer, source: &SourceRecord, index: usize) {
        let label = SourceLabel::of(source, index + 1);
        if let Some(Some(file)) = self.source_files.get(index) {
            let href = self.href(file);
            let mut link = label.md_type.clone();
            link.extend([("LOCTYPE", "URL"), ("xlink:href", &href)]);
            if source.is_opaque() {
                link.push(("MIMETYPE", OPAQUE_MEDIA_TYPE));
            }
            xml.element("mets:sourceMD", &[("ID", &label.id)], |xml| {
                xml.leaf("mets:mdRef", &FixityAttributes::of(file).after(&link), "");
            });
            let received = source.bytes_to_encode(RecordStorage::OwnFile);
            write_exact_bytes(xml, &label, None, received);
        } else {
            let copy = embeddable_copy(&source.xml, self.profile.namespace());
            write_md_section(
                xml,
                "mets:sourceMD",
                &label.id,
                &label.md_type,
                |xml| match &copy {
                    Some(copy) => xml.verbatim(copy),
                    None => xml.leaf("omitted", &[("xmlns", OUR_NAMESPACE)], ""),
                },
            );
            let is_changed = copy.as_deref() != Some(&source.xml);
            let record = is_changed.then_some(source.xml.as_bytes());
            let received = source.bytes_to_encode(RecordStorage::EmbeddedInMets);
            write_exact_bytes(xml, &label, record, received);
        }
    }

    /// Writes the `amdSec` of a representation, and one for each of its files.
    fn write_amd_secs(&self, xml: &mut Writer, stored: &StoredRepresentation) {
        let representation = stored.representation;
        write_amd_sec(
            xml,
            &stored.id(),
            &representation.presentation,
            |xml, dnx| {
                dnx.representation_tech_md(xml, representation);
            },
        );
        let plain = Presentation::default();
        for (index, file) in representation.files.iter().enumerate() {
            let label = stored.file_label(index);
            let presentation = representation
                .file_presentations
                .get(&index)
                .unwrap_or(&plain);
            write_amd_sec(xml, &stored.file_id(index), presentation, |xml, dnx| {
                dnx.file_tech_md(xml, file, label, &stored.files[index], self.profile);
            });
        }
    }

    fn write_file_grp(&self, xml: &mut Writer, stored: &StoredRepresentation) {
        let id = stored.id();
        let attributes = [("USE", "VIEW"), ("ID", &id), ("ADMID", &amd_id(&id))];
        xml.element("mets:fileGrp", &attributes, |xml| {
            for (index, file) in stored.files.iter().enumerate() {
                let id = stored.file_id(index);
                let ids = [("ID", &*id), ("ADMID", &amd_id(&id))];
                let href = self.href(file);
                match self.profile {
                    // Rosetta takes size and checksums from the DNX.
                    Profile::Rosetta => write_file_element(xml, &ids, &href),
                    Profile::Loc => {
                        write_file_element(xml, &FixityAttributes::of(file).after(&ids), &href);
                    }
                }
            }
        });
    }

    fn href(&self, file: &StoredFile) -> String {
        let path = relative_path(self.link_base, &file.path.to_string());
        match self.profile {
            Profile::Rosetta => path,
            Profile::Loc => escape_url(&path),
        }
    }
}

/// The ID of the `amdSec` that belongs to the `fileGrp` or `file` with this ID.
fn amd_id(id: &str) -> String {
    format!("{id}-amd")
}

/// Writes the `amdSec` of the `fileGrp` or `file` with this `id`.
fn write_amd_sec(
    xml: &mut Writer,
    id: &str,
    presentation: &Presentation,
    write_tech_md: impl FnOnce(&mut Writer, &AmdWriter),
) {
    let dnx = AmdWriter {
        amd_id: &amd_id(id),
        other_dnx: &presentation.other_dnx,
    };
    xml.element("mets:amdSec", &[("ID", dnx.amd_id)], |xml| {
        write_tech_md(xml, &dnx);
        dnx.rights_md(xml, presentation.access_policy.as_deref());
        dnx.digiprov_md(xml, &[]);
    });
}

/// Writes a `sourceMD` with what the section `label` cannot give back of its record: the name, and
/// in base64 the exact XML and the received bytes. Mostly none of these is needed.
fn write_exact_bytes(
    xml: &mut Writer,
    label: &SourceLabel,
    record: Option<&[u8]>,
    received: Option<&[u8]>,
) {
    if record.is_none() && received.is_none() && label.unstated_name.is_none() {
        return;
    }
    let id = format!("{}-exact", label.id);
    let md_type = [("MDTYPE", "OTHER"), ("OTHERMDTYPE", "base64")];
    let mut attributes = vec![
        ("xmlns", OUR_NAMESPACE),
        ("of", &label.id),
        ("encoding", "base64"),
    ];
    if let Some(name) = label.unstated_name {
        attributes.push(("name", name));
    }
    write_md_section(xml, "mets:sourceMD", &id, &md_type, |xml| {
        xml.element("exact", &attributes, |xml| {
            if let Some(bytes) = record {
                xml.leaf("record", &[], &BASE64_STANDARD.encode(bytes));
            }
            if let Some(bytes) = received {
                xml.leaf("received", &[], &BASE64_STANDARD.encode(bytes));
            }
        });
    });
}

/// Returns `path` relative to the folder `base`. It has no more `..` than it needs, so that the
/// link still works after the object's folder has been renamed.
fn relative_path(base: &str, path: &str) -> String {
    let common_length: usize = base
        .split_inclusive('/')
        .zip(path.split_inclusive('/'))
        .take_while(|(a, b)| a == b)
        .map(|(folder, _)| folder.len())
        .sum();
    let levels_up = base[common_length..].matches('/').count();
    "../".repeat(levels_up) + &path[common_length..]
}
