//! `oai2sip check`.

use std::io;
use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::Timestamp;
use serde::Serialize;

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, OutputFormat, note, note_about, say};
use super::{notify, online, runtime, sample};
use crate::config::{Config, ConfigFile};
use crate::harvest::{EndpointProfile, SampleReport, Sampler, warn_of_hidden_items};
use crate::http::Hosts;
use crate::oai::Endpoint;
use crate::support::text::printable;
use crate::support::units::when;

const NO_RECEIVER: &str = "no test was sent, because the config has no <notify>";

/// Validate configs, and try them against their endpoints (--online) and receivers (--notify)
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// Also ask the endpoint for its formats and sets, and check a sample of records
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
    /// The receivers that took a test message.
    notified: Vec<String>,
}

impl CheckResult {
    fn add_error(&mut self, error: &anyhow::Error) {
        self.error = Some(match &self.error {
            Some(earlier) => format!("{earlier}; {error:#}"),
            None => format!("{error:#}"),
        });
    }
}

/// Checks the named configs, and prints a result for each.
pub fn run(args: Args, folders: &Folders, format: OutputFormat) -> Result<Exit> {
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
                if args.notify {
                    if config.receivers.is_empty() {
                        result.warnings.push(NO_RECEIVER.into());
                    }
                    let sending = notify::send_tests(&config, &mut result.notified);
                    if let Err(error) = runtime::block_on(sending) {
                        result.add_error(&error);
                        exit = exit.max(Exit::Incomplete);
                    }
                }
                if args.online {
                    result.prefixes = formats_in_use(&config, folders);
                    let checked = runtime::block_on(check_online(config, &hosts, &mut result));
                    if let Err(error) = checked {
                        result.add_error(&error);
                        exit = exit.max(Exit::Incomplete);
                    }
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

/// A warning for each of the other configs that would harvest the same records as `config`.
pub fn overlap_warnings(config: &Config, files: &[ConfigFile]) -> Vec<String> {
    let mut warnings = Vec::new();
    for file in files {
        if file.id != config.id && file.load().is_ok_and(|other| other.overlaps(config)) {
            warnings.push(format!(
                "{} and {} harvest the same records, which so are packaged twice; remove one of \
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
