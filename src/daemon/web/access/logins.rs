//! Checks passwords without stalling the daemon, and slows those who guess.
//!
//! A browser sends the password with every request, and bcrypt is slow on purpose. So a login that
//! was right is remembered, and one thread at a time checks the others.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sha2::{Digest, Sha256};
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep_until, timeout_at};

use crate::config::{Users, UsersError};
use crate::support::blocking;
use crate::support::text::{abridge, printable};

/// So many wrong passwords in a row are taken for slips of the hand.
const FREE_FAILURES: u32 = 2;
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const FORGET_FAILURES_AFTER: Duration = Duration::from_mins(15);
/// A login that has not had its turn by then is turned away unchecked.
const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// Failures are counted in this many slots, so that invented names cannot fill the memory.
const SLOTS: usize = 1024;
const MAX_REMEMBERED: usize = 1000;

/// A login as a client has sent it.
pub struct LoginAttempt {
    pub client: String,
    pub user: String,
    pub password: Vec<u8>,
}

/// What a check has found.
pub enum LoginVerdict {
    Right,
    Wrong,
    TooMany,
}

/// The wrong passwords in a row that one client has sent for one name.
#[derive(Default)]
struct RecentFailures {
    count: u32,
    last: Option<Instant>,
}

impl RecentFailures {
    /// When the next password may be checked.
    fn next_turn(&mut self, now: Instant) -> Instant {
        let last = self.last.unwrap_or(now);
        if now.duration_since(last) > FORGET_FAILURES_AFTER {
            self.count = 0;
        }
        match self.count.checked_sub(FREE_FAILURES + 1) {
            Some(doublings) => last + (FIRST_PAUSE * (1 << doublings.min(10))).min(LONGEST_PAUSE),
            None => now,
        }
    }
}

/// The users file, and what is known of recent logins.
pub struct Logins {
    file: PathBuf,
    /// Digests of the logins that were right. Each holds for one client and one hash in the file.
    remembered: Mutex<HashSet<[u8; 32]>>,
    failures: Vec<tokio::sync::Mutex<RecentFailures>>,
    slot_hasher: RandomState,
    checking: Arc<Semaphore>,
}

impl Logins {
    pub fn new(file: PathBuf) -> Self {
        Self {
            file,
            remembered: Mutex::default(),
            failures: (0..SLOTS).map(|_| Default::default()).collect(),
            slot_hasher: RandomState::new(),
            checking: Arc::new(Semaphore::new(1)),
        }
    }

    /// Checks a login. The file is read each time, so that a user who is removed is out at once.
    pub async fn check(&self, attempt: &LoginAttempt) -> Result<LoginVerdict, UsersError> {
        let file = self.file.clone();
        let users = blocking(move || Users::load(&file)).await?;
        let own_hash = users.hash_of(&attempt.user);
        let hash = own_hash.unwrap_or(users.any_hash()).to_owned();
        let digest = digest_of(attempt, own_hash.unwrap_or_default());
        if self.remembered().contains(&digest) {
            return Ok(LoginVerdict::Right);
        }

        let deadline = Instant::now() + LONGEST_WAIT;
        let slot = self.slot_hasher.hash_one((&attempt.client, &attempt.user)) as usize % SLOTS;
        let Ok(mut failures) = timeout_at(deadline, self.failures[slot].lock()).await else {
            return Ok(LoginVerdict::TooMany);
        };
        // A browser sends several requests at once, and another may have been checked meanwhile.
        if self.remembered().contains(&digest) {
            return Ok(LoginVerdict::Right);
        }
        sleep_until(failures.next_turn(Instant::now())).await;
        let turn = timeout_at(deadline, self.checking.clone().acquire_owned());
        let Ok(Ok(permit)) = turn.await else {
            return Ok(LoginVerdict::TooMany);
        };
        // The attempt counts as failed from here, in case the client hangs up during the check.
        failures.count = failures.count.saturating_add(1);
        failures.last = Some(Instant::now());
        let password = attempt.password.clone();
        let is_match = blocking(move || {
            let _held_until_checked = permit;
            bcrypt::verify(password, &hash).unwrap_or(false)
        });
        if !is_match.await || own_hash.is_none() {
            // An unknown name may be a password that was typed into the wrong field.
            let user = own_hash.map_or("an unknown user", |_| &attempt.user);
            let client = abridge(&attempt.client, 100);
            tracing::warn!(
                "a wrong login for {} came from {}",
                printable(user),
                printable(&client)
            );
            return Ok(LoginVerdict::Wrong);
        }
        *failures = RecentFailures::default();
        let mut remembered = self.remembered();
        if remembered.len() >= MAX_REMEMBERED {
            remembered.clear();
        }
        remembered.insert(digest);
        Ok(LoginVerdict::Right)
    }

    fn remembered(&self) -> MutexGuard<'_, HashSet<[u8; 32]>> {
        self.remembered
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

fn digest_of(attempt: &LoginAttempt, hash: &str) -> [u8; 32] {
    let mut hasher = Sha256::new();
    let texts = [hash, &attempt.client, &attempt.user].map(str::as_bytes);
    for field in texts.into_iter().chain([attempt.password.as_slice()]) {
        hasher.update(field.len().to_le_bytes());
        hasher.update(field);
    }
    hasher.finalize().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_with_each_failure_and_are_forgotten_in_the_end() {
        let last = Instant::now();
        let pause = |count, now| {
            let mut failures = RecentFailures {
                count,
                last: Some(last),
            };
            failures.next_turn(now).duration_since(now).as_millis()
        };
        let pauses = [0, 2, 3, 4, 6, u32::MAX].map(|count| pause(count, last));
        assert_eq!(pauses, [0, 0, 250, 500, 2000, 2000]);

        let mut old = RecentFailures {
            count: 9,
            last: Some(last),
        };
        old.next_turn(last + 2 * FORGET_FAILURES_AFTER);
        assert_eq!(old.count, 0);
    }
}
