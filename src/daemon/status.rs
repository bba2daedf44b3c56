//! How each repository stands, for `status`, the status page and the metrics alike.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use jiff::Timestamp;
use serde::Serialize;

use super::snapshot::LiveState;
use super::timetable;
use crate::config;
use crate::harvest::{Summary, Task};
use crate::ledger::{Day, DepositCounts, DepositState, Ledger, ReasonCount, RepositoryRow, State};
use crate::notify::unsent_warnings;
use crate::support::text::count;

/// How a repository stands, in one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Health {
    Healthy,
    /// No harvest has completed yet.
    New,
    /// Its runs complete, but some records fail, or its deposits need a person.
    Degraded,
    /// Its config is broken, or its last harvest or audit did not complete.
    Failing,
    /// It is in the ledger, but has no config any more.
    Retired,
}

impl Health {
    /// The word as it also appears in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Healthy => "healthy",
            Self::New => "new",
            Self::Degraded => "degraded",
            Self::Failing => "failing",
            Self::Retired => "retired",
        }
    }
}

/// One repository in `status --json`, on the status page and in the metrics.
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
    /// The packages in each state of deposit. This is empty without `<deposit>`.
    pub deposits: BTreeMap<DepositState, u64>,
    /// The refused and unknown packages that have not been skipped.
    pub undecided_deposits: u64,
    /// Why the last deposit run could not use Rosetta or the deposit folder.
    pub deposit_error: Option<String>,
    pub last_run: Option<Timestamp>,
    /// When a harvest last had complete lists and gave every record its turn.
    pub last_success: Option<Timestamp>,
    pub last_error: Option<String>,
    pub warnings: Vec<String>,
    /// When a daemon harvests next.
    pub next_run: Option<Timestamp>,
    pub last_audit: Option<Timestamp>,
    pub next_audit: Option<Timestamp>,
    /// The number of failed runs and failed attempts at records, since the first harvest.
    pub errors: u64,
    #[serde(skip)]
    pub is_config_broken: bool,
    /// The first time in the schedule after the last complete harvest.
    #[serde(skip)]
    pub harvest_due: Option<Timestamp>,
    #[serde(skip)]
    pub min_free_space: u64,
    /// The packages written on each day.
    #[serde(skip)]
    pub days: Vec<Day>,
    /// The figures so far of a run in this process.
    #[serde(skip)]
    pub run: Option<(Task, Summary)>,
}

impl RepositoryStatus {
    /// Whether its config was removed on purpose, so that it raises no alerts any more.
    pub fn is_given_up(&self, configs_folder: &Path) -> bool {
        self.health == Health::Retired && config::is_given_up(configs_folder, &self.repository)
    }
}

/// The status of each repository that has a config or is in the ledger, sorted by id.
pub fn statuses(
    ledger: &Ledger,
    live_states: &BTreeMap<String, LiveState>,
) -> Result<Vec<RepositoryStatus>> {
    let mut repositories = BTreeMap::new();
    for id in live_states.keys() {
        repositories.insert(id.clone(), RepositoryRow::default());
    }
    for repository in ledger.repositories()? {
        repositories.insert(repository.name.clone(), repository);
    }
    repositories
        .into_iter()
        .map(|(id, repository)| status(ledger, live_states.get(&id), id, repository))
        .collect()
}

fn status(
    ledger: &Ledger,
    live_state: Option<&LiveState>,
    id: String,
    repository: RepositoryRow,
) -> Result<RepositoryStatus> {
    let counts = ledger.counts(repository.id)?;
    let days = ledger.days(repository.id)?;
    let mut held = ledger.tallies(repository.id)?;
    held.retain(|tally| !tally.reasons.is_empty());

    let live = live_state.cloned().unwrap_or_default();
    let error = live.config_error.clone().or(repository.failure());
    let (mut deposits, mut deposit_error) = (DepositCounts::default(), None);
    if live.config.as_ref().is_some_and(|it| it.deposit.is_some()) {
        deposits = ledger.deposit_counts(repository.id)?;
        deposit_error = ledger.deposit_error(repository.id)?;
    }
    let deposit_warnings = deposit_warnings(&deposits, deposit_error.as_deref());
    let failed = counts.get(&State::Failed).copied().unwrap_or(0);
    let failed_records = (failed > 0).then(|| format!("{} failed", count(failed, "record")));
    let health = if live_state.is_none() {
        Health::Retired
    } else if error.is_some() {
        Health::Failing
    } else if failed > 0 || !deposit_warnings.is_empty() {
        Health::Degraded
    } else if repository.last_success.is_none() {
        Health::New
    } else {
        Health::Healthy
    };

    let now = Timestamp::now();
    let config = live.config.as_deref();
    let next_run = match config {
        // To the timetable, a run that is going on looks like one that was interrupted.
        Some(config) if live.is_running => config.schedule.next_after(now),
        Some(config) => Some(timetable::next_harvest(config, &repository, now)),
        None => None,
    };
    let unsent = unsent_warnings(ledger, &id)?;
    Ok(RepositoryStatus {
        repository: id,
        health,
        endpoint: config.map(|config| config.endpoint.to_string()),
        running: live.is_running,
        counts,
        held,
        packages: days.iter().map(|day| day.packages).sum(),
        package_bytes: days.iter().map(|day| day.bytes).sum(),
        last_run: repository.last_start,
        last_success: repository.last_success,
        last_error: error.or(failed_records),
        next_run,
        last_audit: repository.audit_tried,
        next_audit: config.and_then(|config| timetable::next_audit(config, &repository)),
        errors: repository.errors,
        harvest_due: config.and_then(|it| it.schedule.next_after(repository.last_success?)),
        min_free_space: config.map_or(0, |it| it.transport.limits.min_free_space),
        warnings: [repository.warnings, deposit_warnings, unsent].concat(),
        undecided_deposits: deposits.undecided,
        deposits: deposits.by_state,
        deposit_error,
        is_config_broken: live.config_error.is_some(),
        days,
        run: live.run.map(|(task, progress)| (task, progress.now())),
    })
}

/// What a person has to look at in a repository's deposits.
fn deposit_warnings(deposits: &DepositCounts, error: Option<&str>) -> Vec<String> {
    let mut warnings = Vec::from_iter(error.map(|error| format!("depositing failed: {error}")));
    if deposits.undecided > 0 {
        warnings.push(format!(
            "{} refused or unknown; `oai2sip report --deposit-is refused` and `--deposit-is unknown` \
             say why",
            count(deposits.undecided, "deposit")
        ));
    }
    let stalled = deposits.of(DepositState::Stalled);
    if stalled > 0 {
        warnings.push(format!(
            "{} stalled, waiting for a person in Rosetta",
            count(stalled, "deposit")
        ));
    }
    warnings
}
