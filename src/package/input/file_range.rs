//! The bytes on disk that make up a ZIP file: a whole file, or a stored entry of another ZIP file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

/// A range of bytes in a file on disk.
///
/// The file is opened at the first read, and a clone starts with the file closed. A batch of
/// thousands of ZIP files therefore does not use up the process's file descriptors.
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

    /// Returns the part at the offsets `range`, cut off at the end of this range.
    pub fn slice(&self, range: Range<u64>) -> Self {
        let start = range.start.min(self.length);
        let end = range.end.min(self.length);
        Self {
            start: self.start + start,
            length: end.saturating_sub(start),
            ..self.clone()
        }
    }

    fn file(&self) -> io::Result<&File> {
        if let Some(file) = self.file.get() {
            return Ok(file);
        }
        let file = File::open(&self.path)?;
        Ok(self.file.get_or_init(|| file))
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
        let Some(remaining) = self.length.checked_sub(offset) else {
            return Ok(0);
        };
        let remaining = usize::try_from(remaining).unwrap_or(usize::MAX);
        let length = buffer.len().min(remaining);
        FileExt::read_at(self.file()?, &mut buffer[..length], self.start + offset)
    }
}
