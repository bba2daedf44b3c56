//! Running one task on several repositories, for `harvest`, `audit` and `demo`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::exit::Exit;
use super::summary::Account;
use super::{bars, output, runtime};
use crate::config::Config;
use crate::harvest::{Harvester, PackageLimit, RunControl, Task};

const AT_ONCE: usize = 8;
/// A run of the daemon's that finds nothing new is over sooner than this.
const PATIENCE: Duration = Duration::from_secs(5);

pub fn perform(
    harvester: &Harvester,
    configs: Vec<Arc<Config>>,
    task: Task,
    quota: Option<PackageLimit>,
) -> Result<Vec<Account>> {
    let quota = quota.map(Arc::new);
    runtime::until_stopped(async |stop| {
        let run = |config: Arc<Config>| {
            let controls = RunControl {
                stop: stop.clone(),
                quota: quota.clone(),
                patience: PATIENCE,
                ..RunControl::default()
            };
            let harvester = harvester.clone();
            // A task of its own keeps it off the thread that only waits for the result.
            let run = tokio::spawn(async move {
                let start = Instant::now();
                let summary = bars::watching(
                    &config.id,
                    &controls.progress,
                    harvester.run(config.clone(), task, &controls),
                )
                .await;
                Account::new(&harvester, &config.id, task, summary, start.elapsed()).await
            });
            async { run.await? }
        };
        let mut accounts: Vec<Account> = stream::iter(configs)
            .map(run)
            .buffer_unordered(AT_ONCE)
            .try_collect()
            .await?;
        accounts.sort_by(|a, b| a.repository.cmp(&b.repository));
        Ok(accounts)
    })
}

/// Prints the accounts, and gives the exit status that they call for.
pub fn conclude(accounts: &[Account], json: bool) -> Result<Exit> {
    if json {
        output::json(&accounts)
    } else {
        accounts.iter().try_for_each(Account::print)
    }?;
    Ok(Exit::done_if(accounts.iter().all(Account::is_done)))
}
