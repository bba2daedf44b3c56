//! Decides which entry of a folder a line of an MD5 list in that folder is about.
//!
//! Tools write each path as it was typed, so a path may start beside the list, further up, or
//! inside a folder or ZIP file (a *container*). The first of these rules that applies decides:
//!
//! 1. The list is named after a container, and the path starts inside that container.
//! 2. The path, or its longest suffix that does so, starts with the name of an entry. If the list
//!    is not named after a container, the path may also start inside exactly one container.
//! 3. The list is a sidecar, and so is about the file that it is named after.
//! 4. The list is named after a container, which then lacks the file.
//!
//! A folder and a ZIP file of the same name count as copies, and the line goes to both. A line that
//! fits other containers as well is refused, because a wrong guess could hide a damaged file.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::fmt;

use crate::package::base::paths::{
    first_segment, fold_case, has_ending, is_absolute, is_file_manager_file, strip_ending, suffixes,
};
use crate::package::input::{Dir, DirEntry, EntryKind, InputFile, md5};
use crate::package::model::Representation;
use crate::package::scan::structure::Structure;

/// What a line is about. It may be about a ZIP file (`a.zip`) or a file in it (`a.zip/scan.tif`).
#[derive(PartialEq, Eq, Hash)]
pub enum Subject {
    /// The file of this name, or a file in the folder of this name.
    Entry(String),
    /// A file in the ZIP file of this name.
    ZipContent(String),
}

impl Subject {
    /// Returns both subjects that have this name: the entry, and then its content as a ZIP file.
    pub fn both(name: &str) -> [Self; 2] {
        [
            Self::Entry(name.to_owned()),
            Self::ZipContent(name.to_owned()),
        ]
    }
}

/// The file that a line is about.
pub struct ListedTarget {
    pub subject: Subject,
    /// The path inside the container. If the subject is the listed file itself, this is its name.
    pub path: String,
    /// Whether the line leaves out the container's name, as if the list had been made in there.
    pub starts_inside: bool,
}

/// Why a line has no target.
pub enum Unmatched {
    NotFound,
    /// The line fits the containers of both these names, and perhaps more.
    Ambiguous(String, String),
}

/// Completes the sentence "The line lists a file, which …".
impl fmt::Display for Unmatched {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFound => write!(f, "is not there"),
            Self::Ambiguous(one, other) => write!(
                f,
                "may be in {one} or in {other}; name the list after the one that it is about"
            ),
        }
    }
}

/// Whether a list has exactly one checksum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListKind {
    Sidecar,
    List,
}

/// If `dir` is the root of a ZIP file that has all its content in one folder, returns that folder.
/// Zipping a folder, as opposed to the files in it, gives such a *wrapper*.
pub fn wrapper_folder<'a>(dir: &Dir, entries: &'a [DirEntry]) -> Option<&'a DirEntry> {
    if !dir.is_zip_root() {
        return None;
    }
    let mut content = entries.iter().filter(|entry| {
        !is_file_manager_file(&entry.name())
            && !md5::is_list(entry)
            && entry.kind != EntryKind::OutsideZip
    });
    match (content.next(), content.next()) {
        (Some(only), None) if only.is_folder() => Some(only),
        _ => None,
    }
}

/// The position of an entry in [`Matcher::entries`].
type EntryIndex = usize;

/// The case-folded names at the top of a container, and directly inside its wrapper folder.
type TopNames = HashMap<Box<str>, TopName>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum TopName {
    /// The container is an object. Other objects have the same names, such as `dc.xml`.
    InObject,
    InBatch,
}

/// Matches lines to the entries of one folder. It opens a container only when a line needs that.
pub struct Matcher<'a> {
    dir: &'a Dir,
    entries: &'a [DirEntry],
    /// Each entry by its exact name and by its case-folded name.
    by_name: HashMap<Box<str>, EntryIndex>,
    top_names: Vec<OnceCell<TopNames>>,
    /// For each top name, the containers that have it. Those with a list of their own are left out.
    by_top_name: OnceCell<HashMap<Box<str>, Vec<EntryIndex>>>,
}

impl<'a> Matcher<'a> {
    pub fn new(dir: &'a Dir, entries: &'a [DirEntry]) -> Self {
        let mut by_name = HashMap::new();
        for (index, entry) in entries.iter().enumerate() {
            by_name.insert(fold_case(&entry.name()), index);
        }
        // The exact names come second, so that they win over another entry's folded name.
        for (index, entry) in entries.iter().enumerate() {
            by_name.insert(entry.name().into(), index);
        }
        Self {
            dir,
            entries,
            by_name,
            top_names: vec![OnceCell::new(); entries.len()],
            by_top_name: OnceCell::new(),
        }
    }

    /// Returns the subjects that have this name, with or without the extension `.pdf` or `.zip`.
    pub fn subjects_named(&self, name: &str) -> Vec<Subject> {
        let mut subjects = Vec::new();
        if let Some(file) = self.find_file_or_pdf(name) {
            subjects.push(Subject::Entry(self.name(file)));
        }
        for container in self.find_containers(name) {
            subjects.push(self.content_of(container));
        }
        subjects
    }

    /// Returns the subjects that an unreadable `line` was probably meant for: those that its path
    /// starts with, or else that any word of it names, or else that the list is named after.
    pub fn subjects_mentioned(&self, line: &str, list_stem: &str) -> Vec<Subject> {
        let start_of_path = line
            .split_once(char::is_whitespace)
            .and_then(|(_checksum, path)| path.trim().split(['/', '\\']).next());
        let words = line.split(|c: char| c.is_whitespace() || "/\\*\"()".contains(c));
        start_of_path
            .into_iter()
            .chain(words)
            .chain([list_stem])
            .map(|name| self.subjects_named(name))
            .find(|subjects| !subjects.is_empty())
            .unwrap_or_default()
    }

    /// Returns the files that `path` means in the list `<list_stem>.md5`, by the rules above.
    pub fn targets(
        &self,
        path: &str,
        list_stem: &str,
        kind: ListKind,
    ) -> Result<Vec<ListedTarget>, Unmatched> {
        let is_relative = !path.is_empty() && !is_absolute(path);
        let namesakes = if is_relative {
            self.find_containers(list_stem)
        } else {
            Vec::new()
        };

        // Rule 1. A path that starts with the container's own name is left to rule 2.
        if top_key(path) != top_key(list_stem)
            && namesakes
                .iter()
                .any(|container| self.has_at_top(*container, path))
        {
            let mut targets = self.targets_inside(&namesakes, path);
            // A ZIP file without a folder of its name may have been unpacked beside the list.
            if !self.entries[namesakes[0]].is_folder() {
                targets.extend(self.starting_with_entry(path));
            }
            return Ok(targets);
        }

        // Rule 2.
        for suffix in suffixes_that_name_the_object(path) {
            let mut targets = self.starting_with_entry(suffix);
            // Cutting `o2/dc.xml` down to `dc.xml` must not lead to the `dc.xml` of another object.
            if targets.is_empty()
                && namesakes.is_empty()
                && (suffix == path || !self.starts_in_object(suffix))
            {
                targets = self.starting_inside_container(suffix)?;
            }
            if !targets.is_empty() {
                return Ok(targets);
            }
        }

        // Rule 3. The file may have had another name when its checksum was made. But a relative
        // path in `a.md5` is about a file in `a.zip`, unless it names a ZIP file itself.
        if kind == ListKind::Sidecar {
            let may_be_zip = !is_relative || has_ending(path, ".zip");
            if let Some(file) = self.find_file_or_pdf(list_stem) {
                return Ok(vec![self.whole_file(file)]);
            } else if may_be_zip && let Some(zip) = self.find_zip(list_stem) {
                return Ok(vec![self.whole_file(zip)]);
            }
        }

        // Rule 4.
        if namesakes.is_empty() {
            return Err(Unmatched::NotFound);
        }
        Ok(self.targets_inside(&namesakes, path))
    }

    /// Returns the targets of `path` if its first segment is the name of an entry.
    fn starting_with_entry(&self, path: &str) -> Vec<ListedTarget> {
        let Some((first, rest)) = path.split_once('/') else {
            return Vec::from_iter(self.find_file(path).map(|file| self.whole_file(file)));
        };
        let mut targets = Vec::new();
        for container in self.find_containers(first) {
            // `a.zip` may have a folder `a` in it, and the paths inside it then start with `a/`.
            let repeats_name =
                !self.entries[container].is_folder() && self.has_at_top(container, path);
            let path_inside = if repeats_name { path } else { rest };
            targets.push(ListedTarget {
                subject: self.content_of(container),
                path: path_inside.to_owned(),
                starts_inside: false,
            });
        }
        targets
    }

    /// Returns the targets of `path` if its first segment is at the top of a container.
    fn starting_inside_container(&self, path: &str) -> Result<Vec<ListedTarget>, Unmatched> {
        let containers = self.containers_with_top(path);
        if let [first, second, others @ ..] = containers {
            let are_copies =
                others.is_empty() && self.find_zip(&self.name(*first)) == Some(*second);
            if !are_copies {
                return Err(Unmatched::Ambiguous(self.name(*first), self.name(*second)));
            }
        }
        Ok(self.targets_inside(containers, path))
    }

    /// Whether the first container that has the start of `path` at its top is a single object.
    fn starts_in_object(&self, path: &str) -> bool {
        self.containers_with_top(path)
            .first()
            .is_some_and(|container| {
                self.top_names(*container).get(&top_key(path)) == Some(&TopName::InObject)
            })
    }

    fn whole_file(&self, file: EntryIndex) -> ListedTarget {
        ListedTarget {
            subject: Subject::Entry(self.name(file)),
            path: self.name(file),
            starts_inside: false,
        }
    }

    fn targets_inside(&self, containers: &[EntryIndex], path: &str) -> Vec<ListedTarget> {
        let target = |container: &EntryIndex| ListedTarget {
            subject: self.content_of(*container),
            path: path.to_owned(),
            starts_inside: true,
        };
        containers.iter().map(target).collect()
    }

    fn name(&self, entry: EntryIndex) -> String {
        self.entries[entry].name().into_owned()
    }

    fn content_of(&self, container: EntryIndex) -> Subject {
        if self.entries[container].is_folder() {
            Subject::Entry(self.name(container))
        } else {
            Subject::ZipContent(self.name(container))
        }
    }

    fn find(&self, name: &str) -> Option<EntryIndex> {
        let exact = self.by_name.get(name);
        exact
            .or_else(|| self.by_name.get(&fold_case(name.trim_end())))
            .copied()
    }

    fn find_file(&self, name: &str) -> Option<EntryIndex> {
        self.find(name)
            .filter(|entry| self.entries[*entry].is_file())
    }

    fn find_file_or_pdf(&self, name: &str) -> Option<EntryIndex> {
        self.find_file(name)
            .or_else(|| self.find_file(&format!("{name}.pdf")))
    }

    /// Finds the ZIP file that has `name`, with or without its extension.
    fn find_zip(&self, name: &str) -> Option<EntryIndex> {
        self.find_file(&format!("{}.zip", without_zip_ending(name)))
    }

    /// Finds the folder and the ZIP file of this name, in that order.
    fn find_containers(&self, name: &str) -> Vec<EntryIndex> {
        let folder = self
            .find(name)
            .filter(|entry| self.entries[*entry].is_folder());
        folder.into_iter().chain(self.find_zip(name)).collect()
    }

    fn has_at_top(&self, container: EntryIndex, path: &str) -> bool {
        self.top_names(container).contains_key(&top_key(path))
    }

    /// Returns the containers that have the start of `path` at their top, and no list of their own.
    fn containers_with_top(&self, path: &str) -> &[EntryIndex] {
        let index = self.by_top_name.get_or_init(|| self.index_by_top_name());
        index.get(&top_key(path)).map_or(&[], Vec::as_slice)
    }

    fn index_by_top_name(&self) -> HashMap<Box<str>, Vec<EntryIndex>> {
        let mut index = HashMap::<_, Vec<_>>::new();
        for (container, entry) in self.entries.iter().enumerate() {
            let own_list = format!("{}.md5", without_zip_ending(&entry.name()));
            if self.find_file(&own_list).is_none() {
                for name in self.top_names(container).keys() {
                    index.entry(name.clone()).or_default().push(container);
                }
            }
        }
        index
    }

    fn top_names(&self, container: EntryIndex) -> &TopNames {
        self.top_names[container].get_or_init(|| {
            let mut names = TopNames::new();
            // A container that cannot be opened is reported when the search reaches it.
            if let Some(dir) = self.open(&self.entries[container]) {
                add_top_names(&dir, &mut names);
            }
            names
        })
    }

    fn open(&self, entry: &DirEntry) -> Option<Dir> {
        if entry.is_folder() {
            Some(self.dir.subdir(entry))
        } else if has_ending(&entry.name(), ".zip") {
            // Only names are read here, so the limit on the unpacked size does not apply.
            InputFile::new(self.dir, entry)?
                .open_zip(Some(u64::MAX))
                .ok()
        } else {
            None
        }
    }
}

fn add_top_names(dir: &Dir, names: &mut TopNames) {
    let entries = dir.entries().unwrap_or_default();
    let kind = match Structure::detect(dir, &entries) {
        Some(_) => TopName::InObject,
        None => TopName::InBatch,
    };
    for entry in &entries {
        names.insert(fold_case(&entry.name()), kind);
    }
    if kind == TopName::InBatch
        && let Some(wrapper) = wrapper_folder(dir, &entries)
    {
        add_top_names(&dir.subdir(wrapper), names);
    }
}

/// The key in [`TopNames`] for the first segment of `path`.
fn top_key(path: &str) -> Box<str> {
    fold_case(first_segment(path).trim_end())
}

fn without_zip_ending(name: &str) -> &str {
    strip_ending(name, ".zip").unwrap_or(name)
}

/// Yields `path` and its suffixes, but stops before the object's name would be cut off. That name
/// stands directly before a representation's folder such as `MASTER`.
fn suffixes_that_name_the_object(path: &str) -> impl Iterator<Item = &str> {
    let starts_with_representation =
        |path: &str| Representation::STANDARD_NAMES.contains(&first_segment(path));
    let may_cut = !starts_with_representation(path);
    suffixes(path).take_while(move |suffix| {
        *suffix == path || (may_cut && !starts_with_representation(suffix))
    })
}
