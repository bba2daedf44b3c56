//! What one deposit run has done.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::harvest::Ending;
use crate::ledger::{DepositRow, DepositState};
use crate::support::text::number;

/// A summary lists this many deposits at most, so that its size does not grow with the backlog.
const MAX_LISTED: usize = 100;

/// The field names are part of the JSON output.
#[derive(Clone, Debug, Default, Serialize)]
pub struct DepositSummary {
    pub repository: String,
    /// The packages that this run has handed to Rosetta.
    pub submitted: u64,
    /// The packages that this run has found to be permanent.
    pub archived: u64,
    /// The first of the deposits that have become `stalled`, `refused` or `unknown` in this run.
    pub needs_person: Vec<DepositRow>,
    /// The number of all such deposits.
    pub needs_person_count: u64,
    /// The repository's packages by state, after the run.
    pub deposits: BTreeMap<DepositState, u64>,
    /// The repository's refused and unknown packages that have not been skipped.
    pub undecided: u64,
    pub warnings: Vec<String>,
    /// The first thing that has kept the run from some of its work.
    pub error: Option<String>,
    pub ending: Ending,
    /// Whether some deposit will move on without a person.
    #[serde(skip)]
    pub is_under_way: bool,
    /// Whether something went wrong that asking again is not expected to mend.
    #[serde(skip)]
    pub has_lasting_error: bool,
}

impl DepositSummary {
    pub fn is_done(&self) -> bool {
        let is_ended = matches!(self.ending, Ending::Finished | Ending::Limit);
        is_ended && self.error.is_none() && self.undecided == 0
    }

    /// Adds what the run before this one has done.
    pub fn add_earlier(&mut self, earlier: Self) {
        self.submitted += earlier.submitted;
        self.archived += earlier.archived;
        for warning in earlier.warnings {
            self.warn(warning);
        }
        if self.undecided > 0 || self.deposits.get(&DepositState::Stalled) > Some(&0) {
            self.needs_person_count += earlier.needs_person_count;
            self.needs_person.splice(0..0, earlier.needs_person);
            self.needs_person.truncate(MAX_LISTED);
        }
    }

    pub(super) fn note_need_of_person(&mut self, deposit: DepositRow) {
        self.needs_person_count += 1;
        if self.needs_person.len() < MAX_LISTED {
            self.needs_person.push(deposit);
        }
    }

    pub(super) fn warn(&mut self, warning: String) {
        if self.warnings.len() < MAX_LISTED && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn fail(&mut self, error: String) {
        self.error.get_or_insert(error);
        self.has_lasting_error = true;
    }
}

impl fmt::Display for DepositSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (submitted, archived) = (number(self.submitted), number(self.archived));
        write!(f, "{submitted} submitted, {archived} archived")
    }
}
