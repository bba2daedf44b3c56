//! `oai2sip demo`.

use std::fs;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, OutputFormat, say};
use super::run_report::RunReport;
use super::{runs, runtime};
use crate::demo::{Repository, sample};
use crate::harvest::{HarvestOptions, Task};
use crate::ledger::Filter;

/// Try oai2sip on a small built-in repository; the packages go into a temporary folder, or the one
/// that --output names
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only serve the repository, until Ctrl-C, to try the other commands on
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "8485")]
    serve: Option<u16>,
}

/// Harvests or serves the sample repository. `output` is set only if `--output` was given.
pub fn run(args: Args, output: Option<PathBuf>, format: OutputFormat) -> Result<Exit> {
    let port = args.serve.unwrap_or(0);
    let repository = Repository::start((Ipv4Addr::LOCALHOST, port), sample())
        .with_context(|| format!("cannot listen on port {port}"))?;
    if args.serve.is_some() {
        return serve(&repository);
    }
    let mut home = tempfile::Builder::new()
        .prefix("oai2sip-demo-")
        .tempdir()
        .context("cannot create a temporary folder")?;
    // The temporary folder stays if the packages are in it.
    home.disable_cleanup(output.is_none());
    let [configs, state, sips] = ["configs", "state", "sips"].map(|name| home.path().join(name));
    let folders = Folders::new(configs, state, output.unwrap_or(sips));
    fs::create_dir(&folders.configs)?;
    fs::write(folders.configs.join("demo.xml"), config(&repository.url()))?;

    let mut harvester = folders.harvester()?;
    // A journal in the output folder would keep a second demo from writing its packages.
    harvester.journal = home.path().join("journal");
    let task = Task::Harvest(HarvestOptions::default());
    let (configs, _) = folders.load(&[])?;
    let first_run = runs::run_all(&harvester, configs.clone(), task, None)?;
    if format == OutputFormat::Json {
        return runs::print_reports(&first_run, format);
    }
    let url = repository.url();
    say!("Harvested an invented DSpace repository at {url}\n")?;
    print_records(&folders, &first_run)?;

    repository.take_requests();
    let second_run = runs::run_all(&harvester, configs, task, None)?;
    let requests = repository.take_requests().len();
    let written: u64 = second_run
        .iter()
        .map(|report| report.summary.new + report.summary.updated)
        .sum();
    say!("\nA second run sent {requests} requests and wrote {written} packages.")?;
    print_next_steps(&folders, home.path())?;
    Ok(Exit::done_if(first_run.iter().all(RunReport::is_done)))
}

fn serve(repository: &Repository) -> Result<Exit> {
    say!("Serving an invented repository until Ctrl-C. Try:")?;
    say!("  oai2sip add {} --name demo", repository.origin())?;
    runtime::until_stopped(async |stop| {
        stop.cancelled().await;
        Ok(Exit::Done)
    })
}

fn print_records(folders: &Folders, reports: &[RunReport]) -> Result<()> {
    for row in folders.ledger()?.page(&Filter::default(), 0, 100)? {
        output::unless_closed(output::row(&row))?;
    }
    say!()?;
    // The usual advice is left out, because the commands that it names would read the real ledger.
    for report in reports {
        report.print_figures()?;
    }
    Ok(())
}

fn print_next_steps(folders: &Folders, home: &Path) -> Result<()> {
    let packages = folders.output.join("demo");
    say!("Check the packages:  oai2sip verify {}", packages.display())?;
    if folders.output.starts_with(home) {
        let state = folders.state.display();
        say!("See one's history:   oai2sip --state {state} show 123456789/2")?;
    }
    Ok(())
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
