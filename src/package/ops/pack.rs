//! Converts objects of any structure into packages of one format.
//!
//! Each package appears whole or not at all. A refused object does not stop the others.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::{fs, io, panic, ptr, slice, thread};

use anyhow::{Context, bail, ensure};

use super::batch_terms::BatchTerms;
use super::pack_notes::{note_renamed_files, note_terms_not_in_force};
use super::parallel;
use crate::config::Packaging;
use crate::package::base::{FindingKind, WorkProgress};
use crate::package::formats::{self, bag};
use crate::package::names::without_version;
use crate::package::output::{StagingFolder, publish};
use crate::package::scan::{FoundObject, Location, ObjectReport, ParsedObject, ReadOptions};

/// The number of packages that are built before they are handed on to be flushed together.
const PACKAGES_PER_GROUP: usize = 128;
/// The most groups that wait for a slow disk. If the command is killed, all that is lost is the work
/// of copying the groups that wait and those that are being flushed.
const MAX_WAITING_GROUPS: usize = 8;
/// A larger package is published at once, since its own flush costs little compared with the copy.
const MAX_SIZE_FOR_SHARED_FLUSH: u64 = 10_000_000;

/// The settings of one `pack` command.
pub struct PackJob<'a> {
    pub output: &'a Path,
    pub packaging: Packaging,
    pub terms: BatchTerms,
    pub options: &'a ReadOptions,
}

/// What became of one object.
pub struct PackOutcome {
    pub report: ObjectReport,
    /// The path of its package, if one was published.
    pub package: Option<PathBuf>,
    /// Its package while that is built but not yet published.
    staged: Option<StagedPackage>,
}

struct StagedPackage {
    path: PathBuf,
    target: PathBuf,
}

/// What all objects of one run of a [`PackJob`] share.
struct Packer<'a> {
    job: &'a PackJob<'a>,
    staging: StagingFolder,
    /// Of several objects with the same name, only the first is packed.
    first_by_name: HashMap<&'a str, &'a FoundObject>,
    progress: &'a WorkProgress,
}

impl PackJob<'_> {
    /// Packs `objects`, and returns one outcome for each. Fails only if the output is unusable.
    pub fn run(
        &self,
        objects: &[FoundObject],
        progress: &WorkProgress,
    ) -> anyhow::Result<Vec<PackOutcome>> {
        let mut first_by_name = HashMap::new();
        for object in objects {
            if !matches!(object.location, Location::NotAnObject(_)) {
                first_by_name.entry(&*object.name).or_insert(object);
            }
        }
        let packer = Packer {
            job: self,
            staging: StagingFolder::new(self.output)?,
            first_by_name,
            progress,
        };
        let outcomes = packer.pack_all(objects);
        publish::sync(self.output)
            .with_context(|| format!("cannot flush {}", self.output.display()))?;
        Ok(outcomes)
    }
}

impl Packer<'_> {
    /// Packs `objects` in groups. Another thread flushes and publishes each group while the next is
    /// built, so that the processor and the disk never wait for each other.
    fn pack_all(&self, objects: &[FoundObject]) -> Vec<PackOutcome> {
        let (sender, staged_groups) = mpsc::sync_channel::<Vec<PackOutcome>>(MAX_WAITING_GROUPS);
        thread::scope(|scope| {
            let publisher = scope.spawn(move || {
                let mut outcomes = Vec::with_capacity(objects.len());
                while let Ok(mut group) = staged_groups.recv() {
                    // The slower the disk, the more groups wait, and all of them share the flush.
                    group.extend(staged_groups.try_iter().take(MAX_WAITING_GROUPS).flatten());
                    publish_staged(&mut group);
                    outcomes.extend(group);
                }
                outcomes
            });
            for (group_index, group) in objects.chunks(PACKAGES_PER_GROUP).enumerate() {
                let first_number = group_index * PACKAGES_PER_GROUP;
                let staged = parallel::map(group, |index, object| {
                    self.pack(object, first_number + index)
                });
                if sender.send(staged).is_err() {
                    break;
                }
            }
            drop(sender);
            publisher
                .join()
                .unwrap_or_else(|cause| panic::resume_unwind(cause))
        })
    }

    /// Stages the package of `object`, and publishes it if it is large. `number` must be unique.
    fn pack(&self, object: &FoundObject, number: usize) -> PackOutcome {
        let (report, staged) = match self.read(object) {
            Err(report) => (*report, None),
            Ok(mut parsed) => match self.stage(object, &mut parsed, number) {
                Ok(staged) => (parsed.report, Some(staged)),
                Err(error) => (parsed.into_failure_report(&error, self.progress), None),
            },
        };
        let mut outcome = PackOutcome {
            report,
            package: None,
            staged,
        };
        if outcome.report.bytes > MAX_SIZE_FOR_SHARED_FLUSH {
            publish_staged(slice::from_mut(&mut outcome));
        }
        self.progress.objects.add_done(1);
        outcome
    }

    /// Reads `object`, and applies the command's options to its entity.
    fn read(&self, object: &FoundObject) -> Result<ParsedObject, Box<ObjectReport>> {
        let mut parsed =
            ParsedObject::read_for_conversion(object, self.job.options, self.progress)?;
        let findings = &mut parsed.report.findings;
        self.job.terms.apply(&mut parsed.entity, findings);
        for (key, value) in bag::replaced_info_lines(&parsed.entity, &self.job.packaging) {
            let message = format!(
                "--bag-info replaces its own \"{key}: {value}\", which stays in a source record"
            );
            findings.warn(FindingKind::Carried, "", message);
        }
        // To the archive, the later versions of a harvested object are all the same object.
        if parsed.entity.harvest.is_some() {
            parsed.entity.name = without_version(&object.name).to_owned();
        }
        Ok(parsed)
    }

    fn stage(
        &self,
        object: &FoundObject,
        parsed: &mut ParsedObject,
        number: usize,
    ) -> anyhow::Result<StagedPackage> {
        ensure!(
            !object.name.is_empty() && !object.name.starts_with('.'),
            "a package's name cannot be empty or start with a dot; rename the object"
        );
        if let Some(&first) = self.first_by_name.get(&*object.name)
            && !ptr::eq(first, object)
        {
            let other = first.path.display();
            bail!("{other} has the same name; rename one, or pack it into another folder");
        }
        let target = self.job.output.join(&object.name);
        ensure!(
            target.symlink_metadata().is_err(),
            publish::exists_message(&target)
        );
        self.staging.ensure_free_space(parsed.report.bytes)?;

        self.progress.bytes.add_total(parsed.report.bytes);
        let path = self.staging.path().join(number.to_string());
        let packaging = &self.job.packaging;
        let content =
            match formats::write_with_progress(&parsed.entity, packaging, &path, self.progress) {
                Ok(content) => content,
                Err(error) => {
                    // This frees space for the other objects. Any remains go with the staging folder.
                    let _ = fs::remove_dir_all(&path);
                    return Err(error);
                }
            };
        note_renamed_files(&parsed.entity, &content, &mut parsed.report.findings);
        note_terms_not_in_force(
            &parsed.entity,
            packaging.format,
            &mut parsed.report.findings,
        );
        Ok(StagedPackage { path, target })
    }
}

/// Flushes the staged packages among `outcomes` together, and moves each into place.
fn publish_staged(outcomes: &mut [PackOutcome]) {
    let paths: Vec<_> = outcomes
        .iter()
        .filter_map(|outcome| outcome.staged.as_ref())
        .map(|staged| staged.path.as_path())
        .collect();
    let flushed = publish::flush(&paths);
    for outcome in outcomes {
        let Some(staged) = outcome.staged.take() else {
            continue;
        };
        let published = match &flushed {
            Ok(()) => staged.move_into_place(),
            Err(error) => Err(format!("it cannot be flushed to disk: {error}")),
        };
        match published {
            Ok(()) => outcome.package = Some(staged.target),
            Err(message) => outcome
                .report
                .findings
                .error(FindingKind::Unwritable, "", message),
        }
    }
}

impl StagedPackage {
    fn move_into_place(&self) -> Result<(), String> {
        publish::rename(&self.path, &self.target).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => publish::exists_message(&self.target),
            _ => format!("cannot create {}: {error}", self.target.display()),
        })
    }
}
