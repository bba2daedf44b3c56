//! `oai2sip reharvest`. It leaves requests in the ledger and waits for their answers. If no daemon
//! serves them, it does so itself.

mod handles;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, say};
use super::progress_bar::{self, BARS};
use super::runtime;
use crate::config::Config;
use crate::daemon;
use crate::harvest::{
    Answer, Harvester, Outcome, RepositoryFinder, RunControl, Target, Task, UnclearRepository,
};
use crate::ledger::{Reason, SharedLedger, State};
use crate::support::text::printable;

const POLL_EVERY: Duration = Duration::from_millis(100);
/// A daemon that has not begun on a request by then does not know its repository.
const WAIT_FOR_DAEMON: Duration = Duration::from_secs(10);

/// Fetch single records and their files afresh, with or without a running daemon
#[derive(Debug, clap::Args)]
pub struct ReharvestArgs {
    /// Handles, links to them, or OAI identifiers; - reads them from standard input
    #[arg(value_name = "HANDLE")]
    handles: Vec<String>,
    /// The repository that the handles are in, if that could be more than one
    #[arg(long)]
    repo: Option<String>,
    /// Write a new version even if nothing changed
    #[arg(long)]
    force: bool,
}

/// What became of one handle.
#[derive(Default, Serialize)]
struct ReharvestResult {
    handle: String,
    repository: String,
    /// `None` if no record was found.
    state: Option<State>,
    reasons: Vec<Reason>,
    /// The newest package, as a path below the output folder.
    package: Option<String>,
    is_new: bool,
    detail: String,
}

impl ReharvestResult {
    fn set_outcome(&mut self, outcome: Outcome) {
        let package = self.package.as_deref().unwrap_or_default();
        match outcome {
            Outcome::New(_) | Outcome::Updated(_) => {
                self.state = Some(State::Packaged);
                self.is_new = true;
                self.detail = format!("packaged as {package}");
            }
            Outcome::Unchanged if package.is_empty() => {
                self.state = Some(State::Packaged);
                self.detail =
                    "unchanged since it was adopted (--force writes a new version)".into();
            }
            Outcome::Adopted(_) | Outcome::Unchanged => {
                self.state = Some(State::Packaged);
                self.detail =
                    format!("unchanged, packaged as {package} (--force writes a new version)");
            }
            Outcome::Held(hold) => {
                self.state = Some(hold.state());
                self.detail = hold.to_string();
                self.reasons = hold.reasons;
            }
        }
    }
}

/// Requests the named records, and prints what became of each.
pub fn run(args: ReharvestArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let handles = handles::read(&args.handles)?;
    let (configs, exit) = folders.load(args.repo.as_slice())?;
    if configs.is_empty() {
        return Ok(exit);
    }
    let harvester = folders.harvester()?;
    let finder = RepositoryFinder {
        configs: &configs,
        has_broken_config: exit != Exit::Done,
        ledger: &folders.ledger()?,
    };
    let requests = finder.assign(handles).map_err(ask_for_repository)?;

    let results = runtime::until_stopped(async |stop| {
        let ledger = &harvester.ledger;
        let to_store = requests.clone();
        let ids = ledger
            .write(move |ledger| ledger.request(&to_store, args.force))
            .await?;
        // Collecting and serving go on side by side, and whichever ends first ends the other.
        let done = stop.child_token();
        let collecting = async {
            let results = collect_results(ledger, &ids, requests, format);
            let results = done.run_until_cancelled(results).await;
            done.cancel();
            results
        };
        let serving = async {
            let served = serve_requests(&harvester, &configs, &stop, &done).await;
            done.cancel();
            served
        };
        let (results, served) = tokio::join!(collecting, serving);
        ledger
            .write(move |ledger| ledger.withdraw_requests(&ids))
            .await?;
        served?;
        match results {
            Some(results) => results,
            None => bail!("interrupted; `oai2sip show` tells how far each handle got"),
        }
    })?;
    if format == OutputFormat::Json {
        output::json(&results)?;
    }
    let is_packaged = |result: &ReharvestResult| result.state == Some(State::Packaged);
    Ok(Exit::done_if(results.iter().all(is_packaged)))
}

fn ask_for_repository(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref::<UnclearRepository>() {
        Some(unclear) => {
            let ids = unclear.candidates.join(", ");
            UsageError(format!("{unclear}; name it with --repo ({ids})")).into()
        }
        None => error,
    }
}

/// Until `done`, runs the repositories with open requests, unless a daemon is about to. Only `stop`
/// interrupts a run that has begun.
async fn serve_requests(
    harvester: &Harvester,
    configs: &[Arc<Config>],
    stop: &CancellationToken,
    done: &CancellationToken,
) -> Result<()> {
    let start = Instant::now();
    while !done.is_cancelled() {
        if !daemon::is_running(&harvester.state) || start.elapsed() > WAIT_FOR_DAEMON {
            let open = harvester
                .ledger
                .write(|ledger| ledger.requested_repositories())
                .await?;
            for config in configs.iter().filter(|config| open.contains(&config.id)) {
                let control = RunControl {
                    stop: stop.clone(),
                    ..RunControl::default()
                };
                let summary = progress_bar::run(harvester, config, Task::Requests, &control).await;
                // A run that has recorded its error has also answered the requests with it.
                if let Some(error) = summary.error
                    && !summary.is_recorded
                {
                    bail!(error);
                }
            }
        }
        done.run_until_cancelled(sleep(POLL_EVERY)).await;
    }
    Ok(())
}

/// Waits for the answer to each request in turn. As text, each result is printed when it comes.
async fn collect_results(
    ledger: &SharedLedger,
    ids: &[i64],
    requests: Vec<(String, String)>,
    format: OutputFormat,
) -> Result<Vec<ReharvestResult>> {
    let mut results = Vec::new();
    for (&id, (repository, handle)) in ids.iter().zip(requests) {
        let mut result = ReharvestResult {
            handle: Target::parse(&handle).name,
            repository,
            ..ReharvestResult::default()
        };
        match wait_for_answer(ledger, id).await? {
            Answer::Error(error) => result.detail = error,
            Answer::Record(record, outcome) => {
                let row = ledger.write(move |ledger| ledger.row(record)).await?;
                result.package = row.and_then(|mut row| row.packages.pop());
                result.set_outcome(outcome);
            }
        }
        if format == OutputFormat::Text {
            let line = format!("{}: {}", result.handle, result.detail);
            BARS.suspend(|| say!("{}", printable(&line)))?;
        }
        results.push(result);
    }
    Ok(results)
}

async fn wait_for_answer(ledger: &SharedLedger, request: i64) -> Result<Answer> {
    loop {
        let answer = ledger
            .write(move |ledger| ledger.answer_to(request))
            .await?;
        match answer {
            Some(json) => return Ok(serde_json::from_str(&json)?),
            None => sleep(POLL_EVERY).await,
        }
    }
}
