//! Starting the daemon, of which a state folder has at most one.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::configs::ConfigSet;
use super::scheduler::Scheduler;
use super::{deposits, web};
use crate::delivery::deposit::Depositor;
use crate::harvest::{Harvester, ProcessLock};
use crate::ledger::SharedLedger;
use crate::notify::Notifier;
use crate::support::blocking;

/// [`is_running`] takes the lock for an instant, which must not keep a daemon from starting.
const LOCK_WAIT: Duration = Duration::from_secs(1);

fn lock_folder(state: &Path) -> PathBuf {
    state.join("daemon")
}

/// Whether a daemon works on this state folder.
pub fn is_running(state: &Path) -> bool {
    ProcessLock::is_held(&lock_folder(state))
}

/// Harvests the repositories in the folder `configs` until `stop` is cancelled. The status page
/// is served on `listen`, to the `users` in that file if there is one.
pub async fn run(
    harvester: Harvester,
    configs: PathBuf,
    listen: Option<SocketAddr>,
    users: Option<PathBuf>,
    stop: CancellationToken,
) -> Result<()> {
    let state = harvester.state.clone();
    let Some(_lock) = ProcessLock::wait_for(lock_folder(&state), LOCK_WAIT, &stop).await? else {
        bail!(
            "a daemon is already running on the state folder {}",
            state.display()
        );
    };
    let ledger = harvester.ledger.clone();
    let depositor = Depositor::new(harvester.clone());
    let notifier = Notifier::new(&harvester);
    let scheduler = Scheduler::new(harvester, ConfigSet::new(configs)).await;
    if let Some(address) = listen {
        let listener = bind(address).await?;
        if users.is_none() && !address.ip().is_loopback() {
            tracing::warn!(
                "the status page has no login, and anybody who can reach {address} can read it"
            );
        } else if !address.ip().is_loopback() {
            tracing::warn!("passwords reach {address} unencrypted; put a proxy with TLS in front");
        }
        // The pages have connections of their own, so that they never wait for a harvest.
        let ledger = blocking(move || SharedLedger::open(&state)).await?;
        tokio::spawn(web::serve(listener, ledger, scheduler.snapshots(), users));
    }
    tokio::spawn(deposits::run(
        depositor,
        notifier,
        ledger,
        scheduler.snapshots(),
        stop.clone(),
    ));
    scheduler.run(&stop).await
}

async fn bind(address: SocketAddr) -> Result<TcpListener> {
    let listener = TcpListener::bind(address)
        .await
        .with_context(|| format!("cannot listen on {address}; choose another with --listen"))?;
    tracing::info!("the status page is at http://{}/", listener.local_addr()?);
    Ok(listener)
}
