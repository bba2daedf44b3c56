//! Makes a delivery: all of its packages, or none.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use rayon::prelude::*;
use serde::Serialize;

use super::plan;
use super::plan::{PlannedObject, UNKNOWN_FORMAT};
use crate::package::base::finding::FindingKind;
use crate::package::base::progress::WorkProgress;
use crate::package::formats::transfer::container::WriteContext;
use crate::package::formats::transfer::sink::{Sink, SizeEstimator};
use crate::package::formats::transfer::{
    Container, LIST_ENDING, Layout, MANIFEST, SubmissionManifest, overview, part_identifier,
};
use crate::package::input::InputError;
use crate::package::names::folded;
use crate::package::ops::pack::exists;
use crate::package::ops::parallel;
use crate::package::output::publish;
use crate::package::output::staging::StagingFolder;
use crate::package::scan::discover::{FoundObject, ReadOptions};
use crate::package::scan::read::{ObjectReport, ParsedObject, lossy};
use crate::support::units;

pub struct TransferJob<'a> {
    pub output: &'a Path,
    pub manifest: SubmissionManifest,
    pub layout: Layout,
    pub container: Container,
    /// The most bytes of all files of a package.
    pub max_size: u64,
    pub scope: &'a ReadOptions,
}

/// One package of a delivery.
#[derive(Debug, Serialize)]
pub struct TransferPackage {
    pub identifier: String,
    #[serde(serialize_with = "lossy")]
    pub path: PathBuf,
    /// The list of its files and checksums.
    #[serde(serialize_with = "lossy")]
    pub list: PathBuf,
    pub bytes: u64,
    /// The names of its entities.
    pub objects: Vec<String>,
}

impl TransferJob<'_> {
    /// Gives each object's report, and the packages. There are none if a report has an error.
    pub fn run(
        &self,
        objects: &[FoundObject],
        progress: &WorkProgress,
    ) -> anyhow::Result<(Vec<ObjectReport>, Vec<TransferPackage>)> {
        // The archive takes an identifier only once, whether or not the delivery was split.
        let base = self.manifest.identifier();
        for earlier in [
            base.to_owned(),
            format!("{base}_1"),
            format!("{base}_01"),
            format!("{base}_001"),
        ] {
            self.ensure_free(&earlier)?;
        }
        let weighed = parallel::map(objects, |index, object| {
            self.weigh(object, index + 1, progress)
        });
        let (mut reports, items): (Vec<_>, Vec<_>) = weighed.into_iter().unzip();
        let items: Vec<_> = items.into_iter().flatten().collect();
        let capacity = self.max_size.saturating_sub(self.tare(&items)?);
        self.check_fit(&items, capacity, &mut reports);
        if !reports.iter().any(|report| report.findings.has_errors()) {
            progress.bytes.expect(
                reports
                    .iter()
                    .fold(0, |sum, report| report.bytes.saturating_add(sum)),
            );
            match self.write(objects, &items, capacity, progress) {
                Ok(parts) => return Ok((reports, parts)),
                Err(error) if error.is::<InputError>() => {
                    // The copy stopped at the first damage. The operator needs to know of all.
                    let reports = crate::package::verify(objects, self.scope, progress);
                    ensure!(
                        reports.iter().any(|report| report.findings.has_errors()),
                        error
                    );
                    return Ok((reports, Vec::new()));
                }
                Err(error) => return Err(error.context("nothing was delivered")),
            }
        }
        Ok((reports, Vec::new()))
    }

    fn weigh(
        &self,
        object: &FoundObject,
        number: usize,
        progress: &WorkProgress,
    ) -> (ObjectReport, Option<PlannedObject>) {
        let ParsedObject {
            entity, mut report, ..
        } = match ParsedObject::read_to_convert(object, self.scope, progress) {
            Ok(package) => package,
            Err(report) => return (*report, None),
        };
        if entity.description.title().is_none() {
            report.findings.warn(
                FindingKind::Structure,
                "",
                "it has no title, and the archive wants each object described",
            );
        }
        let item = PlannedObject::new(&entity, number, self.layout);
        let item = item
            .map_err(|error| report.findings.error(FindingKind::Unwritable, "", error))
            .ok();
        if item
            .as_ref()
            .is_some_and(|item| item.formats.contains(UNKNOWN_FORMAT))
        {
            report.findings.warn(
                FindingKind::Structure,
                "",
                "a file has no extension, and the archive wants one that fits",
            );
        }
        (report, item)
    }

    /// At least the bytes of a package without its entities.
    fn tare(&self, items: &[PlannedObject]) -> anyhow::Result<u64> {
        let last_part = (items.len(), items.len());
        let identifier = part_identifier(self.manifest.identifier(), last_part);
        let mut scale = SizeEstimator::default();
        self.write_manifest(&mut scale, last_part, &items.iter().collect::<Vec<_>>())?;
        if self.layout == Layout::Mets {
            scale.document(overview::NAME, &mut |out| {
                overview::write(out, &[], |_| Ok(None)).map_err(io::Error::other)
            })?;
        }
        let info: usize = self
            .bag_info(&identifier)
            .iter()
            .map(|(key, value)| key.len() + value.len())
            .sum();
        Ok(scale.bytes + SizeEstimator::CONTAINER + info as u64)
    }

    fn check_fit(&self, items: &[PlannedObject], capacity: u64, reports: &mut [ObjectReport]) {
        let own = [MANIFEST, overview::NAME]
            .into_iter()
            .take(if self.layout == Layout::Mets { 2 } else { 1 });
        let mut taken: HashMap<_, _> = own
            .map(|name| (folded(name), "the package's own file".to_owned()))
            .collect();
        for item in items {
            let report = &mut reports[item.entry.number - 1];
            if item.weight > capacity {
                let [needed, limit] = [
                    item.weight.saturating_add(self.max_size - capacity),
                    self.max_size,
                ]
                .map(units::size);
                let message = format!(
                    "its package would have {needed}, past --max-size {limit}; an object is never split"
                );
                report.findings.error(FindingKind::Unwritable, "", message);
            }
            let mut claims = item.top_names.iter().map(|name| {
                (
                    name,
                    taken.insert(folded(name), report.path.display().to_string()),
                )
            });
            if let Some((name, Some(rival))) = claims.find(|(_, rival)| rival.is_some()) {
                let message = format!(
                    "it would be called {name}, like {rival}; rename it or deliver it by itself"
                );
                report.findings.error(FindingKind::Unwritable, "", message);
            }
        }
    }

    fn write(
        &self,
        objects: &[FoundObject],
        items: &[PlannedObject],
        capacity: u64,
        progress: &WorkProgress,
    ) -> anyhow::Result<Vec<TransferPackage>> {
        let weights: Vec<_> = items.iter().map(|item| item.weight).collect();
        let shares = plan::distribute(&weights, capacity);
        let identifier =
            |number| part_identifier(self.manifest.identifier(), (number, shares.len()));
        (1..=shares.len()).try_for_each(|number| self.ensure_free(&identifier(number)))?;

        let staging = StagingFolder::new(self.output)?;
        let spare = if self.layout == Layout::Zip {
            weights.iter().max()
        } else {
            None
        };
        staging.ensure_free_space(
            weights
                .iter()
                .chain(spare)
                .fold(0, |sum, weight| weight.saturating_add(sum)),
        )?;
        let context = WriteContext {
            scratch: staging.path(),
            progress,
        };
        let write = |(index, share): (usize, &Vec<usize>)| {
            let members: Vec<_> = share.iter().map(|member| &items[*member]).collect();
            self.write_part((index + 1, shares.len()), &members, objects, context)
        };
        let parts: Vec<_> = match items.iter().any(|item| item.files() > parallel::MANY_FILES) {
            true => shares
                .iter()
                .enumerate()
                .map(write)
                .collect::<anyhow::Result<_>>()?,
            false => shares
                .par_iter()
                .enumerate()
                .map(write)
                .collect::<anyhow::Result<_>>()?,
        };
        self.publish(&parts, staging.path())?;
        Ok(parts)
    }

    fn write_part(
        &self,
        part: (usize, usize),
        items: &[&PlannedObject],
        objects: &[FoundObject],
        context: WriteContext,
    ) -> anyhow::Result<TransferPackage> {
        let identifier = part_identifier(self.manifest.identifier(), part);
        let (name, list_name) = (
            self.container.file_name(&identifier),
            format!("{identifier}{LIST_ENDING}"),
        );
        let mut list = BufWriter::new(File::create_new(context.scratch.join(&list_name))?);
        let targets = (&*context.scratch.join(&name), &mut list as &mut dyn Write);
        let bytes =
            self.container
                .write(targets, self.bag_info(&identifier), context, &mut |sink| {
                    self.write_manifest(sink, part, items)?;
                    self.write_entities(sink, items, objects, context)
                })?;
        list.flush()?;
        ensure!(
            bytes <= self.max_size,
            "an input has grown meanwhile, so {name} is past --max-size; try again"
        );
        let objects = items.iter().map(|item| item.entry.id.clone()).collect();
        Ok(TransferPackage {
            identifier,
            path: self.output.join(name),
            list: self.output.join(list_name),
            bytes,
            objects,
        })
    }

    fn write_manifest(
        &self,
        sink: &mut dyn Sink,
        part: (usize, usize),
        items: &[&PlannedObject],
    ) -> anyhow::Result<()> {
        let formats: BTreeSet<_> = items
            .iter()
            .flat_map(|item| item.formats.iter().cloned())
            .collect();
        sink.document(MANIFEST, &mut |out| {
            self.manifest.write(out, part, self.layout, &formats)
        })
        .map(drop)
    }

    fn write_entities(
        &self,
        sink: &mut dyn Sink,
        items: &[&PlannedObject],
        objects: &[FoundObject],
        context: WriteContext,
    ) -> anyhow::Result<()> {
        let mut write_entity = |index: usize| {
            let entry = &items[index].entry;
            let object = &objects[entry.number - 1];
            let counts = |package: &ParsedObject| {
                package
                    .entity
                    .representations
                    .iter()
                    .map(|it| it.files.len())
                    .collect::<Vec<_>>()
            };
            let package = match ParsedObject::read_to_convert(object, self.scope, context.progress)
            {
                Ok(package)
                    if counts(&package)
                        .iter()
                        .eq(entry.representations.iter().map(|(_, count)| count)) =>
                {
                    package
                }
                _ => bail!(
                    "{} has changed or gone meanwhile; try again",
                    object.path.display()
                ),
            };
            self.layout
                .write(&package.entity, &entry.id, sink)
                .inspect(|_| context.progress.objects.advance(1))
        };
        if self.layout != Layout::Mets {
            return (0..items.len()).try_for_each(|index| write_entity(index).map(drop));
        }
        let mut aside = tempfile::tempfile_in(context.scratch)?;
        overview::write(
            &mut aside,
            &items.iter().map(|item| &item.entry).collect::<Vec<_>>(),
            write_entity,
        )?;
        aside.rewind()?;
        sink.document(overview::NAME, &mut |out| {
            io::copy(&mut aside, out).map(drop)
        })
        .map(drop)
    }

    fn bag_info(&self, identifier: &str) -> Vec<(String, String)> {
        let organization = self
            .manifest
            .get("SubmittingOrganization")
            .unwrap_or_default();
        [
            ("Source-Organization", organization),
            ("External-Identifier", identifier),
        ]
        .map(|(k, v)| (k.into(), v.into()))
        .into()
    }

    fn ensure_free(&self, identifier: &str) -> anyhow::Result<()> {
        let mut paths = ["", ".zip", LIST_ENDING]
            .into_iter()
            .map(|end| self.output.join([identifier, end].concat()));
        match paths.find(|path| path.symlink_metadata().is_ok()) {
            Some(path) => bail!(
                "{}, or give this delivery a SubmissionIdentifier of its own",
                exists(&path)
            ),
            None => Ok(()),
        }
    }

    /// Moves all parts into place, or takes back those that it has moved.
    fn publish(&self, parts: &[TransferPackage], staging: &Path) -> anyhow::Result<()> {
        publish::flush(&[staging]).context("the packages cannot be flushed to disk")?;
        let targets: Vec<_> = parts
            .iter()
            .flat_map(|part| [&part.list, &part.path])
            .collect();
        let staged = |target: &Path| staging.join(target.file_name().unwrap_or_default());
        for (moved, target) in targets.iter().enumerate() {
            if let Err(error) = publish::rename(&staged(target), target) {
                targets[..moved]
                    .iter()
                    .try_for_each(|target| fs::rename(target, staged(target)))?;
                return Err(error).with_context(|| format!("cannot create {}", target.display()));
            }
        }
        Ok(publish::sync(self.output)?)
    }
}
