//! `oai2sip deposit`.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use tokio::time::Instant;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, note_about, say};
use super::runs::LOCK_WAIT;
use super::{deposit_forecast, notify, runtime};
use crate::config::Config;
use crate::delivery::deposit::{Decision, DepositControl, DepositSummary, Depositor, WrongPackage};
use crate::harvest::{Ending, RunControl};
use crate::ledger::DepositState;
use crate::notify::Notifier;
use crate::support::text::{count, number, printable};

/// `--wait` gives up after this many runs in a row whose calls had no clear answer.
const UNANSWERED_RUNS: u32 = 3;

/// Submit packages to Rosetta, and ask after those that are on their way
#[derive(Debug, clap::Args)]
pub struct DepositArgs {
    /// The repositories, by the names of their configs [default: all that have <deposit>]
    #[arg(value_name = "REPO", conflicts_with = "decision")]
    repositories: Vec<String>,
    /// Repeat until nothing is left that moves on without a person
    #[arg(long)]
    wait: bool,
    /// Only name the packages that would go
    #[arg(long, conflicts_with = "decision")]
    dry_run: bool,
    /// Submit at most N packages in all
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    limit: Option<u64>,
    /// Submit a refused or unknown package anew, named as in `report`
    #[arg(long, value_name = "PACKAGE", group = "decision")]
    again: Option<String>,
    /// Let later versions go on without this refused or unknown package
    #[arg(long, value_name = "PACKAGE", group = "decision", conflicts_with_all = ["wait", "limit"])]
    skip: Option<String>,
}

/// Deposits the named repositories, or acts on one package.
pub fn run(args: DepositArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let named = args.again.as_ref().or(args.skip.as_ref());
    let (repositories, package) = match named {
        Some(name) => {
            let (repository, package) = split_package_name(name)?;
            (vec![repository], Some(package))
        }
        None => (args.repositories.clone(), None),
    };
    let (configs, exit) = depositing_configs(folders, &repositories)?;
    if exit != Exit::Done && !args.dry_run {
        notify::tell_of_broken_configs(folders, &repositories)?;
    }
    if configs.is_empty() {
        return Ok(exit);
    }
    if args.dry_run {
        deposit_forecast::print(folders, &configs, args.limit, format)?;
        return Ok(exit);
    }
    let harvester = folders.harvester()?;
    let notifier = Notifier::new(&harvester);
    let depositor = Depositor::new(harvester);
    let summaries = runtime::until_stopped(async |stop| {
        let run = RunControl {
            stop,
            lock_wait: LOCK_WAIT,
            ..RunControl::default()
        };
        let control = DepositControl::new(run, args.limit);
        let mut summaries = Vec::new();
        match &package {
            Some(package) if args.skip.is_some() => {
                decide(&depositor, &configs[0], package, Decision::Skip, &control).await?;
            }
            Some(package) => {
                decide(&depositor, &configs[0], package, Decision::Again, &control).await?;
                summaries.push(depositor.submit_one(&configs[0], package, &control).await);
            }
            None => {
                for config in &configs {
                    summaries.push(depositor.run(config, &control).await);
                }
            }
        }
        if args.wait {
            wait(&depositor, &configs, &control, &mut summaries).await;
        }
        notify::tell_of_deposits(&notifier, &configs, &mut summaries, &control.run.stop).await;
        Ok(summaries)
    })?;
    match (format, &args.skip) {
        (OutputFormat::Json, Some(name)) => output::json(&serde_json::json!({"skipped": name}))?,
        (OutputFormat::Text, Some(name)) => {
            say!(
                "{} is skipped, and holds no later version back.",
                printable(name)
            )?;
        }
        (OutputFormat::Json, None) => output::json(&summaries)?,
        (OutputFormat::Text, None) => {
            for summary in &summaries {
                print(summary)?;
            }
        }
    }
    Ok(exit.max(Exit::done_if(summaries.iter().all(DepositSummary::is_done))))
}

/// The configs with `<deposit>` among those named. A named one without it is an error.
pub fn depositing_configs(folders: &Folders, names: &[String]) -> Result<(Vec<Arc<Config>>, Exit)> {
    const ADVICE: &str = "docs/deposit.md says how to add it";
    let (mut configs, exit) = folders.load(names)?;
    if !names.is_empty()
        && let Some(config) = configs.iter().find(|config| config.deposit.is_none())
    {
        bail!(UsageError(format!(
            "{} has no <deposit>; {ADVICE}",
            config.path.display()
        )));
    }
    configs.retain(|config| config.deposit.is_some());
    if configs.is_empty() && exit == Exit::Done {
        bail!(UsageError(format!("no config has <deposit>; {ADVICE}")));
    }
    Ok((configs, exit))
}

/// The repository and the folder's name in `repository/package`, or in a path that ends so.
fn split_package_name(name: &str) -> Result<(String, String)> {
    let mut segments = name.trim().trim_end_matches('/').rsplit('/');
    match (segments.next(), segments.next()) {
        (Some(package), Some(repository)) => Ok((repository.into(), package.into())),
        _ => bail!(UsageError(format!(
            "name the package as `oai2sip report` does, such as uni/123456789_42, not as `{name}`"
        ))),
    }
}

async fn decide(
    depositor: &Depositor,
    config: &Arc<Config>,
    package: &str,
    decision: Decision,
    control: &DepositControl,
) -> Result<()> {
    match depositor.decide(config, package, decision, control).await {
        Err(error) if error.is::<WrongPackage>() => bail!(UsageError(error.to_string())),
        other => other,
    }
}

/// Repeats the run of each repository after its interval, for as long as something is under way.
pub async fn wait(
    depositor: &Depositor,
    configs: &[Arc<Config>],
    control: &DepositControl,
    summaries: &mut [DepositSummary],
) {
    let next_time = |index: usize| {
        let settings = configs[index].deposit.as_ref();
        Instant::now() + settings.map_or(Duration::ZERO, |settings| settings.interval)
    };
    let mut due: Vec<_> = (0..summaries.len()).map(next_time).collect();
    let mut unanswered_runs = vec![0; summaries.len()];
    loop {
        let goes_on = |index: &usize| {
            let summary = &summaries[*index];
            let has_given_up =
                summary.has_lasting_error || unanswered_runs[*index] >= UNANSWERED_RUNS;
            summary.is_under_way && !has_given_up
        };
        let Some(index) = (0..summaries.len())
            .filter(goes_on)
            .min_by_key(|index| due[*index])
        else {
            return;
        };
        let pause = tokio::time::sleep_until(due[index]);
        if control.run.stop.run_until_cancelled(pause).await.is_none() {
            summaries[index].ending = Ending::Stopped;
            return;
        }
        let mut summary = depositor.run(&configs[index], control).await;
        // The daemon may have had the repository, which is no reason to stop waiting.
        summary.is_under_way |= summary.ending == Ending::Busy;
        summary.add_earlier(std::mem::take(&mut summaries[index]));
        unanswered_runs[index] = if summary.error.is_some() {
            unanswered_runs[index] + 1
        } else {
            0
        };
        summaries[index] = summary;
        due[index] = next_time(index);
    }
}

/// Prints what a run did, and notes its warnings and its error.
pub fn print(summary: &DepositSummary) -> io::Result<()> {
    let name = &summary.repository;
    say!("{name}: {summary}")?;
    print_totals(&summary.deposits)?;
    for deposit in &summary.needs_person {
        let line = format!(
            "{} {}{}",
            deposit.package,
            deposit.state,
            deposit.explanation()
        );
        say!("  {}", printable(&line))?;
    }
    if summary.undecided > 0 {
        let packages = count(summary.undecided, "package");
        say!(
            "  For {packages}, a person has to decide. `oai2sip report --deposit-is refused` and"
        )?;
        say!("  `--deposit-is unknown` say why, and what to do.")?;
    }
    for warning in &summary.warnings {
        note_about(name, "warning", warning);
    }
    match (&summary.error, summary.ending) {
        (Some(error), _) => note_about(name, "error", error),
        (None, Ending::Busy) => {
            note_about(name, "error", "another oai2sip process is working on it")
        }
        (None, Ending::Stopped) => say!("  Interrupted. The next run goes on from here.")?,
        (None, _) => {}
    }
    Ok(())
}

/// Prints how many packages are in each state, unless the repository does not deposit.
pub fn print_totals(deposits: &BTreeMap<DepositState, u64>) -> io::Result<()> {
    let mut states = Vec::new();
    for (state, packages) in deposits {
        if *packages > 0 {
            states.push(format!("{} {state}", number(*packages)));
        }
    }
    if states.is_empty() {
        return Ok(());
    }
    say!("  Deposits    {}", states.join(", "))
}
