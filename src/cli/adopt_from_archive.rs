//! The part of `oai2sip adopt --from-archive` that takes the place of a list.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::exit::Exit;
use super::output::note_about;
use crate::config::Config;
use crate::delivery::deposit::{ArchiveFindings, Depositor};
use crate::harvest::{Ending, Harvester, RunControl, Task};
use crate::ledger::SharedLedger;

/// Lists the repository into the ledger. An incomplete list is returned as a problem, because what
/// it has brought is still worth searching for.
pub async fn list(
    harvester: &Harvester,
    config: &Arc<Config>,
    control: &RunControl,
) -> Result<Option<String>> {
    let summary = harvester.run(config.clone(), Task::List, control).await;
    if summary.ending == Ending::Busy {
        bail!("another oai2sip process is working on the repository; try later");
    }
    Ok(summary.error)
}

/// Searches for the objects that `ledger` knows, and names those that several IEs claim.
pub async fn search(
    harvester: &Harvester,
    config: &Arc<Config>,
    ledger: &SharedLedger,
) -> Result<ArchiveFindings> {
    let findings = Depositor::new(harvester.clone())
        .search_archive(config, ledger)
        .await?;
    for (key, pids) in &findings.ambiguous {
        let warning = format!(
            "several IEs have {key}: {}; it is adopted without a PID, so give the right one in a list",
            pids.join(", ")
        );
        note_about(&config.id, "warning", &warning);
    }
    Ok(findings)
}

/// Names what has kept objects from being found.
pub fn report_errors(repository: &str, errors: &[String]) -> Exit {
    for error in errors {
        note_about(repository, "error", error);
    }
    if !errors.is_empty() {
        let advice = "the archive may hold more objects; run this again before you harvest";
        note_about(repository, "warning", advice);
    }
    Exit::done_if(errors.is_empty())
}
