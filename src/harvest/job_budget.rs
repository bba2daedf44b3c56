//! Divides a number of jobs among the runs of a process, so that each further run costs little
//! memory. Requests from `reharvest` are few, and do not count.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Each job takes some tens of kilobytes, for its record and its requests.
const JOBS_OF_ALL_RUNS: usize = 400;
/// No run gets fewer, even if that exceeds the budget.
const MIN_JOBS_PER_RUN: usize = 2;
/// With more runs than this, the processor is kept busy without any run reading pages ahead.
const FEW_RUNS: usize = 8;

/// Counts the runs that are under way.
#[derive(Clone, Default)]
pub struct JobBudget {
    runs: Arc<AtomicUsize>,
}

/// One run's part of the budget. It grows and shrinks as other runs end and start.
pub struct JobShare {
    runs: Arc<AtomicUsize>,
}

impl JobBudget {
    pub fn join(&self) -> JobShare {
        self.runs.fetch_add(1, Ordering::Relaxed);
        let runs = self.runs.clone();
        JobShare { runs }
    }
}

impl JobShare {
    /// How many jobs the run may have at this moment.
    pub fn jobs(&self) -> usize {
        MIN_JOBS_PER_RUN.max(JOBS_OF_ALL_RUNS / self.runs.load(Ordering::Relaxed))
    }

    /// Whether a list may ask for a page before it has stored the one before.
    pub fn may_read_ahead(&self) -> bool {
        self.runs.load(Ordering::Relaxed) <= FEW_RUNS
    }
}

impl Drop for JobShare {
    fn drop(&mut self) {
        self.runs.fetch_sub(1, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_shrinks_while_other_runs_last_but_never_to_nothing() {
        let budget = JobBudget::default();
        let share = budget.join();
        let mut others: Vec<_> = (0..999).map(|_| budget.join()).collect();
        assert_eq!((share.jobs(), share.may_read_ahead()), (2, false));
        others.truncate(3);
        assert_eq!((share.jobs(), share.may_read_ahead()), (100, true));
    }
}
