//! Reads the `structMap`s of a METS document into the representations that they describe.
//!
//! A logical map, such as a table of contents, is kept whole. A physical map follows from the
//! files, so it is only checked, and searched for empty folders.

use super::files::{FileGroup, FileGroups, FilePosition};
use super::ids::ById;
use super::reader::MetsReader;
use super::stream::{StartTag, XmlStream};
use crate::package::base::FindingKind;
use crate::package::model::Division;

/// Reads one `structMap` into the file group that its ID names.
pub fn read_struct_map(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    map: &StartTag,
    groups: &mut FileGroups,
) -> anyhow::Result<()> {
    let id = map.id();
    let group_id = id.rsplit_once('-').map(|(group_id, _)| group_id);
    let has_group_id = |group: &FileGroup| Some(&*group.id) == group_id;
    let Some(group_index) = groups.groups.iter().position(has_group_id) else {
        let message = format!(
            "the structMap \"{id}\" needs the ID of a fileGrp, a hyphen and a number as its ID"
        );
        reader.error(FindingKind::Dangling, message);
        return Ok(());
    };
    let group = &mut groups.groups[group_index];
    let representation = &mut group.representation;
    let is_logical = map
        .attribute("TYPE")
        .is_some_and(|kind| kind.eq_ignore_ascii_case("LOGICAL"));
    let mut map_reader = MapReader {
        group_id: &group.id,
        group_index,
        files: &groups.files,
        is_mapped: group
            .is_mapped
            .get_or_insert_with(|| vec![false; representation.files.len()]),
        is_logical,
    };
    let roots = match map_reader.read_division(reader, stream, map)? {
        Some(division) => division.children,
        None => Vec::new(),
    };
    if is_logical {
        representation.logical_maps.extend(roots);
    } else if stream.is_signed {
        // Only our map has the original names of empty folders.
        let empty_folders = empty_folders(&roots);
        if !empty_folders.is_empty() {
            representation.empty_folders = empty_folders;
        }
    }
    Ok(())
}

struct MapReader<'a> {
    group_id: &'a str,
    group_index: usize,
    files: &'a ById<FilePosition>,
    is_mapped: &'a mut [bool],
    is_logical: bool,
}

impl MapReader<'_> {
    /// Reads the children of `parent`, which is a `div` or the `structMap` itself. In a physical
    /// map, the result is `None` unless the `div` is an empty folder or leads to one.
    fn read_division(
        &mut self,
        reader: &mut MetsReader,
        stream: &mut XmlStream,
        parent: &StartTag,
    ) -> anyhow::Result<Option<Division>> {
        let mut division = Division {
            label: parent.attribute("LABEL").unwrap_or_default().into_owned(),
            ..Division::default()
        };
        let mut is_empty = true;
        while let Some(tag) = stream.next_child(parent)? {
            is_empty = false;
            if let Some(kind) = tag.attribute("TYPE")
                && kind != "FILE"
            {
                let message = format!("a div has the TYPE \"{kind}\"; Rosetta knows only FILE");
                reader.error(FindingKind::Vocabulary, message);
            }
            if tag.name() != "fptr" {
                division
                    .children
                    .extend(self.read_division(reader, stream, &tag)?);
                continue;
            }
            let file = self.follow_pointer(reader, &tag);
            if division.file.is_none() && parent.name() == "div" {
                division.file = file;
            } else if self.is_logical {
                // A division holds one file, so each further pointer gets a division of its own.
                division.children.push(Division {
                    file,
                    ..Division::default()
                });
            }
        }
        let is_kept = self.is_logical || is_empty || !division.children.is_empty();
        Ok(is_kept.then_some(division))
    }

    /// Marks the file that an `fptr` points at as mapped, and returns its index.
    fn follow_pointer(&mut self, reader: &mut MetsReader, fptr: &StartTag) -> Option<usize> {
        let id = fptr.attribute("FILEID").unwrap_or_default();
        match self.files.get(&id) {
            Some(position) if position.group == self.group_index => {
                let index = position.index?;
                *self.is_mapped.get_mut(index)? = true;
                Some(index)
            }
            _ => {
                let group = self.group_id;
                let message =
                    format!("a structMap of {group} points at {id}, which is not one of its files");
                reader.error(FindingKind::Dangling, message);
                None
            }
        }
    }
}

/// Returns the empty folders in a physical map of ours. Its two outer `div`s, the representation
/// and "Table of Contents", are not folders.
fn empty_folders(roots: &[Division]) -> Vec<Vec<String>> {
    roots
        .iter()
        .flat_map(|representation| &representation.children)
        .flat_map(|table_of_contents| &table_of_contents.children)
        .flat_map(paths_to_leaves)
        .collect()
}

/// Returns, for each leaf below `division`, the labels on the way to it.
fn paths_to_leaves(division: &Division) -> Vec<Vec<String>> {
    if division.children.is_empty() {
        return vec![vec![division.label.clone()]];
    }
    let mut paths: Vec<_> = division.children.iter().flat_map(paths_to_leaves).collect();
    for path in &mut paths {
        path.insert(0, division.label.clone());
    }
    paths
}
