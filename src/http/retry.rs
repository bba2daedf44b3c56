//! Back-off between attempts.

use std::time::Duration;

use crate::config::Limits;

const LONGEST_WAIT: Duration = Duration::from_secs(300);

/// Counts the failed attempts at one thing.
pub struct Attempts {
    failed: u32,
    retries: u32,
    first_delay: Duration,
}

impl Attempts {
    pub fn new(limits: &Limits) -> Self {
        Self {
            failed: 0,
            retries: limits.retries,
            first_delay: limits.retry_delay,
        }
    }

    /// Notes a failure and waits, or says that the retries are used up.
    pub async fn try_again(&mut self) -> bool {
        if self.failed == self.retries {
            return false;
        }
        let delay = self
            .first_delay
            .saturating_mul(1 << self.failed.min(20))
            .min(LONGEST_WAIT.max(self.first_delay));
        self.failed += 1;
        // Jitter keeps requests that failed together from coming back together.
        tokio::time::sleep(delay.mul_f64(1.0 + fastrand::f64() / 2.0)).await;
        true
    }

    /// Forgets the failures, since the last attempt got further than any before.
    pub fn made_progress(&mut self) {
        self.failed = 0;
    }
}
