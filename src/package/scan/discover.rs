//! Finds the objects in what the operator named. Whatever is no object comes with the reason.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::checksum_lists::lists::{Lists, Supplied};
use super::checksum_lists::matcher::wrapper;
use super::read::{Package, check_fixity};
use super::structure::Structure;
use crate::package::base::finding::{Findings, Kind, Severity};
use crate::package::base::progress::Meter;
use crate::package::formats::transfer;
use crate::package::input::zip::Zip;
use crate::package::input::{Child, Holder, Listing, Nature, is_stray, proper_name};
use crate::package::model::source_record::strip_ending;

/// The deepest nesting of batches that is searched.
const MAX_DEPTH: usize = 16;

/// How far the search for objects goes, and what is accepted in them.
#[derive(Clone, Debug, Default)]
pub struct Scope {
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
pub struct Object {
    /// As the operator would type it.
    pub path: PathBuf,
    /// The folder's name or the file's stem.
    pub name: String,
    pub place: Place,
    pub supplied: Arc<Supplied>,
}

pub enum Place {
    Folder(Holder, Structure),
    Single(Holder, Child),
    Member(Box<transfer::Member>),
    /// It is no object, or none that can be opened.
    Nowhere(Box<Findings>),
}

/// The objects at `paths`, in the order of the paths and then by name.
pub fn discover(paths: &[PathBuf], scope: &Scope, meter: &Meter) -> Vec<Object> {
    let mut search = Search {
        scope,
        meter,
        found: Vec::new(),
        depth: 0,
    };
    let mut lists = HashMap::new();
    for path in paths {
        if let Err(error) = search.named(path, &mut lists) {
            search.remark(
                path,
                Severity::Error,
                Kind::Unreadable,
                format!("it cannot be opened: {error}"),
            );
        }
    }
    meter.objects.expect(search.found.len() as u64);
    search.found
}

struct Search<'a> {
    scope: &'a Scope,
    meter: &'a Meter,
    found: Vec<Object>,
    /// The number of batches around the one being searched.
    depth: usize,
}

impl Search<'_> {
    /// The lists beside an object count, as they would in a batch.
    fn named(&mut self, path: &Path, lists: &mut HashMap<PathBuf, Lists>) -> std::io::Result<()> {
        let (holder, child) = Holder::parent_of(path)?;
        let lists = lists.entry(holder.location());
        let lists =
            lists.or_insert_with(|| Lists::read(&holder, &holder.children().unwrap_or_default()));
        let name = child.text();
        match child.nature {
            Nature::Folder => self.object_or_batch(
                path,
                holder.subfolder(&child.name),
                &name,
                lists.about(&name),
            ),
            _ => self.file(path, &holder, &child, lists, Severity::Error),
        }
        for (list, findings) in lists.take_findings_about(&name) {
            let beside = path.with_file_name(&list);
            let path = if beside.is_file() {
                beside
            } else {
                holder.location().join(&list)
            };
            self.add(
                &path,
                &list,
                Place::Nowhere(findings.into()),
                Arc::default(),
            );
        }
        Ok(())
    }

    fn object_or_batch(
        &mut self,
        path: &Path,
        holder: Holder,
        name: &str,
        supplied: Arc<Supplied>,
    ) {
        let Some(children) = self.children(path, &holder) else {
            return;
        };
        match Structure::of(&holder, &children) {
            Some(structure) => self.object(path, name, holder, structure, supplied),
            None => self.batch(path, &holder, &children, &supplied),
        }
    }

    fn object(
        &mut self,
        path: &Path,
        name: &str,
        holder: Holder,
        structure: Structure,
        supplied: Arc<Supplied>,
    ) {
        let place = Place::Folder(holder.clone(), structure);
        let object = Object {
            path: path.to_owned(),
            name: name.to_owned(),
            place,
            supplied,
        };
        if structure != Structure::Transfer || self.scope.purpose == Purpose::Verifying {
            return self.found.push(object);
        }
        // Only the package as a whole vouches for the metadata of its objects.
        let mut findings = Package::read(&object, self.scope)
            .check(self.meter)
            .findings;
        let members = match findings.has_errors() {
            true => Ok(Vec::new()),
            false => transfer::members(&holder, self.scope.max_unpacked, &mut findings),
        };
        let members =
            members.map_err(|error| findings.error(Kind::Structure, "", format!("{error:#}")));
        self.add(path, name, Place::Nowhere(findings.into()), Arc::default());
        for member in members.unwrap_or_default() {
            self.add(
                &path.join(&member.path),
                &member.name.clone(),
                Place::Member(member.into()),
                Arc::default(),
            );
        }
    }

    fn batch(&mut self, path: &Path, holder: &Holder, children: &[Child], supplied: &Supplied) {
        let before = self.found.len();
        let mut lists = Lists::read(holder, children);
        let unmatched = lists.inherit(supplied, holder, children);
        if unmatched.has_errors() {
            self.add(path, "", Place::Nowhere(unmatched.into()), Arc::default());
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
        let is_wrapped = wrapper(holder, children).is_some();
        for child in children {
            let (name, path) = (child.text(), below(path, child));
            if let Some(findings) = lists.findings.remove(&*name) {
                self.add(
                    &path,
                    &name,
                    Place::Nowhere(findings.into()),
                    Arc::default(),
                );
            } else if is_stray(&name) {
                self.remark(
                    &path,
                    Severity::Warning,
                    Kind::Stray,
                    "a file manager left it; it is ignored",
                );
            } else if let Some(package) = transfer::listed_package(holder, child) {
                if !transfer::is_among(&package, children) {
                    let message = format!(
                        "it lists the files of the transfer package {package}, which is not there"
                    );
                    self.remark(&path, Severity::Error, Kind::Missing, message);
                }
            } else if Lists::is_list(child) || is_staging(child) {
                continue;
            } else if name.starts_with('.') && child.nature != Nature::Outside {
                self.remark(
                    &path,
                    Severity::Warning,
                    Kind::Stray,
                    "its name starts with a dot; it is ignored",
                );
            } else if child.nature == Nature::Folder {
                self.folder(
                    &path,
                    holder.subfolder(&child.name),
                    &name,
                    lists.about(&name),
                    is_wrapped,
                );
            } else {
                self.file(&path, holder, child, &lists, weight_of_others);
            }
        }
        let counts = |object: &Object| !matches!(&object.place, Place::Nowhere(findings) if !findings.has_errors());
        if !self.found[before..].iter().any(counts) {
            self.remark(
                path,
                Severity::Error,
                Kind::Structure,
                format!("it is no object and holds none; {OBJECTS}"),
            );
        }
    }

    /// A folder in a batch. `is_wrapper` says that it is all there is in a ZIP.
    fn folder(
        &mut self,
        path: &Path,
        holder: Holder,
        name: &str,
        supplied: Arc<Supplied>,
        is_wrapper: bool,
    ) {
        let Some(children) = self.children(path, &holder) else {
            return;
        };
        if let Some(structure) = Structure::of(&holder, &children) {
            return self.object(path, name, holder, structure, supplied);
        }
        let is_object = |child: &Child| {
            let folder = holder.subfolder(&child.name);
            child.nature == Nature::Folder
                && folder
                    .children()
                    .is_ok_and(|it| Structure::of(&folder, &it).is_some())
        };
        let may_descend = self.scope.purpose == Purpose::Verifying && self.depth < MAX_DEPTH;
        if is_wrapper || (may_descend && children.iter().any(is_object)) {
            self.depth += 1;
            self.batch(path, &holder, &children, &supplied);
            self.depth -= 1;
            return;
        }
        // In a ZIP, an entry that leads outside is named even where its folder is of no use.
        let mut findings = if let Holder::Zip { .. } = holder {
            Listing::of_folder(&holder).findings
        } else {
            <_>::default()
        };
        let message = format!(
            "it is no object; {OBJECTS}. If it is a batch of them, name it as an input of its own"
        );
        findings.error(Kind::Structure, "", message);
        self.add(path, name, Place::Nowhere(findings.into()), supplied);
    }

    fn file(
        &mut self,
        path: &Path,
        holder: &Holder,
        child: &Child,
        lists: &Lists,
        if_unknown: Severity,
    ) {
        let name = child.text();
        let supplied = lists.about(&name);
        if let Some((kind, message)) = child.nature.refusal() {
            self.remark(path, Severity::Error, kind, message);
        } else if let Some(stem) = strip_ending(&name, ".pdf") {
            self.add(
                path,
                stem.trim(),
                Place::Single(holder.clone(), child.clone()),
                supplied,
            );
        } else if let (Some(stem), Holder::Folder(_), Some(file)) =
            (strip_ending(&name, ".zip"), holder, holder.file(child))
        {
            let findings = self.check_whole(holder, child, &supplied);
            if findings.has_errors() {
                return self.add(path, stem, Place::Nowhere(findings.into()), supplied);
            }
            match Zip::open(&file, self.scope.max_unpacked) {
                Ok(zip) => self.object_or_batch(path, zip.into(), stem, lists.about_content(&name)),
                Err(error) => self.remark(
                    path,
                    Severity::Error,
                    Kind::Unreadable,
                    format!("{error:#}"),
                ),
            }
        } else if Lists::is_list(child) {
            let message = "it is an MD5 list, which counts by lying beside its objects; name them or their folder";
            self.remark(path, if_unknown, Kind::Stray, message);
        } else {
            let advice = proper_name(&name).unwrap_or(OBJECTS);
            self.remark(
                path,
                if_unknown,
                Kind::Stray,
                format!("it is no object, and is left out; {advice}"),
            );
        }
    }

    /// Checks a ZIP against a sum that was supplied for it as a whole.
    fn check_whole(&self, holder: &Holder, child: &Child, supplied: &Supplied) -> Findings {
        let mut listing = Listing::of_children(holder, std::slice::from_ref(child));
        supplied.apply(&mut listing);
        listing.below("").for_each(|file| listing.claim(file));
        let (files, mut findings) = listing.finish();
        check_fixity(files.iter(), &mut findings, self.meter);
        findings
    }

    fn children(&mut self, path: &Path, holder: &Holder) -> Option<Vec<Child>> {
        let report = |error| {
            self.remark(
                path,
                Severity::Error,
                Kind::Unreadable,
                format!("it cannot be listed: {error}"),
            )
        };
        holder.children().map_err(report).ok()
    }

    fn add(&mut self, path: &Path, name: &str, place: Place, supplied: Arc<Supplied>) {
        self.found.push(Object {
            path: path.to_owned(),
            name: name.to_owned(),
            place,
            supplied,
        });
    }

    fn remark(&mut self, path: &Path, severity: Severity, kind: Kind, message: impl Display) {
        self.add(
            path,
            "",
            Place::Nowhere(Findings::only(severity, kind, message).into()),
            Arc::default(),
        );
    }
}

const OBJECTS: &str = "an object is a PDF, or a folder with MASTER, content/ie1.xml or bagit.txt";

/// Joins by hand, since the name of a ZIP entry may be absolute.
fn below(path: &Path, child: &Child) -> PathBuf {
    let mut joined = path.join("").into_os_string();
    joined.push(&child.name);
    joined.into()
}

/// Where a harvest or another command of ours builds its packages.
fn is_staging(child: &Child) -> bool {
    child.text().starts_with(".staging")
}
