//! From an [`Entity`] to a package and back, in every structure; checking; publishing.

mod dc;
pub mod entity;
mod held;
mod mets;
mod names;
pub mod publish;
mod rosetta;
mod store;
mod sums;

use std::path::Path;

pub use entity::Entity;
pub use names::object_name;

use crate::config::{Format, Packaging};

/// Builds the package of `entity` as the new folder `folder`. Nothing is flushed.
pub fn write(entity: &Entity, packaging: &Packaging, folder: &Path) -> anyhow::Result<()> {
    anyhow::ensure!(entity.files().next().is_some(), "{} has no file to package", entity.name);
    store::create_folder(folder)?;
    let store = store::Store { folder, progress: &|_| {} };
    match packaging.format {
        Format::Rosetta => rosetta::write(entity, packaging, &store),
        Format::Tib | Format::Bagit => anyhow::bail!("this format is not written yet"),
    }
}

/// Whether `folder` is a sound package, in any format, with the description and the files (true
/// names and bytes) of `entity`. Provenance may differ.
pub fn holds(_folder: &Path, _entity: &Entity) -> bool {
    false
}
