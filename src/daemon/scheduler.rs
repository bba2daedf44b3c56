//! The daemon's loop: it starts what is due and ends what no longer has its config.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use jiff::Timestamp;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::task::{self, JoinError, JoinSet};
use tokio_util::sync::CancellationToken;

use super::configs::ConfigSet;
use super::systemd::Systemd;
use super::{LiveState, timetable};
use crate::config::Config;
use crate::harvest::{Ending, Harvester, RunControl, Summary, Task};
use crate::ledger::Repository;
use crate::support::blocking;
use crate::support::text::{count, printable};

const TICK: Duration = Duration::from_millis(500);
const READ_CONFIGS_EVERY: Duration = Duration::from_secs(2);
/// Another process may have run a repository meanwhile.
const PLAN_EVERY: Duration = Duration::from_secs(30);
/// Beyond this many runs, one more starts per tick. So two hundred quick ones on one schedule take
/// turns in little memory, while slow ones soon let the others pass.
const AT_ONCE: usize = 8;
const STOP_WITHIN: Duration = Duration::from_secs(8);

/// What the status page sees of the loop.
#[derive(Clone)]
pub struct Snapshot {
    pub live_states: BTreeMap<String, LiveState>,
    pub last_round: Instant,
}

struct Running {
    config: Arc<Config>,
    task: Task,
    control: RunControl,
    started: Instant,
    id: task::Id,
}

pub struct Scheduler {
    harvester: Harvester,
    configs: ConfigSet,
    systemd: Systemd,
    snapshot: watch::Sender<Snapshot>,
    tasks: JoinSet<Summary>,
    running: HashMap<String, Running>,
    /// Keeps a run whose end could not be recorded from being repeated without a pause.
    not_before: HashMap<String, Instant>,
    plan: Vec<(Timestamp, String, Task)>,
    planned: Option<Instant>,
    configs_read: Instant,
}

impl Scheduler {
    pub async fn new(
        harvester: Harvester,
        configs: ConfigSet,
    ) -> Result<(Self, watch::Receiver<Snapshot>)> {
        let (snapshot, reader) = watch::channel(Snapshot {
            live_states: BTreeMap::new(),
            last_round: Instant::now(),
        });
        let (tasks, running, not_before, plan) = Default::default();
        let mut scheduler = Self {
            harvester,
            configs,
            systemd: Systemd::new(),
            snapshot,
            tasks,
            running,
            not_before,
            plan,
            planned: None,
            configs_read: Instant::now(),
        };
        scheduler.read_configs(true).await;
        scheduler.show();
        Ok((scheduler, reader))
    }

    pub async fn run(mut self, stop: &CancellationToken) -> Result<()> {
        let (mut hangup, mut last_error) = (signal(SignalKind::hangup())?, None);
        self.systemd.ready();
        loop {
            match self.round().await.map_err(|error| format!("{error:#}")) {
                Ok(()) => {
                    last_error = None;
                    self.systemd.alive();
                    self.snapshot
                        .send_modify(|snapshot| snapshot.last_round = Instant::now());
                }
                Err(error) if last_error.as_ref() != Some(&error) => {
                    tracing::error!("{}", last_error.insert(error))
                }
                Err(_) => {}
            }
            tokio::select! {
                () = stop.cancelled() => break,
                _ = hangup.recv() => {
                    tracing::info!("reading all configs again");
                    self.systemd.reloading();
                    self.read_configs(true).await;
                    self.systemd.ready();
                }
                Some(ended) = self.tasks.join_next_with_id() => self.note_end(ended),
                () = tokio::time::sleep(TICK) => {}
            }
        }
        self.systemd.stopping();
        self.running
            .values()
            .for_each(|run| run.control.stop.cancel());
        // Nothing is lost by not waiting: the next start finds what a kill would have left.
        let _ = tokio::time::timeout(STOP_WITHIN, self.tasks.join_all()).await;
        tracing::info!("stopped");
        Ok(())
    }

    async fn round(&mut self) -> Result<()> {
        if self.configs_read.elapsed() >= READ_CONFIGS_EVERY {
            self.read_configs(false).await;
        }
        let mut is_different = self.planned.is_none();
        let now = Timestamp::now();
        let is_due = self.plan.first().is_some_and(|(time, ..)| *time <= now);
        if is_due || self.planned.is_none_or(|time| time.elapsed() >= PLAN_EVERY) {
            self.make_plan(now).await?;
        }
        // Requests first: they are brief, and a longer run of the same repository serves them too.
        for repository in self
            .harvester
            .ledger
            .write(|ledger| ledger.requested_repositories())
            .await?
        {
            is_different |= self.start(&repository, Task::Requests);
        }
        for (_, repository, task) in self
            .plan
            .clone()
            .iter()
            .take_while(|(time, ..)| *time <= now)
        {
            if self.running.len() < AT_ONCE
                || self
                    .running
                    .values()
                    .all(|run| run.started.elapsed() >= TICK)
            {
                is_different |= self.start(repository, *task);
            }
        }
        if is_different {
            self.plan
                .retain(|(_, repository, _)| !self.running.contains_key(repository));
            self.show();
        }
        Ok(())
    }

    async fn read_configs(&mut self, all: bool) {
        let mut configs = self.configs.clone();
        let is_different;
        (is_different, self.configs) = blocking(move || (configs.refresh(all), configs)).await;
        self.configs_read = Instant::now();
        if is_different {
            self.planned = None;
            self.not_before.clear();
            for (repository, run) in &self.running {
                if self
                    .config(repository)
                    .is_none_or(|config| config.digest != run.config.digest)
                {
                    run.control.stop.cancel();
                }
            }
        }
    }

    fn config(&self, repository: &str) -> Option<&Arc<Config>> {
        self.configs.members.get(repository)?.config.as_ref()
    }

    async fn make_plan(&mut self, now: Timestamp) -> Result<()> {
        let known = self
            .harvester
            .ledger
            .write(|ledger| ledger.repositories())
            .await?;
        let (known, new): (HashMap<_, _>, _) = (
            known.iter().map(|known| (&known.name, known)).collect(),
            Repository::default(),
        );
        self.plan.clear();
        for config in self
            .configs
            .members
            .values()
            .filter_map(|member| member.config.as_ref())
        {
            let repository = known.get(&config.id).copied().unwrap_or(&new);
            let harvest = (
                timetable::next_harvest(config, repository, now),
                Task::Harvest {
                    full: false,
                    retry: false,
                },
            );
            let audit = timetable::next_audit(config, repository)
                .map(|time| (time, Task::Audit { accept_loss: false }));
            // Of two that are due, the one that did not run last goes first, so that neither starves.
            let audited_last =
                repository.audit_tried >= repository.last_end || repository.last_end.is_none();
            let (time, task) = audit
                .filter(|(time, _)| *time < harvest.0 && !(audited_last && harvest.0 <= now))
                .unwrap_or(harvest);
            if !self.running.contains_key(&config.id) {
                self.plan.push((time, config.id.clone(), task));
            }
        }
        self.plan.sort_by_key(|(time, repository, _)| {
            (
                *time,
                known.get(repository).and_then(|known| known.last_start),
            )
        });
        self.planned = Some(Instant::now());
        Ok(())
    }

    /// Starts a run if the repository is free for one.
    fn start(&mut self, repository: &str, task: Task) -> bool {
        let is_resting = self
            .not_before
            .get(repository)
            .is_some_and(|time| *time > Instant::now());
        let is_free = !self.running.contains_key(repository) && !is_resting;
        let Some(config) = self.config(repository).filter(|_| is_free).cloned() else {
            return false;
        };
        tracing::debug!(repository, "{repository}: {} started", task.name());
        let control = RunControl::default();
        let (harvester, settings, handle) =
            (self.harvester.clone(), config.clone(), control.clone());
        let id = self
            .tasks
            .spawn(async move { harvester.run(settings, task, &handle).await })
            .id();
        self.running.insert(
            repository.into(),
            Running {
                config,
                task,
                control,
                started: Instant::now(),
                id,
            },
        );
        true
    }

    fn note_end(&mut self, ended: Result<(task::Id, Summary), JoinError>) {
        let (id, summary) = ended.unwrap_or_else(|error| {
            (
                error.id(),
                Summary {
                    error: Some(format!("a fault in oai2sip itself: {error}")),
                    ..Summary::default()
                },
            )
        });
        self.planned = None;
        let Some((repository, run)) = self.running.extract_if(|_, run| run.id == id).next() else {
            return;
        };
        let name = run.task.name();
        for warning in &summary.warnings {
            tracing::warn!(repository, "{repository}: {}", printable(warning));
        }
        match (&summary.error, summary.ending) {
            (Some(error), _) => tracing::error!(
                repository,
                "{repository}: {name} failed: {}",
                printable(error)
            ),
            (None, Ending::Busy) => {
                tracing::debug!(repository, "{repository}: another process has it")
            }
            (None, Ending::Finished) => {
                tracing::info!(repository, "{repository}: {name} finished: {summary}")
            }
            (None, _) => tracing::info!(repository, "{repository}: {name} stopped: {summary}"),
        }
        let rest = match summary.ending {
            Ending::Busy => 2,
            _ if !summary.is_recorded => 60,
            _ => 0,
        };
        self.not_before
            .insert(repository, Instant::now() + Duration::from_secs(rest));
    }

    fn show(&mut self) {
        let live_states = self.configs.members.iter().map(|(repository, member)| {
            let run = self
                .running
                .get(repository)
                .map(|run| (run.task, run.control.progress.clone()));
            (
                repository.clone(),
                LiveState {
                    config: member.config.clone(),
                    error: member.error.clone(),
                    is_running: run.is_some(),
                    run,
                },
            )
        });
        self.snapshot
            .send_modify(|snapshot| snapshot.live_states = live_states.collect());

        let members = &self.configs.members;
        let mut status = count(members.len() as u64, "config");
        if let broken @ 1.. = members
            .values()
            .filter(|member| member.error.is_some())
            .count()
        {
            status += &format!(" ({broken} broken)");
        }
        let running: Vec<_> = members
            .keys()
            .filter(|id| self.running.contains_key(*id))
            .map(String::as_str)
            .collect();
        status += &match running.len() {
            0 => ", idle".into(),
            1..=5 => format!(", working on {}", running.join(", ")),
            many => format!(", working on {many}"),
        };
        self.systemd.status(status);
    }
}
