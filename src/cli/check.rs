//! `oai2sip check`.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use serde::Serialize;

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, note, say};
use super::{runtime, sample};
use crate::config::Config;
use crate::harvest::{EndpointProfile, SampleReport, Sampler};
use crate::http::Hosts;
use crate::oai::Endpoint;
use crate::support::text::{nearest, printable};
use crate::support::units::when;

/// Validate configs, and with --online try them against their endpoints
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The repositories, by the names of their configs [default: all]
    #[arg(value_name = "REPO")]
    repositories: Vec<String>,
    /// Also ask the endpoint for its formats and sets, and judge a sample of records
    #[arg(long)]
    online: bool,
}

#[derive(Default, Serialize)]
struct Finding {
    repository: String,
    error: Option<String>,
    endpoint: Option<String>,
    next_scheduled: Option<Timestamp>,
    /// The repository's own name for itself.
    name: Option<String>,
    prefixes: Vec<String>,
    sample: Option<SampleReport>,
}

pub fn run(args: Args, folders: &Folders, json: bool) -> Result<Exit> {
    // As the service's user, to notice a file that only root can read.
    folders.become_owner()?;
    let (hosts, mut findings, mut exit) = (Hosts::default(), Vec::new(), Exit::Done);
    for entry in folders.select(&args.repositories)? {
        let mut finding = Finding {
            repository: entry.id.clone(),
            ..Finding::default()
        };
        match entry.load() {
            Err(error) => {
                note(error.render());
                (finding.error, exit) = (Some(error.to_string()), Exit::Usage);
            }
            Ok(mut config) => {
                // Somebody is waiting, and a harvest's patience would take over a minute.
                config.transport.limits.retries = config.transport.limits.retries.min(1);
                finding.endpoint = Some(config.endpoint.to_string());
                finding.next_scheduled = config.schedule.next_after(Timestamp::now());
                if args.online {
                    let stored = folders
                        .ledger()
                        .and_then(|ledger| ledger.repository(&entry.id))
                        .ok()
                        .flatten()
                        .unwrap_or_default();
                    finding.prefixes =
                        EndpointProfile::of(&config.endpoint, stored.facts.as_deref())
                            .formats(&config);
                    finding.error = runtime::block_on(ask(config.into(), &hosts, &mut finding))
                        .err()
                        .map(|error| format!("{error:#}"));
                    exit = exit.max(Exit::done_if(finding.error.is_none()));
                }
                if !json {
                    print(&finding)?;
                }
            }
        }
        findings.push(finding);
    }
    if json {
        output::json(&findings)?;
    }
    Ok(exit)
}

async fn ask(config: Arc<Config>, hosts: &Hosts, finding: &mut Finding) -> Result<()> {
    let endpoint = Endpoint::new(&config, hosts)?;
    finding.name = endpoint
        .identify()
        .await
        .context("it does not answer as an OAI-PMH endpoint")?
        .name;
    let mut sampler = Sampler::new(&endpoint, config.clone());
    if finding.prefixes.is_empty() {
        finding.prefixes = sampler.choose_formats().await?;
    } else {
        let offered: Vec<_> = endpoint
            .formats()
            .await
            .context("ListMetadataFormats failed")?
            .into_iter()
            .map(|(prefix, _)| prefix)
            .collect();
        if let Some(missing) = finding
            .prefixes
            .iter()
            .find(|prefix| !offered.contains(prefix))
        {
            bail!(
                "the format {missing} is not on offer; <metadataPrefix> can be one of {}",
                offered.join(", ")
            );
        }
    }
    check_sets(&endpoint, &config.sets).await?;
    finding.sample = Some(sampler.forecast(&finding.prefixes, config.key).await?);
    Ok(())
}

pub async fn check_sets(endpoint: &Endpoint, wanted: &[String]) -> Result<()> {
    if wanted.is_empty() {
        return Ok(());
    }
    let sets = endpoint.sets().await.context("ListSets failed")?;
    // A server need not name the sets that only hold other sets.
    let exists = |set: &String| {
        sets.contains(set)
            || sets
                .iter()
                .any(|known| known.starts_with(&format!("{set}:")))
    };
    let advise = |set: &String| match nearest(set, sets.iter().map(String::as_str)) {
        Some(known) => format!("{set} (did you mean {known}?)"),
        None => set.clone(),
    };
    let missing: Vec<_> = wanted
        .iter()
        .filter(|set| !exists(set))
        .map(advise)
        .collect();
    if missing.is_empty() {
        Ok(())
    } else {
        bail!("the repository has no set {}", missing.join(", nor "))
    }
}

fn print(finding: &Finding) -> std::io::Result<()> {
    say!("{}: the config is valid", finding.repository)?;
    say!(
        "  Endpoint    {}",
        finding.endpoint.as_deref().unwrap_or_default()
    )?;
    say!("  Scheduled   next at {}", when(finding.next_scheduled))?;
    finding
        .name
        .iter()
        .try_for_each(|name| say!("  Name        {}", printable(name)))?;
    finding
        .sample
        .iter()
        .try_for_each(|sample| sample::print(sample, &finding.prefixes))?;
    finding.error.iter().for_each(|error| {
        note(format_args!(
            "error: {}: {}",
            finding.repository,
            printable(error)
        ))
    });
    Ok(())
}
