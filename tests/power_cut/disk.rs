//! The files and folders of the model, and the changes that can be made to them.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::tree::{Entry, Tree};

/// A file or folder, whatever its name is.
pub type Inode = usize;
pub const ROOT: Inode = 0;

/// A name in a folder.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub folder: Inode,
    pub name: OsString,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
}

#[derive(Clone)]
pub enum Change {
    Create(Inode, Kind, Place),
    /// A rename happens whole or not at all. The last field is the folder that it leaves.
    Rename(Inode, Kind, Place, Inode),
    Remove(Inode, Place),
    Write(Inode, usize, Arc<[u8]>),
    Resize(Inode, usize),
}

impl Change {
    pub fn is_flushed_with(&self, inode: Inode) -> bool {
        self.owner() == inode || matches!(self, Self::Rename(.., source) if *source == inode)
    }

    /// The file or folder that is changed.
    pub fn owner(&self) -> Inode {
        match self {
            Self::Create(_, _, place) | Self::Rename(_, _, place, _) | Self::Remove(_, place) => {
                place.folder
            }
            Self::Write(file, ..) | Self::Resize(file, _) => *file,
        }
    }

    pub fn is_data(&self) -> bool {
        matches!(self, Self::Write(..) | Self::Resize(..))
    }
}

/// What some changes add up to. Any change can be applied without those before it.
#[derive(Default)]
pub struct Disk {
    names: BTreeMap<Place, (Inode, Kind)>,
    places: HashMap<Inode, Place>,
    contents: HashMap<Inode, Vec<u8>>,
}

impl Disk {
    pub fn apply(&mut self, change: &Change) {
        match change {
            Change::Create(inode, kind, place) | Change::Rename(inode, kind, place, _) => {
                self.unlink(*inode);
                if let Some((replaced, _)) = self.names.insert(place.clone(), (*inode, *kind)) {
                    self.places.remove(&replaced);
                }
                self.places.insert(*inode, place.clone());
            }
            Change::Remove(inode, _) => self.unlink(*inode),
            Change::Write(file, offset, bytes) => {
                let content = self.contents.entry(*file).or_default();
                let end = offset + bytes.len();
                if content.len() < end {
                    // Copying zeros is much quicker than `resize` in a debug build.
                    content.extend_from_slice(&vec![0; end - content.len()]);
                }
                content[*offset..end].copy_from_slice(bytes);
            }
            Change::Resize(file, length) => {
                self.contents.entry(*file).or_default().resize(*length, 0);
            }
        }
    }

    fn unlink(&mut self, inode: Inode) {
        if let Some(place) = self.places.remove(&inode) {
            self.names.remove(&place);
        }
    }

    pub fn length(&self, file: Inode) -> usize {
        self.contents.get(&file).map_or(0, Vec::len)
    }

    pub fn find(&self, path: &Path) -> Option<(Inode, Kind)> {
        if path.as_os_str().is_empty() {
            return Some((ROOT, Kind::Folder));
        }
        self.names.get(&self.place(path)?).copied()
    }

    /// The place that `path` names, if its folder exists.
    pub fn place(&self, path: &Path) -> Option<Place> {
        Some(Place {
            folder: self.find(path.parent()?)?.0,
            name: path.file_name()?.to_owned(),
        })
    }

    /// All that can be reached from the root.
    pub fn tree(&self) -> Tree {
        let mut tree = Tree::default();
        for (inode, kind) in self.names.values() {
            if let Some(path) = self.path(*inode) {
                let content = self.contents.get(inode);
                let entry = match kind {
                    Kind::Folder => Entry::Folder,
                    Kind::File => Entry::File(content.cloned().unwrap_or_default()),
                };
                tree.0.insert(path, entry);
            }
        }
        tree
    }

    pub fn path(&self, inode: Inode) -> Option<PathBuf> {
        if inode == ROOT {
            return Some(PathBuf::new());
        }
        let place = self.places.get(&inode)?;
        Some(self.path(place.folder)?.join(&place.name))
    }
}
