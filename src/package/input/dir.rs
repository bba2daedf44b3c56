//! One interface for a folder on disk and a folder inside a ZIP file.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arcstr::Substr;
use rustix::fs::{Mode, OFlags};
use walkdir::WalkDir;

use super::entry::{DirEntry, EntryKind};
use super::file_range::FileRange;
use super::zip::ZipReader;
use crate::package::base::paths::split_folder;

/// A folder of an input. Symbolic links inside it are never followed.
#[derive(Clone, Debug)]
pub enum Dir {
    Disk(PathBuf),
    /// The entries whose names start with `prefix`, which is empty or ends with a slash.
    Zip {
        zip: Arc<ZipReader>,
        prefix: String,
    },
}

impl Dir {
    /// Returns the folder that contains `path`, and the entry for `path` in that folder.
    /// If `path` itself is a link, it is followed, because the operator has named it.
    pub fn containing(path: &Path) -> io::Result<(Self, DirEntry)> {
        let real = path.canonicalize()?;
        let (Some(parent), Some(name)) = (real.parent(), real.file_name()) else {
            return Err(io::Error::other("it is the root folder"));
        };
        let entry = DirEntry {
            raw_name: name.to_owned(),
            kind: EntryKind::from(&real.metadata()?),
        };
        Ok((Self::Disk(parent.to_owned()), entry))
    }

    /// The path to show to the operator. A ZIP file appears in it as if it were a folder.
    pub fn display_path(&self) -> PathBuf {
        match self {
            Self::Disk(path) => path.clone(),
            Self::Zip { zip, prefix } if prefix.is_empty() => zip.path.clone(),
            Self::Zip { zip, prefix } => zip.path.join(prefix.trim_end_matches('/')),
        }
    }

    pub fn is_in_zip(&self) -> bool {
        matches!(self, Self::Zip { .. })
    }

    pub fn is_zip_root(&self) -> bool {
        matches!(self, Self::Zip { prefix, .. } if prefix.is_empty())
    }

    /// Opens `entry`, which must be a folder in this one.
    pub fn subdir(&self, entry: &DirEntry) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(path.join(&entry.raw_name)),
            Self::Zip { zip, prefix } => Self::Zip {
                zip: zip.clone(),
                prefix: format!("{prefix}{}/", entry.raw_name.display()),
            },
        }
    }

    /// Returns the folders in which a file may lie "beside" this one, each with the name that this
    /// one has there. Inside a ZIP file, these are the parent folder in the ZIP, and then the
    /// folder that holds the ZIP file, with the ZIP's name less its extension.
    pub fn parents(&self) -> Vec<(Self, String)> {
        let mut parents = Vec::new();
        match self {
            Self::Disk(path) => parents.extend(parent_on_disk(path)),
            Self::Zip { zip, prefix } => {
                if let Some(path) = prefix.strip_suffix('/') {
                    let (prefix, name) = split_folder(path);
                    let parent = Self::Zip {
                        zip: zip.clone(),
                        prefix: prefix.to_owned(),
                    };
                    parents.push((parent, name.to_owned()));
                }
                parents.extend(parent_on_disk(&zip.path.with_extension("")));
            }
        }
        parents
    }

    /// Returns the entry that has exactly this name.
    pub fn entry(&self, name: &str) -> Option<DirEntry> {
        let kind = match self {
            Self::Disk(path) => EntryKind::from(&path.join(name).symlink_metadata().ok()?),
            Self::Zip { zip, prefix } => zip.kind_of(&format!("{prefix}{name}"))?,
        };
        let raw_name = name.into();
        Some(DirEntry { raw_name, kind })
    }

    /// Returns all entries, sorted by name.
    pub fn entries(&self) -> io::Result<Vec<DirEntry>> {
        let mut entries = match self {
            Self::Disk(path) => entries_on_disk(path)?,
            Self::Zip { zip, prefix } => zip.dir_entries(prefix),
        };
        entries.sort_unstable();
        Ok(entries)
    }

    /// Whether there are more than `limit` files and folders at any depth.
    pub fn has_more_entries_than(&self, limit: usize) -> bool {
        match self {
            Self::Disk(path) => {
                let mut entries = WalkDir::new(path).min_depth(1).into_iter();
                entries.nth(limit).is_some()
            }
            Self::Zip { zip, prefix } => zip.count_below(prefix) > limit,
        }
    }

    /// Opens the file at `path` and passes its bytes to `consume`.
    pub(super) fn read<T>(
        &self,
        path: &Path,
        consume: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        match self {
            Self::Disk(folder) => {
                // The file may have become a link or a pipe since its folder was listed.
                let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
                let descriptor = rustix::fs::open(folder.join(path), flags, Mode::empty())?;
                consume(&mut File::from(descriptor))
            }
            Self::Zip { zip, prefix } => zip.read(&format!("{prefix}{}", path.display()), consume),
        }
    }

    /// Returns where on disk the bytes of the file at `path` lie, for reading them in any order.
    pub(super) fn file_range(&self, path: &Path, size: u64) -> io::Result<FileRange> {
        match self {
            Self::Disk(folder) => Ok(FileRange::new(&folder.join(path), size)),
            Self::Zip { zip, prefix } => zip.file_range(&format!("{prefix}{}", path.display())),
        }
    }

    /// Returns `path` as an owned string. In a ZIP file, it shares the memory of the entry's name.
    pub(super) fn shared_path(&self, path: &str) -> Substr {
        if let Self::Zip { zip, prefix } = self
            && let Some(shared) = zip.shared_path(prefix, path)
        {
            return shared;
        }
        path.into()
    }
}

fn parent_on_disk(path: &Path) -> Option<(Dir, String)> {
    let parent = Dir::Disk(path.parent()?.to_owned());
    let name = path.file_name()?.to_str()?;
    Some((parent, name.to_owned()))
}

fn entries_on_disk(folder: &Path) -> io::Result<Vec<DirEntry>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.metadata() {
            Ok(metadata) => entries.push(DirEntry {
                raw_name: entry.file_name(),
                kind: EntryKind::from(&metadata),
            }),
            // The archive's ingest may move a package away at any moment.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(entries)
}
