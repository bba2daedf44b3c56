//! The inventory: a METS document that lies beside the source records of a TIB folder or a bag.
//!
//! It keeps what those formats have no place for: original file names, identifiers, events, further
//! checksums and structural maps. That is why a conversion between formats loses nothing.

use super::links::LinkBase;
use super::read::read as read_mets;
use super::vocabulary::Profile;
use super::write::MetsDocument;
use crate::package::input::Listing;
use crate::package::model::{DOCUMENTATION, Entity, SourceRecord};
use crate::package::names::PathAllocator;
use crate::package::output::{OutputFolder, StoredFile};
use crate::support::fixity::Algorithm;

const FILE_NAME: &str = "oai2sip-mets.xml";

/// The folder of a new package that gets the source records and the inventory. It must exist.
pub struct MetadataFolder<'a> {
    pub path: &'a str,
    /// The folder in which the folder [`DOCUMENTATION`] is created, if the entity has such files.
    pub documentation_parent: &'a str,
    /// The allocator must have the paths of the folder's other files reserved.
    pub allocator: PathAllocator,
    /// The algorithms with which the files are hashed.
    pub algorithms: &'a [Algorithm],
    /// Whether the format accepts a record as a file. The others are embedded in the inventory.
    pub accepts: fn(&SourceRecord) -> bool,
}

/// Writes the source records and the inventory of `entity`, and returns all these files.
pub fn write(
    entity: &Entity,
    content: &[StoredFile],
    mut folder: MetadataFolder,
    output: &OutputFolder,
) -> anyhow::Result<Vec<StoredFile>> {
    let inventory_path = folder.allocator.allocate(folder.path, FILE_NAME);
    let documentation = format!("{}{DOCUMENTATION}/", folder.documentation_parent);
    folder
        .allocator
        .reserve(documentation.trim_end_matches('/'));
    let documentation_paths = folder
        .allocator
        .place_documentation(&documentation, &entity.sources);
    let mut source_files = Vec::new();
    for (source, documentation_path) in entity.sources.iter().zip(documentation_paths) {
        let path = if let Some(path) = documentation_path {
            output.create_folders_of(&path)?;
            path
        } else if (folder.accepts)(source) {
            folder.allocator.allocate(folder.path, &source.file_name())
        } else {
            source_files.push(None);
            continue;
        };
        let bytes = source.file_bytes();
        let file =
            output.write_hashed_file(&path, folder.algorithms, |out| out.write_all(&bytes))?;
        source_files.push(Some(file));
    }
    let mets = MetsDocument {
        profile: Profile::Loc,
        entity,
        source_files: &source_files,
        content,
        link_base: folder.path,
    };
    let inventory =
        output.write_hashed_file(&inventory_path, folder.algorithms, |out| mets.write(out))?;
    let mut written: Vec<_> = source_files.into_iter().flatten().collect();
    written.push(inventory);
    Ok(written)
}

/// Reads the entity from the inventory in `folder`, if there is a readable one. Any file below
/// `content_folders` that the inventory does not list is reported.
pub fn read(listing: &mut Listing, folder: &str, content_folders: &[String]) -> Option<Entity> {
    let file = listing.claim_named(&format!("{folder}{FILE_NAME}"))?;
    let path = listing.path(file);
    let parsed = read_mets(listing, file, LinkBase::beside(&path), Profile::Loc)?;
    let message = format!(
        "{path} does not list it; remove the file, or rename that inventory. A renamed inventory \
         is only a source record: the original names, the catalogue link and the access policy in \
         it no longer count"
    );
    for content_folder in content_folders {
        listing.report_unclaimed(content_folder, &message);
    }
    Some(parsed.entity)
}
