//! Writes an entity as a CSV deposit, in the columns that TIB uses.
//!
//! Columns go by position and their names repeat, so each value of the entity gets a column of its
//! own. The table is for Rosetta and not for a spreadsheet, so no cell is altered to defuse it.

use std::io::{self, Write};

use super::paths::{CONTENT, STREAMS};
use crate::config::Packaging;
use crate::package::formats::dc::{IS_PART_OF, collection_path};
use crate::package::formats::mets::{SourceLabel, preservation_type};
use crate::package::model::{Entity, SourceRecord};
use crate::package::names::{PathAllocator, SoleMaster};
use crate::package::output::{OutputFolder, StoredFile};
use crate::support::fixity::Algorithm;

/// The kinds of object identifier for which TIB's template has a column.
const IDENTIFIER_KINDS: [&str; 3] = ["OAI", "URN", "URI"];
/// The columns for the fields of a harvest, in their order.
const HARVEST_COLUMNS: [&str; 5] = [
    "Primary Seed URL",
    "WCT Identifier",
    "Target Name",
    "Group",
    "Harvest Date",
];
const COLLECTION_COLUMNS: [&str; 2] = ["Is Part Of (DCTERMS)", "Title (DC)"];
const LAST_COLUMNS: [&str; 7] = [
    "File Label",
    "MD5",
    "Preservation Type",
    "Revision Number",
    "Usage Type",
    "File Original Path",
    "File Original Name",
];

/// Writes the content files and the table into `output`.
pub fn write_csv(entity: &Entity, naming: &Packaging, output: &OutputFolder) -> anyhow::Result<()> {
    let root = format!("{STREAMS}{}/", entity.name);
    let allocator = PathAllocator::new(naming.into());
    let paths = allocator.place_entity(&root, entity, SoleMaster::InSubfolder);
    let content = output.store_content(entity, paths, &[Algorithm::Md5])?;
    let path = format!("{CONTENT}{}.csv", entity.name);
    output.write_file(&path, |out| write_table(out, entity, &content))
}

fn write_table(out: &mut dyn Write, entity: &Entity, content: &[StoredFile]) -> io::Result<()> {
    let collection = &entity.administration.collection;
    let (entity_columns, entity_values): (Vec<_>, Vec<_>) =
        entity_cells(entity).into_iter().unzip();
    let mut header = vec!["Object Type", "Title (DC)"];
    let collection_start = header.len();
    if !collection.is_empty() {
        header.extend(COLLECTION_COLUMNS);
    }
    let entity_start = header.len();
    header.extend(entity_columns.iter().map(String::as_str));
    let last_start = header.len();
    header.extend(LAST_COLUMNS);

    let mut table = csv::Writer::from_writer(out);
    table.write_record(&header)?;
    let mut write_row = |object_type: &str, start: usize, values: &[&str]| {
        let mut row = vec![""; header.len()];
        row[0] = object_type;
        row[start..start + values.len()].copy_from_slice(values);
        table.write_record(row)
    };
    write_row(
        "SIP",
        1,
        &[entity.description.title().unwrap_or(&entity.name)],
    )?;
    for (level, name) in collection.iter().enumerate() {
        let parent = collection_path(&collection[..level]);
        write_row("Collection", collection_start, &[&parent, name])?;
    }
    let entity_values: Vec<_> = entity_values.iter().map(String::as_str).collect();
    write_row("IE", entity_start, &entity_values)?;
    let mut stored_files = content.iter();
    for representation in &entity.representations {
        let kind = preservation_type(representation);
        write_row("REP", last_start, &["", "", kind, "1", "VIEW"])?;
        for (file, stored) in representation.files.iter().zip(&mut stored_files) {
            let md5 = stored.checksums.get(Algorithm::Md5).unwrap_or_default();
            let folder = stored.path.folder.strip_prefix(STREAMS).unwrap_or_default();
            let label = file.original_name.as_str();
            let cells = [label, &md5, "", "", "", folder, &stored.path.name];
            write_row("FILE", last_start, &cells)?;
        }
    }
    table.flush()
}

/// The columns of the IE's row, each with its value.
fn entity_cells(entity: &Entity) -> Vec<(String, String)> {
    let mut cells = Vec::new();
    let mut add = |column: &str, value: Option<&str>| {
        if let Some(value) = value
            && !value.is_empty()
        {
            cells.push((column.to_owned(), value.to_owned()));
        }
    };
    let administration = &entity.administration;
    let mut description = entity.description.clone();
    description.add(
        IS_PART_OF,
        collection_path(&administration.collection),
        None,
    );
    for identifier in &entity.identifiers {
        let mut described = description.values("dc:identifier");
        let is_described = described.any(|value| value.ends_with(&identifier.value));
        drop(described);
        if !is_described && !IDENTIFIER_KINDS.contains(&identifier.kind.as_str()) {
            description.add("dc:identifier", &identifier.value, None);
        }
    }
    for statement in description.statements() {
        add(&column_of_term(statement.term), Some(&statement.value));
    }
    for (letter, value) in ["A", "B", "C"].iter().zip(&administration.user_defined) {
        add(&format!("IE User Defined {letter}"), value.as_deref());
    }
    add("IE Entity Type", administration.entity_type.as_deref());
    let policy = administration.access_policy.as_deref();
    add("Access Rights Policy ID (IE)", policy);
    if let Some(harvest) = &entity.harvest {
        for (column, (_, value)) in HARVEST_COLUMNS.into_iter().zip(harvest.fields()) {
            add(column, value);
        }
    }
    for kind in IDENTIFIER_KINDS {
        let column = format!("{kind} (Object Identifier - IE)");
        add(&column, entity.identifier(kind));
    }
    for source in entity.sources.iter().filter(|source| !source.is_opaque()) {
        add("IE Source Metadata Content", Some(&wrap_source(source)));
    }
    cells
}

/// The column of a term, such as `Is Part Of (DCTERMS)` for `dcterms:isPartOf`.
fn column_of_term(term: &str) -> String {
    let (prefix, name) = term.split_once(':').unwrap_or(("dc", term));
    let mut column = String::new();
    for letter in name.chars() {
        if column.is_empty() {
            column.push(letter.to_ascii_uppercase());
        } else if letter.is_ascii_uppercase() {
            column.extend([' ', letter]);
        } else {
            column.push(letter);
        }
    }
    format!("{column} ({})", prefix.to_ascii_uppercase())
}

fn wrap_source(source: &SourceRecord) -> String {
    let mut attributes = String::new();
    for (name, value) in SourceLabel::of(source, 1).md_type {
        attributes += &format!(" {name}=\"{value}\"");
    }
    let xml = &source.xml;
    format!("<sourceMD><mdWrap{attributes}><xmlData>{xml}</xmlData></mdWrap></sourceMD>")
}
