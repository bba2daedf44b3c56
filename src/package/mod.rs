//! From an [`Entity`] to a package and back, in every structure; checking; publishing.
//!
//! Each structure has a folder with one reader and one writer. [`discover()`] finds objects,
//! `read` turns one into an entity with findings, and [`verify`], [`pack`] and [`transfer`] build on that.

mod bag;
mod dc;
mod discover;
pub mod entity;
pub mod finding;
mod holds;
mod input;
mod meter;
mod mets;
mod names;
pub mod pack;
pub mod publish;
mod read;
mod representations;
mod rosetta;
mod sources;
mod staging;
mod store;
mod structure;
mod sums;
mod tib;
pub mod transfer;
mod turns;
mod zip;

use std::path::Path;

pub use discover::{Object, Purpose, Scope, discover};
pub use entity::Entity;
pub use holds::holds;
pub use meter::Meter;
#[cfg(fuzzing)]
pub use names::Rules;
pub use names::{object_name, without_version};
pub use read::Report;

use crate::config::{Format, Packaging};

/// Builds the package of `entity` as the new folder `folder`. Nothing is flushed.
pub fn write(entity: &Entity, packaging: &Packaging, folder: &Path) -> anyhow::Result<()> {
    write_metered(entity, packaging, folder, &Meter::default())
}

fn write_metered(
    entity: &Entity,
    packaging: &Packaging,
    folder: &Path,
    meter: &Meter,
) -> anyhow::Result<()> {
    anyhow::ensure!(
        entity.files().next().is_some(),
        "{} has no file to package",
        entity.name
    );
    store::create_folder(folder)?;
    let store = store::Store { folder, meter };
    match packaging.format {
        Format::Rosetta => rosetta::write(entity, packaging, &store),
        Format::Tib => tib::write(entity, packaging, &store),
        Format::Bagit => bag::write(entity, packaging, &store),
    }
}

/// Checks structure, completeness and fixity of each object, on all cores.
pub fn verify(objects: &[Object], scope: &Scope, meter: &Meter) -> Vec<Report> {
    turns::map(objects, |_, object| {
        let report = read::Package::read(object, scope).check(meter);
        meter.objects.advance(1);
        report
    })
}
