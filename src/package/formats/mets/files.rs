//! Reads the `fileSec` of a METS document. Each `fileGrp` in it becomes a representation.

use anyhow::ensure;

use super::dnx::read::{AmdField, AmdValues};
use super::ids::ById;
use super::reader::MetsReader;
use super::start_tag::StartTag;
use super::stream::XmlStream;
use crate::package::base::FindingKind;
use crate::package::formats::content_files::{folder_names, take_content_file};
use crate::package::input::FileIndex;
use crate::package::model::{ContentFile, Presentation, Representation};

const MAX_GROUPS: usize = 1000;

/// The `fileGrp`s that have been read so far.
#[derive(Default)]
pub struct FileGroups {
    pub groups: Vec<FileGroup>,
    /// Where the `file` of each ID is. The structural maps refer to files by these IDs.
    pub files: ById<FilePosition>,
    /// The IDs of the `structMap`s that name no group.
    pub unattached_maps: Vec<String>,
}

/// One `fileGrp`.
pub struct FileGroup {
    pub id: String,
    pub representation: Representation,
    /// For each file, whether a `structMap` points at it. It is `None` until the group has a map.
    pub is_mapped: Option<Vec<bool>>,
    /// The path of the representation's folder, as the first file that lies in one shows it.
    folder: Option<String>,
}

/// Where a `file` element ended up.
#[derive(Clone, Copy)]
pub struct FilePosition {
    /// The index in [`FileGroups::groups`].
    pub group: usize,
    /// The index in the representation's files, or `None` if the file was missing or refused.
    pub index: Option<usize>,
}

impl FileGroups {
    /// Reads the groups of a `fileSec`, and takes the files that they link to as content.
    pub fn read_file_sec(
        &mut self,
        reader: &mut MetsReader,
        stream: &mut XmlStream,
        file_sec: &StartTag,
    ) -> anyhow::Result<()> {
        while let Some(tag) = stream.next_child(file_sec)? {
            ensure!(
                self.groups.len() < MAX_GROUPS,
                "it has more than {MAX_GROUPS} representations"
            );
            self.read_group(reader, stream, &tag)?;
        }
        Ok(())
    }

    fn read_group(
        &mut self,
        reader: &mut MetsReader,
        stream: &mut XmlStream,
        tag: &StartTag,
    ) -> anyhow::Result<()> {
        let mut group = FileGroup::new(reader, tag);
        let mut is_empty = true;
        while let Some(file) = stream.next_child(tag)? {
            is_empty = false;
            let position = FilePosition {
                group: self.groups.len(),
                index: group.read_file(reader, stream, &file)?,
            };
            let id = file.id();
            if self.files.insert(&id, position).is_some() {
                reader.error(
                    FindingKind::Structure,
                    format!("two files have the ID {id}"),
                );
            }
        }
        if is_empty {
            let message = format!("the fileGrp {} has no file", group.id);
            reader.error(FindingKind::Structure, message);
        }
        if let Some(folder) = &group.folder {
            group.representation.empty_folders = reader.listing.empty_folders(folder);
        }
        group.representation.files.shrink_to_fit();
        self.groups.push(group);
        Ok(())
    }

    /// Moves the representations into the entity, and warns about files that no map shows.
    pub fn finish(self, reader: &mut MetsReader) {
        let all_have_maps = self.groups.iter().all(|group| group.is_mapped.is_some());
        for id in &self.unattached_maps {
            let advice = "needs the ID of a fileGrp, a hyphen and a number as its ID";
            if all_have_maps {
                reader.leave_out(format!("the structMap \"{id}\", which {advice}"));
            } else {
                reader.error(
                    FindingKind::Dangling,
                    format!("the structMap \"{id}\" {advice}"),
                );
            }
        }
        for group in self.groups {
            let is_mapped = group.is_mapped.unwrap_or_default();
            for (file, is_mapped) in group.representation.files.iter().zip(is_mapped) {
                if !is_mapped && let Some(input) = file.input_file() {
                    let message =
                        "no structMap shows it, so readers in the archive would not find it";
                    reader
                        .listing
                        .findings
                        .warn(FindingKind::Structure, &input.path, message);
                }
            }
            reader.entity.representations.push(group.representation);
        }
    }
}

impl FileGroup {
    fn new(reader: &mut MetsReader, tag: &StartTag) -> Self {
        let id = tag.id();
        let values = take_amd_values(reader, tag);
        let name = match values.get(AmdField::RepresentationName) {
            Some(name) => name,
            None => {
                let message = format!("the fileGrp {id} has no preservationType in its amdSec");
                reader.error(FindingKind::Structure, message);
                // There may be any number of derivative copies, so this causes no further error.
                Representation::DERIVATIVE_COPY
            }
        };
        let representation = Representation {
            name: name.to_owned(),
            presentation: values.presentation(),
            ..Representation::default()
        };
        Self {
            id,
            representation,
            is_mapped: None,
            folder: None,
        }
    }

    /// Adds the file that the `file` element `tag` links to, and returns its index in the
    /// representation. Returns `None` if there is no such file, which is reported.
    fn read_file(
        &mut self,
        reader: &mut MetsReader,
        stream: &mut XmlStream,
        tag: &StartTag,
    ) -> anyhow::Result<Option<usize>> {
        let values = take_amd_values(reader, tag);
        if tag.attribute("GROUPID").is_some() {
            reader.leave_out("the GROUPID of its files");
        }
        let link = stream.next_child(tag)?;
        let Some(file) = resolve_file(reader, tag, link, &values) else {
            return Ok(None);
        };
        let path = reader.listing.path(file);
        let mut content;
        let folder;
        if stream.is_signed {
            // Our DNX has the original names of the subfolders, which the stored path may not.
            content = take_content_file(reader.listing, file, "");
            content.folders = folder_names(values.get(AmdField::Folders).unwrap_or_default());
            content.source_url = values.get(AmdField::SourceUrl).map(Into::into);
            folder = Some(ancestor(&path, content.folders.len()).to_owned());
        } else {
            let base = reader.links.folder;
            folder = foreign_representation_folder(&path, base, &self.representation.name);
            content = take_content_file(reader.listing, file, folder.as_deref().unwrap_or(base));
        }
        if self.folder.is_none() {
            self.folder = folder;
        }
        Ok(Some(self.add_file(content, &values, tag)))
    }

    /// Completes `file` with what the METS says about it, adds it, and returns its index.
    fn add_file(&mut self, mut file: ContentFile, values: &AmdValues, tag: &StartTag) -> usize {
        if let Some(name) = values.get(AmdField::OriginalName) {
            file.original_name = name.into();
        }
        file.media_type = match values.get(AmdField::MediaType) {
            Some(media_type) => Some(media_type.into()),
            None => tag.attribute("MIMETYPE").map(Into::into),
        };
        file.note = values.get(AmdField::Note).map(Into::into);

        let index = self.representation.files.len();
        self.representation.push(file);
        let presentation = values.presentation();
        if presentation != Presentation::default() {
            self.representation
                .file_presentations
                .insert(index, presentation);
        }
        index
    }
}

/// Takes the values of the `amdSec` that `tag` refers to, and checks all references of `tag`.
fn take_amd_values(reader: &mut MetsReader, tag: &StartTag) -> AmdValues {
    let dangling = |id| {
        format!(
            "{} refers to the section {id}, which is not there",
            tag.id()
        )
    };
    let dmd_ids = tag.attribute("DMDID").unwrap_or_default();
    for id in dmd_ids.split_whitespace() {
        if !reader.dmd_ids.contains(id) {
            reader.error(FindingKind::Dangling, dangling(id));
        }
    }
    let mut first = None;
    let amd_ids = tag.attribute("ADMID").unwrap_or_default();
    for id in amd_ids.split_whitespace() {
        match reader.amd_sections.remove(id) {
            Some(values) if first.is_none() => first = Some(*values),
            Some(_) => {
                let message = format!("{} refers to several amdSecs", tag.id());
                reader.error(FindingKind::Structure, message);
            }
            None => {
                let message = dangling(id) + " or belongs to something else";
                reader.error(FindingKind::Dangling, message);
            }
        }
    }
    first.unwrap_or_default()
}

/// Follows the `link` of the `file` element `tag`, and records the stated size and checksums.
fn resolve_file(
    reader: &mut MetsReader,
    tag: &StartTag,
    link: Option<StartTag>,
    values: &AmdValues,
) -> Option<FileIndex> {
    let Some(link) = link.filter(|link| link.name() == "FLocat") else {
        let message = format!("the {} {} has no FLocat", tag.name(), tag.id());
        reader.error(FindingKind::Structure, message);
        return None;
    };
    let MetsReader { listing, links, .. } = reader;
    let file = links.follow(listing, &link)?;
    if listing.is_content(file) {
        let message = format!("{} lists it twice", links.document);
        listing.error(file, FindingKind::Structure, message);
        return None;
    }
    for checksum in values.checksums.iter() {
        listing.add_checksum(file, &checksum, links.document);
    }
    match values.size {
        Some(size) => listing.check_size(file, size, links.document),
        None => links.read_fixity_attributes(listing, file, tag),
    }
    Some(file)
}

/// Returns the folder that lies `levels` above the folder of the file at `path`.
fn ancestor(path: &str, levels: usize) -> &str {
    match path.rmatch_indices('/').nth(levels) {
        Some((slash, _)) => &path[..=slash],
        None => "",
    }
}

/// Returns the folder of the representation `name` in another tool's SIP. Such tools put files
/// either into a folder that is named after the representation, or straight into `base`.
fn foreign_representation_folder(path: &str, base: &str, name: &str) -> Option<String> {
    let (folder, _) = path.get(base.len()..)?.split_once('/')?;
    let is_representation = folder == name || Representation::standard_name(folder).is_some();
    is_representation.then(|| format!("{base}{folder}/"))
}
