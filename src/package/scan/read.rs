//! Reads a found object with the reader of its format, and checks its bytes.
//!
//! These are two steps. A conversion skips the second for content files, because it checks them
//! while it copies them, and so reads them only once.

use std::slice;

use super::object::{FoundObject, Location, ReadOptions};
use super::report::ObjectReport;
use super::representations::check_representations;
use super::structure::Structure;
use crate::package::base::{FindingKind, Severity, WorkProgress};
use crate::package::formats::transfer::{self, InnerZips};
use crate::package::formats::{bag, rosetta, tib};
use crate::package::input::{InputError, InputFile, Listing, check_fixity, total_size};
use crate::package::model::Entity;
use crate::support::text::count;

/// What the METS reader looks at, in the words of a report.
const METS_CHECKS: [&str; 4] = [
    "well-formed XML",
    "METS references",
    "DNX vocabulary",
    "completeness",
];

/// An object whose structure has been checked, but whose checksums have not.
#[derive(Default)]
pub struct ParsedObject {
    /// The entity is empty if the object is unreadable or is a whole transfer package.
    pub entity: Entity,
    /// The files that are not content of the entity but have checksums.
    other_files: Vec<InputFile>,
    inner_zips: InnerZips,
    pub report: ObjectReport,
}

impl ParsedObject {
    /// Reads the object's metadata and checks its structure.
    pub fn read(object: &FoundObject, options: &ReadOptions) -> Self {
        let mut parsed = Self::default();
        parsed.report.path = object.path.clone();
        let (mut listing, dir, structure) = match &object.location {
            Location::Folder(dir, structure) => (Listing::of_dir(dir), dir, *structure),
            Location::SingleFile(dir, entry) => {
                let listing = Listing::of_entries(dir, slice::from_ref(entry));
                (listing, dir, Structure::SingleFile)
            }
            Location::InTransferPackage(inner) => {
                (inner.listing(), &inner.dir, Structure::TransferObject)
            }
            Location::NotAnObject(findings) => {
                parsed.report.findings = findings.as_ref().clone();
                return parsed;
            }
        };
        parsed.report.structure = Some(structure);
        object.listed_sums.apply(&mut listing);
        if let Some(entity) = parsed.read_format(&mut listing, &object.location, options) {
            check_representations(
                &entity,
                &options.allowed_representations,
                &mut listing.findings,
            );
            if structure != Structure::SingleFile {
                parsed.report.checks.push("representations");
            }
            parsed.entity = entity;
        }
        parsed.entity.name = object.name.clone();
        if dir.is_in_zip() {
            parsed.report.checks.push("CRC of each ZIP entry");
        }
        let (other_files, findings) = listing.finish();
        parsed.other_files = other_files;
        parsed.report.findings = findings;

        parsed.collect_algorithms();
        if structure != Structure::Transfer {
            parsed.summarize_content();
        }
        if object.listed_sums.only_others_are_listed && parsed.report.algorithms.is_empty() {
            let message = "there are MD5 sums for other objects beside it, but none for this one";
            parsed
                .report
                .findings
                .warn(FindingKind::Unchecked, "", message);
        }
        parsed
    }

    /// Calls the reader of the object's format, and notes in the report what that reader checks.
    fn read_format(
        &mut self,
        listing: &mut Listing,
        location: &Location,
        options: &ReadOptions,
    ) -> Option<Entity> {
        let checks = &mut self.report.checks;
        match location {
            Location::Folder(_, Structure::Rosetta) => {
                checks.push("folders");
                checks.push("the rules of Rosetta's schema");
                checks.extend(METS_CHECKS);
                let entity = rosetta::read(listing);
                self.report.schema_validated = entity.is_some();
                entity
            }
            Location::Folder(_, Structure::Tib) => {
                checks.extend(["folders", "well-formed XML", "completeness"]);
                Some(tib::read(listing))
            }
            Location::Folder(_, Structure::Bagit) => {
                checks.extend(bag::CHECKS);
                Some(bag::read(listing))
            }
            Location::Folder(dir, Structure::Transfer) => {
                let checked = transfer::check(listing, dir, options.max_unpacked);
                checks.extend(checked.checks);
                self.report.files = checked.files;
                self.report.bytes = checked.bytes;
                self.inner_zips = checked.inner_zips;
                None
            }
            Location::SingleFile(..) => Some(tib::read_single_file(listing)),
            Location::InTransferPackage(object) => {
                checks.extend(METS_CHECKS);
                object.read(listing)
            }
            Location::Folder(_, Structure::SingleFile | Structure::TransferObject)
            | Location::NotAnObject(_) => None,
        }
    }

    fn collect_algorithms(&mut self) {
        let files = self.entity.input_files().chain(&self.other_files);
        self.report.algorithms = files
            .flat_map(|file| file.stated.algorithms())
            .map(|algorithm| algorithm.name())
            .collect();
    }

    /// Counts the content files, and warns if there are none or if only some have checksums.
    fn summarize_content(&mut self) {
        let report = &mut self.report;
        report.files = self.entity.files().count() as u64;
        report.bytes = total_size(self.entity.input_files().map(|file| file.size));
        if report.has_errors() {
            return;
        }
        let without_checksum = self
            .entity
            .input_files()
            .filter(|file| file.stated.is_empty())
            .count();
        if without_checksum > 0 && !report.algorithms.is_empty() {
            let files = count(without_checksum as u64, "content file");
            let message = format!("no checksum is stated for {files}");
            report.findings.warn(FindingKind::Unchecked, "", message);
        }
        if report.files == 0 {
            let message = "it has no content file, so no archive takes it";
            report
                .findings
                .add(Severity::Obstacle, FindingKind::Structure, "", message);
        }
    }

    /// Reads an object that is to be written in another format, and checks all files but its
    /// content. If it has errors, the content is checked too, so that the report names them all.
    pub fn read_for_conversion(
        object: &FoundObject,
        options: &ReadOptions,
        progress: &WorkProgress,
    ) -> Result<Self, Box<ObjectReport>> {
        let mut parsed = Self::read(object, options);
        parsed.report.findings.judge_for_conversion();
        let other_files = std::mem::take(&mut parsed.other_files);
        check_fixity(&other_files, &mut parsed.report.findings, progress);
        if parsed.report.structure.is_none() || parsed.report.has_errors() {
            return Err(Box::new(parsed.verify(progress)));
        }
        // A description must at least say which object it is about.
        let description = &mut parsed.entity.description;
        if description.title().is_none() && description.values("dc:identifier").next().is_none() {
            description.add("dc:identifier", &*parsed.entity.name, None);
        }
        Ok(parsed)
    }

    /// Reads every file and compares it with its stated checksums. Returns the finished report.
    pub fn verify(mut self, progress: &WorkProgress) -> ObjectReport {
        let files = self.entity.input_files().chain(&self.other_files);
        check_fixity(files, &mut self.report.findings, progress);
        self.inner_zips.check(&mut self.report.findings, progress);
        self.report
    }

    /// Returns the report on an object whose conversion failed with `error`.
    pub fn into_failure_report(
        self,
        error: &anyhow::Error,
        progress: &WorkProgress,
    ) -> ObjectReport {
        let mut report = if error.is::<InputError>() {
            // The copy stopped at the first damaged file, but the operator needs to know them all.
            self.verify(progress)
        } else {
            self.report
        };
        if !report.has_errors() {
            report
                .findings
                .error(FindingKind::Unwritable, "", format!("{error:#}"));
        }
        report
    }
}
