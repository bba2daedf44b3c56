//! `oai2sip demo`.

use std::fs;
use std::net::Ipv4Addr;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, say};
use super::run_report::RunReport;
use super::{runs, runtime};
use crate::demo::{Repository, sample};
use crate::harvest::Task;
use crate::ledger::Filter;

/// Harvest a small built-in repository on loopback, into a temporary folder or the one that --output names
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only serve the repository, until Ctrl-C, to try the other commands on
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "8485")]
    serve: Option<u16>,
}

const TASK: Task = Task::Harvest {
    full: false,
    retry: false,
};

pub fn run(args: Args, output: Option<PathBuf>, json: bool) -> Result<Exit> {
    let port = args.serve.unwrap_or(0);
    let repository = Repository::start((Ipv4Addr::LOCALHOST, port), sample())
        .with_context(|| format!("cannot listen on port {port}"))?;
    if args.serve.is_some() {
        say!(
            "Serving an invented repository until Ctrl-C. Try:\n  oai2sip add {} --name demo",
            repository.origin()
        )?;
        return runtime::until_stopped(async |stop| {
            stop.cancelled().await;
            Ok(Exit::Done)
        });
    }
    let mut home = tempfile::Builder::new()
        .prefix("oai2sip-demo-")
        .tempdir()
        .context("cannot create a temporary folder")?;
    home.disable_cleanup(output.is_none());
    let [configs, state, sips] = ["configs", "state", "sips"].map(|name| home.path().join(name));
    let folders = Folders::of(configs, state, output.unwrap_or(sips));
    fs::create_dir(&folders.configs)?;
    fs::write(folders.configs.join("demo.xml"), config(&repository.url()))?;

    let (harvester, (configs, _)) = (folders.site(false)?, folders.load(&[])?);
    let reports = runs::perform(&harvester, configs.clone(), TASK, None)?;
    if json {
        return runs::conclude(&reports, true);
    }
    say!(
        "Harvested an invented DSpace repository at {}\n",
        repository.url()
    )?;
    for row in folders.ledger()?.page(&Filter::default(), 0, 100)? {
        output::unless_closed(output::row(&row))?;
    }
    say!()?;
    // Its advice would lead to the real ledger.
    reports.iter().try_for_each(RunReport::print_figures)?;
    let exit = Exit::done_if(reports.iter().all(RunReport::is_done));
    repository.take_requests();
    let again = runs::perform(&harvester, configs, TASK, None)?;
    let written: u64 = again
        .iter()
        .map(|account| account.summary.new + account.summary.updated)
        .sum();
    say!(
        "\nA second run sent {} requests and wrote {written} packages.",
        repository.take_requests().len()
    )?;
    say!(
        "Check the packages:  oai2sip verify {}",
        folders.output.join("demo").display()
    )?;
    if folders.output.starts_with(home.path()) {
        say!(
            "See one's history:   oai2sip --state {} show 123456789/2",
            folders.state.display()
        )?;
    }
    Ok(exit)
}

fn config(url: &str) -> String {
    format!(
        r#"<harvest>
  <primarySeedURL>{url}</primarySeedURL>
  <targetName>Example University Repository</targetName>
  <group>Example University</group>
  <limits requestsPerSecond="25"/>
  <rights archivingRight="granted by contract" agreement="Example transfer agreement"/>
</harvest>
"#
    )
}
