//! How each repository stands, for `status`, the status page and the metrics alike.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use jiff::Timestamp;
use serde::Serialize;

use super::timetable;
use crate::config::Config;
use crate::harvest::{Progress, Summary, Task};
use crate::ledger::{Day, Ledger, ReasonCount, Repository, State};
use crate::support::text::count;

/// What is known of a repository outside the ledger.
#[derive(Clone, Default)]
pub struct LiveState {
    pub config: Option<Arc<Config>>,
    /// What is wrong with its config file.
    pub error: Option<String>,
    pub is_running: bool,
    /// A run of this process.
    pub run: Option<(Task, Progress)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Health {
    Healthy,
    /// No harvest has completed yet.
    New,
    /// Its runs complete, but some records fail.
    Degraded,
    /// Its config is broken, or its last harvest or audit did not complete.
    Failing,
    /// It is in the ledger, but has no config any more.
    Retired,
}

impl Health {
    pub fn name(self) -> &'static str {
        ["healthy", "new", "degraded", "failing", "retired"][self as usize]
    }
}

#[derive(Debug, Serialize)]
pub struct RepositoryStatus {
    pub repository: String,
    pub health: Health,
    pub endpoint: Option<String>,
    pub running: bool,
    pub counts: BTreeMap<State, u64>,
    /// The records that have no current package, by reason.
    pub held: Vec<ReasonCount>,
    pub packages: u64,
    pub package_bytes: u64,
    pub last_run: Option<Timestamp>,
    /// When a harvest last had complete lists and gave every record its turn.
    pub last_success: Option<Timestamp>,
    pub last_error: Option<String>,
    pub warnings: Vec<String>,
    /// When a daemon harvests next.
    pub next_run: Option<Timestamp>,
    pub last_audit: Option<Timestamp>,
    pub next_audit: Option<Timestamp>,
    /// Failed runs and failed attempts at records, ever.
    pub errors: u64,
    #[serde(skip)]
    pub is_config_broken: bool,
    #[serde(skip)]
    pub days: Vec<Day>,
    #[serde(skip)]
    pub run: Option<(Task, Summary)>,
}

/// The repositories that have a config or are in the ledger, by name.
pub fn statuses(
    ledger: &Ledger,
    live_states: &BTreeMap<String, LiveState>,
) -> Result<Vec<RepositoryStatus>> {
    let mut all: BTreeMap<_, _> = live_states
        .keys()
        .map(|name| (name.clone(), Repository::default()))
        .collect();
    all.extend(
        ledger
            .repositories()?
            .into_iter()
            .map(|repository| (repository.name.clone(), repository)),
    );
    all.into_iter()
        .map(|(name, repository)| status(ledger, live_states.get(&name), name, repository))
        .collect()
}

fn status(
    ledger: &Ledger,
    live_state: Option<&LiveState>,
    name: String,
    repository: Repository,
) -> Result<RepositoryStatus> {
    let (counts, days) = (ledger.counts(repository.id)?, ledger.days(repository.id)?);
    let LiveState {
        config,
        error,
        is_running,
        run,
    } = live_state.cloned().unwrap_or_default();
    let is_config_broken = error.is_some();
    let audit_error = repository
        .audit_error
        .as_ref()
        .map(|error| format!("audit: {error}"));
    let error = error.or(repository.last_error.clone()).or(audit_error);
    let failed = counts
        .get(&State::Failed)
        .copied()
        .filter(|failed| *failed > 0);
    let health = match () {
        () if live_state.is_none() => Health::Retired,
        () if error.is_some() => Health::Failing,
        () if failed.is_some() => Health::Degraded,
        () if repository.last_success.is_none() => Health::New,
        () => Health::Healthy,
    };
    let (now, idle_config) = (Timestamp::now(), config.as_ref().filter(|_| !is_running));
    let scheduled = || config.as_ref()?.schedule.next_after(now);
    Ok(RepositoryStatus {
        repository: name,
        health,
        endpoint: config.as_ref().map(|config| config.endpoint.to_string()),
        running: is_running,
        counts,
        held: ledger
            .tallies(repository.id)?
            .into_iter()
            .filter(|tally| !tally.reasons.is_empty())
            .collect(),
        packages: days.iter().map(|day| day.packages).sum(),
        package_bytes: days.iter().map(|day| day.bytes).sum(),
        last_run: repository.last_start,
        last_success: repository.last_success,
        last_error: error.or(failed.map(|failed| format!("{} failed", count(failed, "record")))),
        next_run: idle_config
            .map(|config| timetable::next_harvest(config, &repository, now))
            .or_else(scheduled),
        last_audit: repository.audit_tried,
        next_audit: config
            .as_ref()
            .and_then(|config| timetable::next_audit(config, &repository)),
        errors: repository.errors,
        warnings: repository.warnings,
        is_config_broken,
        days,
        run: run.map(|(task, progress)| (task, progress.now())),
    })
}
