//! Running one task on several repositories, for `harvest`, `audit` and `demo`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::exit::Exit;
use super::output::{self, OutputFormat};
use super::run_report::RunReport;
use super::{progress_bar, runtime};
use crate::config::Config;
use crate::harvest::{Harvester, PackageLimit, RunControl, Task};
use crate::notify::{Notifier, Situation};

const RUNS_AT_ONCE: usize = 8;
/// How long to wait for a repository that another process has. A run of the daemon that finds
/// nothing new is over sooner.
pub const LOCK_WAIT: Duration = Duration::from_secs(5);

/// Runs `task` on each repository, and gives the reports sorted by id. All runs share `limit`.
pub fn run_all(
    harvester: &Harvester,
    configs: Vec<Arc<Config>>,
    task: Task,
    limit: Option<PackageLimit>,
) -> Result<Vec<RunReport>> {
    let limit = limit.map(Arc::new);
    let notifier = Notifier::new(harvester);
    runtime::until_stopped(async |stop| {
        let runs = stream::iter(configs).map(|config| {
            let control = RunControl {
                stop: stop.clone(),
                limit: limit.clone(),
                lock_wait: LOCK_WAIT,
                ..RunControl::default()
            };
            // Spawning moves the run off the main thread, which then only waits for results.
            let run = run_one(harvester.clone(), notifier.clone(), config, task, control);
            let run = tokio::spawn(run);
            async { run.await? }
        });
        let mut reports: Vec<RunReport> = runs.buffer_unordered(RUNS_AT_ONCE).try_collect().await?;
        reports.sort_by(|a, b| a.repository.cmp(&b.repository));
        Ok(reports)
    })
}

async fn run_one(
    harvester: Harvester,
    notifier: Notifier,
    config: Arc<Config>,
    task: Task,
    control: RunControl,
) -> Result<RunReport> {
    let start = Instant::now();
    let mut summary = progress_bar::run(&harvester, &config, task, &control).await;
    let time = start.elapsed();
    if !matches!(task, Task::DryRun(_)) {
        let telling = notifier.tell(Situation::of(&config), &control.stop);
        summary.warnings.extend(telling.await);
    }
    RunReport::new(&harvester, &config.id, task, summary, time).await
}

/// Prints the reports, and gives the exit status that they call for.
pub fn print_reports(reports: &[RunReport], format: OutputFormat) -> Result<Exit> {
    match format {
        OutputFormat::Json => output::json(&reports)?,
        OutputFormat::Text => {
            for report in reports {
                report.print_figures()?;
                report.print_advice()?;
            }
        }
    }
    Ok(Exit::done_if(reports.iter().all(RunReport::is_done)))
}
