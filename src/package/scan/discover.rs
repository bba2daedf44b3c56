//! Searches the paths that the operator named for objects.
//!
//! Anything that is not an object is returned too, with a finding that says why.

use std::collections::HashMap;
use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::slice;
use std::sync::Arc;

use super::checksum_lists::{ChecksumLists, ListedSums, wrapper_folder};
use super::object::{FoundObject, Location, Purpose, ReadOptions};
use super::read::ParsedObject;
use super::structure::Structure;
use crate::package::base::paths::{has_ending, is_file_manager_file, strip_ending};
use crate::package::base::{FindingKind, Findings, Severity, WorkProgress};
use crate::package::formats::transfer;
use crate::package::input::{
    Dir, DirEntry, EntryKind, FILE_MANAGER_FILE_IGNORED, InputFile, Listing, advice_for_misnamed,
    check_fixity, md5,
};
use crate::package::output::{JOURNAL_FOLDER, is_staging_name};

/// The deepest nesting of batches that is searched.
const MAX_BATCH_DEPTH: usize = 16;
const WHAT_AN_OBJECT_IS: &str =
    "an object is a PDF, or a folder with MASTER, content/ie1.xml or bagit.txt";

/// Returns the objects at `paths`, in the order of the paths and then by name.
pub fn discover(
    paths: &[PathBuf],
    options: &ReadOptions,
    progress: &WorkProgress,
) -> Vec<FoundObject> {
    let mut search = ObjectSearch {
        options,
        progress,
        found: Vec::new(),
        batch_depth: 0,
    };
    // Many of the paths may lie in one folder, whose MD5 lists should be read only once.
    let mut lists_by_folder = HashMap::new();
    for path in paths {
        if let Err(error) = search.visit_named_path(path, &mut lists_by_folder) {
            let message = format!("it cannot be opened: {error}");
            search.report_error(path, FindingKind::Unreadable, message);
        }
    }
    progress.objects.add_total(search.found.len() as u64);
    search.found
}

/// A folder that may be an object or a batch.
struct CandidateFolder {
    /// The path as the operator would type it.
    path: PathBuf,
    name: String,
    dir: Dir,
    listed_sums: Arc<ListedSums>,
}

impl CandidateFolder {
    /// The subfolder `entry` of `parent`. `lists` are the MD5 lists that lie in `parent`.
    fn subfolder(path: &Path, parent: &Dir, entry: &DirEntry, lists: &ChecksumLists) -> Self {
        let name = entry.name().into_owned();
        Self {
            path: path.to_owned(),
            dir: parent.subdir(entry),
            listed_sums: lists.sums_for_entry(&name),
            name,
        }
    }
}

struct ObjectSearch<'a> {
    options: &'a ReadOptions,
    progress: &'a WorkProgress,
    found: Vec<FoundObject>,
    /// The number of batches around the folder that is being visited.
    batch_depth: usize,
}

impl ObjectSearch<'_> {
    /// Visits a path from the command line. The MD5 lists beside it count, as they do in a batch.
    fn visit_named_path(
        &mut self,
        path: &Path,
        lists_by_folder: &mut HashMap<PathBuf, ChecksumLists>,
    ) -> io::Result<()> {
        let (parent, entry) = Dir::containing(path)?;
        let lists = lists_by_folder
            .entry(parent.display_path())
            .or_insert_with(|| ChecksumLists::read(&parent, &parent.entries().unwrap_or_default()));
        if entry.is_folder() {
            self.visit_object_or_batch(CandidateFolder::subfolder(path, &parent, &entry, lists));
        } else {
            self.visit_file(path, &parent, &entry, lists, Severity::Error);
        }
        for (list_name, findings) in lists.take_findings_concerning(&entry.name()) {
            // If `path` is a link or `.`, the list does not lie beside it as it was typed.
            let mut list_path = path.with_file_name(&list_name);
            if !list_path.is_file() {
                list_path = parent.display_path().join(&list_name);
            }
            self.report(&list_path, findings);
        }
        Ok(())
    }

    /// Visits a named folder or the root of a ZIP file, which is a batch unless it is an object.
    fn visit_object_or_batch(&mut self, candidate: CandidateFolder) {
        let Some(entries) = self.list(&candidate) else {
            return;
        };
        match Structure::detect(&candidate.dir, &entries) {
            Some(structure) => self.add_folder_object(candidate, structure),
            None => self.visit_batch(&candidate, &entries),
        }
    }

    /// Visits a folder inside a batch, which is expected to be an object.
    fn visit_folder_in_batch(&mut self, candidate: CandidateFolder) {
        let Some(entries) = self.list(&candidate) else {
            return;
        };
        if let Some(structure) = Structure::detect(&candidate.dir, &entries) {
            self.add_folder_object(candidate, structure);
            return;
        }
        let may_descend =
            self.options.purpose == Purpose::Verifying && self.batch_depth <= MAX_BATCH_DEPTH;
        if may_descend
            && entries
                .iter()
                .any(|entry| is_folder_object(&candidate.dir, entry))
        {
            self.visit_batch(&candidate, &entries);
            return;
        }
        // A ZIP entry whose path leads outside must be reported even in a folder that is refused.
        let mut findings = Findings::default();
        if candidate.dir.is_in_zip() {
            findings = Listing::of_dir(&candidate.dir).findings;
        }
        let message = format!(
            "it is not an object; {WHAT_AN_OBJECT_IS}. \
             If it is a batch of them, name it as an input of its own"
        );
        findings.error(FindingKind::Structure, "", message);
        self.report(&candidate.path, findings);
    }

    fn visit_batch(&mut self, batch: &CandidateFolder, entries: &[DirEntry]) {
        let first_found = self.found.len();
        let dir = &batch.dir;
        let mut lists = ChecksumLists::read(dir, entries);
        let missing = lists.inherit(&batch.listed_sums, dir, entries);
        if missing.has_errors() {
            self.report(&batch.path, missing);
        }
        // In a batch of PDFs, a file of another kind was probably meant to be archived too.
        let has_pdfs = entries
            .iter()
            .any(|entry| has_ending(&entry.name(), ".pdf"));
        let if_not_an_object = if has_pdfs {
            Severity::Error
        } else {
            Severity::Warning
        };
        let has_wrapper = wrapper_folder(dir, entries).is_some();

        for entry in entries {
            let path = join(&batch.path, entry);
            if let Some(findings) = lists.take_findings_of_list(&entry.name()) {
                self.report(&path, findings);
            } else if self.skip_if_auxiliary(&path, dir, entry, entries) {
                continue;
            } else if entry.is_folder() {
                let candidate = CandidateFolder::subfolder(&path, dir, entry, &lists);
                self.batch_depth += 1;
                if has_wrapper {
                    self.visit_object_or_batch(candidate);
                } else {
                    self.visit_folder_in_batch(candidate);
                }
                self.batch_depth -= 1;
            } else {
                self.visit_file(&path, dir, entry, &lists, if_not_an_object);
            }
        }

        let has_only_warnings =
            self.found[first_found..]
                .iter()
                .all(|found| match &found.location {
                    Location::NotAnObject(findings) => !findings.has_errors(),
                    _ => false,
                });
        if has_only_warnings {
            let message = format!("it is not an object and holds none; {WHAT_AN_OBJECT_IS}");
            self.report_error(&batch.path, FindingKind::Structure, message);
        }
    }

    /// Handles an entry of a batch that is not meant to be an object, such as a checksum list.
    /// Returns false for any other entry.
    fn skip_if_auxiliary(
        &mut self,
        path: &Path,
        dir: &Dir,
        entry: &DirEntry,
        siblings: &[DirEntry],
    ) -> bool {
        let name = entry.name();
        if is_file_manager_file(&name) {
            self.report_stray(path, Severity::Warning, FILE_MANAGER_FILE_IGNORED);
        } else if let Some(package) = transfer::package_of_list(dir, entry) {
            if !transfer::is_package_among(&package, siblings) {
                let message = format!(
                    "it lists the files of the transfer package {package}, which is not there"
                );
                self.report_error(path, FindingKind::Missing, message);
            }
        } else if md5::is_list(entry) || is_staging_name(&name) || name == JOURNAL_FOLDER {
            // These belong in a batch or in the output folder of a harvest, and need no warning.
        } else if name.starts_with('.') && entry.kind != EntryKind::OutsideZip {
            let message = "its name starts with a dot, so it is ignored";
            self.report_stray(path, Severity::Warning, message);
        } else {
            return false;
        }
        true
    }

    /// Visits an entry that is not a folder. A PDF is an object, and a ZIP file on disk is opened.
    fn visit_file(
        &mut self,
        path: &Path,
        dir: &Dir,
        entry: &DirEntry,
        lists: &ChecksumLists,
        if_not_an_object: Severity,
    ) {
        let name = entry.name();
        if let Some(message) = entry.kind.why_unsafe() {
            self.report_error(path, FindingKind::Unsafe, message);
        } else if let Some(stem) = strip_ending(&name, ".pdf") {
            self.found.push(FoundObject {
                path: path.to_owned(),
                name: stem.trim().to_owned(),
                location: Location::SingleFile(dir.clone(), entry.clone()),
                listed_sums: lists.sums_for_entry(&name),
            });
        } else if has_ending(&name, ".zip") && !dir.is_in_zip() {
            self.visit_zip(path, dir, entry, lists);
        } else if md5::is_list(entry) {
            let message = "it is an MD5 list, which is read when you check the objects beside it; \
                           name them or their folder";
            self.report_stray(path, if_not_an_object, message);
        } else {
            let advice = advice_for_misnamed(&name).unwrap_or(WHAT_AN_OBJECT_IS);
            let message = format!("it is not an object, and is left out; {advice}");
            self.report_stray(path, if_not_an_object, message);
        }
    }

    fn visit_zip(&mut self, path: &Path, dir: &Dir, entry: &DirEntry, lists: &ChecksumLists) {
        let Some(file) = InputFile::new(dir, entry) else {
            return;
        };
        let name = entry.name();
        let findings = self.check_zip_as_a_whole(dir, entry, &lists.sums_for_entry(&name));
        if findings.has_errors() {
            self.report(path, findings);
            return;
        }
        match file.open_zip(self.options.max_unpacked) {
            Ok(root) => self.visit_object_or_batch(CandidateFolder {
                path: path.to_owned(),
                name: strip_ending(&name, ".zip").unwrap_or(&name).to_owned(),
                dir: root,
                listed_sums: lists.sums_for_zip_content(&name),
            }),
            Err(error) => self.report_error(path, FindingKind::Unreadable, format!("{error:#}")),
        }
    }

    /// Checks a ZIP file against a checksum that a list states for the file itself.
    fn check_zip_as_a_whole(&self, dir: &Dir, entry: &DirEntry, sums: &ListedSums) -> Findings {
        let mut listing = Listing::of_entries(dir, slice::from_ref(entry));
        sums.apply(&mut listing);
        for file in listing.files_below("") {
            listing.claim(file);
        }
        let (files, mut findings) = listing.finish();
        check_fixity(&files, &mut findings, self.progress);
        findings
    }

    fn add_folder_object(&mut self, candidate: CandidateFolder, structure: Structure) {
        let object = FoundObject {
            path: candidate.path,
            name: candidate.name,
            location: Location::Folder(candidate.dir.clone(), structure),
            listed_sums: candidate.listed_sums,
        };
        if structure == Structure::Transfer && self.options.purpose == Purpose::Converting {
            self.take_apart(&object, &candidate.dir);
        } else {
            self.found.push(object);
        }
    }

    /// Adds the objects in a transfer package. The package is verified first, because only its own
    /// manifests have checksums for the objects' metadata files.
    fn take_apart(&mut self, package: &FoundObject, dir: &Dir) {
        let mut findings = ParsedObject::read(package, self.options)
            .verify(self.progress)
            .findings;
        let mut objects = Vec::new();
        if !findings.has_errors() {
            match transfer::find_objects(dir, self.options.max_unpacked, &mut findings) {
                Ok(found) => objects = found,
                Err(error) => findings.error(FindingKind::Structure, "", format!("{error:#}")),
            }
        }
        self.report(&package.path, findings);
        for object in objects {
            self.found.push(FoundObject {
                path: package.path.join(&object.path),
                name: object.name.clone(),
                location: Location::InTransferPackage(Box::new(object)),
                listed_sums: Arc::default(),
            });
        }
    }

    /// Returns the entries of the folder, or reports that it cannot be listed.
    fn list(&mut self, candidate: &CandidateFolder) -> Option<Vec<DirEntry>> {
        let entries = candidate.dir.entries();
        if let Err(error) = &entries {
            let message = format!("it cannot be listed: {error}");
            self.report_error(&candidate.path, FindingKind::Unreadable, message);
        }
        entries.ok()
    }

    /// Adds findings about `path`, at which there is no object to read.
    fn report(&mut self, path: &Path, findings: Findings) {
        self.found.push(FoundObject {
            path: path.to_owned(),
            name: String::new(),
            location: Location::NotAnObject(Box::new(findings)),
            listed_sums: Arc::default(),
        });
    }

    fn report_error(&mut self, path: &Path, kind: FindingKind, message: impl Display) {
        self.report(path, Findings::single(Severity::Error, kind, message));
    }

    fn report_stray(&mut self, path: &Path, severity: Severity, message: impl Display) {
        self.report(
            path,
            Findings::single(severity, FindingKind::Stray, message),
        );
    }
}

fn is_folder_object(parent: &Dir, entry: &DirEntry) -> bool {
    if !entry.is_folder() {
        return false;
    }
    let dir = parent.subdir(entry);
    dir.entries()
        .is_ok_and(|entries| Structure::detect(&dir, &entries).is_some())
}

/// Appends the name of `entry` to `path`. `Path::join` would discard `path` if the name is that of
/// a ZIP entry with an absolute path.
fn join(path: &Path, entry: &DirEntry) -> PathBuf {
    let mut joined = path.join("").into_os_string();
    joined.push(&entry.raw_name);
    joined.into()
}
