//! Counts how far a long command has come. Workers add to the counters, and the display reads
//! them from another thread.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The progress of one `verify`, `pack` or `transfer` command.
#[derive(Debug, Default)]
pub struct WorkProgress {
    pub objects: Counter,
    /// The total of this counter grows with each object that is opened.
    pub bytes: Counter,
}

/// An amount of work that is done, and the total that is known so far.
#[derive(Debug, Default)]
pub struct Counter {
    done: AtomicU64,
    total: AtomicU64,
}

impl Counter {
    pub fn add_total(&self, amount: u64) {
        self.total.fetch_add(amount, Relaxed);
    }

    pub fn add_done(&self, amount: u64) {
        self.done.fetch_add(amount, Relaxed);
    }

    /// Returns the amount that is done and the total, which is never the smaller of the two.
    pub fn done_and_total(&self) -> (u64, u64) {
        let done = self.done.load(Relaxed);
        (done, self.total.load(Relaxed).max(done))
    }
}
