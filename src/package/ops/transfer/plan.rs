//! Estimates the size of each object, checks that it fits, and distributes the objects among as few
//! packages as possible.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::io;

use super::job::TransferJob;
use crate::package::base::paths::fold_case;
use crate::package::base::{FindingKind, WorkProgress};
use crate::package::formats::transfer::overview::{self, OverviewEntry};
use crate::package::formats::transfer::{
    Layout, MANIFEST, OVERVIEW, PartNumber, Sink, SizeEstimator, WrittenEntity, stored_extension,
    warn_if_extension_belies,
};
use crate::package::model::Entity;
use crate::package::ops::parallel;
use crate::package::scan::{FoundObject, ObjectReport, ParsedObject};
use crate::support::units;

/// The value in the manifest's `DataEncoding` for a file that has no extension.
const UNKNOWN_FORMAT: &str = "unknown";

/// The objects of a submission, with their sizes.
pub struct Plan<'a> {
    pub objects: Vec<PlannedObject<'a>>,
    /// The bytes that one package has left for objects.
    capacity: u64,
}

impl Plan<'_> {
    /// Returns the objects of each package.
    pub fn packages(&self) -> Vec<Vec<&PlannedObject<'_>>> {
        let sizes: Vec<_> = self.objects.iter().map(|object| object.size).collect();
        distribute(&sizes, self.capacity)
            .iter()
            .map(|indices| indices.iter().map(|index| &self.objects[*index]).collect())
            .collect()
    }
}

/// What is remembered of an object between planning and writing.
pub struct PlannedObject<'a> {
    pub source: &'a FoundObject,
    pub entry: OverviewEntry,
    /// An upper bound for the bytes that the object adds to a package.
    pub size: u64,
    /// The extensions of its files, in upper case.
    formats: BTreeSet<String>,
    /// The names that it takes at the top of its package.
    top_names: Vec<String>,
}

/// Reads and measures `objects`. Returns the plan, and a report for each object. The plan must not
/// be used if any report has an error.
pub fn plan<'a>(
    job: &TransferJob,
    objects: &'a [FoundObject],
    progress: &WorkProgress,
) -> anyhow::Result<(Plan<'a>, Vec<ObjectReport>)> {
    let results = parallel::map(objects, |index, _| {
        plan_object(job, &objects[index], index + 1, progress)
    });
    let (mut reports, planned): (Vec<_>, Vec<_>) = results.into_iter().unzip();
    let all: Vec<_> = planned.iter().flatten().collect();
    let capacity = job.max_size.saturating_sub(package_overhead(job, &all)?);

    let mut top_names = TopNameOwners::new(job.layout);
    for (report, object) in reports.iter_mut().zip(&planned) {
        if let Some(object) = object {
            check_size(object, capacity, job.max_size, report);
            top_names.claim(object, report);
        }
    }
    let objects = planned.into_iter().flatten().collect();
    Ok((Plan { objects, capacity }, reports))
}

fn plan_object<'a>(
    job: &TransferJob,
    source: &'a FoundObject,
    number: usize,
    progress: &WorkProgress,
) -> (ObjectReport, Option<PlannedObject<'a>>) {
    let mut parsed = match ParsedObject::read_for_conversion(source, job.options, progress) {
        Ok(parsed) => parsed,
        Err(report) => return (*report, None),
    };
    let findings = &mut parsed.report.findings;
    if parsed.entity.description.title().is_none() {
        let message = "it has no title, and the archive wants each object described";
        findings.warn(FindingKind::Structure, "", message);
    }
    for file in parsed.entity.files() {
        if let Some(input) = file.input_file() {
            warn_if_extension_belies(input, &file.original_name, findings);
        }
    }
    let planned = PlannedObject::new(source, &parsed.entity, number, job.layout);
    match &planned {
        Ok(planned) if planned.formats.contains(UNKNOWN_FORMAT) => {
            let message = "a file has no extension, and the archive wants one that fits its format";
            findings.warn(FindingKind::Structure, "", message);
        }
        Ok(_) => {}
        Err(error) => findings.error(FindingKind::Unwritable, "", error),
    }
    (parsed.report, planned.ok())
}

impl<'a> PlannedObject<'a> {
    /// Measures `entity`. Fails if it does not suit the layout.
    fn new(
        source: &'a FoundObject,
        entity: &Entity,
        number: usize,
        layout: Layout,
    ) -> anyhow::Result<Self> {
        let id = layout.id_for(entity)?;
        let top_names = layout.top_names(entity, &id)?;
        let mut estimator = SizeEstimator::default();
        // Writing to the estimator only counts the bytes.
        let written = layout.write(entity, &id, &mut estimator)?;
        let entry = OverviewEntry::new(entity, number, id);
        let mut size = estimator.bytes;
        if layout == Layout::Mets {
            size = size.saturating_add(size_in_overview(&entry, written)?);
        }
        let formats = entity
            .files()
            .map(|file| format_of(&file.original_name))
            .collect();
        Ok(Self {
            source,
            entry,
            size,
            formats,
            top_names,
        })
    }
}

fn size_in_overview(
    entry: &OverviewEntry,
    mut written: Option<WrittenEntity>,
) -> anyhow::Result<u64> {
    let with_entry = overview::size(&[entry], |_| Ok(written.take()))?;
    let without_entry = overview::size(&[], |_| Ok(None))?;
    Ok(with_entry - without_entry)
}

fn format_of(file_name: &str) -> String {
    match stored_extension(file_name).strip_prefix('.') {
        Some(extension) => extension.to_uppercase(),
        None => UNKNOWN_FORMAT.to_owned(),
    }
}

/// Adds the finished manifest for the package `part`, which holds `objects`, to `sink`.
pub fn add_manifest(
    job: &TransferJob,
    part: PartNumber,
    objects: &[&PlannedObject],
    sink: &mut dyn Sink,
) -> anyhow::Result<()> {
    let mut formats = BTreeSet::new();
    for object in objects {
        formats.extend(object.formats.iter().map(String::as_str));
    }
    sink.add_document(MANIFEST, &mut |out| {
        job.manifest.write(out, part, job.layout, &formats)
    })?;
    Ok(())
}

/// Returns an upper bound for the size of a package without its objects.
fn package_overhead(job: &TransferJob, objects: &[&PlannedObject]) -> anyhow::Result<u64> {
    // The manifest is longest if it names all formats and each object is a part of its own.
    let last_part = PartNumber {
        number: objects.len(),
        count: objects.len(),
    };
    let mut estimator = SizeEstimator::default();
    add_manifest(job, last_part, objects, &mut estimator)?;
    if job.layout == Layout::Mets {
        estimator.add_document(OVERVIEW, &mut |out| {
            overview::write(out, &[], |_| Ok(None)).map_err(io::Error::other)
        })?;
    }
    let bag_info = job.manifest.bag_info(last_part);
    let bag_info_size: usize = bag_info
        .lines
        .iter()
        .map(|(key, value)| key.len() + value.len())
        .sum();
    Ok(estimator.bytes + SizeEstimator::CONTAINER_OVERHEAD + bag_info_size as u64)
}

fn check_size(object: &PlannedObject, capacity: u64, max_size: u64, report: &mut ObjectReport) {
    if object.size > capacity {
        let overhead = max_size - capacity;
        let needed = units::size(object.size.saturating_add(overhead));
        let limit = units::size(max_size);
        let message = format!(
            "its package would have {needed}, which exceeds --max-size {limit}; \
             an object is never split, so raise the limit or leave the object out"
        );
        report.findings.error(FindingKind::Unwritable, "", message);
    }
}

/// Maps each case-folded name at the top of the packages to its owner, in words for a message.
struct TopNameOwners(HashMap<Box<str>, String>);

impl TopNameOwners {
    fn new(layout: Layout) -> Self {
        let own_file = || "the package's own file".to_owned();
        let mut owners = HashMap::from([(fold_case(MANIFEST), own_file())]);
        if layout == Layout::Mets {
            owners.insert(fold_case(OVERVIEW), own_file());
        }
        Self(owners)
    }

    /// Claims the names of `object`, and reports the first that is already taken.
    fn claim(&mut self, object: &PlannedObject, report: &mut ObjectReport) {
        for name in &object.top_names {
            let owner = report.path.display().to_string();
            if let Some(other) = self.0.insert(fold_case(name), owner) {
                let message = format!(
                    "it would be called {name}, like {other}; rename it or transfer it by itself"
                );
                report.findings.error(FindingKind::Unwritable, "", message);
                return;
            }
        }
    }
}

/// Distributes objects of these `sizes` among packages, and returns the indices in each package.
///
/// This is "first fit decreasing": the largest object is placed first, and each goes into the first
/// package that has room. No size may exceed `capacity`.
fn distribute(sizes: &[u64], capacity: u64) -> Vec<Vec<usize>> {
    let mut largest_first: Vec<_> = (0..sizes.len()).collect();
    largest_first.sort_by_key(|index| Reverse(sizes[*index]));
    let mut packages: Vec<Vec<usize>> = Vec::new();
    let mut free_bytes = Vec::new();
    for index in largest_first {
        let size = sizes[index];
        if let Some(package) = free_bytes.iter().position(|free| *free >= size) {
            packages[package].push(index);
            free_bytes[package] -= size;
        } else {
            packages.push(vec![index]);
            free_bytes.push(capacity.saturating_sub(size));
        }
    }
    // Sorting restores the order of the inputs, within each package and among the packages.
    for package in &mut packages {
        package.sort_unstable();
    }
    packages.sort_unstable();
    packages
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_objects_fill_the_gaps_that_large_ones_leave() {
        assert_eq!(distribute(&[4, 4, 6, 6], 10), [[0, 2], [1, 3]]);
        assert_eq!(distribute(&[10, 1], 10), [[0], [1]]);
    }
}
