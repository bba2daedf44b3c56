//! From an [`Entity`] to a package and back, in every structure; checking; publishing.

pub mod entity;
pub mod publish;

use std::path::Path;

pub use entity::Entity;

use crate::config::Packaging;

/// Builds the package of `entity` as the new folder `folder`. Nothing is flushed.
pub fn write(_entity: &Entity, _packaging: &Packaging, _folder: &Path) -> anyhow::Result<()> {
    anyhow::bail!("no format is written yet")
}

/// Whether `folder` is a sound package, in any format, with the description and the files (true
/// names and bytes) of `entity`. Provenance may differ.
pub fn holds(_folder: &Path, _entity: &Entity) -> bool {
    false
}

/// The folder name of the first version of the object with this key.
pub fn object_name(key: &str) -> String {
    key.replace('/', "_")
}
