//! The service: each repository on its own schedule, reloading, systemd, and the status page.

mod configs;
mod scheduler;
mod status;
mod systemd;
mod timetable;
mod web;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
pub use status::{Health, LiveState, RepositoryStatus, statuses};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use self::configs::ConfigSet;
use self::scheduler::Scheduler;
use crate::harvest::{Harvester, ProcessLock};
use crate::ledger::{Ledger, SharedLedger};

fn lock_folder(state: &Path) -> PathBuf {
    state.join("daemon")
}

/// Whether a daemon works on this state folder.
pub fn is_running(state: &Path) -> bool {
    ProcessLock::is_held(&lock_folder(state))
}

/// Runs until `stop` is cancelled.
pub async fn run(
    harvester: Harvester,
    configs: PathBuf,
    listen: Option<SocketAddr>,
    stop: CancellationToken,
) -> Result<()> {
    let Some(_lock) =
        ProcessLock::wait_for(lock_folder(&harvester.state), Duration::from_secs(1), &stop).await?
    else {
        bail!(
            "a daemon is already running on the state folder {}",
            harvester.state.display()
        );
    };
    let state = harvester.state.clone();
    let (scheduler, snapshot) = Scheduler::new(harvester, ConfigSet::new(configs)).await?;
    if let Some(address) = listen {
        let listener = TcpListener::bind(address)
            .await
            .with_context(|| format!("cannot listen on {address}; choose another with --listen"))?;
        tracing::info!("the status page is at http://{}/", listener.local_addr()?);
        if !address.ip().is_loopback() {
            tracing::warn!(
                "the status page has no login, and anybody who can reach {address} can read it"
            );
        }
        // Its own connection, so that a reader never waits for a harvest.
        let ledger =
            SharedLedger::new(crate::support::blocking(move || Ledger::open(&state)).await?);
        tokio::spawn(web::serve(listener, ledger, snapshot));
    }
    scheduler.run(&stop).await
}
