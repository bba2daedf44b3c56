//! Writes the planned packages into a staging folder, and then publishes them all together.

use std::fs::{self, File};
use std::io::{BufWriter, Seek};
use std::path::Path;

use anyhow::{Context, bail, ensure};
use rayon::prelude::*;

use super::job::{TransferJob, TransferPackage};
use super::plan::{Plan, PlannedObject, add_manifest};
use crate::package::base::WorkProgress;
use crate::package::formats::transfer::{
    CHECKSUM_LIST_ENDING, Layout, OVERVIEW, PartNumber, Sink, WriteContext, WrittenEntity, overview,
};
use crate::package::input::total_size;
use crate::package::model::Entity;
use crate::package::ops::parallel::MANY_FILES;
use crate::package::output::{StagingFolder, publish};
use crate::package::scan::ParsedObject;
use crate::support::disk;

/// Writes and publishes all packages of `plan`. After a failure, the output has none of them.
pub fn write_packages(
    job: &TransferJob,
    plan: &Plan,
    progress: &WorkProgress,
) -> anyhow::Result<Vec<TransferPackage>> {
    let packages = plan.packages();
    let count = packages.len();
    let parts: Vec<_> = (1..=count)
        .map(|number| PartNumber { number, count })
        .collect();
    for part in &parts {
        job.ensure_unused(&part.identifier(job.manifest.identifier()))?;
    }
    let staging = StagingFolder::new(job.output)?;
    staging.ensure_free_space(space_needed(plan, job.layout))?;

    let context = WriteContext {
        temp_dir: staging.path(),
        progress,
    };
    let writer = PackageWriter { job, context };
    let write = |index: usize| writer.write_package(parts[index], &packages[index]);
    // Packages are written one at a time if two objects of many files could meet in memory.
    let has_many_files =
        |object: &PlannedObject| object.entry.file_counts().sum::<usize>() > MANY_FILES;
    let written: anyhow::Result<Vec<_>> = if plan.objects.iter().any(has_many_files) {
        (0..count).map(write).collect()
    } else {
        (0..count).into_par_iter().map(write).collect()
    };
    let written = written?;
    publish_all(&written, staging.path(), job.output)?;
    Ok(written)
}

fn space_needed(plan: &Plan, layout: Layout) -> u64 {
    let sizes = plan.objects.iter().map(|object| object.size);
    // An object's own ZIP file exists twice while it is copied into the package.
    let temporary = match layout {
        Layout::Zip => sizes.clone().max(),
        _ => None,
    };
    total_size(sizes.chain(temporary))
}

/// Writes packages into the staging folder, which is also the context's folder for temporary files.
struct PackageWriter<'a> {
    job: &'a TransferJob<'a>,
    context: WriteContext<'a>,
}

impl PackageWriter<'_> {
    /// Stages one package and its checksum list. The result has the paths that they will get.
    fn write_package(
        &self,
        part: PartNumber,
        objects: &[&PlannedObject],
    ) -> anyhow::Result<TransferPackage> {
        let job = self.job;
        let staging = self.context.temp_dir;
        let identifier = part.identifier(job.manifest.identifier());
        let name = job.container.file_name(&identifier);
        let list_name = format!("{identifier}{CHECKSUM_LIST_ENDING}");

        let mut list = BufWriter::new(File::create_new(staging.join(&list_name))?);
        let mut fill = |sink: &mut dyn Sink| {
            add_manifest(job, part, objects, sink)?;
            self.add_objects(objects, sink)
        };
        let bag_info = job.manifest.bag_info(part);
        let bytes = job.container.write(
            &staging.join(&name),
            &mut list,
            bag_info,
            self.context,
            &mut fill,
        )?;
        disk::close(list.into_inner()?)?;
        ensure!(
            bytes <= job.max_size,
            "an input has grown while it was copied, so {name} exceeds --max-size; try again"
        );
        Ok(TransferPackage {
            identifier,
            path: job.output.join(name),
            list: job.output.join(list_name),
            bytes,
            objects: objects
                .iter()
                .map(|object| object.entry.id.clone())
                .collect(),
        })
    }

    fn add_objects(&self, objects: &[&PlannedObject], sink: &mut dyn Sink) -> anyhow::Result<()> {
        if self.job.layout != Layout::Mets {
            for object in objects {
                self.add_object(object, sink)?;
            }
            return Ok(());
        }
        // The overview is written while the sink is busy with the objects, so it waits in a file.
        let mut temporary = tempfile::tempfile_in(self.context.temp_dir)?;
        let entries: Vec<_> = objects.iter().map(|object| &object.entry).collect();
        overview::write(&mut temporary, &entries, |index| {
            self.add_object(objects[index], sink)
        })?;
        temporary.rewind()?;
        sink.add_temporary_file(OVERVIEW, &mut temporary)
    }

    fn add_object(
        &self,
        object: &PlannedObject,
        sink: &mut dyn Sink,
    ) -> anyhow::Result<Option<WrittenEntity>> {
        let entity = self.read_again(object)?;
        let written = self.job.layout.write(&entity, &object.entry.id, sink)?;
        self.context.progress.objects.add_done(1);
        Ok(written)
    }

    /// Reads the entity of `object`, and fails if it no longer has the files that were planned.
    fn read_again(&self, object: &PlannedObject) -> anyhow::Result<Entity> {
        let progress = self.context.progress;
        if let Ok(parsed) =
            ParsedObject::read_for_conversion(object.source, self.job.options, progress)
        {
            let file_counts = parsed
                .entity
                .representations
                .iter()
                .map(|it| it.files.len());
            if file_counts.eq(object.entry.file_counts()) {
                return Ok(parsed.entity);
            }
        }
        let path = object.source.path.display();
        bail!("{path} has changed or gone since the command started; try again")
    }
}

/// Moves all packages and lists from `staging` into `output`. If one move fails, the earlier ones
/// are undone, so that no partial submission is left.
fn publish_all(packages: &[TransferPackage], staging: &Path, output: &Path) -> anyhow::Result<()> {
    publish::flush(&[staging]).context("the packages cannot be flushed to disk")?;
    let staged = |target: &Path| staging.join(target.file_name().unwrap_or_default());
    let mut moved: Vec<&Path> = Vec::new();
    for target in packages
        .iter()
        .flat_map(|package| [&package.list, &package.path])
    {
        if let Err(error) = publish::rename(&staged(target), target) {
            for earlier in moved {
                fs::rename(earlier, staged(earlier))?;
            }
            return Err(error).with_context(|| format!("cannot create {}", target.display()));
        }
        moved.push(target);
    }
    Ok(publish::sync(output)?)
}
