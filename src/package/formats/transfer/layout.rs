//! The five ways in which an entity can lie in a transfer package, and how each is written.

use anyhow::bail;
use clap::ValueEnum;

use super::csv_table;
use super::paths::{METADATA_CSV, METADATA_XML, OVERVIEW};
use super::sink::{Sink, WrittenEntity};
use crate::package::base::paths::{folder_of, is_file_manager_file};
use crate::package::formats::mets::{MetsDocument, Profile};
use crate::package::model::{DOCUMENTATION, Entity};
use crate::package::names::{
    NameRules, PathAllocator, RepresentationPaths, SoleMaster, StoredPath, object_name,
    split_extension,
};

/// At the top of a package, an object with one of these names would be taken for something else.
const RESERVED_NAMES: [&str; 3] = ["bagit.txt", "bag-info.txt", DOCUMENTATION];
/// This length leaves room for an extension in a file name.
const MAX_ID_LENGTH: usize = 200;

/// How each entity lies in a transfer package.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Layout {
    /// ID.pdf and ID.xml side by side; only for objects of one file that is not XML
    Flat,
    /// A folder ID with the files and metadata.xml
    #[default]
    Folders,
    /// A file ID.zip with the files and metadata.xml
    Zip,
    /// The files in ID/objects, described by ID/metadata/metadata.csv
    Csv,
    /// Like folders, with one more file mets.xml that lists everything
    Mets,
}

impl Layout {
    /// The value of the manifest's key `MetadataFile`, in which `*` stands for an entity's id.
    pub(super) fn metadata_pattern(self) -> &'static str {
        match self {
            Self::Flat => "*.xml",
            Self::Folders => "*/metadata.xml",
            Self::Zip => "*.zip/metadata.xml",
            Self::Csv => "*/metadata/metadata.csv",
            Self::Mets => OVERVIEW,
        }
    }

    /// Returns the layout for which we write this value of `MetadataFile`.
    pub(super) fn from_metadata_pattern(pattern: &str) -> Option<Self> {
        let mut layouts = Self::value_variants().iter().copied();
        layouts.find(|layout| layout.metadata_pattern() == pattern)
    }

    /// The value of the manifest's key `MetadataSchema`.
    pub(super) fn metadata_schema(self) -> &'static str {
        match self {
            Self::Csv => {
                "Dublin Core (http://purl.org/dc/elements/1.1/, http://purl.org/dc/terms/)"
            }
            _ => "METS (http://www.loc.gov/standards/mets/mets.xsd) with Dublin Core",
        }
    }

    /// Returns the portable id that `entity` has in the package. Its original name stays in the
    /// `OBJID` of its METS. Fails if the entity does not suit the layout.
    pub fn id_for(self, entity: &Entity) -> anyhow::Result<String> {
        let mut id = NameRules::PORTABLE.apply(&entity.name, 1);
        id.truncate(MAX_ID_LENGTH);
        if id.starts_with('.') {
            id.insert(0, '_');
        }
        let top_names = self.top_names(entity, &id)?;
        // All names in Cyrillic, for example, would become the same underscore.
        let loses_letters = entity.name.contains(|c: char| {
            c.is_alphanumeric() && NameRules::PORTABLE.apply(&c.to_string(), 1) == "_"
        });
        if loses_letters || self.would_be_misread(&top_names[0]) {
            // This form ends in a hash of the original name.
            id = object_name(&entity.name);
        }
        Ok(id)
    }

    fn would_be_misread(self, top_name: &str) -> bool {
        is_file_manager_file(top_name)
            || RESERVED_NAMES
                .iter()
                .any(|reserved| reserved.eq_ignore_ascii_case(top_name))
            || (self == Self::Flat && top_name.ends_with(".xml"))
    }

    /// Returns the names that the entity `id` takes at the top of the package, that of its content
    /// first. Fails if the entity does not suit the layout.
    pub fn top_names(self, entity: &Entity, id: &str) -> anyhow::Result<Vec<String>> {
        Ok(match self {
            Self::Flat => vec![flat_file_name(entity, id)?, format!("{id}.xml")],
            Self::Zip => vec![format!("{id}.zip")],
            Self::Folders | Self::Csv | Self::Mets => vec![id.to_owned()],
        })
    }

    /// Adds the entity `id` to `sink`. Returns its files, unless they are in their own ZIP file.
    pub fn write(
        self,
        entity: &Entity,
        id: &str,
        sink: &mut dyn Sink,
    ) -> anyhow::Result<Option<WrittenEntity>> {
        let written = match self {
            Self::Flat => {
                let paths = RepresentationPaths {
                    files: vec![StoredPath::from(&*flat_file_name(entity, id)?)],
                    empty_folders: Vec::new(),
                };
                let documentation = format!("{DOCUMENTATION}/{id}/");
                write_at_paths(
                    entity,
                    vec![paths],
                    &format!("{id}.xml"),
                    &documentation,
                    sink,
                )?
            }
            Self::Folders | Self::Mets => write_in_folder(
                entity,
                &format!("{id}/"),
                &format!("{id}/{METADATA_XML}"),
                sink,
            )?,
            Self::Zip => {
                sink.add_zip(&format!("{id}.zip"), &mut |zip| {
                    write_in_folder(entity, "", METADATA_XML, zip)?;
                    Ok(())
                })?;
                return Ok(None);
            }
            Self::Csv => {
                let mets_path = format!("{id}/metadata/{METADATA_XML}");
                let written = write_in_folder(entity, &format!("{id}/objects/"), &mets_path, sink)?;
                sink.add_document(&format!("{id}/metadata/{METADATA_CSV}"), &mut |out| {
                    csv_table::write(out, entity, &written.content)
                })?;
                written
            }
        };
        Ok(Some(written))
    }
}

/// Returns the name of the entity's only file in the layout `flat`.
fn flat_file_name(entity: &Entity, id: &str) -> anyhow::Result<String> {
    let mut files = entity.files();
    let (Some(file), None) = (files.next(), files.next()) else {
        bail!("it has several files, and the layout flat takes only one; choose another --layout");
    };
    let extension = stored_extension(&file.original_name);
    let media_type = file.media_type.as_deref().unwrap_or_default();
    if extension.eq_ignore_ascii_case(".xml")
        || media_type.ends_with("/xml")
        || media_type.ends_with("+xml")
    {
        bail!(
            "its file is XML, which the layout flat cannot tell from metadata; \
             choose another --layout"
        );
    }
    Ok(format!("{id}{extension}"))
}

/// Adds the content of `entity` below `folder`, and its METS as `mets_path`.
fn write_in_folder(
    entity: &Entity,
    folder: &str,
    mets_path: &str,
    sink: &mut dyn Sink,
) -> anyhow::Result<WrittenEntity> {
    let mut allocator = PathAllocator::new(NameRules::PORTABLE);
    allocator.reserve(mets_path);
    // The documentation lies directly in the entity's folder, which a ZIP file does not have.
    let entity_folder = mets_path.find('/').map_or("", |slash| &mets_path[..=slash]);
    let documentation = format!("{entity_folder}{DOCUMENTATION}");
    allocator.reserve(&documentation);
    let paths = allocator.place_entity(folder, entity, SoleMaster::InRoot);
    write_at_paths(entity, paths, mets_path, &(documentation + "/"), sink)
}

fn write_at_paths(
    entity: &Entity,
    paths: Vec<RepresentationPaths>,
    mets_path: &str,
    documentation_folder: &str,
    sink: &mut dyn Sink,
) -> anyhow::Result<WrittenEntity> {
    let content = sink.add_content(entity, paths)?;
    let documentation_paths = PathAllocator::new(NameRules::PORTABLE)
        .place_documentation(documentation_folder, &entity.sources);
    let mut source_files = Vec::new();
    for (source, path) in entity.sources.iter().zip(documentation_paths) {
        source_files.push(match path {
            Some(path) => {
                Some(sink.add_document(&path, &mut |out| out.write_all(&source.file_bytes()))?)
            }
            None => None,
        });
    }
    let document = MetsDocument {
        profile: Profile::Loc,
        entity,
        source_files: &source_files,
        content: &content,
        link_base: folder_of(mets_path),
    };
    let mets = sink.add_document(mets_path, &mut |out| document.write(out))?;
    Ok(WrittenEntity { content, mets })
}

/// Returns the extension, with its dot, that the file `original_name` has in a transfer package.
pub fn stored_extension(original_name: &str) -> String {
    let stored_name = NameRules::PORTABLE.apply(original_name, 1);
    let (_, extension) = split_extension(&stored_name);
    extension.to_owned()
}
