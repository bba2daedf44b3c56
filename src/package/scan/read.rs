//! Reads an object of any structure, and checks its bytes.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;

use rayon::prelude::*;
use serde::Serialize;

use super::discover::{FoundObject, Location, ReadOptions};
use super::structure::Structure;
use crate::package::base::finding::{FindingKind, Findings, Severity};
use crate::package::base::progress::WorkProgress;
use crate::package::formats::transfer::InnerZips;
use crate::package::formats::{bag, content_files, rosetta, tib, transfer};
use crate::package::input::{Dir, InputError, InputFile, Listing};
use crate::package::model::entity::Entity;
use crate::support::text::count;

/// What is known of an object, and what became of it.
#[derive(Debug, Default, Serialize)]
pub struct ObjectReport {
    #[serde(serialize_with = "lossy")]
    pub path: PathBuf,
    /// `None` for something that is no object.
    pub structure: Option<Structure>,
    /// The number of content files.
    pub files: u64,
    pub bytes: u64,
    /// What was looked at, beside the checksums.
    pub checks: Vec<&'static str>,
    /// The algorithms of the checksums that the object states.
    pub algorithms: BTreeSet<&'static str>,
    pub findings: Findings,
}

/// JSON has no place for a name that is not UTF-8.
pub fn lossy<S: serde::Serializer>(
    path: &std::path::Path,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}

/// An object whose structure has been checked, but not yet its bytes.
#[derive(Default)]
pub struct ParsedObject {
    pub entity: Entity,
    /// The files that are no content but can be checked.
    others: Vec<InputFile>,
    zips: InnerZips,
    pub report: ObjectReport,
}

impl ParsedObject {
    pub fn read(object: &FoundObject, scope: &ReadOptions) -> Self {
        let mut package = Self::default();
        package.report.path.clone_from(&object.path);
        let (mut listing, dir, structure) = match &object.place {
            Location::Folder(dir, structure) => (Listing::of_dir(dir), dir, *structure),
            Location::Single(dir, child) => (
                Listing::of_entries(dir, std::slice::from_ref(child)),
                dir,
                Structure::SingleFile,
            ),
            Location::TransferObject(member) => {
                (member.listing(), member.dir(), Structure::TransferObject)
            }
            Location::Nowhere(findings) => {
                package.report.findings = (**findings).clone();
                return package;
            }
        };
        object.supplied.apply(&mut listing);
        let entity = package.read_structure(&mut listing, &object.place, scope);
        let report = &mut package.report;
        if let Some(entity) = &entity {
            content_files::check(
                entity,
                &scope.allowed_representations,
                &mut listing.findings,
            );
            report
                .checks
                .extend((structure != Structure::SingleFile).then_some("representations"));
        }
        (package.others, report.findings) = listing.finish();
        report.structure = Some(structure);
        if let Dir::Zip { .. } = dir {
            report.checks.push("CRC of each ZIP entry");
        }
        package.entity = Entity {
            name: object.name.clone(),
            ..entity.unwrap_or_default()
        };
        package.summarize();
        let report = &mut package.report;
        if object.supplied.is_left_out && report.algorithms.is_empty() {
            report.findings.warn(
                FindingKind::Unchecked,
                "",
                "there are MD5 sums for others beside it, but none for it",
            );
        }
        package
    }

    fn read_structure(
        &mut self,
        listing: &mut Listing,
        place: &Location,
        scope: &ReadOptions,
    ) -> Option<Entity> {
        const OF_METS: [&str; 4] = [
            "well-formed XML",
            "METS references",
            "DNX vocabulary",
            "completeness",
        ];
        let checks = &mut self.report.checks;
        match place {
            Location::Folder(_, Structure::Rosetta) => {
                checks.extend(["folders"].into_iter().chain(OF_METS));
                rosetta::read(listing)
            }
            Location::Folder(_, Structure::Tib) => {
                checks.extend(["folders", "well-formed XML", "completeness"]);
                Some(tib::read(listing))
            }
            Location::Folder(_, Structure::Bagit) => {
                checks.extend(bag::CHECKS);
                let bag = bag::check(listing);
                Some(bag::read(listing, bag))
            }
            Location::Folder(dir, Structure::Transfer) => {
                self.zips = transfer::check(listing, dir, scope, &mut self.report);
                None
            }
            Location::Single(..) => Some(tib::read_single(listing)),
            Location::TransferObject(member) => {
                checks.extend(OF_METS);
                member.read(listing)
            }
            Location::Folder(_, Structure::SingleFile | Structure::TransferObject)
            | Location::Nowhere(_) => None,
        }
    }

    fn summarize(&mut self) {
        let Self {
            entity,
            others,
            report,
            ..
        } = self;
        let all = entity.input_files().chain(&*others);
        report.algorithms = all
            .flat_map(|file| file.stated.algorithms())
            .map(|it| it.name())
            .collect();
        if report.structure == Some(Structure::Transfer) {
            return;
        }
        (report.files, report.bytes) = (
            entity.files().count() as u64,
            total_size(entity.input_files()),
        );
        let unstated = entity
            .input_files()
            .filter(|file| file.stated.is_empty())
            .count() as u64;
        if unstated > 0 && !report.algorithms.is_empty() && !report.findings.has_errors() {
            let message = format!(
                "no checksum is stated for {}",
                count(unstated, "content file")
            );
            report.findings.warn(FindingKind::Unchecked, "", message);
        }
        if report.files == 0 && !report.findings.has_errors() {
            report.findings.add(
                Severity::Obstacle,
                FindingKind::Structure,
                "",
                "it has no content file, so no archive takes it",
            );
        }
    }

    /// Reads the object for writing it anew. One that is unfit is checked to the end, so that the
    /// report has all its faults.
    pub fn read_to_convert(
        object: &FoundObject,
        scope: &ReadOptions,
        progress: &WorkProgress,
    ) -> Result<Self, Box<ObjectReport>> {
        let mut package = Self::read(object, scope);
        package.report.findings.treat_obstacles_as_errors();
        check_fixity(
            std::mem::take(&mut package.others).iter(),
            &mut package.report.findings,
            progress,
        );
        if package.report.structure.is_none() || package.report.findings.has_errors() {
            return Err(package.check(progress).into());
        }
        // A description has to say at least which object it is about.
        let Entity {
            name, description, ..
        } = &mut package.entity;
        if description.title().is_none() && description.values("dc:identifier").next().is_none() {
            description.add("dc:identifier", &*name, None);
        }
        Ok(package)
    }

    /// Checks the bytes of every file.
    pub fn check(mut self, progress: &WorkProgress) -> ObjectReport {
        self.check_bytes(progress);
        self.report
    }

    fn check_bytes(&mut self, progress: &WorkProgress) {
        check_fixity(
            self.entity.input_files().chain(&self.others),
            &mut self.report.findings,
            progress,
        );
        self.zips.check(&mut self.report.findings, progress);
    }

    /// The report on an object that could not be copied because of `error`.
    pub fn failed(mut self, error: &anyhow::Error, progress: &WorkProgress) -> ObjectReport {
        // The copy has stopped at the first fault.
        if error.is::<InputError>() {
            self.check_bytes(progress);
        }
        if !self.report.findings.has_errors() {
            self.report
                .findings
                .error(FindingKind::Unwritable, "", format!("{error:#}"));
        }
        self.report
    }
}

pub fn total_size<'a>(files: impl Iterator<Item = &'a InputFile>) -> u64 {
    files.fold(0, |sum, file| sum.saturating_add(file.size))
}

/// Reads `files` on all cores, and reports those that are not as stated.
pub fn check_fixity<'a>(
    files: impl Iterator<Item = &'a InputFile>,
    findings: &mut Findings,
    progress: &WorkProgress,
) {
    let files: Vec<_> = files.collect();
    progress.bytes.expect(total_size(files.iter().copied()));
    let check =
        |file: &&'a InputFile| Some((*file, file.copy(&mut io::sink(), &[], progress).err()?));
    for (file, error) in files.par_iter().filter_map(check).collect::<Vec<_>>() {
        let is_altered = matches!(error.downcast_ref(), Some(InputError::Altered(_)));
        findings.error(
            if is_altered {
                FindingKind::Altered
            } else {
                FindingKind::Unreadable
            },
            &file.path,
            error,
        );
    }
}
