//! The daemon's loop. It starts the runs that are due, and stops those whose config has changed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use jiff::Timestamp;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::task::{self, JoinError, JoinSet};
use tokio_util::sync::CancellationToken;

use super::configs::{ConfigSet, Reload};
use super::messenger::Messenger;
use super::snapshot::{LiveState, Snapshot};
use super::systemd::Systemd;
use super::timetable;
use crate::config::Config;
use crate::harvest::{Ending, HarvestOptions, Harvester, RunControl, Summary, Task};
use crate::ledger::{LedgerGone, RepositoryRow};
use crate::support::blocking;
use crate::support::text::{count, printable};

const ROUND_EVERY: Duration = Duration::from_millis(500);
const READ_CONFIGS_EVERY: Duration = Duration::from_secs(2);
/// The plan is renewed this often, because another process may have harvested a repository.
const PLAN_EVERY: Duration = Duration::from_secs(30);
/// Beyond this many runs, only one more starts in each round. So two hundred quick runs on one
/// schedule take turns in little memory, while slow ones soon let the others pass.
const RUNS_AT_ONCE: usize = 8;
const STOP_WITHIN: Duration = Duration::from_secs(8);
/// The pause before a repository that another process was working on is tried again.
const PAUSE_WHEN_BUSY: Duration = Duration::from_secs(2);
/// A run whose end the ledger could not record stays due, and would otherwise be repeated at once.
const PAUSE_WHEN_UNRECORDED: Duration = Duration::from_secs(60);

#[derive(Clone)]
struct PlannedRun {
    time: Timestamp,
    repository: String,
    task: Task,
}

struct ActiveRun {
    config: Arc<Config>,
    task: Task,
    control: RunControl,
    started: Instant,
    id: task::Id,
}

/// The state of the loop. Its maps are by repository id.
pub struct Scheduler {
    harvester: Harvester,
    configs: ConfigSet,
    configs_read_at: Instant,
    systemd: Systemd,
    messenger: Messenger,
    snapshot: watch::Sender<Snapshot>,
    tasks: JoinSet<Summary>,
    running: HashMap<String, ActiveRun>,
    paused_until: HashMap<String, Instant>,
    /// The next run of each idle repository, earliest first.
    plan: Vec<PlannedRun>,
    /// `None` when a run has ended or a config has changed since the plan was made.
    planned_at: Option<Instant>,
}

impl Scheduler {
    /// Reads the configs, but starts no run yet.
    pub async fn new(harvester: Harvester, configs: ConfigSet) -> Self {
        let snapshot = Snapshot::new(&harvester, &configs.folder);
        let mut scheduler = Self {
            messenger: Messenger::new(&harvester),
            harvester,
            configs,
            configs_read_at: Instant::now(),
            systemd: Systemd::new(),
            snapshot: watch::Sender::new(snapshot),
            tasks: JoinSet::new(),
            running: HashMap::new(),
            paused_until: HashMap::new(),
            plan: Vec::new(),
            planned_at: None,
        };
        scheduler.reload_configs(Reload::All).await;
        scheduler.announce_state();
        scheduler
    }

    /// A receiver that always holds the newest snapshot.
    pub fn snapshots(&self) -> watch::Receiver<Snapshot> {
        self.snapshot.subscribe()
    }

    /// Makes rounds until `stop` is cancelled. SIGHUP reloads every config.
    pub async fn run(mut self, stop: &CancellationToken) -> Result<()> {
        let mut hangup = signal(SignalKind::hangup())?;
        let mut last_error = None;
        self.systemd.ready();
        self.systemd.keep_alive_during_flushes();
        loop {
            let error = match self.round().await {
                // Only a new process can open the ledger anew, and systemd starts one.
                Err(error) if error.is::<LedgerGone>() => return Err(error),
                Err(error) => Some(format!("{error:#}")),
                Ok(()) => None,
            };
            if let Some(message) = &error
                && error != last_error
            {
                tracing::error!("{message}");
            }
            last_error = error;
            tokio::select! {
                () = stop.cancelled() => break,
                _ = hangup.recv() => {
                    tracing::info!("reading all configs again");
                    self.systemd.reloading();
                    self.reload_configs(Reload::All).await;
                    self.systemd.ready();
                }
                Some(ended) = self.tasks.join_next_with_id() => self.finish_run(ended),
                () = tokio::time::sleep(ROUND_EVERY) => {}
            }
        }
        self.systemd.stopping();
        for run in self.running.values() {
            run.control.stop.cancel();
        }
        // Giving up on a run loses nothing, since the next start recovers as it does from a kill.
        let ending = async { tokio::join!(self.tasks.join_all(), self.messenger.stop()) };
        let _ = tokio::time::timeout(STOP_WITHIN, ending).await;
        tracing::info!("stopped");
        Ok(())
    }

    async fn round(&mut self) -> Result<()> {
        if self.configs_read_at.elapsed() >= READ_CONFIGS_EVERY {
            self.reload_configs(Reload::Changed).await;
        }
        self.messenger.round(&self.configs);
        let has_changed = self.planned_at.is_none();
        let now = Timestamp::now();
        let is_run_due = self.plan.first().is_some_and(|run| run.time <= now);
        let is_plan_stale = self.planned_at.is_none_or(|at| at.elapsed() >= PLAN_EVERY);
        if is_run_due || is_plan_stale {
            self.make_plan(now).await?;
        }

        let running_before = self.running.len();
        self.start_due_runs(now).await?;
        if has_changed || self.running.len() > running_before {
            self.plan
                .retain(|run| !self.running.contains_key(&run.repository));
            self.announce_state();
        }
        self.systemd.ping_watchdog();
        self.snapshot
            .send_modify(|snapshot| snapshot.last_round = Instant::now());
        Ok(())
    }

    async fn reload_configs(&mut self, which: Reload) {
        let mut configs = self.configs.clone();
        let (has_changed, configs) = blocking(move || (configs.reload(which), configs)).await;
        self.configs = configs;
        self.configs_read_at = Instant::now();
        if !has_changed {
            return;
        }
        self.planned_at = None;
        self.paused_until.clear();
        self.messenger.note_changed_configs();
        for (repository, run) in &self.running {
            let current = self.configs.get(repository);
            if current.is_none_or(|config| config.digest != run.config.digest) {
                run.control.stop.cancel();
            }
        }
    }

    async fn make_plan(&mut self, now: Timestamp) -> Result<()> {
        let ledger = &self.harvester.ledger;
        let stored = ledger.write(|ledger| ledger.repositories()).await?;
        let stored: HashMap<_, _> = stored.iter().map(|it| (&it.name, it)).collect();
        let never_harvested = RepositoryRow::default();
        self.plan.clear();
        for (id, watched) in &self.configs.by_id {
            if let Some(config) = &watched.config
                && !self.running.contains_key(id)
            {
                let repository = stored.get(id).copied().unwrap_or(&never_harvested);
                let (time, task) = timetable::next_run(config, repository, now);
                self.plan.push(PlannedRun {
                    time,
                    repository: id.clone(),
                    task,
                });
            }
        }
        // Of the runs that are due at one time, the repository that has waited longest goes first.
        let last_start = |id: &String| stored.get(id)?.last_start;
        self.plan
            .sort_by_key(|run| (run.time, last_start(&run.repository)));
        self.planned_at = Some(Instant::now());
        Ok(())
    }

    async fn start_due_runs(&mut self, now: Timestamp) -> Result<()> {
        // Requests from `reharvest` go first, because they are brief and somebody waits for them.
        let ledger = &self.harvester.ledger;
        let (requested, to_harvest) = ledger
            .write(|it| Ok((it.requested_repositories()?, it.repositories_to_harvest()?)))
            .await?;
        // A harvest serves the requests too.
        for repository in to_harvest {
            self.start_if_idle(&repository, Task::Harvest(HarvestOptions::default()));
        }
        for repository in requested {
            self.start_if_idle(&repository, Task::Requests);
        }
        let due = self.plan.partition_point(|run| run.time <= now);
        let due_runs = self.plan[..due].to_vec();
        for run in due_runs {
            if self.has_room_for_a_run() {
                self.start_if_idle(&run.repository, run.task);
            }
        }
        Ok(())
    }

    fn has_room_for_a_run(&self) -> bool {
        let is_from_earlier_round = |run: &ActiveRun| run.started.elapsed() >= ROUND_EVERY;
        self.running.len() < RUNS_AT_ONCE || self.running.values().all(is_from_earlier_round)
    }

    fn start_if_idle(&mut self, repository: &str, task: Task) {
        let paused_until = self.paused_until.get(repository);
        let is_paused = paused_until.is_some_and(|end| *end > Instant::now());
        if is_paused || self.running.contains_key(repository) {
            return;
        }
        let Some(config) = self.configs.get(repository).cloned() else {
            return;
        };
        tracing::debug!(repository, "{repository}: {} started", task.name());
        let control = RunControl::default();
        let handle = self.tasks.spawn({
            let harvester = self.harvester.clone();
            let config = config.clone();
            let control = control.clone();
            async move { harvester.run(config, task, &control).await }
        });
        let run = ActiveRun {
            config,
            task,
            control,
            started: Instant::now(),
            id: handle.id(),
        };
        self.running.insert(repository.into(), run);
    }

    fn finish_run(&mut self, ended: Result<(task::Id, Summary), JoinError>) {
        let (id, summary) = ended.unwrap_or_else(|panic| {
            let summary = Summary {
                error: Some(format!("a fault in oai2sip itself: {panic}")),
                ..Summary::default()
            };
            (panic.id(), summary)
        });
        self.planned_at = None;
        let Some((repository, run)) = self.running.extract_if(|_, run| run.id == id).next() else {
            return;
        };
        log_end(&repository, run.task, &summary);
        self.messenger.tell(&repository, &self.configs);
        let pause = if summary.ending == Ending::Busy {
            PAUSE_WHEN_BUSY
        } else if !summary.is_recorded {
            PAUSE_WHEN_UNRECORDED
        } else {
            Duration::ZERO
        };
        self.paused_until.insert(repository, Instant::now() + pause);
    }

    /// Tells the web pages and systemd which configs there are and which repositories are running.
    fn announce_state(&mut self) {
        let mut live_states = BTreeMap::new();
        for (id, watched) in &self.configs.by_id {
            let run = self.running.get(id);
            let live_state = LiveState {
                config: watched.config.clone(),
                config_error: watched.error.clone(),
                is_running: run.is_some(),
                run: run.map(|run| (run.task, run.control.progress.clone())),
            };
            live_states.insert(id.clone(), live_state);
        }
        let line = status_line(&live_states);
        self.snapshot
            .send_modify(|snapshot| snapshot.live_states = live_states);
        self.systemd.status(line);
    }
}

fn log_end(repository: &str, task: Task, summary: &Summary) {
    let task = task.name();
    for warning in &summary.warnings {
        tracing::warn!(repository, "{repository}: {}", printable(warning));
    }
    if let Some(error) = &summary.error {
        let error = printable(error);
        tracing::error!(repository, "{repository}: {task} failed: {error}");
        return;
    }
    match summary.ending {
        Ending::Busy => tracing::debug!(repository, "{repository}: another process has it"),
        Ending::Finished => tracing::info!(repository, "{repository}: {task} finished: {summary}"),
        _ => tracing::info!(repository, "{repository}: {task} stopped: {summary}"),
    }
}

/// The line for `systemctl status`, such as `3 configs (1 broken), working on uni`.
fn status_line(live_states: &BTreeMap<String, LiveState>) -> String {
    let mut line = count(live_states.len() as u64, "config");
    let broken = live_states
        .values()
        .filter(|live| live.config_error.is_some())
        .count();
    if broken > 0 {
        line += &format!(" ({broken} broken)");
    }
    let running: Vec<_> = live_states
        .iter()
        .filter(|(_, live)| live.is_running)
        .map(|(id, _)| id.as_str())
        .collect();
    match running.len() {
        0 => format!("{line}, idle"),
        1..=5 => format!("{line}, working on {}", running.join(", ")),
        many => format!("{line}, working on {many}"),
    }
}
