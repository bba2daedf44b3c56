//! Keeps the disk busy while a file is still being written, so that the flush before its package is
//! published has little left to wait for, and so that the file does not crowd out the host's cache.
//!
//! Nothing here replaces that flush.

use std::fs::File;
use std::io::{self, Write};
use std::panic;
use std::sync::Arc;
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use super::disk;

/// The disk is set to work whenever a file has grown by this much.
const WRITE_BACK_EVERY: u64 = 8 << 20;
/// Closing a file waits for its flush. For a smaller file than this, that costs more than it saves.
const FLUSH_FROM: u64 = 64 << 20;

/// A file whose bytes go to the disk while more are written.
pub struct WriteBackFile {
    file: Arc<File>,
    length: u64,
    /// Only a large file gets one.
    flusher: Option<Flusher>,
}

impl WriteBackFile {
    pub fn new(file: File) -> Self {
        Self {
            file: Arc::new(file),
            length: 0,
            flusher: None,
        }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Closes the file. An error means that it was not written; see [`disk::close`].
    pub fn close(self) -> io::Result<()> {
        if let Some(flusher) = self.flusher {
            flusher.finish()?;
        }
        let file = Arc::into_inner(self.file).expect("only the flusher shares the file");
        disk::close(file)
    }

    fn start_write_back(&mut self) {
        if let Some(flusher) = &self.flusher {
            // A flusher that is busy is asked again soon, and `close` reports why one has stopped.
            let _ = flusher.requests.try_send(());
            return;
        }
        release_cache(&self.file);
        if self.length >= FLUSH_FROM {
            // A file for which no thread can be started is left to the flush of its package.
            self.flusher = Flusher::start(self.file.clone()).ok();
        }
    }
}

impl Write for WriteBackFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file().write(bytes)?;
        let next_write_back = (self.length + 1).next_multiple_of(WRITE_BACK_EVERY);
        self.length += written as u64;
        if self.length >= next_write_back {
            self.start_write_back();
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file().flush()
    }
}

/// A thread that flushes one file at once, and again on each request. [`release_cache`] is not
/// enough for a disk with a large cache of its own, such as a virtual one: that would keep gigabytes
/// until the first real flush.
struct Flusher {
    requests: SyncSender<()>,
    thread: JoinHandle<io::Result<()>>,
}

impl Flusher {
    fn start(file: Arc<File>) -> io::Result<Self> {
        let (requests, requested) = mpsc::sync_channel(0);
        let thread = thread::Builder::new().spawn(move || {
            loop {
                file.sync_data()?;
                release_cache(&file);
                if requested.recv().is_err() {
                    return Ok(());
                }
            }
        })?;
        Ok(Self { requests, thread })
    }

    /// Waits for the flush that is under way. An error must not be dropped: Linux reports a
    /// failed write once, and the next flush of the same file succeeds.
    fn finish(self) -> io::Result<()> {
        drop(self.requests);
        match disk::flushing(|| self.thread.join()) {
            Ok(result) => result,
            Err(cause) => panic::resume_unwind(cause),
        }
    }
}

/// Frees the memory of what the disk has stored of `file`, and has the disk start on the rest.
pub fn release_cache(_file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(_file, 0, None, rustix::fs::Advice::DontNeed);
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::fd::OwnedFd;

    use super::*;

    #[test]
    fn a_file_that_is_flushed_on_the_way_has_all_its_bytes() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let mut bytes = vec![0; (FLUSH_FROM + 3 * WRITE_BACK_EVERY) as usize];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        let mut file = WriteBackFile::new(File::create_new(&path).unwrap());
        for chunk in bytes.chunks(1_000_003) {
            file.write_all(chunk).unwrap();
        }
        assert!(file.flusher.is_some());
        file.close().unwrap();
        assert!(fs::read(path).unwrap() == bytes);
    }

    #[test]
    fn a_flush_that_failed_on_the_way_fails_the_file() {
        // A pipe takes bytes, but cannot be flushed.
        let (mut reader, writer) = io::pipe().unwrap();
        let reading = thread::spawn(move || io::copy(&mut reader, &mut io::sink()).unwrap());
        let mut file = WriteBackFile::new(OwnedFd::from(writer).into());
        file.write_all(&vec![0; FLUSH_FROM as usize]).unwrap();
        assert!(file.close().is_err());
        assert_eq!(reading.join().unwrap(), FLUSH_FROM);
    }
}
