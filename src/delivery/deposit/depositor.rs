//! What all deposit runs of a process share, and how one is limited and stopped.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use tokio::sync::Semaphore;

use crate::config::{Config, DepositSettings};
use crate::delivery::rosetta::RosettaClient;
use crate::harvest::{Harvester, RunControl};
use crate::http::Hosts;
use crate::support::blocking;

/// Verifying and converting take threads that harvests need too.
const PACKAGES_READ_AT_ONCE: usize = 2;

#[derive(Clone)]
pub struct Depositor {
    pub(super) harvester: Harvester,
    /// These are not the harvest's limiters, so that a silent Rosetta holds none of its connections.
    hosts: Hosts,
    pub(super) reading_permits: Arc<Semaphore>,
}

/// Clones share the limit.
#[derive(Clone, Default)]
pub struct DepositControl {
    pub run: RunControl,
    submissions_left: Option<Arc<AtomicU64>>,
}

impl Depositor {
    pub fn new(harvester: Harvester) -> Self {
        Self {
            harvester,
            hosts: Hosts::default(),
            reading_permits: Arc::new(Semaphore::new(PACKAGES_READ_AT_ONCE)),
        }
    }

    pub(super) async fn client(&self, config: &Arc<Config>) -> Result<RosettaClient> {
        let (config, hosts) = (config.clone(), self.hosts.clone());
        blocking(move || RosettaClient::new(settings_of(&config)?, &config.transport, &hosts)).await
    }
}

impl DepositControl {
    /// With a `limit`, all runs under this control submit that many packages together.
    pub fn new(run: RunControl, limit: Option<u64>) -> Self {
        let submissions_left = limit.map(|limit| Arc::new(AtomicU64::new(limit)));
        Self {
            run,
            submissions_left,
        }
    }

    pub(super) fn is_limit_reached(&self) -> bool {
        let left = self.submissions_left.as_ref();
        left.is_some_and(|left| left.load(Ordering::Relaxed) == 0)
    }

    pub(super) fn count_submission(&self) {
        if let Some(left) = &self.submissions_left {
            left.store(
                left.load(Ordering::Relaxed).saturating_sub(1),
                Ordering::Relaxed,
            );
        }
    }
}

pub(super) fn settings_of(config: &Config) -> Result<&DepositSettings> {
    let settings = config.deposit.as_ref();
    settings.with_context(|| format!("{} has no <deposit>", config.path.display()))
}
