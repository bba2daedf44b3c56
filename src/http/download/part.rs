//! A file on its way to disk. It is written and hashed in one pass, and a large one can be taken
//! up again after a restart. Every function here blocks.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::background_hasher::BackgroundHasher;
use super::response::ResponseInfo;
use crate::support::fixity::{Algorithm, Fixity};
use crate::support::write_back::{self, WriteBackFile};
use crate::support::{disk, units};

/// Smaller files are fetched again after a restart, which is cheaper than a note for each.
const RESUMABLE_FROM: u64 = 512 * 1024;
/// A part that has not grown for this long is given up.
const KEPT_FOR: Duration = Duration::from_secs(7 * 86_400);
/// This many of a file's first bytes stay in memory, to tell what kind of file came.
const HEAD_LENGTH: usize = 64 * 1024;
/// Smaller files are left to the flush that their packages share.
const WRITE_BACK_FROM: u64 = 64 * 1024;

/// The JSON file beside a large part that lets a later run resume it.
#[derive(Serialize, Deserialize)]
struct ResumeNote {
    response: ResponseInfo,
    /// The kernel's boot id when the part was written.
    boot: String,
}

/// The bytes of a file that have come so far.
pub(super) struct Part {
    path: PathBuf,
    pub response: ResponseInfo,
    pub length: u64,
    /// `None` before the first write and after `close`.
    file: Option<WriteBackFile>,
    hasher: BackgroundHasher,
    head: Vec<u8>,
    min_free_space: u64,
}

impl Part {
    /// An empty part. The file is created by the first `append`.
    pub fn new(path: &Path, algorithms: &[Algorithm], min_free_space: u64) -> Self {
        Self {
            path: path.to_owned(),
            response: ResponseInfo::default(),
            length: 0,
            file: None,
            hasher: BackgroundHasher::new(algorithms),
            head: Vec::new(),
            min_free_space,
        }
    }

    /// Fills this empty part with what an earlier run left at its path. Also says whether the
    /// machine has restarted since; parts are not flushed, so that may have damaged this one.
    pub fn load(mut self) -> Option<(Self, bool)> {
        let note = fs::read(note_path(&self.path)).ok()?;
        let note: ResumeNote = serde_json::from_slice(&note).ok()?;
        let file = File::open(&self.path).ok()?;
        let observe = |bytes: &[u8]| {
            self.length += bytes.len() as u64;
            extend_head(&mut self.head, bytes);
            Ok(())
        };
        self.hasher.wait().consume(file, observe).ok()?;
        self.response = note.response;
        let has_restarted = Some(note.boot) != boot_id();
        Some((self, has_restarted))
    }

    pub fn append(&mut self, chunks: &[Bytes]) -> io::Result<()> {
        let before = self.length;
        let mut file = match self.file.take() {
            Some(file) => file,
            None if before == 0 => WriteBackFile::new(create(&self.path)?),
            None => WriteBackFile::new(File::options().append(true).open(&self.path)?),
        };
        let arriving: usize = chunks.iter().map(Bytes::len).sum();
        let announced = self.response.length.unwrap_or(0);
        let needed = announced.saturating_sub(before).max(arriving as u64);
        self.check_space(file.file(), needed)?;
        self.hasher.update(chunks)?;
        for chunk in chunks {
            file.write_all(chunk)?;
            self.length += chunk.len() as u64;
            extend_head(&mut self.head, chunk);
        }
        if self.length == announced && self.length >= WRITE_BACK_FROM {
            write_back::release_cache(file.file());
        }
        self.file = Some(file);
        if before < RESUMABLE_FROM && self.length >= RESUMABLE_FROM {
            let note = ResumeNote {
                response: self.response.clone(),
                boot: boot_id().unwrap_or_default(),
            };
            fs::write(note_path(&self.path), serde_json::to_vec(&note)?)?;
        }
        Ok(())
    }

    /// Closes the file. An error means that it was not written.
    pub fn close(&mut self) -> io::Result<()> {
        self.hasher.wait();
        if let Some(file) = self.file.take() {
            file.close()?;
        }
        Ok(())
    }

    /// Returns the size and checksums, the first bytes, and what the server said of the file.
    pub fn finish(self) -> (Fixity, Vec<u8>, ResponseInfo) {
        (self.hasher.finish(), self.head, self.response)
    }

    /// Fails unless `needed` more bytes fit. The error's kind is `StorageFull` if no file at all
    /// would fit, and `FileTooLarge` if a smaller one would.
    fn check_space(&self, file: &File, needed: u64) -> io::Result<()> {
        let free = disk::free_space(file)?;
        if free >= needed.saturating_add(self.min_free_space) {
            return Ok(());
        }
        let kind = if free.saturating_add(self.length) <= self.min_free_space {
            ErrorKind::StorageFull
        } else {
            ErrorKind::FileTooLarge
        };
        let message = format!(
            "{} of space is left, {} is needed and {} must stay free (limits minFreeSpace)",
            units::size(free),
            units::size(needed),
            units::size(self.min_free_space),
        );
        Err(io::Error::new(kind, message))
    }
}

fn extend_head(head: &mut Vec<u8>, bytes: &[u8]) {
    let room = HEAD_LENGTH - head.len();
    head.extend_from_slice(&bytes[..bytes.len().min(room)]);
}

/// Creates an empty file. An old one is removed and not truncated, because a cancelled write may
/// still be going to it.
fn create(path: &Path) -> io::Result<File> {
    if let Ok(file) = File::create_new(path) {
        return Ok(file);
    }
    discard_part(path);
    File::create_new(path)
}

fn boot_id() -> Option<String> {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()
}

fn note_path(part: &Path) -> PathBuf {
    part.with_extension("note")
}

/// Removes a part and its note, as far as they exist.
pub fn discard_part(path: &Path) {
    let _ = fs::remove_file(note_path(path));
    let _ = fs::remove_file(path);
}

/// Removes the note of a part of this size, so that no later run resumes it.
pub fn forget_part(path: &Path, size: u64) {
    if size >= RESUMABLE_FROM {
        let _ = fs::remove_file(note_path(path));
    }
}

/// Whether `path` is a part, or the note of one, that a later run may still resume.
pub fn is_resumable_part(path: &Path) -> bool {
    let part = path.with_extension("");
    let Ok(written) = part.metadata().and_then(|metadata| metadata.modified()) else {
        return false;
    };
    note_path(path).exists() && written.elapsed().unwrap_or_default() < KEPT_FOR
}
