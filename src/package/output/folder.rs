//! Puts content and metadata files into a new package folder.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use rayon::prelude::*;

use crate::package::base::checksums::Checksums;
use crate::package::base::progress::WorkProgress;
use crate::package::model::entity::{ContentFile, Entity, FileBytes};
use crate::package::names::{RepresentationPaths, StoredPath};
use crate::support::fixity::{Algorithm, Hasher};

/// A file in a package.
#[derive(Debug)]
pub struct StoredFile {
    pub path: StoredPath,
    pub size: u64,
    pub sums: Checksums,
}

/// A package folder in the making.
pub struct OutputFolder<'a> {
    pub folder: &'a Path,
    pub progress: &'a WorkProgress,
}

impl OutputFolder<'_> {
    /// Stores the files of each representation at its `paths`, with at least `algorithms` computed.
    /// The result is in the order of [`Entity::files`].
    pub fn content(
        &self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
        algorithms: &[Algorithm],
    ) -> anyhow::Result<Vec<StoredFile>> {
        let mut folders = BTreeSet::new();
        for path in paths.iter().flat_map(|paths| {
            paths
                .files
                .iter()
                .map(|file| &file.folder)
                .chain(&paths.empty_folders)
        }) {
            folders.extend(path.match_indices('/').map(|(end, _)| &path[..end]));
        }
        folders
            .into_iter()
            .try_for_each(|folder| self.subfolder(folder))?;

        let files: Vec<_> = entity.files().collect();
        let mut stored = StoredFile::all_at(paths);
        let put =
            |(stored, file): (&mut StoredFile, &ContentFile)| self.put(file, stored, algorithms);
        // Moving downloads takes less time than waking other threads.
        if files
            .iter()
            .all(|file| matches!(file.bytes, FileBytes::Downloaded { .. }))
        {
            stored.iter_mut().zip(files).try_for_each(put)?;
        } else {
            stored.par_iter_mut().zip(files).try_for_each(put)?;
        }
        Ok(stored)
    }

    fn put(
        &self,
        file: &ContentFile,
        stored: &mut StoredFile,
        algorithms: &[Algorithm],
    ) -> anyhow::Result<()> {
        let target = self.folder.join(stored.path.to_string());
        (stored.size, stored.sums) = match &file.bytes {
            FileBytes::Downloaded { path, fixity } => {
                let hashed = algorithms
                    .iter()
                    .all(|algorithm| fixity.sum(*algorithm).is_some());
                ensure!(
                    hashed,
                    "{} was not hashed for this package format",
                    path.display()
                );
                fs::rename(path, &target).with_context(|| {
                    format!("cannot move {} to {}", path.display(), target.display())
                })?;
                (fixity.size, fixity.into())
            }
            FileBytes::Input(held) => {
                let copy = || {
                    let mut out = File::create_new(&target)?;
                    let fixity = held.copy(&mut out, algorithms, self.progress)?;
                    // Archives record a file's date. Not every file system lets it be set.
                    let _ = held
                        .location()
                        .metadata()
                        .and_then(|source| out.set_modified(source.modified()?));
                    anyhow::Ok(fixity)
                };
                let fixity = copy().with_context(|| {
                    format!(
                        "cannot copy {} to {}",
                        held.location().display(),
                        target.display()
                    )
                })?;
                (fixity.size, held.stated.completed_by(&fixity))
            }
        };
        Ok(())
    }

    /// Creates a folder whose parent exists.
    pub fn subfolder(&self, path: &str) -> anyhow::Result<()> {
        create_folder(&self.folder.join(path))
    }

    /// Creates a metadata file in a folder that exists. `content` does its own buffering.
    pub fn file(
        &self,
        path: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let path = self.folder.join(path);
        File::create_new(&path)
            .and_then(|mut file| content(&mut file))
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// The same, buffered and hashed by `algorithms`.
    pub fn hashed_file(
        &self,
        path: &str,
        algorithms: &[Algorithm],
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> anyhow::Result<StoredFile> {
        let mut stored = StoredFile::at(path);
        self.file(path, |out| stored.fill(out, algorithms, content))?;
        Ok(stored)
    }
}

impl StoredFile {
    /// A file that is yet to be written.
    pub fn at(path: impl Into<StoredPath>) -> Self {
        Self {
            path: path.into(),
            size: 0,
            sums: Checksums::default(),
        }
    }

    /// The content files that are yet to be written, in the order of [`Entity::files`].
    pub fn all_at(paths: Vec<RepresentationPaths>) -> Vec<Self> {
        let mut all = Vec::with_capacity(paths.iter().map(|paths| paths.files.len()).sum());
        all.extend(
            paths
                .into_iter()
                .flat_map(|paths| paths.files)
                .map(Self::at),
        );
        all
    }

    /// Takes the size and the checksums of what `content` writes to `out`.
    pub fn fill(
        &mut self,
        out: &mut dyn Write,
        algorithms: &[Algorithm],
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut hasher = Hasher::new(algorithms.iter().copied());
        let mut out = BufWriter::new(Hashing {
            out,
            hasher: &mut hasher,
        });
        content(&mut out)?;
        out.into_inner().map_err(io::IntoInnerError::into_error)?;
        let fixity = hasher.finish();
        (self.size, self.sums) = (fixity.size, (&fixity).into());
        Ok(())
    }
}

struct Hashing<'a> {
    out: &'a mut dyn Write,
    hasher: &'a mut Hasher,
}

impl Write for Hashing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out
            .write(bytes)
            .inspect(|written| self.hasher.update(&bytes[..*written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Creates a new folder whose parent exists.
pub fn create_folder(path: &Path) -> anyhow::Result<()> {
    fs::create_dir(path).with_context(|| format!("cannot create the folder {}", path.display()))
}
