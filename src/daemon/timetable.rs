//! When a repository is due. It follows from config and ledger alone, so a restart changes nothing.

use std::time::Duration;

use jiff::Timestamp;

use crate::config::Config;
use crate::ledger::Repository;

/// The first wait after a failed run, as a multiple of `retryDelay`: a minute by default.
const AFTER_FAILURE: u32 = 30;
const LONGEST_AFTER_FAILURE: Duration = Duration::from_hours(2);
/// The shortest gap before a run for held records, likewise: a quarter of an hour by default.
const FOR_HELD_RECORDS: u32 = 450;
const AFTER_FAILED_AUDIT: Duration = Duration::from_hours(6);

fn later(moment: Timestamp, gap: Duration) -> Timestamp {
    moment.checked_add(gap).unwrap_or(Timestamp::MAX)
}

/// The time of the next harvest, and `now` for one that is overdue.
pub fn next_harvest(config: &Config, repository: &Repository, now: Timestamp) -> Timestamp {
    let is_same_config = repository.config_digest.as_ref() == Some(&config.digest);
    // A run in the future means that the clock was set back.
    let Some((start, end)) = repository
        .last_start
        .zip(repository.last_end)
        .filter(|(_, end)| is_same_config && *end <= now)
    else {
        return now;
    };
    let delay = config
        .transport
        .limits
        .retry_delay
        .max(Duration::from_millis(10));
    let early = match repository.failures {
        0 => repository
            .first_due
            .map(|due| due.max(later(end, delay * FOR_HELD_RECORDS))),
        failures => {
            let first = (delay * AFTER_FAILURE).max(Duration::from_secs(1));
            Some(later(
                end,
                first
                    .saturating_mul(1 << (failures - 1).min(20))
                    .min(LONGEST_AFTER_FAILURE),
            ))
        }
    };
    config
        .schedule
        .next_after(start)
        .into_iter()
        .chain(early)
        .min()
        .unwrap_or(Timestamp::MAX)
        .max(now)
}

/// The time of the next audit. There is none while harvests fail.
pub fn next_audit(config: &Config, repository: &Repository) -> Option<Timestamp> {
    let interval = config
        .intervals
        .audit
        .filter(|_| repository.failures == 0)?;
    let regular = later(repository.audit_from?, interval);
    match repository
        .audit_tried
        .filter(|_| repository.audit_error.is_some())
    {
        Some(tried) => Some(later(tried, interval.min(AFTER_FAILED_AUDIT))),
        None => Some(regular),
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn at(time: &str) -> Timestamp {
        format!("2030-01-{time}:00Z").parse().unwrap()
    }

    fn harvested() -> (Config, Repository) {
        let text = r#"<harvest><baseURL>http://a.test/</baseURL><schedule timezone="UTC">0 3 * * *</schedule></harvest>"#;
        let config = crate::config::parse("a", Path::new("a.xml"), text).unwrap();
        let (last_start, last_end) = (Some(at("10T03:00")), Some(at("10T04:00")));
        let config_digest = Some(config.digest.clone());
        (
            config,
            Repository {
                config_digest,
                last_start,
                last_end,
                audit_from: last_end,
                ..Repository::default()
            },
        )
    }

    #[test]
    fn a_missed_or_interrupted_run_or_an_edit_is_due_at_once() {
        let ((config, repository), now) = (harvested(), at("10T05:00"));
        assert_eq!(next_harvest(&config, &repository, now), at("11T03:00"));
        assert_eq!(
            next_harvest(&config, &repository, at("15T12:00")),
            at("15T12:00")
        );
        assert_eq!(
            next_harvest(
                &config,
                &Repository {
                    last_end: None,
                    ..repository.clone()
                },
                now
            ),
            now
        );
        assert_eq!(
            next_harvest(
                &config,
                &Repository {
                    config_digest: None,
                    ..repository
                },
                now
            ),
            now
        );
    }

    #[test]
    fn a_failed_run_is_tried_again_with_growing_gaps() {
        let (config, repository) = harvested();
        let next = |failures| {
            next_harvest(
                &config,
                &Repository {
                    failures,
                    ..repository.clone()
                },
                at("10T04:00"),
            )
        };
        assert_eq!(
            [1, 3, 99].map(next),
            [at("10T04:01"), at("10T04:04"), at("10T06:00")]
        );
    }

    #[test]
    fn held_records_and_audits_have_their_own_timers() {
        let (config, repository) = harvested();
        let next = |due| {
            next_harvest(
                &config,
                &Repository {
                    first_due: Some(at(due)),
                    ..repository.clone()
                },
                at("10T04:00"),
            )
        };
        assert_eq!(
            ["10T03:30", "10T20:00"].map(next),
            [at("10T04:15"), at("10T20:00")]
        );
        assert_eq!(next_audit(&config, &repository), Some(at("17T04:00")));
        let failed = Repository {
            audit_tried: Some(at("17T04:00")),
            audit_error: Some("down".into()),
            ..repository
        };
        assert_eq!(next_audit(&config, &failed), Some(at("17T10:00")));
    }
}
