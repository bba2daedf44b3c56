//! The stretch of a file on disk that a ZIP takes: all of it, or an entry of another ZIP.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// A copy opens the file when it first reads, so thousands of ZIPs do not use up the descriptors.
pub struct FileRange {
    path: Arc<Path>,
    file: OnceLock<File>,
    start: u64,
    pub length: u64,
}

impl FileRange {
    /// The first `length` bytes of the file at `path`.
    pub fn new(path: &Path, length: u64) -> Self {
        Self {
            path: path.into(),
            file: OnceLock::new(),
            start: 0,
            length,
        }
    }

    /// As much of `range` as lies in this window.
    pub fn part(&self, range: Range<u64>) -> Self {
        let [start, end] = [range.start, range.end].map(|offset| offset.min(self.length));
        Self {
            start: self.start + start,
            length: end.saturating_sub(start),
            ..self.clone()
        }
    }
}

impl Clone for FileRange {
    fn clone(&self) -> Self {
        Self {
            path: self.path.clone(),
            file: OnceLock::new(),
            ..*self
        }
    }
}

impl rawzip::ReaderAt for FileRange {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let Some(left) = self.length.checked_sub(offset) else {
            return Ok(0);
        };
        let file = match self.file.get() {
            Some(file) => file,
            None => File::open(&self.path).map(|file| self.file.get_or_init(|| file))?,
        };
        let wanted = buffer
            .len()
            .min(usize::try_from(left).unwrap_or(usize::MAX));
        FileExt::read_at(file, &mut buffer[..wanted], self.start + offset)
    }
}
