//! The METS beside the source records of a TIB folder or a bag. It keeps what those structures have
//! no place for: true names, identifiers, events, further checksums, maps.

use super::links::LinkBase;
use super::{MetsDocument, Profile};
use crate::package::input::Listing;
use crate::package::model::entity::{Entity, SourceRecord};
use crate::package::names::PathAllocator;
use crate::package::output::folder::{OutputFolder, StoredFile};
use crate::support::fixity::Algorithm;

pub const NAME: &str = "oai2sip-mets.xml";

/// A folder of metadata files in the making.
pub struct Folder<'a> {
    /// With a slash at its end.
    pub path: &'a str,
    /// Has the folder's other files.
    pub names: PathAllocator,
    pub algorithms: &'a [Algorithm],
    /// Whether the structure takes a record as a file. The others are embedded.
    pub takes: fn(&SourceRecord) -> bool,
}

/// Writes the source records and the inventory into a folder that exists, and gives these files.
pub fn write(
    entity: &Entity,
    stored: &[StoredFile],
    mut folder: Folder,
    store: &OutputFolder,
) -> anyhow::Result<Vec<StoredFile>> {
    let path = folder.names.claim(folder.path, NAME);
    let files = entity.sources.iter().map(|source| {
        let mut write = || {
            let path = folder.names.claim(folder.path, &source.file_name());
            store.hashed_file(&path, folder.algorithms, |out| {
                out.write_all(&source.file_bytes())
            })
        };
        (folder.takes)(source).then(&mut write).transpose()
    });
    let source_files = files.collect::<anyhow::Result<Vec<_>>>()?;
    let mets = MetsDocument {
        profile: Profile::Loc,
        entity,
        source_files: &source_files,
        stored,
        base: folder.path,
    };
    let inventory = store.hashed_file(&path, folder.algorithms, |out| mets.write(out))?;
    Ok(source_files
        .into_iter()
        .flatten()
        .chain([inventory])
        .collect())
}

/// The entity, if `folder` has an inventory. Then all files below `content` must be in it.
pub fn read(listing: &mut Listing, folder: &str, content: &[String]) -> Option<Entity> {
    let file = listing.claim_named(&[folder, NAME].concat())?;
    let path = listing.path(file);
    let (entity, _) = super::read(listing, file, LinkBase::beside(&path))?;
    let why = format!(
        "{path} does not list it; remove it, or rename that inventory, which is then a mere source record: the true \
         names, the catalogue link and the access policy in it no longer count"
    );
    content
        .iter()
        .for_each(|folder| listing.report_unclaimed(folder, &why));
    Some(entity)
}
