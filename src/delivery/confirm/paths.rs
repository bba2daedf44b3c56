//! Decides which file of a package a path in a protocol means.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;

use super::statement::FileStatement;
use crate::package::{TransferContents, TransferFileRole};

/// The files of a package by their paths without leading folders.
pub struct PathIndex<'a> {
    contents: &'a TransferContents,
    payload: HashMap<String, usize>,
    /// A bag's own files, and the ZIP file itself.
    wrapping: HashMap<String, usize>,
    object_folders: HashSet<String>,
    /// The leading folders that most paths in the protocol have, each with a slash after it.
    usual_folders: String,
}

impl<'a> PathIndex<'a> {
    pub fn new(contents: &'a TransferContents, statements: &[FileStatement]) -> Self {
        let mut index = Self {
            contents,
            payload: HashMap::new(),
            wrapping: HashMap::new(),
            object_folders: HashSet::new(),
            usual_folders: String::new(),
        };
        for (number, file) in contents.files.iter().enumerate() {
            let path = normalize(&file.path);
            if matches!(file.role, TransferFileRole::Tag | TransferFileRole::Zip) {
                index.wrapping.insert(path, number);
                continue;
            }
            if let Some((folder, _)) = path.split_once('/') {
                index.object_folders.insert(folder.to_owned());
            }
            // Two names may differ only in Unicode form, so each is known by its own spelling too.
            index.payload.entry(path).or_insert(number);
            index.payload.insert(with_slashes(&file.path), number);
        }
        index.usual_folders = index.most_common_leading_folders(statements);
        index
    }

    /// Returns the numbers of the files that `statement` may mean, the likeliest first.
    pub fn files_meant_by(&self, statement: &FileStatement) -> Vec<usize> {
        let mut files = Vec::new();
        for path in &statement.paths {
            // BagIt writes a percent sign as `%25` (RFC 8493, 2.1.3), and URLs escape more.
            let decoded = percent_decode_str(path).decode_utf8_lossy();
            for spelling in [with_slashes(path), normalize(path), normalize(&decoded)] {
                files.extend(self.find(&spelling));
            }
            if !files.is_empty() {
                break;
            }
        }
        files
    }

    fn find(&self, path: &str) -> Option<usize> {
        let usual = self.usual_folders.as_str();
        if let Some(rest) = path.strip_prefix(usual) {
            if let Some(file) = self.payload.get(rest) {
                return Some(*file);
            }
            // The path lies inside the package, so no further folders may be taken off it. Only if
            // the archive has dropped `data/` can a bag's own files lie beside the objects.
            if usual == "data/" || usual.ends_with("/data/") {
                return None;
            }
            if !usual.is_empty() {
                return self.wrapping.get(rest).copied();
            }
        }
        splits(path).find_map(|(folders, rest)| {
            let file = self.payload.get(rest).or_else(|| self.wrapping.get(rest))?;
            self.may_be_leading(folders).then_some(*file)
        })
    }

    /// Whether `folders`, which are not the usual ones, can stand before a file of this package.
    fn may_be_leading(&self, folders: &str) -> bool {
        let usual = self.usual_folders.as_str();
        // These are the usual folders, shortened at either end.
        if usual.ends_with(folders) || usual.starts_with(folders) {
            return true;
        }
        let names_package = |folders: &str| {
            let mut names = folders.split('/');
            names.any(|name| name == self.contents.identifier)
        };
        let is_in_other_package = names_package(usual) && !names_package(folders);
        let is_in_object = folders
            .split('/')
            .any(|name| self.object_folders.contains(name));
        !is_in_other_package && !is_in_object
    }

    fn most_common_leading_folders(&self, statements: &[FileStatement]) -> String {
        let mut counts = HashMap::<String, usize>::new();
        for statement in statements {
            for path in &statement.paths {
                let path = normalize(path);
                let mut is_known = false;
                for (folders, rest) in splits(&path) {
                    if self.payload.contains_key(rest) {
                        *counts.entry(folders.to_owned()).or_default() += 1;
                        is_known = true;
                    }
                }
                if is_known {
                    break;
                }
            }
        }
        let most_common = counts
            .into_iter()
            .max_by_key(|(folders, count)| (*count, Reverse(folders.len()), folders.clone()));
        most_common.map(|(folders, _)| folders).unwrap_or_default()
    }
}

/// Yields `("", "a/b")` and `("a/", "b")` for the path `a/b`.
fn splits(path: &str) -> impl Iterator<Item = (&str, &str)> {
    let after_slashes = path.match_indices('/').map(|(slash, _)| slash + 1);
    std::iter::once(0)
        .chain(after_slashes)
        .map(|position| path.split_at(position))
}

/// Makes paths from Windows, macOS and Linux comparable.
fn normalize(path: &str) -> String {
    let path = with_slashes(path);
    if path.is_ascii() {
        path
    } else {
        path.nfc().collect()
    }
}

fn with_slashes(path: &str) -> String {
    let names: Vec<_> = path
        .split(['/', '\\'])
        .filter(|name| !matches!(*name, "" | "."))
        .collect();
    names.join("/")
}
