//! The figures and warnings of a run, which others may watch while the run goes on.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use crate::ledger::{Hold, Reason, State};
use crate::support::text::number;
use crate::support::units;

/// A run keeps this many different warnings at most.
const MAX_WARNINGS: usize = 20;

/// What became of one record. Packages are named by their folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    New(String),
    Updated(String),
    /// The output folder already had a package with this content.
    Adopted(String),
    Unchanged,
    Held(Hold),
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::New(name) | Self::Updated(name) => write!(f, "packaged as {name}"),
            Self::Adopted(name) => write!(f, "already in the output folder as {name}"),
            Self::Unchanged => f.write_str("unchanged"),
            Self::Held(hold) => hold.fmt(f),
        }
    }
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    /// The run did all it could, or ended in an error.
    #[default]
    Finished,
    /// The run wrote as many packages as `--limit` allows.
    Limit,
    Stopped,
    /// Another process has the repository.
    Busy,
}

/// The figures of one run.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    pub listed: u64,
    pub new: u64,
    pub updated: u64,
    pub adopted: u64,
    pub unchanged: u64,
    /// In a dry run, the records that passed the checks.
    pub ready: u64,
    /// The records that this run held, by state.
    pub held: BTreeMap<State, u64>,
    /// The held records by reason. A record may have several.
    pub reasons: BTreeMap<Reason, u64>,
    pub downloaded_bytes: u64,
    pub warnings: Vec<String>,
    pub error: Option<String>,
    pub ending: Ending,
    /// Whether the ledger knows how the run ended.
    #[serde(skip)]
    pub is_recorded: bool,
    /// Whether an audit's list has counted every record of the repository.
    #[serde(skip)]
    pub has_counted_all: bool,
    /// How many records the lists that have begun say they hold.
    #[serde(skip)]
    pub announced: u64,
    #[serde(skip)]
    pub is_listing: bool,
    /// How many records have been taken from the queue and finished.
    #[serde(skip)]
    pub worked: u64,
    /// What `worked` will be once the queue, as last counted, is empty.
    #[serde(skip)]
    pub workload: u64,
    /// How many records with unchecked files had nothing new but their datestamp.
    #[serde(skip)]
    pub restamped: u64,
    /// How many records that were known as live have been withdrawn.
    #[serde(skip)]
    pub withdrawn: u64,
}

impl Summary {
    /// Counts what a look at a packaged record's files has found. A record that an audit's list has
    /// counted as unchanged is not counted twice.
    pub(super) fn count_file_audit(&mut self, outcome: &Outcome) {
        if self.has_counted_all {
            if matches!(outcome, Outcome::Unchanged) {
                return;
            }
            self.unchanged = self.unchanged.saturating_sub(1);
        }
        self.count(outcome);
    }

    pub(super) fn count(&mut self, outcome: &Outcome) {
        match outcome {
            Outcome::New(_) => self.new += 1,
            Outcome::Updated(_) => self.updated += 1,
            Outcome::Adopted(_) => self.adopted += 1,
            Outcome::Unchanged => self.unchanged += 1,
            Outcome::Held(hold) => self.count_hold(hold),
        }
    }

    pub(super) fn count_hold(&mut self, hold: &Hold) {
        *self.held.entry(hold.state()).or_default() += 1;
        for reason in &hold.reasons {
            *self.reasons.entry(*reason).or_default() += 1;
        }
    }

    /// How many records this run has held in this state.
    pub fn held(&self, state: State) -> u64 {
        self.held.get(&state).copied().unwrap_or(0)
    }

    /// How far a run that is still going has come, in a few words.
    pub fn activity(&self) -> String {
        let mut parts = Vec::new();
        if self.is_listing {
            parts.push(format!("{} listed", out_of(self.listed, self.announced)));
        }
        if self.workload > 0 {
            parts.push(format!("{} done", out_of(self.worked, self.workload)));
        }
        if self.downloaded_bytes > 0 {
            parts.push(units::size(self.downloaded_bytes));
        }
        if parts.is_empty() {
            return "asking the server".into();
        }
        parts.join(", ")
    }
}

/// `3 of 10`, or `3` if the total is unknown or plainly wrong.
fn out_of(done: u64, total: u64) -> String {
    if total == 0 || total < done {
        return number(done);
    }
    format!("{} of {}", number(done), number(total))
}

/// `3 new, 0 updated, 8 unchanged, 1 rejected`.
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} new, {} updated, {} unchanged",
            number(self.new),
            number(self.updated),
            number(self.unchanged)
        )?;
        if self.adopted > 0 {
            write!(f, ", {} already in the output folder", number(self.adopted))?;
        }
        for (state, records) in &self.held {
            write!(f, ", {} {state}", number(*records))?;
        }
        Ok(())
    }
}

/// A run's summary, which others may watch while it grows.
#[derive(Clone, Default)]
pub struct Progress(Arc<Mutex<Summary>>);

impl Progress {
    /// A copy of the summary as it is now.
    pub fn now(&self) -> Summary {
        self.update(|summary| summary.clone())
    }

    pub(super) fn update<T>(&self, change: impl FnOnce(&mut Summary) -> T) -> T {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn warn(&self, warning: String) {
        self.update(|summary| {
            if summary.warnings.len() < MAX_WARNINGS && !summary.warnings.contains(&warning) {
                summary.warnings.push(warning);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_whose_files_are_audited_is_counted_once() {
        for (has_counted_all, expected_unchanged) in [(true, 4), (false, 6)] {
            let mut summary = Summary {
                unchanged: 5,
                has_counted_all,
                ..Summary::default()
            };
            summary.count_file_audit(&Outcome::Unchanged);
            summary.count_file_audit(&Outcome::Updated("1_v2".into()));
            assert_eq!(
                (summary.unchanged, summary.updated),
                (expected_unchanged, 1)
            );
        }
    }
}
