//! When a repository is due. This follows from config and ledger alone, so a restart changes
//! nothing.

use std::time::Duration;

use jiff::Timestamp;

use crate::config::Config;
use crate::harvest::{AuditOptions, HarvestOptions, Task};
use crate::ledger::RepositoryRow;

/// The first wait after a failed run, as a multiple of `retryDelay`. By default it is a minute.
const DELAYS_AFTER_FAILURE: u32 = 30;
const LONGEST_WAIT_AFTER_FAILURE: Duration = Duration::from_hours(2);
/// The shortest wait before a run for held records, as a multiple of `retryDelay`. By default it is
/// a quarter of an hour.
const DELAYS_FOR_HELD_RECORDS: u32 = 450;
const WAIT_AFTER_FAILED_AUDIT: Duration = Duration::from_hours(6);

/// The repository's next harvest or audit, whichever is to run first, and its time.
pub fn next_run(config: &Config, repository: &RepositoryRow, now: Timestamp) -> (Timestamp, Task) {
    let harvest_time = next_harvest(config, repository, now);
    // If both are due, the one that did not run last goes first, so that neither starves.
    let is_harvests_turn =
        repository.last_end.is_none() || repository.audit_tried >= repository.last_end;
    let harvest_goes_first = is_harvests_turn && harvest_time <= now;
    if let Some(audit_time) = next_audit(config, repository)
        && audit_time < harvest_time
        && !harvest_goes_first
    {
        return (audit_time, Task::Audit(AuditOptions::default()));
    }
    let harvest = Task::Harvest(HarvestOptions {
        audit_due_files: true,
        ..HarvestOptions::default()
    });
    (harvest_time, harvest)
}

/// The time of the next harvest, which is `now` for one that is overdue.
pub fn next_harvest(config: &Config, repository: &RepositoryRow, now: Timestamp) -> Timestamp {
    let (Some(start), Some(end)) = (repository.last_start, repository.last_end) else {
        // The repository is new, or its last run was interrupted.
        return now;
    };
    let config_has_changed = repository.config_digest.as_ref() != Some(&config.digest);
    let clock_was_set_back = end > now;
    if config_has_changed || clock_was_set_back {
        return now;
    }
    let scheduled = config.schedule.next_after(start).unwrap_or(Timestamp::MAX);
    let retry = next_retry(config, repository, end).unwrap_or(Timestamp::MAX);
    scheduled.min(retry).max(now)
}

/// When a run that ended at `end` is repeated, because it failed or has left held records.
fn next_retry(config: &Config, repository: &RepositoryRow, end: Timestamp) -> Option<Timestamp> {
    let delay = config
        .transport
        .limits
        .retry_delay
        .max(Duration::from_millis(10));
    if repository.failures == 0 {
        let earliest = later(end, delay * DELAYS_FOR_HELD_RECORDS);
        return Some(repository.first_due?.max(earliest));
    }
    let first_wait = (delay * DELAYS_AFTER_FAILURE).max(Duration::from_secs(1));
    let doublings = (repository.failures - 1).min(20);
    let wait = first_wait.saturating_mul(1 << doublings);
    Some(later(end, wait.min(LONGEST_WAIT_AFTER_FAILURE)))
}

/// The time of the next audit. There is none while harvests fail.
pub fn next_audit(config: &Config, repository: &RepositoryRow) -> Option<Timestamp> {
    if repository.failures > 0 {
        return None;
    }
    let interval = config.intervals.audit?;
    let regular = later(repository.audit_from?, interval);
    match repository.audit_tried {
        Some(tried) if repository.audit_error.is_some() => {
            Some(later(tried, interval.min(WAIT_AFTER_FAILED_AUDIT)))
        }
        _ => Some(regular),
    }
}

fn later(moment: Timestamp, gap: Duration) -> Timestamp {
    moment.checked_add(gap).unwrap_or(Timestamp::MAX)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn at(time: &str) -> Timestamp {
        format!("2030-01-{time}:00Z").parse().unwrap()
    }

    /// A repository that is harvested daily at 03:00, last on the 10th for an hour.
    fn harvested() -> (Config, RepositoryRow) {
        let text = r#"<harvest><baseURL>http://a.test/</baseURL>
            <schedule timezone="UTC">0 3 * * *</schedule></harvest>"#;
        let config = crate::config::parse("a", Path::new("a.xml"), text).unwrap();
        let repository = RepositoryRow {
            config_digest: Some(config.digest.clone()),
            last_start: Some(at("10T03:00")),
            last_end: Some(at("10T04:00")),
            audit_from: Some(at("10T04:00")),
            ..RepositoryRow::default()
        };
        (config, repository)
    }

    fn next_harvest_after(change: impl FnOnce(&mut RepositoryRow), now: &str) -> Timestamp {
        let (config, mut repository) = harvested();
        change(&mut repository);
        next_harvest(&config, &repository, at(now))
    }

    #[test]
    fn a_missed_or_interrupted_run_or_an_edit_is_due_at_once() {
        assert_eq!(next_harvest_after(|_| {}, "10T05:00"), at("11T03:00"));
        assert_eq!(next_harvest_after(|_| {}, "15T12:00"), at("15T12:00"));
        let interrupted = next_harvest_after(|it| it.last_end = None, "10T05:00");
        assert_eq!(interrupted, at("10T05:00"));
        let edited = next_harvest_after(|it| it.config_digest = None, "10T05:00");
        assert_eq!(edited, at("10T05:00"));
    }

    #[test]
    fn a_failed_run_is_tried_again_with_growing_gaps() {
        for (failures, expected) in [(1, "10T04:01"), (3, "10T04:04"), (99, "10T06:00")] {
            let next = next_harvest_after(|it| it.failures = failures, "10T04:00");
            assert_eq!(next, at(expected));
        }
    }

    #[test]
    fn held_records_and_audits_have_their_own_timers() {
        for (due, expected) in [("10T03:30", "10T04:15"), ("10T20:00", "10T20:00")] {
            let next = next_harvest_after(|it| it.first_due = Some(at(due)), "10T04:00");
            assert_eq!(next, at(expected));
        }
        let (config, mut repository) = harvested();
        assert_eq!(next_audit(&config, &repository), Some(at("17T04:00")));
        repository.audit_tried = Some(at("17T04:00"));
        repository.audit_error = Some("down".into());
        assert_eq!(next_audit(&config, &repository), Some(at("17T10:00")));
    }
}
