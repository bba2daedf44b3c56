//! What a run did, in an archivist's words, and what to do next.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::output::{note, say};
use crate::harvest::{Ending, Harvester, Summary, Task};
use crate::ledger::{Reason, ReasonCount, State};
use crate::support::text::{count, number, printable};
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
        let ((counts, tallies), folder) = (totals.await?, harvester.output.join(repository));
        Ok(Self {
            repository: repository.into(),
            summary,
            seconds: time.as_secs_f64(),
            counts,
            tallies,
            task,
            folder,
        })
    }

    fn total(&self, state: State) -> u64 {
        self.counts.get(&state).copied().unwrap_or(0)
    }

    pub fn is_done(&self) -> bool {
        let has_left_all_tried =
            self.summary.ending == Ending::Finished && !matches!(self.task, Task::DryRun { .. });
        let failed = self.summary.held(State::Failed)
            + if has_left_all_tried {
                self.total(State::Failed)
            } else {
                0
            };
        self.summary.error.is_none()
            && matches!(self.summary.ending, Ending::Finished | Ending::Limit)
            && failed == 0
    }

    pub fn print(&self) -> io::Result<()> {
        self.print_figures()?;
        let advice = if self.summary.ending == Ending::Busy {
            Vec::new()
        } else {
            self.advice()
        };
        advice.iter().enumerate().try_for_each(|(index, advice)| {
            say!("  {:10}  {advice}", if index == 0 { "Next" } else { "" })
        })
    }

    pub fn print_figures(&self) -> io::Result<()> {
        let (name, summary) = (&self.repository, &self.summary);
        if summary.ending == Ending::Busy {
            note(format_args!(
                "error: {name}: another oai2sip process is working on it; `oai2sip status` shows when that is over"
            ));
            return Ok(());
        }
        say!(
            "{name}: {} listed in {}",
            count(summary.listed, "record"),
            units::duration(Duration::from_secs_f64(self.seconds))
        )?;
        if matches!(self.task, Task::DryRun { .. }) {
            self.print_forecast()?;
        } else {
            let worked = summary.new
                + summary.updated
                + summary.adopted
                + summary.held.values().sum::<u64>();
            say!(
                "  This run    {summary}{}",
                if worked > summary.listed {
                    " (some left by an earlier run)"
                } else {
                    ""
                }
            )?;
            if summary.new + summary.updated + summary.adopted > 0 {
                say!(
                    "  Packages    {} ({} downloaded)",
                    self.folder.display(),
                    units::size(summary.downloaded_bytes)
                )?;
            }
            print_totals(&self.counts, &self.tallies)?;
        }
        for warning in &summary.warnings {
            note(format_args!("warning: {name}: {}", printable(warning)));
        }
        if let Some(error) = &summary.error {
            note(format_args!("error: {name}: {}", printable(error)));
        }
        Ok(())
    }

    fn print_forecast(&self) -> io::Result<()> {
        say!("  Dry run     nothing was downloaded or stored")?;
        say!("  {:>10}  ready to be packaged", number(self.summary.ready))?;
        self.summary
            .reasons
            .iter()
            .try_for_each(|(reason, records)| print_tally(*records, reason.state(), &[*reason]))
    }

    fn advice(&self) -> Vec<String> {
        let (summary, is_dry) = (&self.summary, matches!(self.task, Task::DryRun { .. }));
        let report = |state| format!("`oai2sip report --state-is {state}`");
        let has = |state| !is_dry && self.total(state) > 0;
        let advice = [
            (
                summary.error.is_some() && !is_dry,
                "Nothing is lost: run it again once the cause is gone.".into(),
            ),
            (
                summary.ending == Ending::Limit,
                "Stopped at --limit. The next run goes on from here.".into(),
            ),
            (
                summary.ending == Ending::Stopped && !is_dry,
                "Interrupted. The next run goes on from here.".into(),
            ),
            (
                has(State::Failed),
                format!("{} says why. Later runs try again.", report(State::Failed)),
            ),
            (
                has(State::Rejected),
                format!("{} says what to mend.", report(State::Rejected)),
            ),
            (
                has(State::Restricted),
                "Restricted ones are tried on a timer, or by `harvest --retry`.".into(),
            ),
        ];
        advice
            .into_iter()
            .filter_map(|(applies, advice)| applies.then_some(advice))
            .collect()
    }
}

/// All of a repository's records by state, and those without a package by reason.
pub fn print_totals(counts: &BTreeMap<State, u64>, tallies: &[ReasonCount]) -> io::Result<()> {
    let states: Vec<_> = counts
        .iter()
        .filter(|(_, records)| **records > 0)
        .map(|(state, records)| format!("{} {state}", number(*records)))
        .collect();
    say!(
        "  In all      {}",
        if states.is_empty() {
            "no records".into()
        } else {
            states.join(", ")
        }
    )?;
    tallies
        .iter()
        .filter(|tally| !tally.reasons.is_empty())
        .try_for_each(|tally| print_tally(tally.records, tally.state, &tally.reasons))
}

fn print_tally(records: u64, state: State, reasons: &[Reason]) -> io::Result<()> {
    say!(
        "  {:>10}  {state}: {} ({})",
        number(records),
        Reason::meanings(reasons),
        Reason::join(reasons)
    )
}
