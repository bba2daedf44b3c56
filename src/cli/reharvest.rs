//! `oai2sip reharvest`. It leaves requests in the ledger, and serves them itself if nobody else does.

use std::collections::HashSet;
use std::io::{self, IsTerminal, Read};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use serde::Serialize;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, say};
use super::progress_bar::BARS;
use super::{progress_bar, runtime};
use crate::config::Config;
use crate::daemon;
use crate::harvest::{Answer, Harvester, Outcome, RunControl, Target, Task};
use crate::ledger::{Ledger, Reason, State};
use crate::support::text;

const LOOK_EVERY: Duration = Duration::from_millis(100);
/// A daemon that has not begun by then does not know the repository.
const DAEMONS_TURN: Duration = Duration::from_secs(10);
const MAX_INPUT: u64 = 16_000_000;

/// Fetch single records and their files afresh, with or without a running daemon
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Handles, links to them, or OAI identifiers; - reads them from standard input
    #[arg(value_name = "HANDLE")]
    handles: Vec<String>,
    /// The repository, where several could be meant
    #[arg(long)]
    repo: Option<String>,
    /// Write a new version even if nothing changed
    #[arg(long)]
    force: bool,
}

#[derive(Serialize)]
struct Reply {
    handle: String,
    repository: String,
    /// `None` if no record was found.
    state: Option<State>,
    reasons: Vec<Reason>,
    /// The newest, below the output folder.
    package: Option<String>,
    is_new: bool,
    detail: String,
}

pub fn run(args: Args, folders: &Folders, json: bool) -> Result<Exit> {
    let handles = read_handles(&args.handles)?;
    let (configs, exit) = folders.load(args.repo.as_slice())?;
    if configs.is_empty() {
        return Ok(exit);
    }
    // A broken config may be the one that is meant, so the others are not chosen by default.
    let (harvester, ledger, mut seen) = (folders.site(false)?, folders.ledger()?, HashSet::new());
    let mut requests = Vec::new();
    for handle in handles {
        let target = Target::parse(&handle);
        let repository = repository_of(&target, &configs, exit == Exit::Done, &ledger)?;
        if seen.insert((repository.clone(), target.name)) {
            requests.push((repository, handle));
        }
    }
    let replies = runtime::until_stopped(async |stop| {
        let asked = requests.clone();
        let ids = harvester
            .ledger
            .write(move |ledger| ledger.request(&asked, args.force))
            .await?;
        let answered = stop.child_token();
        let collect = async {
            let _answered = answered.drop_guard_ref();
            answered
                .run_until_cancelled(collect(&harvester, ids.iter().copied().zip(requests), json))
                .await
        };
        let (replies, served) =
            tokio::join!(collect, serve(&harvester, &configs, &stop, &answered));
        harvester
            .ledger
            .write(move |ledger| ledger.withdraw_requests(&ids))
            .await?;
        served?;
        replies
            .unwrap_or_else(|| bail!("interrupted; `oai2sip show` tells how far each handle got"))
    })?;
    if json {
        output::json(&replies)?;
    }
    Ok(Exit::done_if(
        replies
            .iter()
            .all(|reply| reply.state == Some(State::Packaged)),
    ))
}

fn read_handles(arguments: &[String]) -> Result<Vec<String>> {
    let mut handles: Vec<_> = arguments
        .iter()
        .filter(|handle| *handle != "-")
        .cloned()
        .collect();
    if handles.len() < arguments.len() || arguments.is_empty() && !io::stdin().is_terminal() {
        let mut input = Vec::new();
        if io::stdin().take(MAX_INPUT + 1).read_to_end(&mut input)? as u64 > MAX_INPUT {
            Err(UsageError(
                "standard input is larger than 16 MB; for that many records, use `oai2sip harvest --full`".into(),
            ))?;
        }
        let input = text::decode(&input);
        let lines = input
            .split(['\r', '\n'])
            .filter(|line| !line.trim_start().starts_with('#'));
        handles.extend(lines.flat_map(str::split_whitespace).map(String::from));
    }
    handles.retain(|handle| !Target::parse(handle).name.is_empty());
    if handles.is_empty() {
        Err(UsageError(
            "name at least one handle, as an argument or on standard input".into(),
        ))?;
    }
    Ok(handles)
}

/// Narrows the repositories down by the landing page's host, by who knows the handle, and by who has others like it.
fn repository_of(
    target: &Target,
    configs: &[Arc<Config>],
    are_all: bool,
    ledger: &Ledger,
) -> Result<String> {
    let knowing: Vec<_> = ledger
        .find(&target.name)?
        .into_iter()
        .map(|row| row.repository)
        .collect();
    let mut related = Vec::new();
    if let Some((prefix, _)) = target.name.split_once('/').filter(|_| knowing.is_empty()) {
        for repository in ledger.repositories()? {
            related.extend(
                ledger
                    .neighbour(repository.id, &format!("{prefix}/"))?
                    .map(|_| repository.name),
            );
        }
    }
    let host = |url: &url::Url| {
        (
            url.host_str()
                .unwrap_or_default()
                .trim_start_matches("www.")
                .to_owned(),
            url.port(),
        )
    };
    let clues: [&dyn Fn(&Config) -> bool; 3] = [
        &|config| target.page.as_ref().map(host) == Some(host(&config.endpoint)),
        &|config| knowing.contains(&config.id),
        &|config| related.contains(&config.id),
    ];
    let (mut candidates, mut is_informed): (Vec<_>, _) = (configs.iter().collect(), are_all);
    for clue in clues {
        if candidates.iter().any(|config| clue(config)) {
            candidates.retain(|config| clue(config));
            is_informed = true;
        }
    }
    match candidates[..] {
        [only] if is_informed => Ok(only.id.clone()),
        _ => {
            let names: Vec<_> = candidates.iter().map(|config| &*config.id).collect();
            Err(UsageError(format!(
                "cannot tell which repository {} is in; name it with --repo ({})",
                target.name,
                names.join(", ")
            ))
            .into())
        }
    }
}

/// Runs the repositories with open requests, unless another process does.
async fn serve(
    harvester: &Harvester,
    configs: &[Arc<Config>],
    stop: &CancellationToken,
    answered: &CancellationToken,
) -> Result<()> {
    let (_give_up, start) = (answered.drop_guard_ref(), Instant::now());
    while !answered.is_cancelled() {
        if !daemon::is_running(&harvester.state) || start.elapsed() > DAEMONS_TURN {
            let open = harvester
                .ledger
                .write(|ledger| ledger.requested_repositories())
                .await?;
            for config in configs.iter().filter(|config| open.contains(&config.id)) {
                let control = RunControl {
                    stop: stop.clone(),
                    ..RunControl::default()
                };
                let summary = progress_bar::watching(
                    &config.id,
                    &control.progress,
                    harvester.run(config.clone(), Task::Requests, &control),
                )
                .await;
                // A run that recorded its error has also answered with it.
                if let Some(error) = summary.error.filter(|_| !summary.is_recorded) {
                    bail!(error);
                }
            }
        }
        answered.run_until_cancelled(sleep(LOOK_EVERY)).await;
    }
    Ok(())
}

/// Waits for each answer in turn, and prints it unless JSON is wanted.
async fn collect(
    harvester: &Harvester,
    requests: impl Iterator<Item = (i64, (String, String))>,
    json: bool,
) -> Result<Vec<Reply>> {
    let mut replies = Vec::new();
    for (id, (repository, handle)) in requests {
        let answer = loop {
            match harvester
                .ledger
                .write(move |ledger| ledger.answer_to(id))
                .await?
            {
                Some(answer) => break serde_json::from_str(&answer)?,
                None => sleep(LOOK_EVERY).await,
            }
        };
        let (handle, detail) = (Target::parse(&handle).name, String::new());
        let mut reply = Reply {
            handle,
            repository,
            state: None,
            reasons: Vec::new(),
            package: None,
            is_new: false,
            detail,
        };
        match answer {
            Answer::Error(error) => reply.detail = error,
            Answer::Record(record, outcome) => {
                reply.package = harvester
                    .ledger
                    .write(move |ledger| {
                        Ok(ledger.row(record)?.and_then(|mut row| row.packages.pop()))
                    })
                    .await?;
                reply.fill_in(outcome);
            }
        }
        if !json {
            BARS.suspend(|| {
                say!(
                    "{}",
                    text::printable(&format!("{}: {}", reply.handle, reply.detail))
                )
            })?;
        }
        replies.push(reply);
    }
    Ok(replies)
}

impl Reply {
    fn fill_in(&mut self, outcome: Outcome) {
        let package = self.package.as_deref().unwrap_or_default();
        self.is_new = matches!(outcome, Outcome::New(_) | Outcome::Updated(_));
        (self.state, self.detail) = match outcome {
            Outcome::New(_) | Outcome::Updated(_) => {
                (Some(State::Packaged), format!("packaged as {package}"))
            }
            Outcome::Adopted(_) | Outcome::Unchanged => (
                Some(State::Packaged),
                format!("unchanged, packaged as {package} (--force writes a new version)"),
            ),
            Outcome::Held(hold) => {
                self.reasons.clone_from(&hold.reasons);
                (Some(hold.state()), hold.to_string())
            }
        };
    }
}
