//! What a layout is written into. The scale is such a thing too, so a package's size is known from the
//! very code that will write it.

use std::io::{self, Write};

use anyhow::bail;

use crate::package::base::checksums::Checksums;
use crate::package::formats::bag::ALGORITHMS;
use crate::package::input::InputFile;
use crate::package::model::entity::{Entity, FileBytes};
use crate::package::names::RepresentationPaths;
use crate::package::output::folder::StoredFile;

pub type Content<'a> = &'a mut dyn FnMut(&mut dyn Write) -> io::Result<()>;
pub type Filling<'a> = &'a mut dyn FnMut(&mut dyn Sink) -> anyhow::Result<()>;

/// Takes files by their paths in the layout.
pub trait Sink {
    /// Takes the content of `entity`, and gives it in the order of [`Entity::files`].
    fn content(
        &mut self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
    ) -> anyhow::Result<Vec<StoredFile>>;
    /// Takes the file that `content` writes.
    fn document(&mut self, path: &str, content: Content) -> anyhow::Result<StoredFile>;
    /// Takes a ZIP of what `fill` puts into it.
    fn zip(&mut self, path: &str, fill: Filling) -> anyhow::Result<()>;
}

/// Lets `put` store each content file of `entity` in turn, and gives them.
pub fn each_file(
    entity: &Entity,
    paths: Vec<RepresentationPaths>,
    mut put: impl FnMut(&InputFile, &mut StoredFile) -> anyhow::Result<()>,
) -> anyhow::Result<Vec<StoredFile>> {
    let mut stored = StoredFile::all_at(paths);
    for (file, stored) in entity.files().zip(&mut stored) {
        let FileBytes::Input(held) = &file.bytes else {
            bail!("{} is not part of a package yet", file.original_name)
        };
        put(held, stored)?;
    }
    Ok(stored)
}

/// Adds up at least what its files would take in either container, without reading content.
#[derive(Default)]
pub struct SizeEstimator {
    pub bytes: u64,
}

impl SizeEstimator {
    /// What a container takes for itself: a bag's tag files, or the end of a ZIP.
    pub const CONTAINER: u64 = 1500;
    /// What it takes per file beside the path: two manifest lines, or two headers with ZIP64 fields.
    const PER_FILE: u64 = 180;

    fn add(&mut self, path: &str, size: u64) {
        self.bytes = self
            .bytes
            .saturating_add(size)
            .saturating_add(2 * path.len() as u64 + Self::PER_FILE);
    }
}

impl Sink for SizeEstimator {
    fn content(
        &mut self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
    ) -> anyhow::Result<Vec<StoredFile>> {
        paths
            .iter()
            .flat_map(|paths| &paths.empty_folders)
            .for_each(|folder| self.add(folder, 0));
        each_file(entity, paths, |held, stored| {
            (stored.size, stored.sums) = (held.size, held.stated.with_placeholders(ALGORITHMS));
            self.add(&stored.path.to_string(), held.size);
            Ok(())
        })
    }

    fn document(&mut self, path: &str, content: Content) -> anyhow::Result<StoredFile> {
        let mut stored = StoredFile::at(path);
        stored.fill(&mut io::sink(), &[], content)?;
        self.add(path, stored.size);
        Ok(StoredFile {
            sums: Checksums::default().with_placeholders(ALGORITHMS),
            ..stored
        })
    }

    fn zip(&mut self, path: &str, fill: Filling) -> anyhow::Result<()> {
        // A further file's worth covers the end of the ZIP.
        self.add(path, Self::PER_FILE);
        fill(self)
    }
}
