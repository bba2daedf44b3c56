//! Counts how far an upload has come, for a display that reads the counters meanwhile.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use futures_util::{StreamExt, TryStreamExt};

use crate::delivery::destination::Blocks;

/// Both counters reach the size of the source when the upload is done.
#[derive(Clone, Debug, Default)]
pub struct UploadProgress {
    /// This includes the files that an earlier attempt has sent.
    pub sent: ByteCounter,
    pub read_back: ByteCounter,
    finished_files: Arc<AtomicU64>,
}

impl UploadProgress {
    /// The number of files that the latest attempt has sent whole or found in place.
    pub fn finished_files(&self) -> u64 {
        self.finished_files.load(Relaxed)
    }

    pub(super) fn add_finished_files(&self, files: usize) {
        self.finished_files.fetch_add(files as u64, Relaxed);
    }

    pub(super) fn reset(&self) {
        self.sent.0.store(0, Relaxed);
        self.read_back.0.store(0, Relaxed);
        self.finished_files.store(0, Relaxed);
    }
}

/// Clones share the count.
#[derive(Clone, Debug, Default)]
pub struct ByteCounter(Arc<AtomicU64>);

impl ByteCounter {
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    pub(super) fn add(&self, bytes: u64) {
        self.0.fetch_add(bytes, Relaxed);
    }

    pub(super) fn subtract(&self, bytes: u64) {
        self.0.fetch_sub(bytes, Relaxed);
    }

    /// Counts `blocks` as they pass.
    pub(super) fn count(&self, blocks: Blocks) -> Blocks {
        let counter = self.clone();
        blocks
            .inspect_ok(move |block| counter.add(block.len() as u64))
            .boxed()
    }
}
