//! How far a long job has come. Workers count; whoever shows progress looks now and then.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Debug, Default)]
pub struct WorkProgress {
    pub objects: Counter,
    /// More are expected with each object that is opened.
    pub bytes: Counter,
}

#[derive(Debug, Default)]
pub struct Counter {
    done: AtomicU64,
    expected: AtomicU64,
}

impl Counter {
    pub fn expect(&self, more: u64) {
        self.expected.fetch_add(more, Relaxed);
    }

    pub fn advance(&self, more: u64) {
        self.done.fetch_add(more, Relaxed);
    }

    /// What is done, and of how much.
    pub fn get(&self) -> (u64, u64) {
        let done = self.done.load(Relaxed);
        (done, self.expected.load(Relaxed).max(done))
    }
}
