//! One workload, done by oai2sip, by a plain script and by the floor.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use oai2sip::demo::Repository;

use crate::floor;
use crate::installation::Installation;
use crate::measure::{ROUNDS, measure, median, show};

/// What the harvesters that are compared have to do.
#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    /// List and read the records.
    List,
    /// Download their files too.
    Download,
    /// Like `Download`, with the disk as the limit, which the floor then shows.
    ManyPackages,
}

/// Prints the median time of oai2sip, and that of Sickle if `SICKLE_PYTHON` is set.
pub fn compare(name: &str, repository: &Repository, workload: Workload) -> Result<()> {
    let root = tempfile::tempdir()?;
    let records = repository.edit(|holdings| holdings.items.len() as u64);
    // Each page is rendered once, so that the server takes little time from what is measured.
    repository.remember_pages();
    measure(
        Installation::new(root.path().join("warm-up"), repository, 1)?.command("harvest --dry-run"),
    )?;
    let python = env::var_os("SICKLE_PYTHON");
    let (arguments, figure) = match workload {
        Workload::List => ("harvest --json --dry-run", "ready"),
        Workload::Download | Workload::ManyPackages => ("harvest --json", "new"),
    };
    let mut ours = Vec::new();
    let mut baseline = Vec::new();
    let mut floor_seconds = Vec::new();
    for round in 0..ROUNDS {
        let installation = Installation::new(root.path().join(round.to_string()), repository, 1)?;
        let run = measure(installation.command(arguments))?;
        let summary: serde_json::Value = serde_json::from_str(&run.stdout)?;
        ensure!(
            summary[0][figure] == records,
            "oai2sip left work undone: {summary}"
        );
        ours.push(run);
        if workload == Workload::ManyPackages {
            floor_seconds.push(floor::run(repository, &installation.0.join("floor"))?);
        }
        if let Some(python) = &python {
            let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/baseline.py");
            let mut command = Command::new(python);
            command
                .arg(script)
                .arg(repository.url())
                .env("NO_PROXY", "*");
            if workload != Workload::List {
                command.arg(installation.0.join("baseline"));
            }
            let run = measure(command)?;
            ensure!(
                run.stdout.trim() == records.to_string(),
                "the baseline left work undone"
            );
            baseline.push(run);
        }
    }
    show(&format!("{name}: oai2sip"), &median(ours));
    floor_seconds.sort_by(f64::total_cmp);
    if let Some(seconds) = floor_seconds.get(ROUNDS / 2) {
        println!("{:34} {seconds:8.2} s", format!("{name}: floor"));
    }
    match python {
        Some(_) => show(&format!("{name}: Sickle"), &median(baseline)),
        None => println!("{name}: set SICKLE_PYTHON to a Python with Sickle to run the baseline"),
    }
    Ok(())
}
