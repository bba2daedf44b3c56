//! A file of an input, and the only way to copy it: hashed, and checked against what is stated.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arcstr::Substr;
use rayon::prelude::*;

use super::dir::Dir;
use super::entry::{DirEntry, EntryKind};
use super::zip::ZipReader;
use crate::package::base::{Checksums, FindingKind, Findings, WorkProgress};
use crate::support::fixity::{Algorithm, Fixity, Hasher};

/// A file on disk or in a ZIP file, with the checksums that the input states for it.
#[derive(Clone, Debug)]
pub struct InputFile {
    pub(super) dir: Arc<Dir>,
    /// The path below `dir`.
    pub path: Substr,
    /// The path as the file system has it, if that is not UTF-8.
    pub(super) raw_path: Option<Arc<PathBuf>>,
    /// The size at the time when the folder was listed.
    pub size: u64,
    pub stated: Checksums,
}

/// A copy failed because of the input, as opposed to the output.
#[derive(Debug, thiserror::Error)]
pub enum InputError {
    /// The bytes are not what their package states.
    #[error("{0}")]
    Altered(String),
    #[error("it cannot be read: {0}")]
    Unreadable(io::Error),
}

impl InputFile {
    /// Returns the file `entry` of `dir` with no stated checksums, or `None` if it is not a file.
    pub fn new(dir: &Dir, entry: &DirEntry) -> Option<Self> {
        let EntryKind::File { size } = entry.kind else {
            return None;
        };
        let raw_path = match entry.raw_name.to_str() {
            Some(_) => None,
            None => Some(Arc::new(PathBuf::from(&entry.raw_name))),
        };
        Some(Self {
            dir: Arc::new(dir.clone()),
            path: Substr::from(&*entry.name()),
            raw_path,
            size,
            stated: Checksums::default(),
        })
    }

    /// Returns the file at a path that the operator has named.
    pub fn at(path: &Path) -> io::Result<Self> {
        let (dir, entry) = Dir::containing(path)?;
        Self::new(&dir, &entry).ok_or_else(|| io::Error::other("it is not a plain file"))
    }

    /// The path to show to the operator. For a file on disk, this is its real path.
    pub fn display_path(&self) -> PathBuf {
        self.dir.display_path().join(self.path_in_dir())
    }

    fn path_in_dir(&self) -> &Path {
        match &self.raw_path {
            Some(raw_path) => raw_path,
            None => Path::new(&*self.path),
        }
    }

    /// Opens the file as a ZIP file that may unpack to `max_unpacked` bytes, and returns its root.
    pub fn open_zip(&self, max_unpacked: Option<u64>) -> anyhow::Result<Dir> {
        let range = self.dir.file_range(self.path_in_dir(), self.size)?;
        let zip = ZipReader::open(range, self.display_path(), max_unpacked)?;
        Ok(Dir::Zip {
            zip: Arc::new(zip),
            prefix: String::new(),
        })
    }

    /// Passes the bytes to `consume` without checking them against the stated checksums.
    pub(super) fn read<T>(
        &self,
        consume: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        // One extra byte reveals a file that has grown, or a ZIP that understates an entry's size.
        let limit = self.size.saturating_add(1);
        self.dir.read(self.path_in_dir(), |reader| {
            consume(&mut reader.take(limit))
        })
    }

    /// Copies the bytes to `out`, and hashes them with `algorithms` and with each stated algorithm.
    ///
    /// The error is an [`InputError`] if the file cannot be read, or if its size or a checksum is
    /// not as stated. A failure to write is returned as it is.
    pub fn copy(
        &self,
        out: &mut dyn Write,
        algorithms: &[Algorithm],
        progress: &WorkProgress,
    ) -> anyhow::Result<Fixity> {
        let mut hasher = Hasher::new(self.stated.algorithms().chain(algorithms.iter().copied()));
        let mut write_failed = false;
        let copied = self.read(|reader| {
            hasher.consume(reader, |block| {
                progress.bytes.add_done(block.len() as u64);
                let written = out.write_all(block);
                write_failed = written.is_err();
                written
            })
        });
        match copied {
            Ok(()) => {}
            Err(error) if write_failed => return Err(error.into()),
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                let message = format!("it is damaged inside the ZIP ({error})");
                return Err(InputError::Altered(message).into());
            }
            Err(error) => return Err(InputError::Unreadable(error).into()),
        }
        let computed = hasher.finish();
        self.compare_with_stated(&computed)?;
        Ok(computed)
    }

    fn compare_with_stated(&self, computed: &Fixity) -> Result<(), InputError> {
        if computed.size != self.size {
            let size = self.size;
            let message = format!("it no longer has the {size} bytes that it was listed with");
            return Err(InputError::Altered(message));
        }
        for stated in self.stated.iter() {
            if !computed.confirms(&stated) {
                let algorithm = stated.algorithm;
                let actual = computed.sum(algorithm).unwrap_or_default();
                let message = format!("its {algorithm} is {actual}, but {} is stated", stated.hex);
                return Err(InputError::Altered(message));
            }
        }
        Ok(())
    }
}

/// Adds up sizes. The sum saturates, because a ZIP file can state any size for its entries.
pub fn total_size(sizes: impl IntoIterator<Item = u64>) -> u64 {
    sizes.into_iter().fold(0, u64::saturating_add)
}

/// Reads `files` on all cores, and reports each one that is unreadable or not as stated.
pub fn check_fixity<'a>(
    files: impl IntoIterator<Item = &'a InputFile>,
    findings: &mut Findings,
    progress: &WorkProgress,
) {
    let files: Vec<_> = files.into_iter().collect();
    let bytes = total_size(files.iter().map(|file| file.size));
    progress.bytes.add_total(bytes);
    let failures: Vec<_> = files
        .into_par_iter()
        .filter_map(|file| {
            let error = file.copy(&mut io::sink(), &[], progress).err()?;
            Some((file, error))
        })
        .collect();
    for (file, error) in failures {
        let kind = match error.downcast_ref() {
            Some(InputError::Altered(_)) => FindingKind::Altered,
            _ => FindingKind::Unreadable,
        };
        findings.error(kind, &file.path, error);
    }
}
