//! From an [`Entity`] to a package and back, in every structure; checking; publishing.
//!
//! Each structure has a folder with one reader and one writer. [`discover()`] finds objects,
//! `read` turns one into an entity with findings, and [`verify`], [`pack`] and [`transfer`] build on that.

mod base;
mod formats;
mod input;
mod model;
mod names;
mod ops;
mod output;
mod scan;

use std::path::Path;

pub use base::finding::Severity;
pub use base::progress::Meter;
pub use formats::transfer::{Container, Layout, MAX_SIZE, Manifest};
pub use model::entity::{
    Administration, Bytes, ContentFile, Entity, Event, Harvest, Identifier, Representation,
    SourceRecord,
};
#[cfg(fuzzing)]
pub use names::Rules;
pub use names::{object_name, without_version};
pub use ops::compare::holds;
pub use ops::pack::{Job as PackJob, Outcome, Terms};
pub use ops::transfer::job::{Job as TransferJob, Part};
pub use output::publish;
pub use scan::discover::{Object, Purpose, Scope, discover};
pub use scan::read::Report;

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
    output::folder::create_folder(folder)?;
    let store = output::folder::Store { folder, meter };
    match packaging.format {
        Format::Rosetta => formats::rosetta::write(entity, packaging, &store),
        Format::Tib => formats::tib::write(entity, packaging, &store),
        Format::Bagit => formats::bag::write(entity, packaging, &store),
    }
}

/// Checks structure, completeness and fixity of each object, on all cores.
pub fn verify(objects: &[Object], scope: &Scope, meter: &Meter) -> Vec<Report> {
    ops::parallel::map(objects, |_, object| {
        let report = scan::read::Package::read(object, scope).check(meter);
        meter.objects.advance(1);
        report
    })
}
