//! Reads the `sourceMD` sections of a METS document into source records.

use anyhow::Context;
use base64::prelude::{BASE64_STANDARD, Engine};

use super::md_section::{MdContent, md_content};
use super::reader::MetsReader;
use super::source_type::stated_name;
use super::start_tag::StartTag;
use super::stream::XmlStream;
use super::vocabulary::{COLLECTION_ID, DNX, ENTITY_AMD_ID, OPAQUE_MEDIA_TYPE, OUR_NAMESPACE};
use crate::package::base::Severity;
use crate::package::formats::metadata_files::read_source_records;
use crate::package::model::SourceRecord;
use crate::support::xml::{self, Node, NodeExt};

/// Reads one `sourceMD` of the `amdSec` whose ID is `amd_id`.
pub fn read_source_md(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    section: &StartTag,
    amd_id: &str,
) -> anyhow::Result<()> {
    match md_content(stream, section)? {
        // Ex Libris's tools put an empty `dnx` here. DNX in this place is not in force.
        MdContent::Embedded { root, .. } if root.namespace == DNX => reader.has_extra_data = true,
        MdContent::Other => reader.has_extra_data = true,
        _ if amd_id != ENTITY_AMD_ID => {
            reader.leave_out("the source metadata of single files and representations")
        }
        MdContent::Embedded {
            md_wrap,
            xml_data,
            root,
        } => {
            let mut next = Some(root);
            while let Some(root) = next {
                let element = stream.copy_element(&root)?;
                read_embedded_source(reader, section, &md_wrap, &element)?;
                next = stream.next_child(&xml_data)?;
            }
        }
        MdContent::Linked { md_ref } => read_linked_source(reader, section, &md_ref),
    }
    Ok(())
}

/// Reads the `element` in a `sourceMD`. It is the collection, the exact bytes of an earlier record,
/// or a source record.
fn read_embedded_source(
    reader: &mut MetsReader,
    section: &StartTag,
    md_wrap: &StartTag,
    element: &str,
) -> anyhow::Result<()> {
    let document = xml::parse(element)?;
    let root = document.root_element();
    if section.id() == COLLECTION_ID {
        let path = root.value("isPartOf").unwrap_or_default();
        reader.entity.administration.collection = path.split('/').map(String::from).collect();
    } else if root.has_tag_name((OUR_NAMESPACE, "exact")) {
        restore_exact_bytes(reader, root)?;
    } else {
        let record = SourceRecord {
            xml: element.to_owned(),
            ..SourceRecord::default()
        };
        add_source(reader, section, md_wrap, record);
    }
    Ok(())
}

fn restore_exact_bytes(reader: &mut MetsReader, exact: Node) -> anyhow::Result<()> {
    let index = exact
        .attribute("of")
        .and_then(|id| reader.source_indices.get(id));
    let Some(record) = index.and_then(|index| reader.entity.sources.get_mut(*index)) else {
        // The record's file is missing, and that has been reported already.
        return Ok(());
    };
    if let Some(name) = exact.attribute("name") {
        record.name = name.to_owned();
    }
    if let Some(node) = exact.child("received") {
        record.received = Some(BASE64_STANDARD.decode(node.content())?);
    }
    if let Some(node) = exact.child("record") {
        let bytes = BASE64_STANDARD.decode(node.content())?;
        record.xml = String::from_utf8(bytes).context("a source record is not UTF-8")?;
    }
    Ok(())
}

fn read_linked_source(reader: &mut MetsReader, section: &StartTag, md_ref: &StartTag) {
    let links = reader.links;
    let Some(file) = links.follow(reader.listing, md_ref) else {
        return;
    };
    links.read_fixity_attributes(reader.listing, file, md_ref);
    let mut records = read_source_records(reader.listing, &[file], links.folder, Severity::Warning);
    let Some(mut record) = records.pop() else {
        return;
    };
    if md_ref.attribute("MIMETYPE").as_deref() == Some(OPAQUE_MEDIA_TYPE) {
        record = record.into_opaque();
    }
    add_source(reader, section, md_ref, record);
}

/// Names `record` and adds it to the entity. `typed` is the `mdWrap` or `mdRef` of `section`.
fn add_source(
    reader: &mut MetsReader,
    section: &StartTag,
    typed: &StartTag,
    mut record: SourceRecord,
) {
    let id = section.id();
    record.name = stated_name(&id, typed);
    let index = reader.entity.sources.len();
    reader.source_indices.insert(id, index);
    reader.entity.sources.push(record);
}
