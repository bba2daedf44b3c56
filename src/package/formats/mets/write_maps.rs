//! Writes the `structMap`s of a representation, and numbers the IDs that they refer to.

use std::collections::BTreeMap;
use std::ops::Range;

use super::dnx::write::preservation_type;
use crate::package::model::{Division, Entity, Representation};
use crate::package::output::StoredFile;
use crate::support::xml::writer::Writer;

/// A representation together with its stored files and its number in the document.
pub struct StoredRepresentation<'a> {
    pub representation: &'a Representation,
    pub files: &'a [StoredFile],
    number: usize,
}

impl<'a> StoredRepresentation<'a> {
    /// Divides `content`, which is in the order of [`Entity::files`], among the representations.
    pub fn all(entity: &'a Entity, mut content: &'a [StoredFile]) -> Vec<Self> {
        let mut all = Vec::new();
        for (representation, number) in entity.representations.iter().zip(1..) {
            let Some(files) = content.split_off(..representation.files.len()) else {
                break;
            };
            all.push(Self {
                representation,
                files,
                number,
            });
        }
        all
    }

    /// The ID of the `fileGrp`.
    pub fn id(&self) -> String {
        format!("rep{}", self.number)
    }

    /// The ID of the `file` element for the file at `index`.
    pub fn file_id(&self, index: usize) -> String {
        format!("fid{}-{}", index + 1, self.number)
    }

    /// The label that the input gave the file at `index`, or else the file's original name.
    pub fn file_label(&self, index: usize) -> &str {
        let presentation = self.representation.file_presentations.get(&index);
        presentation
            .and_then(|presentation| presentation.label.as_deref())
            .unwrap_or(&self.representation.files[index].original_name)
    }
}

/// Writes the physical map, which mirrors the folders, and then the logical maps.
pub fn write_struct_maps(xml: &mut Writer, stored: &StoredRepresentation) {
    let representation = stored.representation;
    let map_id = |number: usize| format!("{}-{number}", stored.id());
    let root = FolderContent {
        depth: 0,
        files: 0..representation.files.len(),
        empty_folders: representation.empty_folders.iter().collect(),
    };
    let attributes = [("ID", &*map_id(1)), ("TYPE", "PHYSICAL")];
    let label = preservation_type(representation);
    xml.element("mets:structMap", &attributes, |xml| {
        xml.element("mets:div", &[("LABEL", label)], |xml| {
            write_folder(xml, stored, "Table of Contents", root);
        });
    });
    for (map, number) in representation.logical_maps.iter().zip(2..) {
        let attributes = [("ID", &*map_id(number)), ("TYPE", "LOGICAL")];
        xml.element("mets:structMap", &attributes, |xml| {
            write_division(xml, stored, map)
        });
    }
}

/// Everything at any depth below one folder of a representation.
struct FolderContent<'a> {
    /// The number of folder names that lead from the representation to this folder.
    depth: usize,
    /// The indices of the files, which are adjacent in the representation.
    files: Range<usize>,
    empty_folders: Vec<&'a Vec<String>>,
}

/// Writes the `div` of a folder. Subfolders that have no files at all come last.
fn write_folder(
    xml: &mut Writer,
    stored: &StoredRepresentation,
    label: &str,
    content: FolderContent,
) {
    let depth = content.depth;
    let mut empty_by_subfolder = BTreeMap::<_, Vec<_>>::new();
    for path in content.empty_folders {
        if let Some(subfolder) = path.get(depth) {
            empty_by_subfolder.entry(subfolder).or_default().push(path);
        }
    }
    let subfolder_content = |files, empty_folders| FolderContent {
        depth: depth + 1,
        files,
        empty_folders,
    };
    // Each run is either one file that lies directly in this folder, or the files of one subfolder.
    let runs = stored.representation.files[content.files.clone()]
        .chunk_by(|a, b| a.folders.len() > depth && a.folders.get(depth) == b.folders.get(depth));

    xml.element("mets:div", &[("LABEL", label)], |xml| {
        let mut start = content.files.start;
        for run in runs {
            let end = start + run.len();
            if let Some(subfolder) = run[0].folders.get(depth) {
                let empty = empty_by_subfolder.remove(subfolder).unwrap_or_default();
                write_folder(xml, stored, subfolder, subfolder_content(start..end, empty));
            } else {
                let file = Division {
                    label: stored.file_label(start).to_owned(),
                    file: Some(start),
                    children: Vec::new(),
                };
                write_division(xml, stored, &file);
            }
            start = end;
        }
        for (subfolder, empty) in empty_by_subfolder {
            write_folder(xml, stored, subfolder, subfolder_content(0..0, empty));
        }
    });
}

fn write_division(xml: &mut Writer, stored: &StoredRepresentation, division: &Division) {
    let mut attributes = vec![("LABEL", &*division.label)];
    if division.file.is_some() {
        attributes.push(("TYPE", "FILE"));
    }
    xml.element("mets:div", &attributes, |xml| {
        if let Some(index) = division.file {
            xml.leaf("mets:fptr", &[("FILEID", &stored.file_id(index))], "");
        }
        for child in &division.children {
            write_division(xml, stored, child);
        }
    });
}
