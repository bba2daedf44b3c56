//! The files of one object, and the record of which of them a format's reader has accounted for.
//!
//! A reader looks files up, adds the checksums that the package states, and claims each file as
//! metadata or takes it as content. [`Listing::finish`] then reports every file that is left.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arcstr::Substr;
use unicode_normalization::UnicodeNormalization;

use super::dir::Dir;
use super::entry::{DirEntry, EntryKind};
use super::file::InputFile;
use super::text::{UnusualEncoding, unusual_encoding};
use crate::package::base::paths::{file_name, fold_case, is_file_manager_file, last_segment};
use crate::package::base::{Checksums, FindingKind, Findings};
use crate::support::fixity::Checksum;

/// The deepest nesting of folders in an object.
const MAX_DEPTH: usize = 64;

/// The warning about a file such as `Thumbs.db`.
pub const FILE_MANAGER_FILE_IGNORED: &str = "a file manager created it, so it is ignored";

/// The position of a file in a [`Listing`].
pub type FileIndex = usize;

/// All files and folders of one object. Paths are relative to the object.
pub struct Listing {
    dir: Arc<Dir>,
    /// The files are sorted by path.
    files: Vec<ListedFile>,
    /// The folders are sorted by path.
    folders: Vec<ListedFolder>,
    /// The files by their case-folded paths, with `None` where several files share a key. Few
    /// objects need this index, so it is built on first use.
    by_folded_path: OnceCell<HashMap<Box<str>, Option<FileIndex>>>,
    /// The documents that already have a warning about their spelling of paths.
    warned_documents: HashSet<String>,
    pub findings: Findings,
}

struct ListedFile {
    path: Substr,
    /// The path as the file system has it, if that is not UTF-8.
    raw_path: Option<Arc<PathBuf>>,
    size: u64,
    stated: Checksums,
    role: Role,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ListedFolder {
    path: Box<str>,
    /// A folder that holds only files such as `Thumbs.db` counts as empty.
    is_empty: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Unclaimed,
    /// A reader has accounted for the file, but not as content.
    Claimed,
    Content,
}

/// Whether a document may list a file's name in another letter case than the file has. The names
/// of the folders in the path may always differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LetterCase {
    Exact,
    Any,
}

// Building a listing.
impl Listing {
    /// Lists everything below `dir`.
    pub fn of_dir(dir: &Dir) -> Self {
        let mut listing = Self::empty(dir);
        listing.add_folder(dir, "", Path::new(""));
        listing.sorted()
    }

    /// Lists only the given entries of `dir`.
    pub fn of_entries(dir: &Dir, entries: &[DirEntry]) -> Self {
        let mut listing = Self::empty(dir);
        for entry in entries {
            listing.add_entry(dir, entry, "", Path::new(""));
        }
        listing.sorted()
    }

    /// Adds the folder that `names` lead to from the listing's own folder, if there is one.
    pub fn with_subfolder(mut self, names: &[&str]) -> Self {
        let mut dir = Dir::clone(&self.dir);
        for name in names {
            match dir.entry(name) {
                Some(entry) if entry.is_folder() => dir = dir.subdir(&entry),
                _ => return self,
            }
        }
        let path = names.join("/") + "/";
        self.add_folder(&dir, &path, Path::new(&path));
        self.sorted()
    }

    fn empty(dir: &Dir) -> Self {
        Self {
            dir: Arc::new(dir.clone()),
            files: Vec::new(),
            folders: Vec::new(),
            by_folded_path: OnceCell::new(),
            warned_documents: HashSet::new(),
            findings: Findings::default(),
        }
    }

    fn add_folder(&mut self, dir: &Dir, path: &str, raw_path: &Path) {
        if path.matches('/').count() > MAX_DEPTH {
            let message = format!("folders are nested more than {MAX_DEPTH} deep; flatten them");
            self.findings.error(FindingKind::Unreadable, path, message);
            return;
        }
        let entries = match dir.entries() {
            Ok(entries) => entries,
            Err(error) => {
                let message = format!("it cannot be listed: {error}");
                self.findings.error(FindingKind::Unreadable, path, message);
                return;
            }
        };
        let is_empty = entries
            .iter()
            .all(|entry| !entry.is_folder() && is_file_manager_file(&entry.name()));
        self.folders.push(ListedFolder {
            path: path.into(),
            is_empty,
        });
        for entry in &entries {
            self.add_entry(dir, entry, path, raw_path);
        }
    }

    fn add_entry(&mut self, dir: &Dir, entry: &DirEntry, folder: &str, raw_folder: &Path) {
        let path = [folder, &entry.name()].concat();
        let raw_path = raw_folder.join(&entry.raw_name);
        if entry.raw_name.to_str().is_none() {
            let message = "its name is not UTF-8 and is read as Windows-1252";
            self.findings.warn(FindingKind::Spelling, &path, message);
        }
        if let Some(message) = entry.kind.why_unsafe() {
            self.findings.error(FindingKind::Unsafe, &path, message);
        } else if let EntryKind::File { size } = entry.kind {
            let is_utf8 = raw_path.to_str().is_some();
            self.files.push(ListedFile {
                path: self.dir.shared_path(&path),
                raw_path: (!is_utf8).then(|| Arc::new(raw_path)),
                size,
                stated: Checksums::default(),
                role: Role::Unclaimed,
            });
        } else {
            self.add_folder(&dir.subdir(entry), &format!("{path}/"), &raw_path);
        }
    }

    fn sorted(mut self) -> Self {
        self.files.sort_unstable_by(|a, b| a.path.cmp(&b.path));
        self.folders.sort_unstable();
        // To save memory, a path such as `a.pdf` becomes a slice of the next one, `a.pdf.md5`.
        for next in (1..self.files.len()).rev() {
            let path = &self.files[next - 1].path;
            let next_path = &self.files[next].path;
            if next_path.starts_with(&**path) {
                self.files[next - 1].path = next_path.substr(..path.len());
            }
        }
        self
    }
}

// Looking files and folders up.
impl Listing {
    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    pub fn path(&self, file: FileIndex) -> Substr {
        self.files[file].path.clone()
    }

    pub fn size(&self, file: FileIndex) -> u64 {
        self.files[file].size
    }

    /// The checksums that have been stated for `file` so far.
    pub fn stated(&self, file: FileIndex) -> &Checksums {
        &self.files[file].stated
    }

    pub fn is_content(&self, file: FileIndex) -> bool {
        self.files[file].role == Role::Content
    }

    /// Returns the files at any depth below `folder`.
    pub fn files_below(&self, folder: &str) -> Range<FileIndex> {
        let start = self.files.partition_point(|file| *file.path < *folder);
        let count = self.files[start..].partition_point(|file| file.path.starts_with(folder));
        start..start + count
    }

    /// Returns the files below `folder` that no reader has claimed. A file such as `Thumbs.db` is
    /// among them only if a checksum is stated for it.
    pub fn unclaimed(&self, folder: &str) -> Vec<FileIndex> {
        self.files_below(folder)
            .filter(|index| {
                let file = &self.files[*index];
                let is_ignored = file.stated.is_empty() && is_file_manager_file(&file.path);
                file.role == Role::Unclaimed && !is_ignored
            })
            .collect()
    }

    /// Returns the paths of the folders directly in `folder`.
    pub fn subfolders(&self, folder: &str) -> Vec<String> {
        self.folders_below(folder)
            .filter(|below| below.path[folder.len()..].matches('/').count() == 1)
            .map(|below| below.path.to_string())
            .collect()
    }

    /// Returns the empty folders at any depth below `folder`, each as the names that lead to it.
    pub fn empty_folders(&self, folder: &str) -> Vec<Vec<String>> {
        self.folders_below(folder)
            .filter(|below| below.is_empty)
            .filter_map(|below| below.path[folder.len()..].strip_suffix('/'))
            .map(|path| path.split('/').map(String::from).collect())
            .collect()
    }

    fn folders_below(&self, folder: &str) -> impl Iterator<Item = &ListedFolder> {
        let start = self.folders.partition_point(|other| *other.path < *folder);
        self.folders[start..]
            .iter()
            .take_while(move |other| other.path.starts_with(folder))
    }

    /// Finds the file at exactly `path`.
    pub fn find(&self, path: &str) -> Option<FileIndex> {
        self.files
            .binary_search_by(|file| (*file.path).cmp(path))
            .ok()
    }

    /// Finds the file at `path`, or else the only file whose path differs from it just in letter
    /// case, Unicode form or spaces at the end.
    pub fn find_loosely(&self, path: &str) -> Option<FileIndex> {
        if let Some(file) = self.find(path) {
            return Some(file);
        }
        let index = self
            .by_folded_path
            .get_or_init(|| self.index_by_folded_path());
        *index.get(&fold_case(path.trim_end()))?
    }

    fn index_by_folded_path(&self) -> HashMap<Box<str>, Option<FileIndex>> {
        let mut index = HashMap::new();
        for (position, file) in self.files.iter().enumerate() {
            index
                .entry(fold_case(&file.path))
                .and_modify(|ambiguous| *ambiguous = None)
                .or_insert(Some(position));
        }
        index
    }

    /// Finds a folder that a format prescribes, and returns its path as the object spells it.
    /// Another letter case is accepted with a warning.
    pub fn find_folder(&mut self, prescribed: &str) -> Option<String> {
        let found = self
            .folders
            .iter()
            .map(|folder| &*folder.path)
            .filter(|path| path.eq_ignore_ascii_case(prescribed))
            .max_by_key(|path| *path == prescribed)?
            .to_owned();
        self.warn_if_misspelt(&found, prescribed);
        Some(found)
    }

    /// Finds the file that `document` lists as `path`, and reports it if it is missing, outside
    /// the package or spelt differently.
    pub fn resolve(&mut self, path: &str, document: &str, case: LetterCase) -> Option<FileIndex> {
        if path.starts_with('/') || path.split('/').any(|name| name == "..") {
            let message = format!("it lists {path}, which lies outside the package");
            self.findings.error(FindingKind::Unsafe, document, message);
            return None;
        }
        let Some(file) = self.find_loosely(path) else {
            let message = format!("{document} lists it, but it is not there");
            self.findings.error(FindingKind::Missing, path, message);
            return None;
        };
        let found = self.path(file);
        if *found == *path {
            return Some(file);
        }
        let normal_name = |path: &str| file_name(path.trim_end()).nfc().collect::<String>();
        if case == LetterCase::Exact && normal_name(&found) != normal_name(path) {
            let message = format!("{document} lists it as {path}; rename the file");
            self.error(file, FindingKind::Spelling, message);
        } else if self.warned_documents.insert(document.to_owned()) {
            let message = format!(
                "{document} spells it {path}; paths that differ only in letter case, Unicode form \
                 (NFC, NFD) or spaces at the end are read as the same, which archives may not do"
            );
            self.warn(file, FindingKind::Spelling, message);
        }
        Some(file)
    }
}

// Accounting for files.
impl Listing {
    /// Records a checksum that `document` states for `file`. The bytes are checked later.
    pub fn add_checksum(&mut self, file: FileIndex, checksum: &Checksum, document: &str) {
        let stated = &mut self.files[file].stated;
        if !stated.add(checksum) {
            let Checksum { algorithm, hex } = checksum;
            let other = stated.get(*algorithm).unwrap_or_default();
            let message =
                format!("{document} states the {algorithm} {hex}, but {other} is stated too");
            self.error(file, FindingKind::Altered, message);
        }
    }

    /// Checks a size that `document` states for `file`.
    pub fn check_size(&mut self, file: FileIndex, stated_size: u64, document: &str) {
        let size = self.size(file);
        if size != stated_size {
            let message = format!("it has {size} bytes, but {document} states {stated_size}");
            self.error(file, FindingKind::Altered, message);
            // The checksums cannot match either, so there is no need to compute them.
            self.files[file].stated = Checksums::default();
        }
    }

    /// Marks `file` as accounted for.
    pub fn claim(&mut self, file: FileIndex) {
        if self.files[file].role == Role::Unclaimed {
            self.files[file].role = Role::Claimed;
        }
    }

    /// Claims all files below `folder` that are still unclaimed.
    pub fn claim_all(&mut self, folder: &str) {
        for file in self.unclaimed(folder) {
            self.claim(file);
        }
    }

    /// Claims a file that a format prescribes. Another letter case is accepted with a warning.
    pub fn claim_named(&mut self, prescribed: &str) -> Option<FileIndex> {
        let in_any_case = |file: &ListedFile| file.path.eq_ignore_ascii_case(prescribed);
        let file = self
            .find(prescribed)
            .or_else(|| self.files.iter().position(in_any_case))?;
        self.claim(file);
        self.warn_if_misspelt(&self.path(file), prescribed);
        Some(file)
    }

    /// Claims `file` as content. The checksums that were stated so far move into the result.
    pub fn take_content(&mut self, file: FileIndex) -> InputFile {
        self.files[file].role = Role::Content;
        InputFile {
            stated: std::mem::take(&mut self.files[file].stated),
            ..self.input_file(file)
        }
    }

    /// Reports every unclaimed file below `folder` as unlisted, with this message.
    pub fn report_unclaimed(&mut self, folder: &str, message: &str) {
        for file in self.unclaimed(folder) {
            self.claim(file);
            self.error(file, FindingKind::Unlisted, message);
        }
    }

    /// Reports the files that are still unclaimed. Returns the findings, together with the files
    /// that are not content but whose bytes can be checked.
    pub fn finish(mut self) -> (Vec<InputFile>, Findings) {
        let mut checkable = Vec::new();
        for index in 0..self.files.len() {
            let file = &self.files[index];
            // In a ZIP file, every entry has at least its CRC.
            let has_checksum = !file.stated.is_empty() || self.dir.is_in_zip();
            match file.role {
                Role::Unclaimed if is_file_manager_file(&file.path) => {
                    self.warn(index, FindingKind::Stray, FILE_MANAGER_FILE_IGNORED);
                }
                Role::Unclaimed => {
                    let advice = advice_for_misnamed(&file.path)
                        .unwrap_or("move it to the content or remove it");
                    let message = format!("it has no place in this structure; {advice}");
                    self.error(index, FindingKind::Unlisted, message);
                }
                Role::Claimed if has_checksum => checkable.push(self.take_content(index)),
                Role::Claimed | Role::Content => {}
            }
        }
        (checkable, self.findings)
    }
}

// Reading metadata files, and reporting on files.
impl Listing {
    /// Returns `file` for reading. It is not claimed, and the result has no stated checksums.
    pub fn input_file(&self, file: FileIndex) -> InputFile {
        let file = &self.files[file];
        InputFile {
            dir: self.dir.clone(),
            path: file.path.clone(),
            raw_path: file.raw_path.clone(),
            size: file.size,
            stated: Checksums::default(),
        }
    }

    /// Returns the bytes of `file`, or reports that it cannot be read.
    pub fn read_bytes(&mut self, file: FileIndex) -> Option<Vec<u8>> {
        let result = self.input_file(file).read_bytes();
        self.ok_or_report(file, result)
    }

    /// Claims a text file, warns of an unusual encoding, and returns the undecoded bytes.
    pub fn read_text(&mut self, file: FileIndex) -> Option<Vec<u8>> {
        self.claim(file);
        let bytes = self.read_bytes(file)?;
        let encoding = self.ok_or_report(file, unusual_encoding(&bytes))?;
        self.warn_of_encoding(file, encoding);
        Some(bytes)
    }

    /// Claims a text file, and calls `on_line` with the number and the text of each line that is
    /// not blank. Returns false if the file cannot be read, which is reported.
    pub fn read_lines(
        &mut self,
        file: FileIndex,
        mut on_line: impl FnMut(&mut Self, usize, &str),
    ) -> bool {
        self.claim(file);
        let input = self.input_file(file);
        let result = input.read_lines(|number, line| on_line(self, number, line));
        let Some(encoding) = self.ok_or_report(file, result) else {
            return false;
        };
        self.warn_of_encoding(file, encoding);
        true
    }

    /// Returns the value of `result`, or reports that `file` cannot be read.
    pub fn ok_or_report<T>(&mut self, file: FileIndex, result: io::Result<T>) -> Option<T> {
        if let Err(error) = &result {
            let message = format!("it cannot be read: {error}");
            self.error(file, FindingKind::Unreadable, message);
        }
        result.ok()
    }

    /// Reports an error about `file`.
    pub fn error(&mut self, file: FileIndex, kind: FindingKind, message: impl Display) {
        self.findings.error(kind, &self.files[file].path, message);
    }

    /// Reports a warning about `file`.
    pub fn warn(&mut self, file: FileIndex, kind: FindingKind, message: impl Display) {
        self.findings.warn(kind, &self.files[file].path, message);
    }

    /// Warns if `file` was saved in another encoding than the archives want.
    pub fn warn_of_encoding(&mut self, file: FileIndex, encoding: UnusualEncoding) {
        if let Some(encoding) = encoding {
            let message =
                format!("it is read as {encoding}; archives want UTF-8 without a byte-order mark");
            self.warn(file, FindingKind::Spelling, message);
        }
    }

    /// Warns if the file or folder at `found` does not have the name that the format prescribes.
    pub fn warn_if_misspelt(&mut self, found: &str, prescribed: &str) {
        let name = last_segment(prescribed);
        if last_segment(found) != name {
            let message = format!("it is read as {name}; the archive needs that spelling");
            self.findings.warn(FindingKind::Spelling, found, message);
        }
    }
}

/// Returns advice for an unexpected file whose name suggests a checksum list or metadata. Such a
/// file should be renamed or moved, and the operator must not be told to remove it.
pub fn advice_for_misnamed(path: &str) -> Option<&'static str> {
    let name = file_name(path).to_ascii_lowercase();
    if ["md5", "checksum", "sums."]
        .iter()
        .any(|word| name.contains(word))
    {
        Some("if it lists MD5 sums, give it the ending .md5")
    } else if name.contains(".xml") {
        Some("if it describes an object, it belongs there as dc.xml or in SOURCE_MD")
    } else {
        None
    }
}
