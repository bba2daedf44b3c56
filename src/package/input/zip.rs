//! A ZIP as a tree of files. Nothing is unpacked to disk, and any number of threads may read.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use zip::ZipArchive;

use super::{Child, Nature};
use crate::units;

/// Unless the operator sets a limit, a ZIP may unpack to this, or to [`USUAL_RATIO`] times its size.
const USUAL_LIMIT: u64 = 100_000_000_000;
const USUAL_RATIO: u64 = 10;

pub struct Zip {
    pub path: PathBuf,
    archive: ZipArchive<Cursor>,
    /// Sorted by name.
    entries: Vec<Entry>,
}

struct Entry {
    /// With slashes; a folder's ends with one.
    name: Box<str>,
    index: usize,
    nature: Nature,
}

impl Zip {
    /// Opens the ZIP, unless it unpacks to more than `limit` bytes or is ambiguous.
    pub fn open(path: &Path, limit: Option<u64>) -> anyhow::Result<Self> {
        let length = File::open(path)?.metadata()?.len();
        let cursor = Cursor { path: path.into(), file: None, length, position: 0 };
        let archive = ZipArchive::new(cursor).context("it is no ZIP, or only a part of one")?;
        let entries = (0..archive.len()).map(|index| entry(&archive, index));
        let mut entries = entries.collect::<anyhow::Result<Vec<_>>>()?;
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));

        let sizes = entries.iter().map(|entry| if let Nature::File(size) = entry.nature { size } else { 0 });
        let unpacked = sizes.fold(0, u64::saturating_add);
        let limit = limit.unwrap_or(length.saturating_mul(USUAL_RATIO).max(USUAL_LIMIT));
        ensure!(
            unpacked <= limit,
            "it unpacks to {}, past the limit of {}; if you trust it, raise --max-unpacked",
            units::size(unpacked),
            units::size(limit)
        );
        if let Some([twice, _]) = entries.array_windows().find(|[a, b]| a.name == b.name && a.nature != Nature::Folder)
        {
            bail!("it has two entries called {}; ask for a ZIP that has each file once", twice.name);
        }
        ensure!(!archive.has_duplicate_names(), "it has two entries of one name; ask for a ZIP that has each once");
        Ok(Self { path: path.to_owned(), archive: archive.clone(), entries })
    }

    pub(super) fn children(&self, prefix: &str) -> Vec<Child> {
        let below = &self.entries[self.entries.partition_point(|entry| *entry.name < *prefix)..];
        let below = below.iter().map_while(|entry| Some((entry.name.strip_prefix(prefix)?, entry.nature)));
        let mut children = Vec::new();
        for (rest, nature) in below.filter(|(rest, nature)| !(rest.is_empty() && *nature == Nature::Folder)) {
            let (name, nature) = match rest.split_once('/') {
                Some(("" | "..", _)) => (rest, Nature::Outside),
                Some((drive, _)) if prefix.is_empty() && is_drive(drive) => (rest, Nature::Outside),
                Some((folder, _)) => (folder, Nature::Folder),
                None if matches!(rest, "" | "..") => (rest, Nature::Outside),
                None => (rest, nature),
            };
            let child = Child { name: name.into(), nature };
            if children.last() != Some(&child) {
                children.push(child);
            }
        }
        children
    }

    pub(super) fn read<T>(&self, name: &str, consume: impl FnOnce(&mut dyn Read) -> io::Result<T>) -> io::Result<T> {
        let found = self.entries.binary_search_by(|entry| (*entry.name).cmp(name)).or(Err(io::ErrorKind::NotFound))?;
        let mut archive = self.archive.clone();
        let mut entry = archive.by_index(self.entries[found].index).map_err(|error| {
            io::Error::other(format!("{error}; only stored and deflated entries without a password can be unpacked"))
        })?;
        consume(&mut entry)
    }
}

impl fmt::Debug for Zip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

fn entry(archive: &ZipArchive<Cursor>, index: usize) -> anyhow::Result<Entry> {
    let entry = archive.by_index_data(index)?;
    // macOS writes UTF-8 without saying so, and some Windows tools write backslashes.
    let name = str::from_utf8(entry.name_raw()).map_or_else(|_| entry.name(), |name| Ok(name.into()))?;
    let is_separator = |c| matches!(c, '/' | '\\');
    let parts: Vec<_> = name.split(is_separator).filter(|part| !matches!(*part, "" | ".")).collect();
    let root = if name.starts_with(is_separator) && !parts.is_empty() { "/" } else { "" };
    let (nature, end) = match name.ends_with(is_separator) {
        true => (Nature::Folder, if parts.is_empty() { "" } else { "/" }),
        false if entry.is_symlink() => (Nature::Link, ""),
        false => (Nature::File(entry.size()), ""),
    };
    Ok(Entry { name: [root, &parts.join("/"), end].concat().into(), index, nature })
}

fn is_drive(name: &str) -> bool {
    matches!(name.as_bytes(), [letter, b':'] if letter.is_ascii_alphabetic())
}

/// A position in a file. A copy opens the file when it first reads, so a folder of thousands of ZIPs
/// does not use up the descriptors.
struct Cursor {
    path: Arc<Path>,
    file: Option<File>,
    length: u64,
    position: u64,
}

impl Clone for Cursor {
    fn clone(&self) -> Self {
        Self { path: self.path.clone(), file: None, ..*self }
    }
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let file = self.file.take().map_or_else(|| File::open(&self.path), Ok)?;
        let length = self.file.insert(file).read_at(buffer, self.position)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
