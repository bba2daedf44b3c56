//! Writes an entity in the format that the operator chose.

use std::path::Path;

use anyhow::ensure;

use super::{bag, rosetta, tib};
use crate::config::{Format, Packaging};
use crate::package::base::WorkProgress;
use crate::package::model::Entity;
use crate::package::output::{OutputFolder, StoredFile};

/// Builds the package of `entity` as the new folder `folder`. The caller flushes and publishes it.
pub fn write(entity: &Entity, packaging: &Packaging, folder: &Path) -> anyhow::Result<()> {
    write_with_progress(entity, packaging, folder, &WorkProgress::default())?;
    Ok(())
}

/// Does the same as [`write()`], and counts the copied bytes in `progress`. Returns the
/// content files, in the order of [`Entity::files`].
pub fn write_with_progress(
    entity: &Entity,
    packaging: &Packaging,
    folder: &Path,
    progress: &WorkProgress,
) -> anyhow::Result<Vec<StoredFile>> {
    ensure!(
        entity.files().next().is_some(),
        "{} has no file to package",
        entity.name
    );
    let output = OutputFolder::create(folder, progress)?;
    match packaging.format {
        Format::Rosetta => rosetta::write(entity, packaging, &output),
        Format::Tib => tib::write(entity, packaging, &output),
        Format::Bagit => bag::write(entity, packaging, &output),
    }
}
