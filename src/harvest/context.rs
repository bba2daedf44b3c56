//! What the stages of one run share.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use jiff::Timestamp;

use super::job_budget::JobShare;
use super::record::Validator;
use super::{EndpointProfile, Progress};
use crate::config::Config;
use crate::ledger::{RepositoryId, SharedLedger};
use crate::oai::Endpoint;

/// One repository as a run sees it.
pub struct Context {
    pub config: Arc<Config>,
    pub repository: RepositoryId,
    pub ledger: SharedLedger,
    pub endpoint: Endpoint,
    pub validator: Arc<Validator>,
    pub progress: Progress,
    pub job_share: JobShare,
    pub started: Timestamp,
    /// When the harvest before this run began.
    pub previous_start: Option<Timestamp>,
    pub profile: tokio::sync::Mutex<EndpointProfile>,
    pub is_server_down: AtomicBool,
    /// This is set in a dry run with nothing to compare records with. Such a run validates records
    /// as they are listed and stores none, so it keeps their keys here to find duplicates.
    pub keys_seen_on_sight: Option<KeySet>,
}

/// The hashes of keys, which take far less memory than the keys.
#[derive(Default)]
pub struct KeySet {
    hasher: RandomState,
    hashes: Mutex<HashSet<u64>>,
}

impl Context {
    pub async fn profile(&self) -> EndpointProfile {
        self.profile.lock().await.clone()
    }

    /// Changes the endpoint's profile, and keeps it for later runs.
    pub async fn update_profile(&self, change: impl FnOnce(&mut EndpointProfile)) -> Result<()> {
        let mut profile = self.profile.lock().await;
        let before = profile.clone();
        change(&mut profile);
        if *profile == before {
            return Ok(());
        }
        profile.store(&self.ledger, self.repository).await
    }

    pub fn note_server_down(&self) {
        self.is_server_down.store(true, Ordering::Relaxed);
    }

    /// Whether a list has found that the server is down or wants to be left alone.
    pub fn is_server_down(&self) -> bool {
        self.is_server_down.load(Ordering::Relaxed)
    }

    /// Notes the key of a record that was validated on sight, and says whether it is new.
    pub fn is_first_with_key(&self, key: &str) -> bool {
        let Some(keys) = &self.keys_seen_on_sight else {
            return true;
        };
        let mut hashes = keys.hashes.lock().unwrap_or_else(PoisonError::into_inner);
        hashes.insert(keys.hasher.hash_one(key))
    }
}
