//! `oai2sip check`.

use std::io;
use std::sync::Arc;

use anyhow::{Context, Result};
use futures_util::future::join_all;
use jiff::Timestamp;
use serde::Serialize;

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, OutputFormat, note, note_about, say};
use super::{online, runtime, sample};
use crate::config::{Config, ConfigFile, DepositSettings};
use crate::delivery::deposit::check_deposit;
use crate::harvest::{EndpointProfile, SampleReport, Sampler, warn_of_hidden_items};
use crate::http::Hosts;
use crate::notify::send_test;
use crate::oai::Endpoint;
use crate::support::text::printable;
use crate::support::units::when;

/// Validate configs, and try them against their endpoints (--online) and receivers (--notify)
#[derive(Debug, clap::Args)]
pub struct CheckArgs {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// Also ask the endpoint for its formats and sets, check a sample of records, and try the login
    /// and the folder of <deposit>
    #[arg(long)]
    online: bool,
    /// Also send a test message to each receiver that a config names
    #[arg(long)]
    notify: bool,
}

#[derive(Default, Serialize)]
struct CheckResult {
    repository: String,
    error: Option<String>,
    warnings: Vec<String>,
    endpoint: Option<String>,
    next_scheduled: Option<Timestamp>,
    /// The repository's own name for itself.
    name: Option<String>,
    prefixes: Vec<String>,
    sample: Option<SampleReport>,
    /// Whether Rosetta has taken the login, and the deposit folder can be written.
    can_deposit: Option<bool>,
    /// The receivers that took a test message.
    notified: Vec<String>,
}

/// Checks the named configs, and prints a result for each.
pub fn run(args: CheckArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    // Checking as the service's user reveals a file that only root can read.
    folders.become_owner()?;
    let hosts = Hosts::default();
    let all_files = folders.config_files()?;
    let mut results = Vec::new();
    let mut exit = Exit::Done;
    for file in folders.select(&args.repositories)? {
        let mut result = CheckResult {
            repository: file.id.clone(),
            ..CheckResult::default()
        };
        match file.load() {
            Err(error) => {
                note(error.render());
                result.error = Some(error.to_string());
                exit = Exit::Usage;
            }
            Ok(config) => {
                result.endpoint = Some(config.endpoint.to_string());
                result.next_scheduled = config.schedule.next_after(Timestamp::now());
                result.warnings = overlap_warnings(&config, &all_files);
                result.warnings.extend(
                    config
                        .deposit
                        .as_ref()
                        .and_then(DepositSettings::warn_of_http),
                );
                let mut errors = Vec::new();
                if args.notify {
                    errors.extend(check_receivers(&config, &mut result)?);
                }
                if args.online {
                    result.prefixes = formats_in_use(&config, folders);
                    errors.extend(check_rosetta(&config, &mut result)?);
                    let checked = runtime::block_on(check_online(config, &hosts, &mut result));
                    errors.extend(checked.err().map(|error| format!("{error:#}")));
                }
                if !errors.is_empty() {
                    result.error = Some(errors.join(". Also, "));
                    exit = exit.max(Exit::Incomplete);
                }
                if format == OutputFormat::Text {
                    print(&result)?;
                }
            }
        }
        results.push(result);
    }
    if args.notify && results.iter().all(|result| result.notified.is_empty()) {
        exit = exit.max(Exit::Incomplete);
    }
    if format == OutputFormat::Json {
        output::json(&results)?;
    }
    Ok(exit)
}

/// Sends a test to each receiver, and gives an error for each that does not take it.
fn check_receivers(config: &Config, result: &mut CheckResult) -> Result<Vec<String>> {
    if config.receivers.is_empty() {
        let warning = "no test was sent, because the config has no <notify>";
        result.warnings.push(warning.into());
    }
    let tests = config.receivers.iter().map(|it| send_test(&config.id, it));
    let answers = runtime::block_on(async { Ok(join_all(tests).await) })?;
    let mut errors = Vec::new();
    for (answer, receiver) in answers.into_iter().zip(&config.receivers) {
        match answer {
            Ok(()) => result.notified.push(receiver.to_string()),
            Err(error) => errors.push(error.to_string()),
        }
    }
    Ok(errors)
}

/// A warning for each of the other configs that would harvest the same records as `config`.
pub fn overlap_warnings(config: &Config, files: &[ConfigFile]) -> Vec<String> {
    let mut warnings = Vec::new();
    for file in files {
        if file.id != config.id && file.load().is_ok_and(|other| other.overlaps(config)) {
            warnings.push(format!(
                "{} and {} harvest the same records, so each is packaged twice; remove one of \
                 the configs, or give them different sets",
                config.id, file.id
            ));
        }
    }
    warnings
}

/// The formats that the config names or that an earlier harvest chose, if any. A ledger that cannot
/// be read does not stop the check.
fn formats_in_use(config: &Config, folders: &Folders) -> Vec<String> {
    let stored = folders
        .ledger()
        .and_then(|ledger| ledger.repository(&config.id));
    let stored = stored.ok().flatten().unwrap_or_default();
    EndpointProfile::of(&config.endpoint, stored.facts.as_deref()).formats(config)
}

/// Tries the login and the folder of `<deposit>`, if the config has it, and returns what is wrong.
fn check_rosetta(config: &Config, result: &mut CheckResult) -> Result<Vec<String>> {
    let Some(settings) = &config.deposit else {
        return Ok(Vec::new());
    };
    let mut transport = config.transport.clone();
    transport.limits.retries = transport.limits.retries.min(1);
    let errors = runtime::block_on(async { Ok(check_deposit(settings, &transport).await) })?;
    result.can_deposit = Some(errors.is_empty());
    Ok(errors)
}

/// Fills in `result` as far as the endpoint answers.
async fn check_online(mut config: Config, hosts: &Hosts, result: &mut CheckResult) -> Result<()> {
    // Somebody is waiting, and the retries of a harvest would take over a minute.
    config.transport.limits.retries = config.transport.limits.retries.min(1);
    let config = Arc::new(config);
    let endpoint = Endpoint::new(&config, hosts)?;
    let identity = endpoint
        .identify()
        .await
        .context("it does not answer as an OAI-PMH endpoint")?;
    result.name = identity.name;
    let mut sampler = Sampler::new(&endpoint, config.clone());
    if result.prefixes.is_empty() {
        result.prefixes = sampler.choose_formats().await?;
    } else {
        online::check_formats(&endpoint, &result.prefixes).await?;
    }
    online::check_sets(&endpoint, &config.sets).await?;
    let sample = sampler.report(&result.prefixes, config.key).await?;
    if let Some(listed) = sample.records {
        result
            .warnings
            .extend(warn_of_hidden_items(&endpoint, &config, listed).await);
    }
    result.sample = Some(sample);
    Ok(())
}

fn print(result: &CheckResult) -> io::Result<()> {
    let endpoint = result.endpoint.as_deref().unwrap_or_default();
    say!("{}: the config is valid", result.repository)?;
    say!("  Endpoint    {endpoint}")?;
    say!("  Scheduled   next at {}", when(result.next_scheduled))?;
    if let Some(name) = &result.name {
        say!("  Name        {}", printable(name))?;
    }
    for receiver in &result.notified {
        say!("  Test sent   to {receiver}")?;
    }
    if result.can_deposit == Some(true) {
        say!("  Rosetta     lets the user in, and the deposit folder can be written")?;
    }
    if let Some(report) = &result.sample {
        sample::print(report, &result.prefixes)?;
    }
    for warning in &result.warnings {
        note_about(&result.repository, "warning", warning);
    }
    if let Some(error) = &result.error {
        note_about(&result.repository, "error", error);
    }
    Ok(())
}
