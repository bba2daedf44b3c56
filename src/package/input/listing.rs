//! The files of one object while a reader accounts for them. What no reader claims is reported.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arcstr::Substr;
use unicode_normalization::UnicodeNormalization;

use super::text::unusual_encoding;
use super::{
    Dir, DirEntry, EntryKind, InputFile, Lines, advice_for_misnamed, is_file_manager_file,
};
use crate::package::base::checksums::Checksums;
use crate::package::base::finding::{FindingKind, Findings};
use crate::package::names::folded;
use crate::support::fixity::Checksum;

/// The deepest nesting of folders in an object.
const MAX_DEPTH: usize = 64;

/// Files are known by their index, and all paths are below the object, with slashes.
pub struct Listing {
    dir: Arc<Dir>,
    /// Sorted by path.
    entries: Vec<ListedFile>,
    /// Sorted. Each ends with a slash, and comes with whether the folder is empty but for stray files.
    folders: Vec<(Box<str>, bool)>,
    /// By folded path; `None` where several files share it. Few objects need it.
    alike: OnceCell<HashMap<Box<str>, Option<usize>>>,
    /// The documents that were already found to spell paths differently.
    loose_spellers: HashSet<String>,
    pub findings: Findings,
}

struct ListedFile {
    path: Substr,
    raw_path: Option<Arc<PathBuf>>,
    size: u64,
    stated: Checksums,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Unclaimed,
    /// Accounted for, but no content.
    Claimed,
    Content,
}

/// Whether a file's name may be stated in another letter case. That of its folders always may.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LetterCase {
    Exact,
    Any,
}

impl Listing {
    /// Lists all that is below `dir`.
    pub fn of_dir(dir: &Dir) -> Self {
        let mut listing = Self::empty(dir);
        listing.scan(dir, "", Path::new(""), 0);
        listing.sorted()
    }

    /// Lists only `children`.
    pub fn of_entries(dir: &Dir, children: &[DirEntry]) -> Self {
        let mut listing = Self::empty(dir);
        children
            .iter()
            .for_each(|child| listing.add(dir, child, "", Path::new(""), 0));
        listing.sorted()
    }

    fn empty(dir: &Dir) -> Self {
        Self {
            dir: Arc::new(dir.clone()),
            entries: Vec::new(),
            folders: Vec::new(),
            alike: OnceCell::new(),
            loose_spellers: HashSet::new(),
            findings: Findings::default(),
        }
    }

    fn scan(&mut self, dir: &Dir, folder: &str, raw_folder: &Path, depth: usize) {
        if depth > MAX_DEPTH {
            let message = format!("folders are nested more than {MAX_DEPTH} deep; flatten them");
            return self
                .findings
                .error(FindingKind::Unreadable, folder, message);
        }
        match dir.children() {
            Ok(children) => {
                let is_empty = children.iter().all(|child| {
                    child.kind != EntryKind::Folder && is_file_manager_file(&child.text())
                });
                self.folders.push((folder.into(), is_empty));
                children
                    .iter()
                    .for_each(|child| self.add(dir, child, folder, raw_folder, depth));
            }
            Err(error) => self.findings.error(
                FindingKind::Unreadable,
                folder,
                format!("it cannot be listed: {error}"),
            ),
        }
    }

    fn add(&mut self, dir: &Dir, child: &DirEntry, folder: &str, raw_folder: &Path, depth: usize) {
        let path = [folder, &child.text()].concat();
        let raw_path = raw_folder.join(&child.name);
        if child.name.to_str().is_none() {
            self.findings.warn(
                FindingKind::Spelling,
                &path,
                "its name is not UTF-8 and is read as Windows-1252",
            );
        }
        if let Some((kind, message)) = child.kind.refusal() {
            self.findings.error(kind, &path, message);
        } else if let EntryKind::File(size) = child.kind {
            let (path, raw_path) = (
                self.dir.shared_path(&path),
                raw_path.to_str().is_none().then(|| raw_path.into()),
            );
            self.entries.push(ListedFile {
                path,
                raw_path,
                size,
                stated: Checksums::default(),
                role: Role::Unclaimed,
            });
        } else {
            self.scan(
                &dir.subfolder(&child.name),
                &(path + "/"),
                &raw_path,
                depth + 1,
            );
        }
    }

    fn sorted(mut self) -> Self {
        self.entries.sort_unstable_by(|a, b| a.path.cmp(&b.path));
        self.folders.sort_unstable();
        // A file with a sidecar keeps its path in the sidecar's.
        for next in (1..self.entries.len()).rev() {
            let (path, longer) = (&self.entries[next - 1].path, &self.entries[next].path);
            if longer.starts_with(&**path) {
                self.entries[next - 1].path = longer.substr(..path.len());
            }
        }
        self
    }

    pub fn path(&self, file: usize) -> Substr {
        self.entries[file].path.clone()
    }

    pub fn size(&self, file: usize) -> u64 {
        self.entries[file].size
    }

    /// The files at any depth below `folder`, which is empty or ends with a slash.
    pub fn below(&self, folder: &str) -> Range<usize> {
        let start = self.entries.partition_point(|entry| *entry.path < *folder);
        start..start + self.entries[start..].partition_point(|entry| entry.path.starts_with(folder))
    }

    /// The files below `folder` that nothing has claimed, without stray files that no checksum vouches for.
    pub fn unclaimed(&self, folder: &str) -> Vec<usize> {
        let is_open = |entry: &ListedFile| {
            entry.role == Role::Unclaimed
                && !(entry.stated.is_empty() && is_file_manager_file(&entry.path))
        };
        self.below(folder)
            .filter(|file| is_open(&self.entries[*file]))
            .collect()
    }

    /// The paths of the folders directly in `folder`, each with a slash at its end.
    pub fn subfolders(&self, folder: &str) -> Vec<String> {
        let is_direct = |path: &&str| {
            path.strip_prefix(folder)
                .is_some_and(|rest| rest.matches('/').count() == 1)
        };
        self.folders_below(folder)
            .map(|(path, _)| &**path)
            .filter(is_direct)
            .map(String::from)
            .collect()
    }

    /// The empty folders at any depth below `folder`, each as its names from there on.
    pub fn empty_folders(&self, folder: &str) -> Vec<Vec<String>> {
        let empty = self.folders_below(folder).filter(|(_, is_empty)| *is_empty);
        let below = empty.filter_map(|(path, _)| path.strip_prefix(folder)?.strip_suffix('/'));
        below
            .map(|path| path.split('/').map(String::from).collect())
            .collect()
    }

    fn folders_below(&self, folder: &str) -> impl Iterator<Item = &(Box<str>, bool)> {
        let start = self.folders.partition_point(|(path, _)| **path < *folder);
        self.folders[start..]
            .iter()
            .take_while(move |(path, _)| path.starts_with(folder))
    }

    /// The file at exactly `path`.
    pub fn find(&self, path: &str) -> Option<usize> {
        self.entries
            .binary_search_by(|entry| (*entry.path).cmp(path))
            .ok()
    }

    /// The only file that a file system blind to letter case and Unicode form would open for `path`.
    pub fn find_loosely(&self, path: &str) -> Option<usize> {
        let index = || {
            let mut alike = HashMap::new();
            for (file, entry) in self.entries.iter().enumerate() {
                alike
                    .entry(folded(&entry.path))
                    .and_modify(|known| *known = None)
                    .or_insert(Some(file));
            }
            alike
        };
        self.find(path).or_else(|| {
            *self
                .alike
                .get_or_init(index)
                .get(&folded(path.trim_end()))?
        })
    }

    /// Claims the file that a structure calls `path`, in whatever letter case it is there.
    pub fn claim_named(&mut self, path: &str) -> Option<usize> {
        let file = self.find(path).or_else(|| {
            self.entries
                .iter()
                .position(|e| e.path.eq_ignore_ascii_case(path))
        })?;
        self.claim(file);
        self.warn_if_misspelt(&self.path(file), path);
        Some(file)
    }

    /// How the folder that a structure calls `path`, with a slash at its end, is spelt here.
    pub fn find_folder(&mut self, path: &str) -> Option<String> {
        let alike = self
            .folders
            .iter()
            .map(|(known, _)| &**known)
            .filter(|known| known.eq_ignore_ascii_case(path));
        let found = alike.max_by_key(|known| *known == path)?.to_owned();
        self.warn_if_misspelt(&found, path);
        Some(found)
    }

    /// Says so if `found` stands for what is properly called `proper`.
    pub fn warn_if_misspelt(&mut self, found: &str, proper: &str) {
        let name = |path: &str| {
            path.trim_end_matches('/')
                .rsplit('/')
                .next()
                .map(String::from)
                .unwrap_or_default()
        };
        if name(found) != name(proper) {
            let message = format!(
                "it is read as {}; the archive needs that spelling",
                name(proper)
            );
            self.findings.warn(FindingKind::Spelling, found, message);
        }
    }

    /// The file that the document `by` lists as `path`. Its absence is reported.
    pub fn resolve(&mut self, path: &str, by: &str, case: LetterCase) -> Option<usize> {
        if path.starts_with('/') || path.split('/').any(|name| name == "..") {
            self.findings.error(
                FindingKind::Unsafe,
                by,
                format!("it lists {path}, which lies outside the package"),
            );
            return None;
        }
        let Some(file) = self.find_loosely(path) else {
            self.findings.error(
                FindingKind::Missing,
                path,
                format!("{by} lists it, but it is not there"),
            );
            return None;
        };
        let found = self.path(file);
        let name = |path: &str| {
            path.trim_end()
                .rsplit('/')
                .next()
                .unwrap_or_default()
                .nfc()
                .collect::<String>()
        };
        if *found == *path {
            return Some(file);
        } else if case == LetterCase::Exact && name(&found) != name(path) {
            self.findings.error(
                FindingKind::Spelling,
                &found,
                format!("{by} lists it as {path}; rename the file"),
            );
        } else if self.loose_spellers.insert(by.to_owned()) {
            let message = format!(
                "{by} spells it {path}; paths that differ only in letter case, Unicode form (NFC, NFD) or spaces at the \
                 end are read as the same, which archives may not do"
            );
            self.findings.warn(FindingKind::Spelling, &found, message);
        }
        Some(file)
    }

    /// Notes a checksum that the document `by` states.
    pub fn state(&mut self, file: usize, checksum: &Checksum, by: &str) {
        let entry = &mut self.entries[file];
        if !entry.stated.add(checksum) {
            let Checksum { algorithm, hex } = checksum;
            let other = entry.stated.get(*algorithm).unwrap_or_default();
            let message = format!("{by} states the {algorithm} {hex}, but {other} is stated too");
            self.findings
                .error(FindingKind::Altered, &entry.path, message);
        }
    }

    /// Checks a size that the document `by` states. A wrong size makes the checksums moot.
    pub fn check_size(&mut self, file: usize, size: u64, by: &str) {
        let entry = &mut self.entries[file];
        if entry.size != size {
            self.findings.error(
                FindingKind::Altered,
                &entry.path,
                format!("it has {} bytes, but {by} states {size}", entry.size),
            );
            entry.stated = Checksums::default();
        }
    }

    pub fn stated(&self, file: usize) -> &Checksums {
        &self.entries[file].stated
    }

    /// Marks a file as accounted for.
    pub fn claim(&mut self, file: usize) {
        if self.entries[file].role == Role::Unclaimed {
            self.entries[file].role = Role::Claimed;
        }
    }

    pub fn is_content(&self, file: usize) -> bool {
        self.entries[file].role == Role::Content
    }

    /// Claims a file as content. It takes along all that was stated about it so far.
    pub fn take(&mut self, file: usize) -> InputFile {
        self.entries[file].role = Role::Content;
        InputFile {
            stated: std::mem::take(&mut self.entries[file].stated),
            ..self.input_file(file)
        }
    }

    /// The file for reading, without what is stated about it.
    pub fn input_file(&self, file: usize) -> InputFile {
        let entry = &self.entries[file];
        InputFile {
            dir: self.dir.clone(),
            path: entry.path.clone(),
            raw_path: entry.raw_path.clone(),
            size: entry.size,
            stated: Checksums::default(),
        }
    }

    /// Reports a file that cannot be read.
    pub fn or_report<T>(&mut self, file: usize, result: std::io::Result<T>) -> Option<T> {
        let report = |error| {
            self.findings
                .error(FindingKind::Unreadable, &self.entries[file].path, error)
        };
        result
            .map_err(|error| format!("it cannot be read: {error}"))
            .map_err(report)
            .ok()
    }

    /// Says how a file was saved, if not as the archives want it.
    pub fn warn_of_encoding(&mut self, file: usize, encoding: Option<String>) {
        if let Some(encoding) = encoding {
            let message =
                format!("it is read as {encoding}; archives want UTF-8 without a byte-order mark");
            self.findings
                .warn(FindingKind::Spelling, &self.entries[file].path, message);
        }
    }

    /// Claims and reads a metadata file that is text.
    pub fn read_text(&mut self, file: usize) -> Option<Vec<u8>> {
        self.claim(file);
        let bytes = self.or_report(file, self.input_file(file).bytes())?;
        let encoding = self.or_report(file, unusual_encoding(&bytes))?;
        self.warn_of_encoding(file, encoding);
        Some(bytes)
    }

    /// Claims a file and shows `each` line with its number. False if the file cannot be read.
    pub fn lines(&mut self, file: usize, mut each: impl FnMut(&mut Self, usize, &str)) -> bool {
        self.claim(file);
        let held = self.input_file(file);
        let each: Lines = &mut |number, line| each(self, number, line);
        let result = held.lines(each);
        self.or_report(file, result)
            .map(|encoding| self.warn_of_encoding(file, encoding))
            .is_some()
    }

    /// Reports each of the files below `folder` that nothing has claimed.
    pub fn report_unclaimed(&mut self, folder: &str, why: &str) {
        for file in self.unclaimed(folder) {
            self.claim(file);
            self.findings
                .error(FindingKind::Unlisted, &self.entries[file].path, why);
        }
    }

    /// Reports what is left over, and gives the files that are no content but can be checked.
    pub fn finish(mut self) -> (Vec<InputFile>, Findings) {
        let mut others = Vec::new();
        for file in 0..self.entries.len() {
            let entry = &self.entries[file];
            // In a ZIP, even a file without a checksum has its CRC.
            let is_checkable = !entry.stated.is_empty() || matches!(*self.dir, Dir::Zip { .. });
            match entry.role {
                Role::Unclaimed if is_file_manager_file(&entry.path) => {
                    self.findings.warn(
                        FindingKind::Stray,
                        &entry.path,
                        "a file manager left it; it is ignored",
                    );
                }
                Role::Unclaimed => {
                    let advice = advice_for_misnamed(&entry.path)
                        .unwrap_or("move it to the content or remove it");
                    let message = format!("it has no place in this structure; {advice}");
                    self.findings
                        .error(FindingKind::Unlisted, &entry.path, message);
                }
                Role::Claimed if is_checkable => others.push(self.take(file)),
                Role::Claimed | Role::Content => {}
            }
        }
        (others, self.findings)
    }
}
