//! Reads a METS document's `fileSec` and `structMap`s into representations.

use super::dnx::read::{AmdValues, Text};
use super::ids::ById;
use super::read::MetsReader;
use super::stream::{StartTag, XmlStream};
use crate::package::base::finding::FindingKind;
use crate::package::formats::content_files;
use crate::package::formats::content_files::folder_names;
use crate::package::model::entity::{
    ContentFile, Division, FileBytes, Presentation, Representation,
};

const MAX_GROUPS: usize = 1000;

/// The `fileGrp`s read so far.
#[derive(Default)]
pub struct FileGroups {
    groups: Vec<FileGroup>,
    /// By ID: the index of the group and, unless the file is missing, that in the group.
    files: ById<(usize, Option<usize>)>,
}

struct FileGroup {
    id: String,
    representation: Representation,
    /// Per file, whether a map points at it; `None` until the group has a map.
    mapped: Option<Vec<bool>>,
}

impl FileGroups {
    pub fn read_files(
        &mut self,
        reader: &mut MetsReader,
        stream: &mut XmlStream,
        section: &StartTag,
    ) -> anyhow::Result<()> {
        while let Some(tag) = stream.child(section)? {
            anyhow::ensure!(
                self.groups.len() < MAX_GROUPS,
                "it has more than {MAX_GROUPS} representations"
            );
            let id = tag.attribute("ID").unwrap_or_default().into_owned();
            let facts = facts_of(reader, &tag);
            let name = facts.text(Text::Representation).unwrap_or_else(|| {
                reader.error(
                    FindingKind::Structure,
                    format!("the fileGrp {id} has no preservationType in its amdSec"),
                );
                Representation::DERIVATIVE_COPY.to_owned()
            });
            let mut representation = Representation {
                name,
                presentation: facts.presentation(),
                ..Default::default()
            };
            let (mut is_empty, mut root) = (true, None);
            while let Some(file) = stream.child(&tag)? {
                is_empty = false;
                let place = (
                    self.groups.len(),
                    read_file(reader, stream, &file, &mut representation, &mut root)?,
                );
                let id = file.attribute("ID").unwrap_or_default();
                if self.files.insert(&id, place).is_some() {
                    reader.error(
                        FindingKind::Structure,
                        format!("two files have the ID {id}"),
                    );
                }
            }
            if is_empty {
                reader.error(
                    FindingKind::Structure,
                    format!("the fileGrp {id} has no file"),
                );
            }
            representation.empty_folders = root
                .map(|root| reader.listing.empty_folders(&root))
                .unwrap_or_default();
            representation.files.shrink_to_fit();
            self.groups.push(FileGroup {
                id,
                representation,
                mapped: None,
            });
        }
        Ok(())
    }

    pub fn read_map(
        &mut self,
        reader: &mut MetsReader,
        stream: &mut XmlStream,
        map: &StartTag,
    ) -> anyhow::Result<()> {
        let id = map.attribute("ID").unwrap_or_default();
        let group_id = id.rsplit_once('-').map(|(group_id, _)| group_id);
        let Some(group) = self
            .groups
            .iter()
            .position(|group| Some(&*group.id) == group_id)
        else {
            let message = format!(
                "the structMap \"{id}\" needs the ID of a fileGrp, a hyphen and a number as its ID"
            );
            reader.error(FindingKind::Dangling, message);
            return Ok(());
        };
        let FileGroup {
            mapped,
            representation,
            ..
        } = &mut self.groups[group];
        mapped.get_or_insert_with(|| vec![false; representation.files.len()]);
        let is_logical = map
            .attribute("TYPE")
            .is_some_and(|kind| kind.eq_ignore_ascii_case("LOGICAL"));
        let roots = self
            .division(reader, stream, map, group, is_logical)?
            .unwrap_or_default()
            .children;
        let representation = &mut self.groups[group].representation;
        if is_logical {
            representation.outlines.extend(roots);
        } else if stream.is_signed {
            // Only the map has their true names. Two divs wrap it.
            let folders: Vec<_> = roots
                .iter()
                .flat_map(|it| &it.children)
                .flat_map(|it| &it.children)
                .collect();
            if !folders.is_empty() {
                representation.empty_folders = folders.into_iter().flat_map(leaves).collect();
            }
        }
        Ok(())
    }

    /// A physical map follows from the files, so without `keeps_files` only the ways to empty folders are kept.
    fn division(
        &mut self,
        reader: &mut MetsReader,
        stream: &mut XmlStream,
        div: &StartTag,
        group: usize,
        keeps_files: bool,
    ) -> anyhow::Result<Option<Division>> {
        let label = div.attribute("LABEL").unwrap_or_default().into_owned();
        let (mut division, mut is_empty) = (
            Division {
                label,
                ..Division::default()
            },
            true,
        );
        while let Some(tag) = stream.child(div)? {
            is_empty = false;
            if let Some(kind) = tag.attribute("TYPE").filter(|kind| kind != "FILE") {
                reader.error(
                    FindingKind::Vocabulary,
                    format!("a div has the TYPE \"{kind}\"; Rosetta knows only FILE"),
                );
            }
            let child = match tag.name() {
                "fptr" if division.file.is_none() && div.name() == "div" => {
                    division.file = self.pointee(reader, &tag, group);
                    continue;
                }
                "fptr" => {
                    let file = self.pointee(reader, &tag, group);
                    keeps_files.then(|| Division {
                        file,
                        ..Division::default()
                    })
                }
                _ => self.division(reader, stream, &tag, group, keeps_files)?,
            };
            division.children.extend(child);
        }
        Ok((keeps_files || is_empty || !division.children.is_empty()).then_some(division))
    }

    fn pointee(
        &mut self,
        reader: &mut MetsReader,
        pointer: &StartTag,
        group: usize,
    ) -> Option<usize> {
        let id = pointer.attribute("FILEID").unwrap_or_default();
        let FileGroup {
            id: group_id,
            mapped,
            ..
        } = &mut self.groups[group];
        let Some((_, index)) = self.files.get(&id).filter(|(home, _)| *home == group) else {
            reader.error(
                FindingKind::Dangling,
                format!("a structMap of {group_id} points at {id}, which is no file of it"),
            );
            return None;
        };
        *mapped.as_mut()?.get_mut((*index)?)? = true;
        *index
    }

    pub fn finish(self, reader: &mut MetsReader) {
        for FileGroup {
            representation,
            mapped,
            ..
        } in self.groups
        {
            for (file, _) in representation
                .files
                .iter()
                .zip(mapped.unwrap_or_default())
                .filter(|(_, is_in)| !is_in)
            {
                let FileBytes::Input(held) = &file.bytes else {
                    continue;
                };
                let message = "no structMap shows it, so readers in the archive would not find it";
                reader
                    .listing
                    .findings
                    .warn(FindingKind::Structure, &held.path, message);
            }
            reader.entity.representations.push(representation);
        }
    }
}

/// The labels on the way from `division` to each of its ends.
fn leaves(division: &Division) -> Vec<Vec<String>> {
    let mut paths: Vec<_> = division.children.iter().flat_map(leaves).collect();
    if paths.is_empty() {
        paths.push(Vec::new());
    }
    paths
        .iter_mut()
        .for_each(|path| path.insert(0, division.label.clone()));
    paths
}

/// What the sections that `tag` refers to say about it.
fn facts_of(reader: &mut MetsReader, tag: &StartTag) -> AmdValues {
    let attribute = |name| tag.attribute(name).unwrap_or_default();
    let dangling = |id| {
        format!(
            "{} refers to the section {id}, which is not there",
            attribute("ID")
        )
    };
    let (descriptions, sections) = (attribute("DMDID"), attribute("ADMID"));
    for id in descriptions.split_whitespace() {
        if !reader.description_ids.contains(id) {
            reader.error(FindingKind::Dangling, dangling(id));
        }
    }
    let mut found = None;
    for id in sections.split_whitespace() {
        match reader.facts.remove(id) {
            Some(facts) if found.is_none() => found = Some(*facts),
            Some(_) => reader.error(
                FindingKind::Structure,
                format!("{} refers to several amdSecs", attribute("ID")),
            ),
            None => reader.error(
                FindingKind::Dangling,
                dangling(id) + " or belongs to something else",
            ),
        }
    }
    found.unwrap_or_default()
}

/// Adds the file to `representation`, whose folder is `root`, and gives its index there.
fn read_file(
    reader: &mut MetsReader,
    stream: &mut XmlStream,
    tag: &StartTag,
    representation: &mut Representation,
    root: &mut Option<String>,
) -> anyhow::Result<Option<usize>> {
    let facts = facts_of(reader, tag);
    let Some(link) = stream.child(tag)?.filter(|link| link.name() == "FLocat") else {
        let id = tag.attribute("ID").unwrap_or_default();
        reader.error(
            FindingKind::Structure,
            format!("the {} {id} has no FLocat", tag.name()),
        );
        return Ok(None);
    };
    let MetsReader {
        listing, origin, ..
    } = reader;
    let Some(file) = origin.follow(listing, &link) else {
        return Ok(None);
    };
    let path = listing.path(file);
    if listing.is_content(file) {
        listing.findings.error(
            FindingKind::Structure,
            &path,
            format!("{} lists it twice", origin.document),
        );
        return Ok(None);
    }
    facts
        .sums
        .iter()
        .for_each(|sum| listing.state(file, &sum, origin.document));
    match facts.size {
        Some(size) => listing.check_size(file, size, origin.document),
        None => origin.state(listing, file, tag),
    }

    let (folder, content) = if stream.is_signed {
        let (folders, source_url) = (
            folder_names(facts.text(Text::Folders).unwrap_or("")),
            facts.text(Text::SourceUrl),
        );
        let end = path
            .rmatch_indices('/')
            .nth(folders.len())
            .map_or(0, |(slash, _)| slash + 1);
        let folder = Some(path[..end].to_owned());
        let stored = content_files::content_file(listing, file, "");
        (
            folder,
            ContentFile {
                folders,
                source_url,
                ..stored
            },
        )
    } else {
        let folder = representation_folder(&path, origin.base, &representation.name);
        let stored =
            content_files::content_file(listing, file, folder.as_deref().unwrap_or(origin.base));
        (folder, stored)
    };
    let original_name = facts
        .text(Text::OriginalName)
        .unwrap_or(content.original_name);
    let media_type = facts
        .text(Text::MediaType)
        .or(tag.attribute("MIMETYPE").map(Into::into));
    let index = representation.files.len();
    representation.push(ContentFile {
        original_name,
        media_type,
        note: facts.text(Text::Note),
        ..content
    });
    if facts.presentation() != Presentation::default() {
        representation
            .file_presentations
            .insert(index, facts.presentation());
    }
    *root = root.take().or(folder);
    Ok(Some(index))
}

/// Other tools put files straight into `base`, or into a folder named after their representation.
fn representation_folder(path: &str, base: &str, name: &str) -> Option<String> {
    let (first, _) = path.get(base.len()..)?.split_once('/')?;
    (first == name || content_files::known(first).is_some()).then(|| format!("{base}{first}/"))
}
