//! Ends a transfer for making no progress, never for taking long.

use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::stream::{self, StreamExt};
use tokio::time::{Instant, timeout_at};

use super::blocks::Blocks;
use super::error::{DestinationError, DestinationResult};

/// A destination that has received a whole file is silent while it flushes or scans the file. It
/// gets the time that this takes at so many bytes a second.
const SLOWEST_FLUSH: u64 = 10_000_000;

/// A deadline that each sign of progress pushes back. Clones share the deadline.
#[derive(Clone)]
pub struct StallTimer {
    limit: Duration,
    deadline: Arc<Mutex<Instant>>,
}

impl StallTimer {
    pub fn new(limit: Duration) -> Self {
        Self {
            limit,
            deadline: Arc::new(Mutex::new(Instant::now())),
        }
    }

    pub fn note_progress(&self) {
        self.allow_for_flush(0);
    }

    /// Notes progress, and adds the time to flush a file of `size` bytes.
    pub fn allow_for_flush(&self, size: u64) {
        let allowed = self.limit + Duration::from_secs(size / SLOWEST_FLUSH);
        let mut deadline = self.deadline();
        *deadline = deadline.max(Instant::now() + allowed);
    }

    /// Waits for `work` for as long as there is progress.
    pub async fn watch<T>(&self, work: impl Future<Output = T>) -> DestinationResult<T> {
        self.note_progress();
        let mut work = pin!(work);
        loop {
            let deadline = *self.deadline();
            if let Ok(result) = timeout_at(deadline, &mut work).await {
                return Ok(result);
            }
            if *self.deadline() == deadline {
                return Err(DestinationError::Stalled(self.limit));
            }
        }
    }

    /// Makes `blocks` end with an error if the next block does not come in time.
    pub fn watch_blocks(self, blocks: Blocks) -> Blocks {
        stream::try_unfold((self, blocks), |(timer, mut blocks)| async move {
            let block = timer.watch(blocks.next()).await?.transpose()?;
            Ok(block.map(|block| (block, (timer, blocks))))
        })
        .boxed()
    }

    fn deadline(&self) -> MutexGuard<'_, Instant> {
        self.deadline.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
