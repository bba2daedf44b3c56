//! `--limit`: how many packages may still be written, by all repositories together.

use std::sync::atomic::{AtomicU32, Ordering};

use tokio::sync::{Semaphore, SemaphorePermit};
use tokio_util::sync::CancellationToken;

pub struct PackageLimit {
    unclaimed: Semaphore,
    unspent: AtomicU32,
    used_up: CancellationToken,
}

/// The right to write one package. Dropped unspent, it passes to another record.
pub(super) struct Share<'a>(&'a PackageLimit, SemaphorePermit<'a>);

impl PackageLimit {
    pub fn new(packages: std::num::NonZeroU32) -> Self {
        let unclaimed = Semaphore::new(Semaphore::MAX_PERMITS.min(packages.get() as usize));
        Self {
            unclaimed,
            unspent: packages.get().into(),
            used_up: CancellationToken::new(),
        }
    }

    /// Waits for a share, so that nothing is downloaded that could not be packaged.
    pub(super) async fn share(&self) -> anyhow::Result<Share<'_>> {
        Ok(Share(self, self.unclaimed.acquire().await?))
    }

    pub(super) async fn used_up(&self) {
        self.used_up.cancelled().await;
    }
}

impl Share<'_> {
    pub fn spend(self) {
        self.1.forget();
        if self.0.unspent.fetch_sub(1, Ordering::Relaxed) == 1 {
            self.0.used_up.cancel();
        }
    }
}
