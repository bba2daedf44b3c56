//! Finds the objects of a transfer package that have metadata but no content, and the files that a
//! CSV table lists in vain.

use std::collections::BTreeSet;
use std::io::{self, BufRead};

use super::metadata_pattern::{MetadataFiles, MetadataPlace, metadata_beside};
use crate::package::base::FindingKind;
use crate::package::base::paths::{folder_of, has_ending, is_file_manager_file, last_segment};
use crate::package::input::{FileIndex, LetterCase, Listing};
use crate::package::model::DOCUMENTATION;
use crate::support::text::lenient;

/// The message about an object that has nothing to archive.
pub const NO_CONTENT: &str =
    "it has no content file, and the archive accepts no object without one";

/// Reports each object below `top` that has no content. The documentation must have been claimed,
/// and nothing else of the objects.
pub fn check_objects_have_content(listing: &mut Listing, top: &str, metadata: &MetadataFiles) {
    match &metadata.place {
        MetadataPlace::BesideEachFile { ending } => {
            check_flat_objects(listing, top, metadata, ending)
        }
        MetadataPlace::InEachFolder { path } => check_folders(listing, top, |in_folder| {
            // A folder such as `metadata/` holds no content, whatever else lies in it.
            let metadata_folder = folder_of(path);
            in_folder.eq_ignore_ascii_case(path)
                || (metadata_folder == "metadata/" && in_folder.starts_with(metadata_folder))
        }),
        MetadataPlace::OneForAll | MetadataPlace::Unknown => check_folders(listing, top, |_| false),
    }
}

fn check_folders(listing: &mut Listing, top: &str, is_metadata: impl Fn(&str) -> bool) {
    for folder in listing.subfolders(top) {
        let name = last_segment(&folder);
        if name == DOCUMENTATION || is_file_manager_file(name) {
            continue;
        }
        let files = listing.unclaimed(&folder);
        if files
            .iter()
            .all(|file| is_metadata(&listing.path(*file)[folder.len()..]))
        {
            listing
                .findings
                .error(FindingKind::Structure, &folder, NO_CONTENT);
        }
    }
}

fn check_flat_objects(listing: &mut Listing, top: &str, metadata: &MetadataFiles, ending: &str) {
    let mut with_content = BTreeSet::new();
    for file in listing.unclaimed(top) {
        let path = listing.path(file);
        if metadata.paths.contains(&*path) {
            continue;
        }
        // The content of `a.xml` may be `a.pdf`, `a.tar.gz`, or a folder `a`.
        let below_top = &path[top.len()..];
        let name = below_top.split('/').next().unwrap_or(below_top);
        with_content.insert(metadata_beside(listing, top, name, ending));
        if let Some((stem, _)) = name.rsplit_once('.') {
            with_content.insert([top, stem, ending].concat());
        }
    }
    for path in metadata.paths.difference(&with_content) {
        listing
            .findings
            .error(FindingKind::Structure, path, NO_CONTENT);
    }
}

/// Reports each file that the column `filename` of a metadata table lists but that is not there.
pub fn check_tables(listing: &mut Listing, top: &str, metadata: &MetadataFiles) {
    for path in &metadata.paths {
        if has_ending(path, ".csv")
            && let Some(table) = listing.find_loosely(path)
        {
            check_table(listing, top, table);
        }
    }
}

fn check_table(listing: &mut Listing, top: &str, table: FileIndex) {
    let result = listing
        .input_file(table)
        .read_text(listed_names)
        .and_then(|(names, _)| names);
    let Some(names) = listing.ok_or_report(table, result) else {
        return;
    };
    let Some(names) = names else {
        let message = "it has no column filename, so the files that it lists are not looked for";
        listing.warn(table, FindingKind::Unchecked, message);
        return;
    };
    // ZIB's example starts each path in the object's folder, which is the one above the table's.
    let table_path = listing.path(table);
    let own_folder = folder_of(&table_path);
    let object_folder = own_folder.strip_suffix("metadata/").unwrap_or(own_folder);
    for name in names {
        let name = name.replace('\\', "/");
        let name = name.trim_start_matches("./").trim_end_matches('/');
        let is_there = [object_folder, own_folder, top].iter().any(|base| {
            let is_folder = !listing.files_below(&format!("{base}{name}/")).is_empty();
            is_folder || listing.find(&[base, name].concat()).is_some()
        });
        if !is_there {
            listing.resolve(
                &[object_folder, name].concat(),
                &table_path,
                LetterCase::Exact,
            );
        }
    }
}

/// Returns the cells of the column `filename`, if the table has one. The table is streamed, since
/// each of its rows may repeat a long description.
fn listed_names(text: &mut dyn BufRead) -> io::Result<Option<Vec<String>>> {
    let header = text
        .fill_buf()?
        .trim_ascii_start()
        .split(|byte| matches!(byte, b'\r' | b'\n'))
        .next()
        .unwrap_or_default();
    let occurrences = |separator: &u8| header.iter().filter(|byte| *byte == separator).count();
    let separator = [b'\t', b';', b',']
        .into_iter()
        .max_by_key(occurrences)
        .unwrap_or(b',');
    let mut table = csv::ReaderBuilder::new()
        .delimiter(separator)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text);
    let is_filename = |cell: &[u8]| cell.eq_ignore_ascii_case(b"filename");
    let Some(column) = table.byte_headers()?.iter().position(is_filename) else {
        return Ok(None);
    };
    let mut names = Vec::new();
    for row in table.byte_records() {
        if let Some(cell) = row?.get(column)
            && !cell.is_empty()
        {
            names.push(lenient(cell).into_owned());
        }
    }
    Ok(Some(names))
}

/// Claims the background material, which belongs to no object's metadata.
pub fn claim_documentation(listing: &mut Listing, files: &[FileIndex]) {
    for &file in files {
        if listing
            .path(file)
            .split('/')
            .any(|name| name == DOCUMENTATION)
        {
            listing.claim(file);
        }
    }
}
