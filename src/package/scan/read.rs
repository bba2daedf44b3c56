//! Reads an object of any structure, and checks its bytes.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;

use rayon::prelude::*;
use serde::Serialize;

use super::discover::{Object, Place, Scope};
use super::structure::Structure;
use crate::package::base::finding::{Findings, Kind, Severity};
use crate::package::base::progress::Meter;
use crate::package::formats::transfer::InnerZips;
use crate::package::formats::{bag, content_files, rosetta, tib, transfer};
use crate::package::input::{Fault, HeldFile, Holder, Listing};
use crate::package::model::entity::Entity;
use crate::support::text::count;

/// What is known of an object, and what became of it.
#[derive(Debug, Default, Serialize)]
pub struct Report {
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
pub struct Package {
    pub entity: Entity,
    /// The files that are no content but can be checked.
    others: Vec<HeldFile>,
    zips: InnerZips,
    pub report: Report,
}

impl Package {
    pub fn read(object: &Object, scope: &Scope) -> Self {
        let mut package = Self::default();
        package.report.path.clone_from(&object.path);
        let (mut listing, holder, structure) = match &object.place {
            Place::Folder(holder, structure) => (Listing::of_folder(holder), holder, *structure),
            Place::Single(holder, child) => (
                Listing::of_children(holder, std::slice::from_ref(child)),
                holder,
                Structure::SingleFile,
            ),
            Place::Member(member) => (member.listing(), member.holder(), Structure::TransferObject),
            Place::Nowhere(findings) => {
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
        if let Holder::Zip { .. } = holder {
            report.checks.push("CRC of each ZIP entry");
        }
        package.entity = Entity {
            name: object.name.clone(),
            ..entity.unwrap_or_default()
        };
        package.take_stock();
        let report = &mut package.report;
        if object.supplied.is_left_out && report.algorithms.is_empty() {
            report.findings.warn(
                Kind::Unchecked,
                "",
                "there are MD5 sums for others beside it, but none for it",
            );
        }
        package
    }

    fn read_structure(
        &mut self,
        listing: &mut Listing,
        place: &Place,
        scope: &Scope,
    ) -> Option<Entity> {
        const OF_METS: [&str; 4] = [
            "well-formed XML",
            "METS references",
            "DNX vocabulary",
            "completeness",
        ];
        let checks = &mut self.report.checks;
        match place {
            Place::Folder(_, Structure::Rosetta) => {
                checks.extend(["folders"].into_iter().chain(OF_METS));
                rosetta::read(listing)
            }
            Place::Folder(_, Structure::Tib) => {
                checks.extend(["folders", "well-formed XML", "completeness"]);
                Some(tib::read(listing))
            }
            Place::Folder(_, Structure::Bagit) => {
                checks.extend(bag::CHECKS);
                let bag = bag::check(listing);
                Some(bag::read(listing, bag))
            }
            Place::Folder(holder, Structure::Transfer) => {
                self.zips = transfer::check(listing, holder, scope, &mut self.report);
                None
            }
            Place::Single(..) => Some(tib::read_single(listing)),
            Place::Member(member) => {
                checks.extend(OF_METS);
                member.read(listing)
            }
            Place::Folder(_, Structure::SingleFile | Structure::TransferObject)
            | Place::Nowhere(_) => None,
        }
    }

    fn take_stock(&mut self) {
        let Self {
            entity,
            others,
            report,
            ..
        } = self;
        let all = entity.held_files().chain(&*others);
        report.algorithms = all
            .flat_map(|file| file.stated.algorithms())
            .map(|it| it.name())
            .collect();
        if report.structure == Some(Structure::Transfer) {
            return;
        }
        (report.files, report.bytes) = (
            entity.files().count() as u64,
            total_size(entity.held_files()),
        );
        let unstated = entity
            .held_files()
            .filter(|file| file.stated.is_empty())
            .count() as u64;
        if unstated > 0 && !report.algorithms.is_empty() && !report.findings.has_errors() {
            let message = format!(
                "no checksum is stated for {}",
                count(unstated, "content file")
            );
            report.findings.warn(Kind::Unchecked, "", message);
        }
        if report.files == 0 && !report.findings.has_errors() {
            report.findings.add(
                Severity::Obstacle,
                Kind::Structure,
                "",
                "it has no content file, so no archive takes it",
            );
        }
    }

    /// Reads the object for writing it anew. One that is unfit is checked to the end, so that the
    /// report has all its faults.
    pub fn read_to_convert(
        object: &Object,
        scope: &Scope,
        meter: &Meter,
    ) -> Result<Self, Box<Report>> {
        let mut package = Self::read(object, scope);
        package.report.findings.heed_obstacles();
        check_fixity(
            std::mem::take(&mut package.others).iter(),
            &mut package.report.findings,
            meter,
        );
        if package.report.structure.is_none() || package.report.findings.has_errors() {
            return Err(package.check(meter).into());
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
    pub fn check(mut self, meter: &Meter) -> Report {
        self.check_bytes(meter);
        self.report
    }

    fn check_bytes(&mut self, meter: &Meter) {
        check_fixity(
            self.entity.held_files().chain(&self.others),
            &mut self.report.findings,
            meter,
        );
        self.zips.check(&mut self.report.findings, meter);
    }

    /// The report on an object that could not be copied because of `error`.
    pub fn failed(mut self, error: &anyhow::Error, meter: &Meter) -> Report {
        // The copy has stopped at the first fault.
        if error.is::<Fault>() {
            self.check_bytes(meter);
        }
        if !self.report.findings.has_errors() {
            self.report
                .findings
                .error(Kind::Unwritable, "", format!("{error:#}"));
        }
        self.report
    }
}

pub fn total_size<'a>(files: impl Iterator<Item = &'a HeldFile>) -> u64 {
    files.fold(0, |sum, file| sum.saturating_add(file.size))
}

/// Reads `files` on all cores, and reports those that are not as stated.
pub fn check_fixity<'a>(
    files: impl Iterator<Item = &'a HeldFile>,
    findings: &mut Findings,
    meter: &Meter,
) {
    let files: Vec<_> = files.collect();
    meter.bytes.expect(total_size(files.iter().copied()));
    let check = |file: &&'a HeldFile| Some((*file, file.copy(&mut io::sink(), &[], meter).err()?));
    for (file, error) in files.par_iter().filter_map(check).collect::<Vec<_>>() {
        let is_altered = matches!(error.downcast_ref(), Some(Fault::Altered(_)));
        findings.error(
            if is_altered {
                Kind::Altered
            } else {
                Kind::Unreadable
            },
            &file.path,
            error,
        );
    }
}
