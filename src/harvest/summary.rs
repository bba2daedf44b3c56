//! What a run has done so far.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use crate::ledger::{Hold, Reason, State};
use crate::support::text::number;
use crate::support::units;

/// More than this many different warnings tell nobody more.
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
    /// It did all it could, which an error may have cut short.
    #[default]
    Finished,
    /// It wrote as many packages as it was allowed to.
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
    /// The same by reason, of which a record may have several.
    pub reasons: BTreeMap<Reason, u64>,
    pub downloaded_bytes: u64,
    pub warnings: Vec<String>,
    pub error: Option<String>,
    pub ending: Ending,
    /// Whether the ledger knows how it ended.
    #[serde(skip)]
    pub is_recorded: bool,
    /// How many records the lists that have begun say they hold.
    #[serde(skip)]
    pub announced: u64,
    #[serde(skip)]
    pub is_listing: bool,
    /// Records taken from the queue and done with.
    #[serde(skip)]
    pub worked: u64,
    /// What `worked` will be once the queue, as last counted, is empty.
    #[serde(skip)]
    pub workload: u64,
}

impl Summary {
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

    pub fn held(&self, state: State) -> u64 {
        self.held.get(&state).copied().unwrap_or(0)
    }

    /// How far a run that goes on has come.
    pub fn activity(&self) -> String {
        let of = |done: u64, all: u64| {
            if all >= done.max(1) {
                format!("{} of {}", number(done), number(all))
            } else {
                number(done)
            }
        };
        let listed = self
            .is_listing
            .then(|| format!("{} listed", of(self.listed, self.announced)));
        let done = (self.workload > 0).then(|| format!("{} done", of(self.worked, self.workload)));
        let bytes = (self.downloaded_bytes > 0).then(|| units::size(self.downloaded_bytes));
        let parts: Vec<_> = [listed, done, bytes].into_iter().flatten().collect();
        if parts.is_empty() {
            "asking the server".into()
        } else {
            parts.join(", ")
        }
    }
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
        self.held
            .iter()
            .try_for_each(|(state, records)| write!(f, ", {} {state}", number(*records)))
    }
}

/// A run's summary, which others may watch while it grows.
#[derive(Clone, Default)]
pub struct Progress(Arc<Mutex<Summary>>);

impl Progress {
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
