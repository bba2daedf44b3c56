//! Reads a package from the output folder, and gives it the form in which Rosetta takes it.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;

use crate::config::{DepositStructure, FileNames, Format, Packaging};
use crate::metadata::Description;
use crate::package::base::{Severity, WorkProgress};
use crate::package::formats::{self, dc, rosetta};
use crate::package::input::{Dir, InputError, InputFile};
use crate::package::model::Representation;
use crate::package::names::{PathAllocator, without_version};
use crate::package::output::OutputFolder;
use crate::package::scan::{
    FoundObject, Location, ObjectReport, ParsedObject, ReadOptions, Structure,
};
use crate::support::disk;
use crate::support::fixity::Algorithm;
use crate::support::xml::writer;

/// A message names this many of a package's errors.
const ERRORS_NAMED: usize = 3;

/// Why a package cannot be made ready.
#[derive(Debug)]
pub enum PrepareError {
    /// The package itself is at fault.
    Damaged(String),
    /// Its new form cannot be written, which would be the same for any package.
    Unwritable(anyhow::Error),
}

/// A package whose structure is sound. Its content files have not been read yet.
pub struct DepositSource {
    parsed: ParsedObject,
    naming: Packaging,
}

/// A verified file of the preservation master.
#[derive(Clone, Debug)]
pub struct MasterFile {
    pub original_name: String,
    /// The name that it has in a deposit.
    pub stored_name: String,
    pub md5: String,
    input: InputFile,
}

impl DepositSource {
    /// Reads the package in the folder `path`. Nothing beside that folder is looked at.
    pub fn read(path: &Path, file_names: FileNames) -> Result<Self, PrepareError> {
        let dir = Dir::Disk(path.to_owned());
        let entries = dir
            .entries()
            .map_err(|error| PrepareError::Damaged(format!("it cannot be read: {error}")))?;
        let Some(structure) = Structure::detect(&dir, &entries) else {
            return Err(PrepareError::Damaged("its folder holds no package".into()));
        };
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let object = FoundObject {
            path: path.to_owned(),
            name: without_version(&name).to_owned(),
            location: Location::Folder(dir, structure),
            listed_sums: Arc::default(),
        };
        let progress = WorkProgress::default();
        let parsed = ParsedObject::read_for_conversion(&object, &ReadOptions::default(), &progress)
            .map_err(|report| damage(&report))?;
        // A harvest states an MD5 for every file, so a package without one has lost or gained a file.
        for file in parsed.entity.input_files() {
            if !file.stated.has(Algorithm::Md5) {
                let path = &file.path;
                return Err(PrepareError::Damaged(format!("{path}: it has no MD5")));
            }
        }
        let naming = Packaging {
            format: Format::Rosetta,
            file_names,
            bag_info: Vec::new(),
        };
        Ok(Self { parsed, naming })
    }

    pub fn description(&self) -> &Description {
        &self.parsed.entity.description
    }

    /// Whether Rosetta takes the package as it is.
    pub fn has_structure(&self, structure: DepositStructure) -> bool {
        let is_rosetta_sip = self.parsed.report.structure == Some(Structure::Rosetta);
        structure == DepositStructure::Mets && is_rosetta_sip
    }

    /// Compares every content file with its checksums.
    pub fn verify(self) -> Result<(), PrepareError> {
        let report = self.parsed.verify(&WorkProgress::default());
        if report.has_errors() {
            return Err(damage(&report));
        }
        Ok(())
    }

    /// Writes the package as the new folder `target`, and verifies each file while it is copied.
    pub fn convert(self, structure: DepositStructure, target: &Path) -> Result<(), PrepareError> {
        let progress = WorkProgress::default();
        let entity = &self.parsed.entity;
        let written = match structure {
            DepositStructure::Mets => formats::write(entity, &self.naming, target),
            DepositStructure::Csv => OutputFolder::create(target, &progress)
                .and_then(|output| rosetta::write_csv(entity, &self.naming, &output)),
        };
        match written {
            Ok(()) => Ok(()),
            Err(error) if error.is::<InputError>() => {
                Err(damage(&self.parsed.into_failure_report(&error, &progress)))
            }
            Err(error) => Err(PrepareError::Unwritable(error)),
        }
    }

    /// The description as a document with the root `dc:record`.
    pub fn dc_record(&self) -> String {
        let mut bytes = Vec::new();
        // Writing to memory cannot fail.
        let _ = writer::document(&mut bytes, |xml| dc::write_entity(xml, &self.parsed.entity));
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// Verifies the package, and lists the files of its preservation master.
    pub fn into_master_files(self) -> Result<Vec<MasterFile>, PrepareError> {
        let mut files = Vec::new();
        let mut allocator = PathAllocator::new((&self.naming).into());
        for representation in &self.parsed.entity.representations {
            if representation.name != Representation::MASTER {
                return Err(PrepareError::Damaged(format!(
                    "it has a representation {}, which no harvest writes",
                    representation.name
                )));
            }
            let paths = allocator.place("", representation);
            for (file, path) in representation.files.iter().zip(paths.files) {
                let Some(input) = file.input_file() else {
                    continue;
                };
                files.push(MasterFile {
                    original_name: file.original_name.to_string(),
                    stored_name: path.name.to_string(),
                    md5: input.stated.get(Algorithm::Md5).unwrap_or_default(),
                    input: input.clone(),
                });
            }
        }
        self.verify()?;
        Ok(files)
    }
}

impl MasterFile {
    /// Copies the file under its stored name into `folder`, which is created.
    pub fn copy_into(&self, folder: &Path) -> anyhow::Result<()> {
        let target = folder.join(&self.stored_name);
        let copy = || -> anyhow::Result<()> {
            fs::create_dir_all(folder)?;
            let mut out = File::create_new(&target)?;
            self.input.copy(&mut out, &[], &WorkProgress::default())?;
            Ok(disk::close(out)?)
        };
        copy().with_context(|| format!("cannot write {}", target.display()))
    }
}

fn damage(report: &ObjectReport) -> PrepareError {
    let findings = report.findings.iter();
    let errors = findings.filter(|finding| finding.severity == Severity::Error);
    let mut messages = Vec::new();
    for error in errors.take(ERRORS_NAMED) {
        messages.push(match error.path.as_str() {
            "" => error.message.clone(),
            path => format!("{path}: {}", error.message),
        });
    }
    PrepareError::Damaged(messages.join("; "))
}
