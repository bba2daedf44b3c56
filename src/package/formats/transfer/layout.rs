//! The five ways in which an entity can lie in a transfer package.

use super::csv_table;
use super::sink::Sink;
use crate::package::formats::mets::{MetsDocument, Profile};
use crate::package::input::is_file_manager_file;
use crate::package::model::entity::Entity;
use crate::package::names::{
    NameRules, PathAllocator, RepresentationPaths, object_name, split_extension,
};
use crate::package::output::folder::StoredFile;

/// The METS of one entity: description, true names, checksums, source records.
pub const METADATA: &str = "metadata.xml";
/// The description of one entity in the layout `csv`.
pub const TABLE: &str = "metadata.csv";
/// An archive's folder for background material.
pub const DOCUMENTATION: &str = "submissionDocumentation";
/// At the top of a package, these would be taken for something else than an object.
const RESERVED: [&str; 3] = ["bagit.txt", "bag-info.txt", DOCUMENTATION];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Layout {
    /// ID.pdf and ID.xml side by side; only for objects of one file that is not XML
    Flat,
    /// ID/ with the files and metadata.xml
    #[default]
    Folders,
    /// ID.zip with the files and metadata.xml
    Zip,
    /// ID/objects/ and ID/metadata/metadata.csv
    Csv,
    /// As folders, with one mets.xml that lists everything
    Mets,
}

impl Layout {
    pub fn metadata_file(self) -> &'static str {
        match self {
            Self::Flat => "*.xml",
            Self::Folders => "*/metadata.xml",
            Self::Zip => "*.zip/metadata.xml",
            Self::Csv => "*/metadata/metadata.csv",
            Self::Mets => super::overview::NAME,
        }
    }

    pub fn with_metadata_file(pattern: &str) -> Option<Self> {
        <Self as clap::ValueEnum>::value_variants()
            .iter()
            .copied()
            .find(|layout| layout.metadata_file() == pattern)
    }

    pub fn metadata_schema(self) -> &'static str {
        match self {
            Self::Csv => {
                "Dublin Core (http://purl.org/dc/elements/1.1/, http://purl.org/dc/terms/)"
            }
            _ => "METS (http://www.loc.gov/standards/mets/mets.xsd) with Dublin Core",
        }
    }

    /// The entity's id and the names that it takes at the top of the package, or why it does not suit
    /// the layout. Its true name is the `OBJID` of its METS.
    pub fn name(self, entity: &Entity) -> Result<(String, Vec<String>), String> {
        let mut id = NameRules::PORTABLE.apply(&entity.name, 1);
        // Leaves room for an extension.
        id.truncate(200);
        let id = if id.starts_with('.') {
            format!("_{id}")
        } else {
            id
        };
        let names = self.top_names(entity, &id)?;
        let is_lost =
            |c: char| c.is_alphanumeric() && NameRules::PORTABLE.apply(&c.to_string(), 1) == "_";
        let is_misread = |name: &String| {
            is_file_manager_file(name)
                || RESERVED.iter().any(|it| it.eq_ignore_ascii_case(name))
                || (self == Self::Flat && name.ends_with(".xml"))
        };
        if !entity.name.contains(is_lost) && !names.first().is_some_and(is_misread) {
            return Ok((id, names));
        }
        let id = object_name(&entity.name);
        self.top_names(entity, &id).map(|names| (id, names))
    }

    fn top_names(self, entity: &Entity, id: &str) -> Result<Vec<String>, String> {
        if self != Self::Flat {
            return Ok(vec![
                [id, if self == Self::Zip { ".zip" } else { "" }].concat(),
            ]);
        }
        let mut files = entity.files();
        let is_xml =
            |media_type: &str| media_type.ends_with("/xml") || media_type.ends_with("+xml");
        let fault = match (files.next(), files.next()) {
            (Some(only), None) => match extension(&only.original_name) {
                ending
                    if ending.eq_ignore_ascii_case(".xml")
                        || only.media_type.as_deref().is_some_and(is_xml) =>
                {
                    "its file is XML, which the layout flat cannot tell from metadata"
                }
                ending => return Ok(vec![format!("{id}{ending}"), format!("{id}.xml")]),
            },
            _ => "it has several files, and the layout flat takes only one",
        };
        Err(format!("{fault}; choose another --layout"))
    }

    /// Writes the entity `id`. Gives its content files and its METS, unless they are in a ZIP of their own.
    pub fn write(
        self,
        entity: &Entity,
        id: &str,
        sink: &mut dyn Sink,
    ) -> anyhow::Result<Option<WrittenEntity>> {
        let written = match self {
            Self::Flat => {
                let files = entity
                    .files()
                    .map(|file| {
                        [id, &extension(&file.original_name)]
                            .concat()
                            .as_str()
                            .into()
                    })
                    .collect();
                let paths = vec![RepresentationPaths {
                    files,
                    empty_folders: Vec::new(),
                }];
                write_at(entity, paths, &format!("{id}.xml"), sink)?
            }
            Self::Folders | Self::Mets => {
                write_in(entity, &format!("{id}/"), &format!("{id}/{METADATA}"), sink)?
            }
            Self::Zip => {
                sink.zip(&format!("{id}.zip"), &mut |zip| {
                    write_in(entity, "", METADATA, zip).map(drop)
                })?;
                return Ok(None);
            }
            Self::Csv => {
                let written = write_in(
                    entity,
                    &format!("{id}/objects/"),
                    &format!("{id}/metadata/{METADATA}"),
                    sink,
                )?;
                let path = format!("{id}/metadata/{TABLE}");
                sink.document(&path, &mut |out| {
                    csv_table::write(out, entity, &written.content)
                })?;
                written
            }
        };
        Ok(Some(written))
    }
}

pub struct WrittenEntity {
    /// In the order of [`Entity::files`].
    pub content: Vec<StoredFile>,
    pub metadata: StoredFile,
}

fn write_in(
    entity: &Entity,
    folder: &str,
    metadata: &str,
    sink: &mut dyn Sink,
) -> anyhow::Result<WrittenEntity> {
    let mut tree = PathAllocator::new(NameRules::PORTABLE);
    tree.take(metadata);
    let paths = tree.place_all(folder, entity, true);
    drop(tree);
    write_at(entity, paths, metadata, sink)
}

fn write_at(
    entity: &Entity,
    paths: Vec<RepresentationPaths>,
    metadata: &str,
    sink: &mut dyn Sink,
) -> anyhow::Result<WrittenEntity> {
    let content = sink.content(entity, paths)?;
    let base = &metadata[..metadata.rfind('/').map_or(0, |slash| slash + 1)];
    let mets = MetsDocument {
        profile: Profile::Loc,
        entity,
        source_files: &[],
        stored: &content,
        base,
    };
    let metadata = sink.document(metadata, &mut |out| mets.write(out))?;
    Ok(WrittenEntity { content, metadata })
}

/// The extension of `name` as it is stored, with its dot, or nothing.
pub fn extension(name: &str) -> String {
    split_extension(&NameRules::PORTABLE.apply(name, 1))
        .1
        .to_owned()
}
