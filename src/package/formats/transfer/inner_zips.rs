//! Checks what is in the objects' own ZIPs, in the layout `zip`.

use std::io;

use rayon::prelude::*;

use super::MANIFEST;
use crate::package::base::finding::{FindingKind, Findings, Severity};
use crate::package::base::progress::WorkProgress;
use crate::package::formats::mets;
use crate::package::input::zip::ZipReader;
use crate::package::input::{InputFile, Listing};
use crate::package::model::source_record::strip_ending;
use crate::package::scan::read::check_fixity;

/// The ZIPs of a package. Each is opened only when its turn comes.
#[derive(Default)]
pub struct InnerZips {
    pub files: Vec<InputFile>,
    /// The metadata file that each must have, if the manifest names one.
    pub metadata: Option<String>,
    pub max_unpacked: Option<u64>,
}

impl InnerZips {
    pub fn check(&self, findings: &mut Findings, progress: &WorkProgress) {
        let all: Vec<_> = self
            .files
            .par_iter()
            .map(|file| self.check_one(file, progress))
            .collect();
        self.files
            .iter()
            .zip(all)
            .for_each(|(file, found)| findings.add_all(&file.path, found));
    }

    fn check_one(&self, file: &InputFile, progress: &WorkProgress) -> Findings {
        let mut listing = match ZipReader::open(file, self.max_unpacked) {
            Ok(zip) => Listing::of_dir(&zip.into()),
            Err(error) => {
                let is_out_of_reach = error
                    .downcast_ref()
                    .is_some_and(|it: &io::Error| it.kind() == io::ErrorKind::Unsupported);
                let (severity, kind) = if is_out_of_reach {
                    (Severity::Warning, FindingKind::Unchecked)
                } else {
                    (Severity::Error, FindingKind::Unreadable)
                };
                return Findings::only(severity, kind, format!("{error:#}"));
            }
        };
        if let Some(name) = &self.metadata {
            check_metadata(&mut listing, name);
        }
        listing
            .unclaimed("")
            .into_iter()
            .for_each(|file| listing.claim(file));
        let (files, mut findings) = listing.finish();
        check_fixity(files.iter(), &mut findings, progress);
        findings
    }
}

fn check_metadata(listing: &mut Listing, name: &str) {
    // Many tools zip an object's folder rather than what is in it.
    let in_folder = || {
        listing
            .subfolders("")
            .into_iter()
            .find_map(|folder| listing.find_loosely(&(folder + name)))
    };
    let Some(file) = listing.find_loosely(name).or_else(in_folder) else {
        return listing.findings.error(
            FindingKind::Missing,
            name,
            format!("{MANIFEST} lists it, but it is not there"),
        );
    };
    if strip_ending(name, ".xml").is_some() && mets::claim_linked(listing, file) {
        listing.report_unclaimed("", &format!("{name} does not list it"));
    }
}
