//! Tells what a finished transfer package holds, for those who send it or compare it with a list.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use rayon::prelude::*;

use crate::package::base::WorkProgress;
use crate::package::base::paths::{is_file_manager_file, strip_ending};
use crate::package::formats::bag;
use crate::package::formats::transfer::{CHECKSUM_LIST_ENDING, MANIFEST};
use crate::package::input::md5::{self, Line};
use crate::package::input::{Dir, InputFile, Listing};
use crate::package::ops::verify::verify;
use crate::package::scan::{Location, ObjectReport, ReadOptions, Structure, discover};
use crate::support::fixity::{Algorithm, Fixity};

/// The files of a transfer package, with their checksums.
pub struct TransferContents {
    pub identifier: String,
    pub files: Vec<TransferFile>,
}

pub struct TransferFile {
    /// The path in the package, without a bag's `data/`.
    pub path: String,
    pub role: TransferFileRole,
    /// The size is not known if the checksums come from a list.
    pub fixity: Fixity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferFileRole {
    /// A file that the archive is to keep.
    Payload,
    /// A file such as `Thumbs.db`, which has got among the payload.
    FileManager,
    /// One of a bag's own files.
    Tag,
    /// The ZIP file that is the package.
    Zip,
}

/// Why a path is no sound transfer package.
pub enum TransferRefusal {
    /// The reports have at least one error.
    Damaged(Vec<ObjectReport>),
    /// The message says what the path is instead.
    NoTransferPackage(&'static str),
}

/// A transfer package in which `verify` finds no error.
pub struct VerifiedTransfer {
    dir: Dir,
    zip: Option<InputFile>,
    identifier: String,
    /// These may have warnings.
    pub reports: Vec<ObjectReport>,
}

impl VerifiedTransfer {
    /// Verifies the one transfer package that `path` is.
    pub fn open(
        path: &Path,
        options: &ReadOptions,
        progress: &WorkProgress,
    ) -> Result<Self, TransferRefusal> {
        let objects = discover(&[path.to_owned()], options, progress);
        let zip = InputFile::at(path).ok();
        let mut found = None;
        for object in &objects {
            match &object.location {
                Location::NotAnObject(_) => {}
                // A ZIP file may have the package in a folder.
                Location::Folder(dir, Structure::Transfer)
                    if found.is_none() && (zip.is_some() || object.path == path) =>
                {
                    found = Some((dir.clone(), object.name.clone()));
                }
                Location::Folder(_, Structure::Transfer) => {
                    let message = "it holds transfer packages, but is none; name each by itself";
                    return Err(TransferRefusal::NoTransferPackage(message));
                }
                _ => {
                    let message = "it is no transfer package; `oai2sip transfer` makes one";
                    return Err(TransferRefusal::NoTransferPackage(message));
                }
            }
        }
        let reports = verify(&objects, options, progress);
        match found {
            Some((dir, identifier)) if !reports.iter().any(ObjectReport::has_errors) => Ok(Self {
                dir,
                zip,
                identifier,
                reports,
            }),
            _ => Err(TransferRefusal::Damaged(reports)),
        }
    }

    /// Reads every file, on all cores, for its checksums in `algorithms`.
    pub fn contents(
        &self,
        algorithms: &[Algorithm],
        progress: &WorkProgress,
    ) -> anyhow::Result<TransferContents> {
        let listing = Listing::of_dir(&self.dir);
        let mut inputs: Vec<_> = listing
            .files_below("")
            .map(|file| listing.input_file(file))
            .collect();
        inputs.extend(self.zip.clone());
        for input in &inputs {
            progress.bytes.add_total(input.size);
        }
        let hash = |input: &InputFile| {
            let fixity = input.copy(&mut io::sink(), algorithms, progress);
            let fixity = fixity.with_context(|| input.display_path().display().to_string())?;
            Ok((input.path.to_string(), fixity))
        };
        let mut files: Vec<_> = inputs.par_iter().map(hash).collect::<anyhow::Result<_>>()?;
        let zip = if self.zip.is_some() {
            files.pop()
        } else {
            None
        };
        Ok(TransferContents::new(&self.identifier, files, zip))
    }
}

impl TransferContents {
    /// Reads the checksum list that `transfer` wrote beside a package. It has only MD5.
    pub fn from_list(path: &Path) -> anyhow::Result<Self> {
        let list = InputFile::at(path)?;
        let mut parser = md5::Parser::default();
        let mut files = Vec::new();
        let mut first_unreadable = None;
        list.read_lines(|number, line| match parser.parse(line) {
            Line::Sum(checksum, path) => {
                files.push((path, Fixity::new(0, &[checksum])));
            }
            Line::Unreadable => first_unreadable = first_unreadable.or(Some(number)),
            Line::Comment => {}
        })?;
        let lists_manifest = files
            .iter()
            .any(|(path, _)| path.strip_prefix(bag::DATA).unwrap_or(path) == MANIFEST);
        if !lists_manifest {
            bail!("it is neither a transfer package nor the checksum list of one");
        }
        if let Some(number) = first_unreadable {
            bail!("line {number} is not an MD5 sum with a path; name the package itself instead");
        }
        let identifier = strip_ending(&list.path, CHECKSUM_LIST_ENDING).unwrap_or(&list.path);
        let zip = (format!("{identifier}.zip"), Fixity::default());
        Ok(Self::new(identifier, files, Some(zip)))
    }

    /// The path of the checksum list that belongs beside `package`.
    pub fn list_beside(package: &Path) -> Option<PathBuf> {
        let name = package.file_name()?.to_str()?;
        let identifier = strip_ending(name, ".zip").unwrap_or(name);
        Some(package.with_file_name(format!("{identifier}{CHECKSUM_LIST_ENDING}")))
    }

    fn new(identifier: &str, files: Vec<(String, Fixity)>, zip: Option<(String, Fixity)>) -> Self {
        let is_bag = files.iter().any(|(path, _)| path == "bagit.txt");
        let top = if is_bag { bag::DATA } else { "" };
        let mut all = Vec::new();
        for (path, fixity) in files {
            let (path, role) = match path.strip_prefix(top) {
                Some(path) if is_file_manager_file(path) => (path, TransferFileRole::FileManager),
                Some(path) => (path, TransferFileRole::Payload),
                None => (path.as_str(), TransferFileRole::Tag),
            };
            let path = path.to_owned();
            all.push(TransferFile { path, role, fixity });
        }
        if let Some((path, fixity)) = zip {
            let role = TransferFileRole::Zip;
            all.push(TransferFile { path, role, fixity });
        }
        Self {
            identifier: identifier.to_owned(),
            files: all,
        }
    }
}
