//! Finds the objects in what the operator named. Whatever is no object comes with the reason.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::checksum_lists::lists::{ChecksumLists, ListedSums};
use super::checksum_lists::matcher::wrapper;
use super::read::{ParsedObject, check_fixity};
use super::structure::Structure;
use crate::package::base::finding::{FindingKind, Findings, Severity};
use crate::package::base::progress::WorkProgress;
use crate::package::formats::transfer;
use crate::package::input::zip::ZipReader;
use crate::package::input::{
    Dir, DirEntry, EntryKind, Listing, advice_for_misnamed, is_file_manager_file,
};
use crate::package::model::source_record::strip_ending;

/// The deepest nesting of batches that is searched.
const MAX_DEPTH: usize = 16;

/// How far the search for objects goes, and what is accepted in them.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The most bytes that a ZIP may unpack to, if not the usual.
    pub max_unpacked: Option<u64>,
    /// Names of representations that the archive has agreed to, beside the known ones.
    pub allowed_representations: Vec<String>,
    pub purpose: Purpose,
}

/// What the objects are sought for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// A transfer package is taken apart. A folder of batches is refused, since their terms may differ.
    #[default]
    Converting,
    Verifying,
}

/// One thing that was found.
pub struct FoundObject {
    /// As the operator would type it.
    pub path: PathBuf,
    /// The folder's name or the file's stem.
    pub name: String,
    pub place: Location,
    pub supplied: Arc<ListedSums>,
}

pub enum Location {
    Folder(Dir, Structure),
    Single(Dir, DirEntry),
    TransferObject(Box<transfer::TransferObject>),
    /// It is no object, or none that can be opened.
    Nowhere(Box<Findings>),
}

/// The objects at `paths`, in the order of the paths and then by name.
pub fn discover(
    paths: &[PathBuf],
    scope: &ReadOptions,
    progress: &WorkProgress,
) -> Vec<FoundObject> {
    let mut search = Search {
        scope,
        progress,
        found: Vec::new(),
        depth: 0,
    };
    let mut lists = HashMap::new();
    for path in paths {
        if let Err(error) = search.named(path, &mut lists) {
            search.remark(
                path,
                Severity::Error,
                FindingKind::Unreadable,
                format!("it cannot be opened: {error}"),
            );
        }
    }
    progress.objects.expect(search.found.len() as u64);
    search.found
}

struct Search<'a> {
    scope: &'a ReadOptions,
    progress: &'a WorkProgress,
    found: Vec<FoundObject>,
    /// The number of batches around the one being searched.
    depth: usize,
}

impl Search<'_> {
    /// The lists beside an object count, as they would in a batch.
    fn named(
        &mut self,
        path: &Path,
        lists: &mut HashMap<PathBuf, ChecksumLists>,
    ) -> std::io::Result<()> {
        let (dir, child) = Dir::parent_of(path)?;
        let lists = lists.entry(dir.location());
        let lists =
            lists.or_insert_with(|| ChecksumLists::read(&dir, &dir.children().unwrap_or_default()));
        let name = child.text();
        match child.kind {
            EntryKind::Folder => {
                self.object_or_batch(path, dir.subfolder(&child.name), &name, lists.about(&name))
            }
            _ => self.file(path, &dir, &child, lists, Severity::Error),
        }
        for (list, findings) in lists.take_findings_about(&name) {
            let beside = path.with_file_name(&list);
            let path = if beside.is_file() {
                beside
            } else {
                dir.location().join(&list)
            };
            self.add(
                &path,
                &list,
                Location::Nowhere(findings.into()),
                Arc::default(),
            );
        }
        Ok(())
    }

    fn object_or_batch(&mut self, path: &Path, dir: Dir, name: &str, supplied: Arc<ListedSums>) {
        let Some(children) = self.children(path, &dir) else {
            return;
        };
        match Structure::of(&dir, &children) {
            Some(structure) => self.object(path, name, dir, structure, supplied),
            None => self.batch(path, &dir, &children, &supplied),
        }
    }

    fn object(
        &mut self,
        path: &Path,
        name: &str,
        dir: Dir,
        structure: Structure,
        supplied: Arc<ListedSums>,
    ) {
        let place = Location::Folder(dir.clone(), structure);
        let object = FoundObject {
            path: path.to_owned(),
            name: name.to_owned(),
            place,
            supplied,
        };
        if structure != Structure::Transfer || self.scope.purpose == Purpose::Verifying {
            return self.found.push(object);
        }
        // Only the package as a whole vouches for the metadata of its objects.
        let mut findings = ParsedObject::read(&object, self.scope)
            .check(self.progress)
            .findings;
        let members = match findings.has_errors() {
            true => Ok(Vec::new()),
            false => transfer::members(&dir, self.scope.max_unpacked, &mut findings),
        };
        let members = members
            .map_err(|error| findings.error(FindingKind::Structure, "", format!("{error:#}")));
        self.add(
            path,
            name,
            Location::Nowhere(findings.into()),
            Arc::default(),
        );
        for member in members.unwrap_or_default() {
            self.add(
                &path.join(&member.path),
                &member.name.clone(),
                Location::TransferObject(member.into()),
                Arc::default(),
            );
        }
    }

    fn batch(&mut self, path: &Path, dir: &Dir, children: &[DirEntry], supplied: &ListedSums) {
        let before = self.found.len();
        let mut lists = ChecksumLists::read(dir, children);
        let unmatched = lists.inherit(supplied, dir, children);
        if unmatched.has_errors() {
            self.add(
                path,
                "",
                Location::Nowhere(unmatched.into()),
                Arc::default(),
            );
        }
        let has_singles = children
            .iter()
            .any(|child| strip_ending(&child.text(), ".pdf").is_some());
        // Among single files, one of another kind was probably meant to be archived too.
        let weight_of_others = if has_singles {
            Severity::Error
        } else {
            Severity::Warning
        };
        let is_wrapped = wrapper(dir, children).is_some();
        for child in children {
            let (name, path) = (child.text(), below(path, child));
            if let Some(findings) = lists.findings.remove(&*name) {
                self.add(
                    &path,
                    &name,
                    Location::Nowhere(findings.into()),
                    Arc::default(),
                );
            } else if is_file_manager_file(&name) {
                self.remark(
                    &path,
                    Severity::Warning,
                    FindingKind::Stray,
                    "a file manager left it; it is ignored",
                );
            } else if let Some(package) = transfer::listed_package(dir, child) {
                if !transfer::is_among(&package, children) {
                    let message = format!(
                        "it lists the files of the transfer package {package}, which is not there"
                    );
                    self.remark(&path, Severity::Error, FindingKind::Missing, message);
                }
            } else if ChecksumLists::is_list(child) || is_staging(child) {
                continue;
            } else if name.starts_with('.') && child.kind != EntryKind::Outside {
                self.remark(
                    &path,
                    Severity::Warning,
                    FindingKind::Stray,
                    "its name starts with a dot; it is ignored",
                );
            } else if child.kind == EntryKind::Folder {
                self.folder(
                    &path,
                    dir.subfolder(&child.name),
                    &name,
                    lists.about(&name),
                    is_wrapped,
                );
            } else {
                self.file(&path, dir, child, &lists, weight_of_others);
            }
        }
        let counts = |object: &FoundObject| !matches!(&object.place, Location::Nowhere(findings) if !findings.has_errors());
        if !self.found[before..].iter().any(counts) {
            self.remark(
                path,
                Severity::Error,
                FindingKind::Structure,
                format!("it is no object and holds none; {OBJECTS}"),
            );
        }
    }

    /// A folder in a batch. `is_wrapper` says that it is all there is in a ZIP.
    fn folder(
        &mut self,
        path: &Path,
        dir: Dir,
        name: &str,
        supplied: Arc<ListedSums>,
        is_wrapper: bool,
    ) {
        let Some(children) = self.children(path, &dir) else {
            return;
        };
        if let Some(structure) = Structure::of(&dir, &children) {
            return self.object(path, name, dir, structure, supplied);
        }
        let is_object = |child: &DirEntry| {
            let folder = dir.subfolder(&child.name);
            child.kind == EntryKind::Folder
                && folder
                    .children()
                    .is_ok_and(|it| Structure::of(&folder, &it).is_some())
        };
        let may_descend = self.scope.purpose == Purpose::Verifying && self.depth < MAX_DEPTH;
        if is_wrapper || (may_descend && children.iter().any(is_object)) {
            self.depth += 1;
            self.batch(path, &dir, &children, &supplied);
            self.depth -= 1;
            return;
        }
        // In a ZIP, an entry that leads outside is named even where its folder is of no use.
        let mut findings = if let Dir::Zip { .. } = dir {
            Listing::of_dir(&dir).findings
        } else {
            <_>::default()
        };
        let message = format!(
            "it is no object; {OBJECTS}. If it is a batch of them, name it as an input of its own"
        );
        findings.error(FindingKind::Structure, "", message);
        self.add(path, name, Location::Nowhere(findings.into()), supplied);
    }

    fn file(
        &mut self,
        path: &Path,
        dir: &Dir,
        child: &DirEntry,
        lists: &ChecksumLists,
        if_unknown: Severity,
    ) {
        let name = child.text();
        let supplied = lists.about(&name);
        if let Some((kind, message)) = child.kind.refusal() {
            self.remark(path, Severity::Error, kind, message);
        } else if let Some(stem) = strip_ending(&name, ".pdf") {
            self.add(
                path,
                stem.trim(),
                Location::Single(dir.clone(), child.clone()),
                supplied,
            );
        } else if let (Some(stem), Dir::Disk(_), Some(file)) =
            (strip_ending(&name, ".zip"), dir, dir.file(child))
        {
            let findings = self.check_whole(dir, child, &supplied);
            if findings.has_errors() {
                return self.add(path, stem, Location::Nowhere(findings.into()), supplied);
            }
            match ZipReader::open(&file, self.scope.max_unpacked) {
                Ok(zip) => self.object_or_batch(path, zip.into(), stem, lists.about_content(&name)),
                Err(error) => self.remark(
                    path,
                    Severity::Error,
                    FindingKind::Unreadable,
                    format!("{error:#}"),
                ),
            }
        } else if ChecksumLists::is_list(child) {
            let message = "it is an MD5 list, which counts by lying beside its objects; name them or their folder";
            self.remark(path, if_unknown, FindingKind::Stray, message);
        } else {
            let advice = advice_for_misnamed(&name).unwrap_or(OBJECTS);
            self.remark(
                path,
                if_unknown,
                FindingKind::Stray,
                format!("it is no object, and is left out; {advice}"),
            );
        }
    }

    /// Checks a ZIP against a sum that was supplied for it as a whole.
    fn check_whole(&self, dir: &Dir, child: &DirEntry, supplied: &ListedSums) -> Findings {
        let mut listing = Listing::of_entries(dir, std::slice::from_ref(child));
        supplied.apply(&mut listing);
        listing.below("").for_each(|file| listing.claim(file));
        let (files, mut findings) = listing.finish();
        check_fixity(files.iter(), &mut findings, self.progress);
        findings
    }

    fn children(&mut self, path: &Path, dir: &Dir) -> Option<Vec<DirEntry>> {
        let report = |error| {
            self.remark(
                path,
                Severity::Error,
                FindingKind::Unreadable,
                format!("it cannot be listed: {error}"),
            )
        };
        dir.children().map_err(report).ok()
    }

    fn add(&mut self, path: &Path, name: &str, place: Location, supplied: Arc<ListedSums>) {
        self.found.push(FoundObject {
            path: path.to_owned(),
            name: name.to_owned(),
            place,
            supplied,
        });
    }

    fn remark(
        &mut self,
        path: &Path,
        severity: Severity,
        kind: FindingKind,
        message: impl Display,
    ) {
        self.add(
            path,
            "",
            Location::Nowhere(Findings::only(severity, kind, message).into()),
            Arc::default(),
        );
    }
}

const OBJECTS: &str = "an object is a PDF, or a folder with MASTER, content/ie1.xml or bagit.txt";

/// Joins by hand, since the name of a ZIP entry may be absolute.
fn below(path: &Path, child: &DirEntry) -> PathBuf {
    let mut joined = path.join("").into_os_string();
    joined.push(&child.name);
    joined.into()
}

/// Where a harvest or another command of ours builds its packages.
fn is_staging(child: &DirEntry) -> bool {
    child.text().starts_with(".staging")
}
