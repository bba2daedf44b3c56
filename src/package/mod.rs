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
pub use base::progress::WorkProgress;
pub use formats::transfer::{Container, Layout, MAX_TRANSFER_SIZE, SubmissionManifest};
pub use model::entity::{
    Administration, ContentFile, Entity, Event, FileBytes, Harvest, Identifier, Representation,
    SourceRecord,
};
#[cfg(fuzzing)]
pub use names::NameRules;
pub use names::{object_name, without_version};
pub use ops::compare::has_same_content;
pub use ops::pack::{BatchTerms, PackJob, PackOutcome};
pub use ops::transfer::job::{TransferJob, TransferPackage};
pub use output::publish;
pub use scan::discover::{FoundObject, Purpose, ReadOptions, discover};
pub use scan::read::ObjectReport;

use crate::config::{Format, Packaging};

/// Builds the package of `entity` as the new folder `folder`. Nothing is flushed.
pub fn write(entity: &Entity, packaging: &Packaging, folder: &Path) -> anyhow::Result<()> {
    write_metered(entity, packaging, folder, &WorkProgress::default())
}

fn write_metered(
    entity: &Entity,
    packaging: &Packaging,
    folder: &Path,
    progress: &WorkProgress,
) -> anyhow::Result<()> {
    anyhow::ensure!(
        entity.files().next().is_some(),
        "{} has no file to package",
        entity.name
    );
    output::folder::create_folder(folder)?;
    let store = output::folder::OutputFolder { folder, progress };
    match packaging.format {
        Format::Rosetta => formats::rosetta::write(entity, packaging, &store),
        Format::Tib => formats::tib::write(entity, packaging, &store),
        Format::Bagit => formats::bag::write(entity, packaging, &store),
    }
}

/// Checks structure, completeness and fixity of each object, on all cores.
pub fn verify(
    objects: &[FoundObject],
    scope: &ReadOptions,
    progress: &WorkProgress,
) -> Vec<ObjectReport> {
    ops::parallel::map(objects, |_, object| {
        let report = scan::read::ParsedObject::read(object, scope).check(progress);
        progress.objects.advance(1);
        report
    })
}
