//! A folder on disk or in a ZIP, seen alike. Links are never followed.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arcstr::Substr;
use rustix::fs::{Mode, OFlags};

use super::InputFile;
use super::file_range::FileRange;
use super::zip::ZipReader;
use crate::package::base::finding::FindingKind;
use crate::support::text::lenient;

/// What holds files.
#[derive(Clone, Debug)]
pub enum Dir {
    Disk(PathBuf),
    /// The entries whose names start with `prefix`, which is empty or ends with a slash.
    Zip {
        zip: Arc<ZipReader>,
        prefix: String,
    },
}

/// Something directly in a folder.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DirEntry {
    pub name: OsString,
    pub kind: EntryKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EntryKind {
    /// With its size.
    File(u64),
    Folder,
    Link,
    /// A pipe, socket or device.
    Special,
    /// A ZIP entry whose path is absolute or climbs.
    Outside,
}

impl From<&fs::Metadata> for EntryKind {
    fn from(metadata: &fs::Metadata) -> Self {
        match metadata.file_type() {
            kind if kind.is_dir() => Self::Folder,
            kind if kind.is_file() => Self::File(metadata.len()),
            kind if kind.is_symlink() => Self::Link,
            _ => Self::Special,
        }
    }
}

impl EntryKind {
    /// Why a thing of this nature is never read.
    pub fn refusal(self) -> Option<(FindingKind, &'static str)> {
        match self {
            Self::File(_) | Self::Folder => None,
            Self::Link => Some((
                FindingKind::Unsafe,
                "it is a symbolic link, which is never followed; put its target here",
            )),
            Self::Special => Some((
                FindingKind::Unsafe,
                "it is a pipe, socket or device, not a file; remove it",
            )),
            Self::Outside => Some((
                FindingKind::Unsafe,
                "its path leads outside the ZIP; ask for a ZIP with plain paths",
            )),
        }
    }
}

impl DirEntry {
    /// The name as text. Old disks and archives leave names in Windows-1252.
    pub fn text(&self) -> Cow<'_, str> {
        lenient(self.name.as_bytes())
    }

    /// Whether it is called `name`, in any letter case.
    pub fn is_named(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }
}

impl From<ZipReader> for Dir {
    fn from(zip: ZipReader) -> Self {
        Self::Zip {
            zip: zip.into(),
            prefix: String::new(),
        }
    }
}

impl Dir {
    /// Where the operator finds it.
    pub fn location(&self) -> PathBuf {
        match self {
            Self::Disk(path) => path.clone(),
            Self::Zip { zip, prefix } if prefix.is_empty() => zip.path.clone(),
            Self::Zip { zip, prefix } => zip.path.join(prefix.trim_end_matches('/')),
        }
    }

    pub fn subfolder(&self, name: &OsStr) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(path.join(name)),
            Self::Zip { zip, prefix } => Self::Zip {
                zip: zip.clone(),
                prefix: format!("{prefix}{}/", name.display()),
            },
        }
    }

    /// The folder that holds this one and its name there, a ZIP's without the extension. For a folder in a ZIP, the
    /// same about the ZIP follows.
    pub fn parents(&self) -> Vec<(Self, String)> {
        let on_disk = |path: &Path| {
            Some((
                Self::Disk(path.parent()?.into()),
                path.file_name()?.to_str()?.to_owned(),
            ))
        };
        match self {
            Self::Disk(path) => on_disk(path).into_iter().collect(),
            Self::Zip { zip, prefix } => {
                let in_zip = prefix.strip_suffix('/').map(|path| {
                    let (prefix, name) =
                        path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
                    (
                        Self::Zip {
                            zip: zip.clone(),
                            prefix: prefix.to_owned(),
                        },
                        name.to_owned(),
                    )
                });
                in_zip
                    .into_iter()
                    .chain(on_disk(&zip.path.with_extension("")))
                    .collect()
            }
        }
    }

    /// The child of exactly this name.
    pub fn child(&self, name: &str) -> Option<DirEntry> {
        let kind = match self {
            Self::Disk(path) => (&path.join(name).symlink_metadata().ok()?).into(),
            Self::Zip { zip, prefix } => zip.kind(&[prefix, name].concat())?,
        };
        Some(DirEntry {
            name: name.into(),
            kind,
        })
    }

    /// The folder that holds what the operator calls `path`, and that thing. Here a link is followed.
    pub fn parent_of(path: &Path) -> io::Result<(Self, DirEntry)> {
        let real = path.canonicalize()?;
        let (parent, name) = real
            .parent()
            .zip(real.file_name())
            .ok_or(io::Error::other("it is the root folder"))?;
        Ok((
            Self::Disk(parent.to_owned()),
            DirEntry {
                name: name.to_owned(),
                kind: (&real.metadata()?).into(),
            },
        ))
    }

    /// The file that the operator calls `path`.
    pub fn file_at(path: &Path) -> io::Result<InputFile> {
        let (dir, child) = Self::parent_of(path)?;
        dir.file(&child)
            .ok_or(io::Error::other("it is not a plain file"))
    }

    /// `child` as a file about which nothing is stated, if it is a file.
    pub fn file(&self, child: &DirEntry) -> Option<InputFile> {
        let EntryKind::File(size) = child.kind else {
            return None;
        };
        let raw_path = child
            .name
            .to_str()
            .is_none()
            .then(|| Arc::new(child.name.clone().into()));
        let path = (*child.text()).into();
        Some(InputFile {
            dir: self.clone().into(),
            path,
            raw_path,
            size,
            stated: <_>::default(),
        })
    }

    /// Sorted by name.
    pub fn children(&self) -> io::Result<Vec<DirEntry>> {
        let mut children = match self {
            Self::Disk(path) => children_on_disk(path)?,
            Self::Zip { zip, prefix } => zip.children(prefix),
        };
        children.sort_unstable();
        Ok(children)
    }

    /// Whether there are more than so many files and folders at any depth. It counts no further.
    pub fn has_more_than(&self, number: usize) -> bool {
        match self {
            Self::Disk(path) => walkdir::WalkDir::new(path)
                .min_depth(1)
                .into_iter()
                .nth(number)
                .is_some(),
            Self::Zip { zip, prefix } => zip.count(prefix) > number,
        }
    }

    pub(super) fn read<T>(
        &self,
        path: &Path,
        consume: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        match self {
            Self::Disk(folder) => {
                // The file may have become a link or a pipe since its folder was listed.
                let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
                consume(&mut File::from(rustix::fs::open(
                    folder.join(path),
                    flags,
                    Mode::empty(),
                )?))
            }
            Self::Zip { zip, prefix } => zip.read(&format!("{prefix}{}", path.display()), consume),
        }
    }

    pub(super) fn window(&self, path: &Path, size: u64) -> io::Result<FileRange> {
        match self {
            Self::Disk(folder) => Ok(FileRange::new(&folder.join(path), size)),
            Self::Zip { zip, prefix } => zip.window(&format!("{prefix}{}", path.display())),
        }
    }

    /// The path of a file below this holder, in memory that a ZIP has spent on it already.
    pub(super) fn shared_path(&self, path: &str) -> Substr {
        let shared = if let Self::Zip { zip, prefix } = self {
            zip.shared_path(prefix, path)
        } else {
            None
        };
        shared.unwrap_or_else(|| path.into())
    }
}

fn children_on_disk(folder: &Path) -> io::Result<Vec<DirEntry>> {
    let mut children = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.metadata() {
            Ok(metadata) => children.push(DirEntry {
                name: entry.file_name(),
                kind: (&metadata).into(),
            }),
            // The ingest may take a package away at any moment.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(children)
}

/// Whether a file manager left `path` behind.
pub fn is_file_manager_file(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.starts_with("._")
        || [
            "Thumbs.db",
            "ehthumbs.db",
            "desktop.ini",
            ".DS_Store",
            "__MACOSX",
        ]
        .iter()
        .any(|stray| name.eq_ignore_ascii_case(stray))
}

/// Advice on a file that has no place, if its name suggests that it should be read and not removed.
pub fn advice_for_misnamed(path: &str) -> Option<&'static str> {
    let name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
    if ["md5", "checksum", "sums."]
        .iter()
        .any(|word| name.contains(word))
    {
        Some("if it lists MD5 sums, give it the ending .md5")
    } else {
        name.contains(".xml")
            .then_some("if it describes an object, it belongs there as dc.xml or in SOURCE_MD")
    }
}
