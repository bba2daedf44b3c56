//! Puts content files and metadata files into the folder of a new package.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use rayon::prelude::*;

use super::stored_file::StoredFile;
use crate::package::base::paths::folder_of;
use crate::package::base::{Checksums, WorkProgress};
use crate::package::input::InputFile;
use crate::package::model::{ContentFile, Entity, FileBytes};
use crate::package::names::RepresentationPaths;
use crate::support::disk;
use crate::support::fixity::{Algorithm, Fixity};
use crate::support::write_back::WriteBackFile;
use crate::support::xml::writer::{self, Writer};

/// The folder of a package that is being written. Nothing in it is overwritten, and the caller
/// must flush it.
pub struct OutputFolder<'a> {
    pub path: &'a Path,
    progress: &'a WorkProgress,
}

impl<'a> OutputFolder<'a> {
    /// Creates the folder `path`, whose parent must exist.
    pub fn create(path: &'a Path, progress: &'a WorkProgress) -> anyhow::Result<Self> {
        create_folder(path)?;
        Ok(Self { path, progress })
    }

    /// Creates a subfolder, whose parent must exist.
    pub fn create_subfolder(&self, path: &str) -> anyhow::Result<()> {
        create_folder(&self.path.join(path))
    }

    /// Creates the folders that the file at `path` lies in, unless they exist.
    pub fn create_folders_of(&self, path: &str) -> anyhow::Result<()> {
        let folder = self.path.join(folder_of(path));
        fs::create_dir_all(&folder)
            .with_context(|| format!("cannot create the folder {}", folder.display()))
    }

    /// Moves or copies the content files of `entity` to `paths`. The result is in the order of
    /// [`Entity::files`], and each file has at least the checksums of `algorithms`.
    pub fn store_content(
        &self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
        algorithms: &[Algorithm],
    ) -> anyhow::Result<Vec<StoredFile>> {
        for folder in all_folders(&paths) {
            self.create_subfolder(folder)?;
        }
        let files: Vec<_> = entity.files().collect();
        let mut stored = StoredFile::unwritten(paths);
        if entity.input_files().next().is_none() {
            // All files are downloads, and moving them takes less time than waking other threads.
            for (stored, file) in stored.iter_mut().zip(files) {
                self.store_file(file, stored, algorithms)?;
            }
        } else {
            stored
                .par_iter_mut()
                .zip(files)
                .try_for_each(|(stored, file)| self.store_file(file, stored, algorithms))?;
        }
        Ok(stored)
    }

    fn store_file(
        &self,
        file: &ContentFile,
        stored: &mut StoredFile,
        algorithms: &[Algorithm],
    ) -> anyhow::Result<()> {
        let target = self.path.join(stored.path.to_string());
        match &file.bytes {
            FileBytes::Downloaded { path, fixity } => {
                let is_hashed = algorithms
                    .iter()
                    .all(|wanted| fixity.sum(*wanted).is_some());
                ensure!(
                    is_hashed,
                    "{} was not hashed for this package format",
                    path.display()
                );
                fs::rename(path, &target).with_context(|| {
                    format!("cannot move {} to {}", path.display(), target.display())
                })?;
                stored.size = fixity.size;
                stored.checksums = Checksums::from(fixity);
            }
            FileBytes::Input(input) => {
                let fixity = self.copy(input, &target, algorithms).with_context(|| {
                    let source = input.display_path();
                    format!("cannot copy {} to {}", source.display(), target.display())
                })?;
                stored.record_copy(input, &fixity);
            }
        }
        Ok(())
    }

    fn copy(
        &self,
        input: &InputFile,
        target: &Path,
        algorithms: &[Algorithm],
    ) -> anyhow::Result<Fixity> {
        let mut out = WriteBackFile::new(File::create_new(target)?);
        let fixity = input.copy(&mut out, algorithms, self.progress)?;
        // Archives record a file's modification time, but not every file system lets us set it.
        if let Ok(metadata) = input.display_path().metadata()
            && let Ok(modified) = metadata.modified()
        {
            let _ = out.file().set_modified(modified);
        }
        out.close()?;
        Ok(fixity)
    }

    /// Creates a metadata file in a folder that exists. `content` writes to it without a buffer.
    pub fn write_file<T>(
        &self,
        path: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> anyhow::Result<T> {
        let path = self.path.join(path);
        let write = || -> io::Result<T> {
            let mut file = File::create_new(&path)?;
            let written = content(&mut file)?;
            disk::close(file)?;
            Ok(written)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// Creates an XML file whose root element `root` writes.
    pub fn write_xml(&self, path: &str, root: impl FnOnce(&mut Writer)) -> anyhow::Result<()> {
        self.write_file(path, |out| writer::document(out, root))
    }

    /// Creates a metadata file, and computes its checksums while `content` writes it.
    pub fn write_hashed_file(
        &self,
        path: &str,
        algorithms: &[Algorithm],
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> anyhow::Result<StoredFile> {
        self.write_file(path, |out| {
            StoredFile::write_hashed(path, out, algorithms, content)
        })
    }
}

/// Returns every folder that `paths` need. The order puts each folder before its subfolders.
fn all_folders(paths: &[RepresentationPaths]) -> BTreeSet<&str> {
    let mut folders = BTreeSet::new();
    for representation in paths {
        let with_files = representation.files.iter().map(|file| &file.folder);
        for path in with_files.chain(&representation.empty_folders) {
            folders.extend(path.match_indices('/').map(|(end, _)| &path[..end]));
        }
    }
    folders
}

fn create_folder(path: &Path) -> anyhow::Result<()> {
    fs::create_dir(path).with_context(|| format!("cannot create the folder {}", path.display()))
}
