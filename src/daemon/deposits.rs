//! The daemon's deposit runs. They have a loop of their own, so that Rosetta holds up no harvest.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use super::messenger::tell_and_log;
use super::resubmit;
use super::snapshot::Snapshot;
use crate::config::Config;
use crate::delivery::deposit::{DepositControl, DepositSummary, Depositor};
use crate::harvest::{Ending, RunControl};
use crate::ledger::SharedLedger;
use crate::notify::{Notifier, Situation};
use crate::support::text::printable;

/// A run that found another process in its way is tried again after this time at the latest.
const PAUSE_WHEN_BUSY: Duration = Duration::from_secs(5);
/// A harvest that is writing brings the ledger up to date within moments.
const LOCK_WAIT: Duration = Duration::from_secs(5);

/// The task that deposits one repository under one version of its config.
struct DepositLoop {
    digest: String,
    stop: CancellationToken,
    task: JoinHandle<()>,
}

/// Keeps one task for each config with `<deposit>`, until `stop` is cancelled.
pub async fn run(
    depositor: Depositor,
    notifier: Notifier,
    ledger: SharedLedger,
    mut snapshots: watch::Receiver<Snapshot>,
    stop: CancellationToken,
) {
    let mut loops: HashMap<String, DepositLoop> = HashMap::new();
    loop {
        let mut configs = HashMap::new();
        for (id, live) in &snapshots.borrow_and_update().live_states {
            if let Some(config) = &live.config
                && config.deposit.is_some()
            {
                configs.insert(id.clone(), config.clone());
            }
        }
        loops.retain(|id, running| {
            let is_current = configs
                .get(id)
                .is_some_and(|it| it.digest == running.digest);
            if !is_current {
                running.stop.cancel();
            }
            is_current && !running.task.is_finished()
        });
        for (id, config) in configs {
            loops.entry(id).or_insert_with(|| {
                let stop = stop.child_token();
                DepositLoop {
                    digest: config.digest.clone(),
                    task: tokio::spawn(repeat(
                        depositor.clone(),
                        notifier.clone(),
                        ledger.clone(),
                        config,
                        stop.clone(),
                    )),
                    stop,
                }
            });
        }
        if !matches!(
            stop.run_until_cancelled(snapshots.changed()).await,
            Some(Ok(()))
        ) {
            return;
        }
    }
}

async fn repeat(
    depositor: Depositor,
    notifier: Notifier,
    ledger: SharedLedger,
    config: Arc<Config>,
    stop: CancellationToken,
) {
    let Some(settings) = &config.deposit else {
        return;
    };
    let run = RunControl {
        stop: stop.clone(),
        lock_wait: LOCK_WAIT,
        ..RunControl::default()
    };
    let control = DepositControl::new(run, None);
    let mut previous = DepositSummary::default();
    let mut telling: Option<JoinHandle<()>> = None;
    loop {
        let begun = resubmit::begin(&ledger, &depositor, &config, &control).await;
        let mut summary = depositor.run(&config, &control).await;
        if let Err(error) = begun.and(resubmit::end(&ledger, &summary).await) {
            summary.error.get_or_insert(format!("{error:#}"));
        }
        log_news(&summary, &previous);
        // While a slow receiver is still being told, what is new waits for the end of the next run.
        if summary.ending != Ending::Busy && telling.as_ref().is_none_or(JoinHandle::is_finished) {
            let situation = Situation::after_deposit_run(&config);
            telling = Some(tokio::spawn(tell_and_log(
                notifier.clone(),
                situation,
                stop.clone(),
            )));
        }
        let pause = match summary.ending {
            Ending::Busy => settings.interval.min(PAUSE_WHEN_BUSY),
            _ => settings.interval,
        };
        previous = summary;
        let pausing = tokio::time::timeout(pause, resubmit::until_wanted(&ledger, &config.id));
        if stop.run_until_cancelled(pausing).await.is_none() {
            return;
        }
    }
}

/// Logs what a run has done, but no error or warning that the run before had too.
fn log_news(summary: &DepositSummary, previous: &DepositSummary) {
    let repository = summary.repository.as_str();
    if summary.submitted + summary.archived > 0 {
        tracing::info!(repository, "{repository}: deposits: {summary}");
    }
    for deposit in &summary.needs_person {
        let line = format!(
            "{} is {}{}",
            deposit.package,
            deposit.state,
            deposit.explanation()
        );
        tracing::warn!(repository, "{}", printable(&line));
    }
    for warning in &summary.warnings {
        if !previous.warnings.contains(warning) {
            tracing::warn!(repository, "{repository}: {}", printable(warning));
        }
    }
    if let Some(error) = &summary.error
        && summary.error != previous.error
    {
        tracing::error!(
            repository,
            "{repository}: depositing failed: {}",
            printable(error)
        );
    }
}
