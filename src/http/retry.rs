//! The waits between attempts at one request.
//!
//! Retry crates wrap a closure and count every failure. A download must instead keep its part
//! between attempts, and start counting anew whenever it gets further, so this is done by hand.

use std::time::Duration;

use crate::config::Limits;

/// The doubling of the wait stops here, unless `retryDelay` itself is longer.
const LONGEST_WAIT: Duration = Duration::from_secs(300);

/// Counts the failed attempts at one request.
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

    /// Notes a failure and waits for the next attempt. Returns false if the retries are used up.
    pub async fn wait_to_retry(&mut self) -> bool {
        if self.failed == self.retries {
            return false;
        }
        let doubled = self.first_delay.saturating_mul(1 << self.failed.min(20));
        let delay = doubled.min(LONGEST_WAIT.max(self.first_delay));
        self.failed += 1;
        // Jitter keeps requests that failed together from coming back together.
        let jitter = 1.0 + fastrand::f64() / 2.0;
        tokio::time::sleep(delay.mul_f64(jitter)).await;
        true
    }

    /// Forgets the failures, because the last attempt got further than any before it.
    pub fn reset(&mut self) {
        self.failed = 0;
    }
}
