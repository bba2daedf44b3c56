//! What a run did, in an archivist's words, and what to do next.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::output::{note_about, say};
use crate::harvest::{Ending, Harvester, Summary, Task};
use crate::ledger::{Reason, ReasonCount, State};
use crate::support::text::{count, number};
use crate::support::units;

/// A run's figures, and how its repository stands after it.
#[derive(Serialize)]
pub struct RunReport {
    pub repository: String,
    #[serde(flatten)]
    pub summary: Summary,
    seconds: f64,
    /// All the repository's records, not only this run's.
    counts: BTreeMap<State, u64>,
    #[serde(skip)]
    tallies: Vec<ReasonCount>,
    #[serde(skip)]
    task: Task,
    #[serde(skip)]
    folder: PathBuf,
}

impl RunReport {
    /// Adds the ledger's totals to the `summary` of a run that took `time`.
    pub async fn new(
        harvester: &Harvester,
        repository: &str,
        task: Task,
        summary: Summary,
        time: Duration,
    ) -> Result<Self> {
        let name = repository.to_owned();
        let totals = harvester.ledger.write(move |ledger| {
            let id = ledger.repository(&name)?.unwrap_or_default().id;
            Ok((ledger.counts(id)?, ledger.tallies(id)?))
        });
        let (counts, tallies) = totals.await?;
        Ok(Self {
            repository: repository.into(),
            summary,
            seconds: time.as_secs_f64(),
            counts,
            tallies,
            task,
            folder: harvester.output.join(repository),
        })
    }

    fn total(&self, state: State) -> u64 {
        self.counts.get(&state).copied().unwrap_or(0)
    }

    fn is_dry_run(&self) -> bool {
        matches!(self.task, Task::DryRun(_))
    }

    /// Whether the run deserves exit status 0.
    pub fn is_done(&self) -> bool {
        if self.summary.error.is_some() || self.summary.held(State::Failed) > 0 {
            return false;
        }
        match self.summary.ending {
            // Records that failed in earlier runs count only after a whole, real run.
            Ending::Finished => self.is_dry_run() || self.total(State::Failed) == 0,
            Ending::Limit => true,
            Ending::Stopped | Ending::Busy => false,
        }
    }

    /// Prints what the run did, and notes its warnings and its error.
    pub fn print_figures(&self) -> io::Result<()> {
        let name = &self.repository;
        if self.summary.ending == Ending::Busy {
            let busy = "another oai2sip process is working on it; `oai2sip status` shows when \
                        that is over";
            note_about(name, "error", busy);
            return Ok(());
        }
        let records = count(self.summary.listed, "record");
        let time = units::duration(Duration::from_secs_f64(self.seconds));
        say!("{name}: {records} listed in {time}")?;
        if self.is_dry_run() {
            self.print_dry_run()?;
        } else {
            self.print_real_run()?;
        }
        for warning in &self.summary.warnings {
            note_about(name, "warning", warning);
        }
        if let Some(error) = &self.summary.error {
            note_about(name, "error", error);
        }
        Ok(())
    }

    fn print_real_run(&self) -> io::Result<()> {
        let summary = &self.summary;
        let packages = summary.new + summary.updated + summary.adopted;
        let held: u64 = summary.held.values().sum();
        if packages + held > summary.listed {
            say!("  This run    {summary}; some were listed by earlier runs")?;
        } else {
            say!("  This run    {summary}")?;
        }
        if packages > 0 {
            let folder = self.folder.display();
            let downloaded = units::size(summary.downloaded_bytes);
            say!("  Packages    {folder} ({downloaded} downloaded)")?;
        }
        print_totals(&self.counts, &self.tallies)
    }

    fn print_dry_run(&self) -> io::Result<()> {
        say!("  Dry run     nothing was downloaded or stored")?;
        let summary = &self.summary;
        say!(
            "  {:>10}  new, and ready to be packaged",
            number(summary.new)
        )?;
        if summary.updated + summary.unchanged > 0 {
            say!(
                "  {:>10}  changed, and due for a new version",
                number(summary.updated)
            )?;
            say!("  {:>10}  unchanged", number(summary.unchanged))?;
        }
        for (reason, records) in &self.summary.reasons {
            print_tally(*records, reason.state(), &[*reason])?;
        }
        Ok(())
    }

    /// Prints what the operator can do next.
    pub fn print_advice(&self) -> io::Result<()> {
        for (index, advice) in self.advice().iter().enumerate() {
            let label = if index == 0 { "Next" } else { "" };
            say!("  {label:10}  {advice}")?;
        }
        Ok(())
    }

    fn advice(&self) -> Vec<&'static str> {
        let mut advice = Vec::new();
        if self.is_dry_run() || self.summary.ending == Ending::Busy {
            return advice;
        }
        if self.summary.error.is_some() {
            advice.push("Nothing is lost: run it again once the cause is gone.");
        }
        match self.summary.ending {
            Ending::Limit => advice.push("Stopped at --limit. The next run goes on from here."),
            Ending::Stopped => advice.push("Interrupted. The next run goes on from here."),
            Ending::Finished | Ending::Busy => {}
        }
        if self.total(State::Failed) > 0 {
            advice.push("`oai2sip report --state-is failed` says why. Later runs try again.");
        }
        if self.total(State::Rejected) > 0 {
            advice.push("`oai2sip report --state-is rejected` says what to mend.");
        }
        if self.total(State::Restricted) > 0 {
            advice.push("Restricted ones are tried on a timer, or by `harvest --retry`.");
        }
        advice
    }
}

/// Prints all of a repository's records by state, and those without a package by reason.
pub fn print_totals(counts: &BTreeMap<State, u64>, tallies: &[ReasonCount]) -> io::Result<()> {
    let states: Vec<_> = counts
        .iter()
        .filter(|(_, records)| **records > 0)
        .map(|(state, records)| format!("{} {state}", number(*records)))
        .collect();
    if states.is_empty() {
        say!("  In all      no records")?;
    } else {
        say!("  In all      {}", states.join(", "))?;
    }
    for tally in tallies.iter().filter(|tally| !tally.reasons.is_empty()) {
        print_tally(tally.records, tally.state, &tally.reasons)?;
    }
    Ok(())
}

fn print_tally(records: u64, state: State, reasons: &[Reason]) -> io::Result<()> {
    say!(
        "  {:>10}  {state}: {} ({})",
        number(records),
        Reason::meanings(reasons),
        Reason::join(reasons)
    )
}
