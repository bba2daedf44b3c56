//! A file on its way to disk: written and hashed in one pass, and resumable after a restart.
//!
//! Everything here blocks.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{Download, HttpError};
use crate::support::fixity::{Algorithm, Fixity, Hasher};
use crate::support::units;

/// Smaller files are fetched again after a restart, which is cheaper than a note for each.
const RESUMABLE_FROM: u64 = 512 * 1024;
const KEPT_FOR: Duration = Duration::from_secs(7 * 86_400);
const HEAD: usize = 64 * 1024;
/// Smaller files are left to the flush that their packages share.
const WRITE_BACK_FROM: u64 = 64 * 1024;
const WRITE_BACK_EVERY: u64 = 16 << 20;

/// What the first response said about the file. It lies beside a large part as its note.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ResponseInfo {
    /// A strong ETag, else Last-Modified.
    pub(super) validator: Option<String>,
    pub(super) length: Option<u64>,
    pub media_type: Option<String>,
    pub content_encoding: Option<String>,
    /// From Content-Disposition.
    pub name: Option<String>,
    /// Where the redirects ended.
    pub url: Option<url::Url>,
}

#[derive(Serialize, Deserialize)]
struct Note {
    origin: ResponseInfo,
    boot: String,
}

pub(super) struct Part {
    path: PathBuf,
    pub origin: ResponseInfo,
    pub length: u64,
    file: Option<File>,
    hasher: Hasher,
    head: Vec<u8>,
    min_free_space: u64,
}

impl Part {
    pub fn new(
        path: &Path,
        algorithms: &[Algorithm],
        origin: ResponseInfo,
        min_free_space: u64,
    ) -> Self {
        let hasher = Hasher::new(algorithms.iter().copied());
        Self {
            path: path.to_owned(),
            origin,
            length: 0,
            file: None,
            hasher,
            head: Vec::new(),
            min_free_space,
        }
    }

    /// Takes up what an earlier run left. Parts are not flushed, so after a reboot only one that
    /// a checksum will vouch for is trusted.
    pub fn resume(mut self, will_be_checked: bool) -> Option<Self> {
        let note: Note = serde_json::from_slice(&fs::read(note_path(&self.path)).ok()?).ok()?;
        if !will_be_checked && Some(note.boot) != boot_id() {
            return None;
        }
        let file = File::options()
            .read(true)
            .write(true)
            .open(&self.path)
            .ok()?;
        self.hasher
            .consume(&file, observe(&mut self.length, &mut self.head))
            .ok()?;
        Some(Self {
            origin: note.origin,
            file: Some(file),
            ..self
        })
    }

    pub fn append(&mut self, chunks: &[Bytes]) -> io::Result<()> {
        let before = self.length;
        let file = match &mut self.file {
            Some(file) => file,
            empty => empty.insert(create(&self.path)?),
        };
        let arriving = chunks.iter().map(|chunk| chunk.len() as u64).sum();
        let expected = self
            .origin
            .length
            .map_or(0, |length| length.saturating_sub(before));
        check_space(file, expected.max(arriving), self.min_free_space)?;
        for chunk in chunks {
            self.hasher.update(chunk);
            file.write_all(chunk)?;
            observe(&mut self.length, &mut self.head)(chunk)?;
        }
        let is_whole = self.origin.length == Some(self.length) && self.length >= WRITE_BACK_FROM;
        if is_whole || before / WRITE_BACK_EVERY < self.length / WRITE_BACK_EVERY {
            start_write_back(file);
        }
        if before < RESUMABLE_FROM && self.length >= RESUMABLE_FROM {
            let note = Note {
                origin: self.origin.clone(),
                boot: boot_id().unwrap_or_default(),
            };
            fs::write(note_path(&self.path), serde_json::to_vec(&note)?)?;
        }
        Ok(())
    }

    pub fn finish(self) -> (Fixity, Vec<u8>, ResponseInfo) {
        (self.hasher.finish(), self.head, self.origin)
    }
}

fn observe<'a>(
    length: &'a mut u64,
    head: &'a mut Vec<u8>,
) -> impl FnMut(&[u8]) -> io::Result<()> + 'a {
    |bytes| {
        *length += bytes.len() as u64;
        head.extend_from_slice(&bytes[..bytes.len().min(HEAD - head.len())]);
        Ok(())
    }
}

/// Never truncates: a cancelled write may still be going to the old file.
fn create(path: &Path) -> io::Result<File> {
    File::create_new(path).or_else(|_| {
        discard_part(path);
        File::create_new(path)
    })
}

fn check_space(file: &File, needed: u64, reserve: u64) -> io::Result<()> {
    let free = crate::support::disk::free_space(file)?;
    if free < needed.saturating_add(reserve) {
        let (free, needed, reserve) =
            (units::size(free), units::size(needed), units::size(reserve));
        let message = format!(
            "{free} of space is left, {needed} is needed and {reserve} must stay free (limits minFreeSpace)"
        );
        return Err(io::Error::new(io::ErrorKind::StorageFull, message));
    }
    Ok(())
}

/// Lets the disk work while we hash, and keeps a large file from crowding out the host's cache.
fn start_write_back(_file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(_file, 0, None, rustix::fs::Advice::DontNeed);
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

/// Removes what is left of a part of this size after it was moved away.
pub fn forget_part(path: &Path, size: u64) {
    if size >= RESUMABLE_FROM {
        let _ = fs::remove_file(note_path(path));
    }
}

/// Whether `path` is a part, or the note of one, that a later run may still resume.
pub fn is_worth_keeping(path: &Path) -> bool {
    let written = path
        .with_extension("")
        .metadata()
        .and_then(|part| part.modified());
    note_path(path).exists()
        && written.is_ok_and(|time| time.elapsed().unwrap_or_default() < KEPT_FOR)
}

/// Undoes a gzip encoding that the server applied although we asked for none.
pub fn gunzip_part(
    download: &mut Download,
    limit: u64,
    min_free_space: u64,
) -> Result<(), HttpError> {
    let mut packed = flate2::read::MultiGzDecoder::new(File::open(&download.path)?);
    let algorithms: Vec<_> = download.fixity.sums.keys().copied().collect();
    // The open file outlives its name, which the unpacked one takes.
    discard_part(&download.path);
    let mut part = Part::new(
        &download.path,
        &algorithms,
        ResponseInfo::default(),
        min_free_space,
    );
    loop {
        let mut block = Vec::new();
        let length = (&mut packed)
            .take(1 << 20)
            .read_to_end(&mut block)
            .map_err(|_| HttpError::Cut)?;
        if part.length + length as u64 > limit {
            return Err(HttpError::TooLarge {
                limit,
                setting: "maxFileSize",
            });
        }
        part.append(&[block.into()])?;
        if length == 0 {
            let _ = fs::remove_file(note_path(&download.path));
            (download.fixity, download.head, _) = part.finish();
            return Ok(());
        }
    }
}
