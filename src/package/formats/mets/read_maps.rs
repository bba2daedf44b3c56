//! Reads the `structMap`s of a METS document into the representations that they describe.
//!
//! A logical map, such as a table of contents, is kept whole. A physical map follows from the
//! files, so ours is only checked, and searched for empty folders. That of another tool may have
//! an order, labels or chapters of its own, and is then kept as a logical map.

use super::files::{FileGroup, FileGroups, FilePosition};
use super::ids::ById;
use super::reader::MetsReader;
use super::start_tag::StartTag;
use super::stream::XmlStream;
use super::vocabulary::MapKind;
use crate::package::base::FindingKind;
use crate::package::model::{Division, Representation};
use crate::package::names::split_extension;

/// Reads one `structMap` into the file group that its ID names.
pub fn read_struct_map(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    map: &StartTag,
    groups: &mut FileGroups,
) -> anyhow::Result<()> {
    let id = map.id();
    let Some(kind) = MapKind::of(map.attribute("TYPE").as_deref()) else {
        reader.leave_out("a structMap whose TYPE is neither PHYSICAL nor LOGICAL");
        return Ok(());
    };
    let group_id = id.rsplit_once('-').map(|(group_id, _)| group_id);
    let has_group_id = |group: &FileGroup| Some(&*group.id) == group_id;
    let Some(group_index) = groups.groups.iter().position(has_group_id) else {
        groups.unattached_maps.push(id);
        return Ok(());
    };
    let group = &mut groups.groups[group_index];
    let representation = &mut group.representation;
    let mut map_reader = MapReader {
        group_id: &group.id,
        group_index,
        files: &groups.files,
        is_mapped: group
            .is_mapped
            .get_or_insert_with(|| vec![false; representation.files.len()]),
        keeps_files: kind == MapKind::Logical || !stream.is_signed,
    };
    let roots = match map_reader.read_division(reader, stream, map)? {
        Some(division) => division.children,
        None => Vec::new(),
    };
    if kind == MapKind::Logical {
        representation.logical_maps.extend(roots);
    } else if stream.is_signed {
        // Only our map has the original names of empty folders.
        let empty_folders = empty_folders(&roots);
        if !empty_folders.is_empty() {
            representation.empty_folders = empty_folders;
        }
    } else if says_more_than_the_files(&roots, representation) {
        representation.logical_maps.extend(roots);
        let message = format!(
            "the physical structMap {id} has its own order, labels or sections, so a conversion \
             keeps it as a logical map beside a physical one that follows the files"
        );
        reader
            .listing
            .findings
            .warn(FindingKind::Carried, reader.links.document, message);
    }
    Ok(())
}

/// Whether a physical map differs from the one that we write for the same files. The labels of its
/// two outer `div`s do not count.
fn says_more_than_the_files(roots: &[Division], representation: &Representation) -> bool {
    let mut previous = None;
    let mut pending: Vec<_> = roots.iter().rev().map(|root| (root, Vec::new())).collect();
    while let Some((division, mut labels)) = pending.pop() {
        if let Some(index) = division.file {
            let file = &representation.files[index];
            let own_label = representation
                .file_presentations
                .get(&index)
                .and_then(|it| it.label.as_deref());
            let (stem, _) = split_extension(&file.original_name);
            let plain_labels = ["", stem, &file.original_name, own_label.unwrap_or_default()];
            let sections = labels.get(2..).unwrap_or_default();
            if previous > Some(index)
                || !plain_labels.contains(&&*division.label)
                || !(sections.is_empty() || *sections == *file.folders)
            {
                return true;
            }
            previous = Some(index);
        }
        labels.push(&*division.label);
        for child in division.children.iter().rev() {
            pending.push((child, labels.clone()));
        }
    }
    false
}

struct MapReader<'a> {
    group_id: &'a str,
    group_index: usize,
    files: &'a ById<FilePosition>,
    is_mapped: &'a mut [bool],
    /// Whether the `div`s that point at files are kept.
    keeps_files: bool,
}

impl MapReader<'_> {
    /// Reads the children of `parent`, which is a `div` or the `structMap` itself. Without
    /// `keeps_files`, the result is `None` unless the `div` is an empty folder or leads to one.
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
            if tag.name() != "fptr" {
                division
                    .children
                    .extend(self.read_division(reader, stream, &tag)?);
                continue;
            }
            let file = self.follow_pointer(reader, &tag);
            if division.file.is_none() && parent.name() == "div" {
                division.file = file;
            } else if self.keeps_files {
                // A division holds one file, so each further pointer gets a division of its own.
                division.children.push(Division {
                    file,
                    ..Division::default()
                });
            }
        }
        let is_kept = self.keeps_files || is_empty || !division.children.is_empty();
        Ok(is_kept.then_some(division))
    }

    /// Marks the file that an `fptr` points at as mapped, and returns its index.
    fn follow_pointer(&mut self, reader: &mut MetsReader, fptr: &StartTag) -> Option<usize> {
        let id = fptr.attribute("FILEID").unwrap_or_default();
        match self.files.get(id.trim()) {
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
