//! One workload, done by oai2sip and by a plain script.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use oai2sip::demo::Repository;

use crate::installation::Installation;
use crate::measure::{ROUNDS, measure, median, show};

/// What the harvesters that are compared have to do.
#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    /// List and read the records.
    List,
    /// Download their files too.
    Download,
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
        Workload::Download => ("harvest --json", "new"),
    };
    let mut ours = Vec::new();
    let mut baseline = Vec::new();
    for round in 0..ROUNDS {
        let installation = Installation::new(root.path().join(round.to_string()), repository, 1)?;
        let run = measure(installation.command(arguments))?;
        let summary: serde_json::Value = serde_json::from_str(&run.stdout)?;
        ensure!(
            summary[0][figure] == records,
            "oai2sip left work undone: {summary}"
        );
        ours.push(run);
        if let Some(python) = &python {
            let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/baseline.py");
            let mut command = Command::new(python);
            command
                .arg(script)
                .arg(repository.url())
                .env("NO_PROXY", "*");
            if workload == Workload::Download {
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
    match python {
        Some(_) => show(&format!("{name}: Sickle"), &median(baseline)),
        None => println!("{name}: set SICKLE_PYTHON to a Python with Sickle to run the baseline"),
    }
    Ok(())
}
