//! The weekly summary of one repository.

use anyhow::Result;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::message::quote;
use crate::ledger::{Ledger, Reason, RepositoryRow};
use crate::support::text::{count, number};
use crate::support::units::{local_time, size, when};

/// What a repository had written at one time. A digest tells the difference between two of these.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Totals {
    time: Timestamp,
    packages: u64,
    bytes: u64,
}

impl Totals {
    /// The totals as they are now.
    pub fn now(ledger: &Ledger, repository: &RepositoryRow) -> Result<Self> {
        let days = ledger.days(repository.id)?;
        Ok(Self {
            time: Timestamp::now(),
            packages: days.iter().map(|day| day.packages).sum(),
            bytes: days.iter().map(|day| day.bytes).sum(),
        })
    }

    /// Whether a week has passed since these totals, or the clock has been set back by as much.
    /// Whole days are counted, so that the digest keeps its weekday however long a harvest takes.
    pub fn are_a_week_old(&self) -> bool {
        let day = |time| TimeZone::system().to_datetime(time).date();
        let age = day(Timestamp::now()).duration_since(day(self.time));
        age.as_hours().abs() >= 7 * 24
    }
}

/// The digest's text for the time from `start` to `end`.
pub fn of_harvests(
    ledger: &Ledger,
    repository: &RepositoryRow,
    failure: Option<&str>,
    (start, end): (Totals, Totals),
) -> Result<String> {
    let name = &repository.name;
    let mut text = format!(
        "The week of {name}, from {} to {}.\n\n\
         Written: {} ({})\n\
         Last complete harvest: {}\n",
        local_time(start.time),
        local_time(end.time),
        count(end.packages.saturating_sub(start.packages), "package"),
        size(end.bytes.saturating_sub(start.bytes)),
        when(repository.last_success),
    );
    if let Some(cause) = failure {
        text += &format!("Failing: {}\n", quote(cause));
    }
    for warning in &repository.warnings {
        text += &format!("Warning: {}\n", quote(warning));
    }
    text += "\nAll records:\n";
    for tally in ledger.tallies(repository.id)? {
        text += &format!("- {} {}", number(tally.records), tally.state);
        if !tally.reasons.is_empty() {
            text += &format!(": {}", Reason::meanings(&tally.reasons));
        }
        text += "\n";
    }
    text += &format!("\n`oai2sip report --repo {name}` lists them.\n");
    Ok(text)
}

/// The digest's paragraph on deposits.
pub fn of_deposits(ledger: &Ledger, repository: &RepositoryRow) -> Result<String> {
    let mut text = String::from("\nAll deposits:\n");
    for (state, packages) in ledger.deposit_counts(repository.id)?.by_state {
        text += &format!("- {} {state}\n", number(packages));
    }
    if let Some(error) = ledger.deposit_error(repository.id)? {
        text += &format!("\nDepositing fails: {}\n", quote(&error));
    }
    Ok(text)
}
