//! Puts content and metadata files into a new package folder.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use rayon::prelude::*;

use super::entity::{Bytes, ContentFile, Entity};
use super::held::Progress;
use super::names::Paths;
use super::sums::Sums;
use crate::fixity::Algorithm;

/// A content file in a package.
#[derive(Debug)]
pub struct Stored {
    /// Below the package's folder, with slashes.
    pub path: String,
    pub size: u64,
    pub sums: Sums,
}

/// A package folder in the making.
pub struct Store<'a> {
    pub folder: &'a Path,
    pub progress: Progress<'a>,
}

impl Store<'_> {
    /// Stores the files of each representation at its `paths`, with at least `algorithms` computed.
    /// The result is in the order of [`Entity::files`].
    pub fn content(&self, entity: &Entity, paths: Vec<Paths>, algorithms: &[Algorithm]) -> anyhow::Result<Vec<Stored>> {
        let all = paths.iter().flat_map(|paths| paths.files.iter().chain(&paths.empty_folders));
        let folders: BTreeSet<_> = all.flat_map(|path| path.match_indices('/').map(|(end, _)| &path[..end])).collect();
        folders.into_iter().try_for_each(|folder| self.subfolder(folder))?;

        let files: Vec<_> = entity.files().collect();
        let mut stored = Vec::with_capacity(files.len());
        let paths = paths.into_iter().flat_map(|paths| paths.files);
        stored.extend(paths.map(|path| Stored { path, size: 0, sums: Sums::default() }));
        let put = |(stored, file): (&mut Stored, &ContentFile)| self.put(file, stored, algorithms);
        // Moving downloads takes less time than waking other threads.
        if files.iter().all(|file| matches!(file.bytes, Bytes::Downloaded { .. })) {
            stored.iter_mut().zip(files).try_for_each(put)?;
        } else {
            stored.par_iter_mut().zip(files).try_for_each(put)?;
        }
        Ok(stored)
    }

    fn put(&self, file: &ContentFile, stored: &mut Stored, algorithms: &[Algorithm]) -> anyhow::Result<()> {
        let target = self.folder.join(&stored.path);
        (stored.size, stored.sums) = match &file.bytes {
            Bytes::Downloaded { path, fixity } => {
                let hashed = algorithms.iter().all(|algorithm| fixity.sum(*algorithm).is_some());
                ensure!(hashed, "{} was not hashed for this package format", path.display());
                fs::rename(path, &target)
                    .with_context(|| format!("cannot move {} to {}", path.display(), target.display()))?;
                (fixity.size, fixity.into())
            }
            Bytes::Held(held) => {
                let copy = || held.copy(&mut File::create_new(&target)?, algorithms, self.progress);
                let fixity = copy()
                    .with_context(|| format!("cannot copy {} to {}", held.location().display(), target.display()))?;
                (fixity.size, (&fixity).into())
            }
        };
        Ok(())
    }

    /// Creates a folder whose parent exists.
    pub fn subfolder(&self, path: &str) -> anyhow::Result<()> {
        create_folder(&self.folder.join(path))
    }

    /// Creates a metadata file in a folder that exists. `content` does its own buffering.
    pub fn file(&self, path: &str, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
        let path = self.folder.join(path);
        File::create_new(&path)
            .and_then(|mut file| content(&mut file))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}

/// Creates a new folder whose parent exists.
pub fn create_folder(path: &Path) -> anyhow::Result<()> {
    fs::create_dir(path).with_context(|| format!("cannot create the folder {}", path.display()))
}
