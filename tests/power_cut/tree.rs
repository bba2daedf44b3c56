//! A folder with all that is in it, held in memory.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

#[derive(Clone, Hash, PartialEq, Eq)]
pub enum Entry {
    Folder,
    File(Vec<u8>),
}

/// The entries by their relative paths. The order puts each folder before what is in it.
#[derive(Clone, Default, Hash, PartialEq, Eq)]
pub struct Tree(pub BTreeMap<PathBuf, Entry>);

/// SQLite writes its `-shm` file through a memory map, and builds it anew after a crash.
pub fn is_disposable(path: &Path) -> bool {
    path.to_string_lossy().ends_with("-shm")
}

impl Tree {
    /// Reads a folder. One that does not exist is empty.
    pub fn read(root: &Path) -> Self {
        let mut tree = Self::default();
        for entry in WalkDir::new(root).min_depth(1).into_iter().flatten() {
            let path = entry.path().strip_prefix(root).unwrap().to_owned();
            if entry.file_type().is_dir() {
                tree.0.insert(path, Entry::Folder);
            } else if !is_disposable(&path) {
                let bytes = fs::read(entry.path()).unwrap();
                tree.0.insert(path, Entry::File(bytes));
            }
        }
        tree
    }

    pub fn write(&self, root: &Path) {
        for (path, entry) in &self.0 {
            match entry {
                Entry::Folder => fs::create_dir(root.join(path)).unwrap(),
                Entry::File(bytes) => fs::write(root.join(path), bytes).unwrap(),
            }
        }
    }

    /// The first path at which the two trees differ.
    pub fn first_difference<'a>(&'a self, other: &'a Self) -> Option<&'a PathBuf> {
        let mut paths = self.0.keys().chain(other.0.keys());
        paths.find(|path| self.0.get(*path) != other.0.get(*path))
    }
}
