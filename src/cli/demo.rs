//! `oai2sip demo`.

use std::fs;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};

use super::exit::Exit;
use super::folders::Folders;
use super::output::{self, OutputFormat, say};
use super::run_report::RunReport;
use super::{deposit, runs, runtime};
use crate::config::Config;
use crate::delivery::deposit::{DepositControl, DepositSummary, Depositor};
use crate::demo::{Repository, Rosetta, sample};
use crate::harvest::{HarvestOptions, Harvester, RunControl, Task};
use crate::ledger::Filter;

/// Try oai2sip on a small built-in repository and a stand-in for Rosetta; the packages go into a
/// temporary folder, or the one that --output names
#[derive(Debug, clap::Args)]
pub struct DemoArgs {
    /// Only run the repository and the stand-in, so that you can try other commands on them; Ctrl-C
    /// ends them [default port: 8485]
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "8485")]
    serve: Option<u16>,
}

/// Harvests or serves the sample repository. `output` is set only if `--output` was given.
pub fn run(args: DemoArgs, output: Option<PathBuf>, format: OutputFormat) -> Result<Exit> {
    let port = args.serve.unwrap_or(0);
    let repository = Repository::start((Ipv4Addr::LOCALHOST, port), sample())
        .with_context(|| format!("cannot listen on port {port}"))?;
    let mut home = tempfile::Builder::new()
        .prefix("oai2sip-demo-")
        .tempdir()
        .context("cannot create a temporary folder")?;
    let deposit_folder = home.path().join("deposit");
    fs::create_dir(&deposit_folder)?;
    let rosetta = Rosetta::start(&deposit_folder).context("cannot listen on loopback")?;
    let attributes = rosetta.set_up(&home.path().join("rosetta.secret"))?;
    if args.serve.is_some() {
        return serve(&repository, &attributes);
    }
    // The temporary folder stays if the packages are in it.
    home.disable_cleanup(output.is_none());
    let [configs, state, sips] = ["configs", "state", "sips"].map(|name| home.path().join(name));
    let folders = Folders::new(configs, state, output.unwrap_or(sips));
    fs::create_dir(&folders.configs)?;
    fs::write(
        folders.configs.join("demo.xml"),
        config(&repository.url(), &attributes),
    )?;

    let mut harvester = folders.harvester()?;
    // A journal in the output folder would keep a second demo from writing its packages.
    harvester.journal = home.path().join("journal");
    let task = Task::Harvest(HarvestOptions::default());
    let (configs, _) = folders.load(&[])?;
    let first_run = runs::run_all(&harvester, configs.clone(), task, None)?;
    let deposits = deposit_all(&harvester, &configs)?;
    if format == OutputFormat::Json {
        return runs::print_reports(&first_run, format);
    }
    let url = repository.url();
    say!("Harvested an invented DSpace repository at {url}")?;
    say!("and deposited its packages in a built-in stand-in for Rosetta, which keeps nothing.\n")?;
    print_records(&folders, &first_run)?;
    for summary in &deposits {
        deposit::print(summary)?;
    }

    repository.take_requests();
    let second_run = runs::run_all(&harvester, configs, task, None)?;
    let requests = repository.take_requests().len();
    let written: u64 = second_run
        .iter()
        .map(|report| report.summary.new + report.summary.updated)
        .sum();
    say!("\nA second run sent {requests} requests and wrote {written} packages.")?;
    print_next_steps(&folders, home.path())?;
    let is_harvested = first_run.iter().all(RunReport::is_done);
    Ok(Exit::done_if(
        is_harvested && deposits.iter().all(DepositSummary::is_done),
    ))
}

/// Does what `deposit --wait` does.
fn deposit_all(harvester: &Harvester, configs: &[Arc<Config>]) -> Result<Vec<DepositSummary>> {
    let depositor = Depositor::new(harvester.clone());
    runtime::until_stopped(async |stop| {
        let control = DepositControl::new(
            RunControl {
                stop,
                ..RunControl::default()
            },
            None,
        );
        let mut summaries = Vec::new();
        for config in configs {
            summaries.push(depositor.run(config, &control).await);
        }
        deposit::wait(&depositor, configs, &control, &mut summaries).await;
        Ok(summaries)
    })
}

fn serve(repository: &Repository, deposit_attributes: &str) -> Result<Exit> {
    say!("Serving an invented repository until Ctrl-C. Try:")?;
    say!("  oai2sip add {} --name demo", repository.origin())?;
    say!("To deposit in a stand-in for Rosetta, put this line inside the config's <harvest>:")?;
    say!("  <deposit {deposit_attributes} interval=\"2s\"/>")?;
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

fn config(url: &str, deposit_attributes: &str) -> String {
    format!(
        r#"<harvest>
  <primarySeedURL>{url}</primarySeedURL>
  <targetName>Example University Repository</targetName>
  <group>Example University</group>
  <limits requestsPerSecond="25"/>
  <rights archivingRight="granted by contract" agreement="Example transfer agreement"/>
  <deposit {deposit_attributes} interval="50ms"/>
</harvest>
"#
    )
}
