//! Running one task on several repositories, for `harvest`, `audit` and `demo`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::exit::Exit;
use super::run_report::RunReport;
use super::{output, progress_bar, runtime};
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
) -> Result<Vec<RunReport>> {
    let quota = quota.map(Arc::new);
    runtime::until_stopped(async |stop| {
        let run = |config: Arc<Config>| {
            let control = RunControl {
                stop: stop.clone(),
                quota: quota.clone(),
                patience: PATIENCE,
                ..RunControl::default()
            };
            let harvester = harvester.clone();
            // A task of its own keeps it off the thread that only waits for the result.
            let run = tokio::spawn(async move {
                let start = Instant::now();
                let summary = progress_bar::watching(
                    &config.id,
                    &control.progress,
                    harvester.run(config.clone(), task, &control),
                )
                .await;
                RunReport::new(&harvester, &config.id, task, summary, start.elapsed()).await
            });
            async { run.await? }
        };
        let mut reports: Vec<RunReport> = stream::iter(configs)
            .map(run)
            .buffer_unordered(AT_ONCE)
            .try_collect()
            .await?;
        reports.sort_by(|a, b| a.repository.cmp(&b.repository));
        Ok(reports)
    })
}

/// Prints the reports, and gives the exit status that they call for.
pub fn conclude(reports: &[RunReport], json: bool) -> Result<Exit> {
    if json {
        output::json(&reports)
    } else {
        reports.iter().try_for_each(RunReport::print)
    }?;
    Ok(Exit::done_if(reports.iter().all(RunReport::is_done)))
}
