//! A limit on how many packages may be written: `--limit` for all packages of a command, and
//! `maxUpdates` for the later versions of one run.

use std::sync::atomic::{AtomicU32, Ordering};

use tokio::sync::{Semaphore, SemaphorePermit};
use tokio_util::sync::CancellationToken;

pub struct PackageLimit {
    permits: Semaphore,
    /// How many permits have not been consumed, whether or not a job holds them.
    left: AtomicU32,
    reached: CancellationToken,
}

/// The right to write one package. If it is dropped instead of consumed, another job gets it.
pub(super) struct PackagePermit<'a> {
    limit: &'a PackageLimit,
    permit: SemaphorePermit<'a>,
}

impl PackageLimit {
    pub fn new(packages: u32) -> Self {
        let reached = CancellationToken::new();
        if packages == 0 {
            reached.cancel();
        }
        Self {
            permits: Semaphore::new(Semaphore::MAX_PERMITS.min(packages as usize)),
            left: packages.into(),
            reached,
        }
    }

    /// Waits for a permit, so that nothing is downloaded that could not be packaged. Returns `None`
    /// once all permits have been consumed.
    pub(super) async fn acquire(&self) -> Option<PackagePermit<'_>> {
        let permit = self.reached.run_until_cancelled(self.permits.acquire());
        Some(PackagePermit {
            limit: self,
            permit: permit.await?.ok()?,
        })
    }

    /// Waits until all permits have been consumed.
    pub(super) async fn reached(&self) {
        self.reached.cancelled().await;
    }
}

impl PackagePermit<'_> {
    pub fn consume(self) {
        self.permit.forget();
        if self.limit.left.fetch_sub(1, Ordering::Relaxed) == 1 {
            self.limit.reached.cancel();
        }
    }
}
