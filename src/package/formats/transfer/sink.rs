//! The interface through which a layout writes its files, into either container.
//!
//! [`SizeEstimator`] implements it too. The size of a package is thus estimated by the same code
//! that later writes the package, and the two cannot drift apart.

use std::fs::File;
use std::io::{self, Write};

use anyhow::Context;

use crate::package::base::Checksums;
use crate::package::formats::bag;
use crate::package::input::InputFile;
use crate::package::model::{ContentFile, Entity};
use crate::package::names::RepresentationPaths;
use crate::package::output::StoredFile;

/// A function that writes the bytes of a metadata file.
pub type WriteDocument<'a> = &'a mut dyn FnMut(&mut dyn Write) -> io::Result<()>;
/// A function that adds files to a sink.
pub type Fill<'a> = &'a mut dyn FnMut(&mut dyn Sink) -> anyhow::Result<()>;

/// Receives the files of a transfer package. Paths are relative to the top of the package.
pub trait Sink {
    /// Adds the content files of `entity`, and returns them in the order of [`Entity::files`].
    fn add_content(
        &mut self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
    ) -> anyhow::Result<Vec<StoredFile>>;

    /// Adds the metadata file that `write` writes.
    fn add_document(&mut self, path: &str, write: WriteDocument) -> anyhow::Result<StoredFile>;

    /// Adds a ZIP file with the files that `fill` adds to it.
    fn add_zip(&mut self, path: &str, fill: Fill) -> anyhow::Result<()>;

    /// Adds a copy of `file`, from its current position on.
    fn add_temporary_file(&mut self, path: &str, file: &mut File) -> anyhow::Result<()> {
        self.add_document(path, &mut |out| {
            io::copy(file, out)?;
            Ok(())
        })?;
        Ok(())
    }
}

/// The files of one entity after they have been added to a sink.
pub struct WrittenEntity {
    /// The content files, in the order of [`Entity::files`].
    pub content: Vec<StoredFile>,
    pub mets: StoredFile,
}

/// Returns where the bytes of `file` are. A transfer package is made of inputs, never of downloads.
pub fn input_of(file: &ContentFile) -> anyhow::Result<&InputFile> {
    file.input_file()
        .with_context(|| format!("{} is not part of a package yet", file.original_name))
}

/// Computes an upper bound for the size of files in either container, without reading any content.
#[derive(Default)]
pub struct SizeEstimator {
    pub bytes: u64,
}

impl SizeEstimator {
    /// The bytes that a container needs for itself: a bag's tag files, or the end of a ZIP file.
    pub const CONTAINER_OVERHEAD: u64 = 1500;
    /// The bytes that a container needs for each file, besides two copies of its path: two manifest
    /// lines, or two headers with ZIP64 fields.
    const FILE_OVERHEAD: u64 = 180;

    fn add_file(&mut self, path: &str, size: u64) {
        let overhead = 2 * path.len() as u64 + Self::FILE_OVERHEAD;
        self.bytes = self.bytes.saturating_add(size).saturating_add(overhead);
    }
}

impl Sink for SizeEstimator {
    fn add_content(
        &mut self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
    ) -> anyhow::Result<Vec<StoredFile>> {
        for folder in paths.iter().flat_map(|paths| &paths.empty_folders) {
            self.add_file(folder, 0);
        }
        let mut all_stored = StoredFile::unwritten(paths);
        for (file, stored) in entity.files().zip(&mut all_stored) {
            let input = input_of(file)?;
            stored.size = input.size;
            stored.checksums = input.stated.with_placeholders(&bag::ALGORITHMS);
            self.add_file(&stored.path.to_string(), input.size);
        }
        Ok(all_stored)
    }

    fn add_document(&mut self, path: &str, write: WriteDocument) -> anyhow::Result<StoredFile> {
        let mut stored = StoredFile::write_hashed(path, &mut io::sink(), &[], write)?;
        stored.checksums = Checksums::default().with_placeholders(&bag::ALGORITHMS);
        self.add_file(path, stored.size);
        Ok(stored)
    }

    fn add_zip(&mut self, path: &str, fill: Fill) -> anyhow::Result<()> {
        // The records that end the ZIP file are smaller than the overhead of one file.
        self.add_file(path, Self::FILE_OVERHEAD);
        fill(self)
    }
}
