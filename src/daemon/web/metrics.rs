//! `/metrics`. Every figure comes from the ledger or the disks, so a restart resets none.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use jiff::Timestamp;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::state::{PageError, WebState};
use crate::daemon::status::{Health, RepositoryStatus};
use crate::ledger::{Ledger, Reason};
use crate::notify::Disks;
use crate::support::{blocking, disk};

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type MetricLabels = Vec<(&'static str, String)>;
/// A name, a help text, and how to get one repository's value.
type Metric<T> = (&'static str, &'static str, fn(&RepositoryStatus) -> T);

const GAUGES: [Metric<i64>; 12] = [
    (
        "last_success_timestamp_seconds",
        "When a harvest last completed; 0 if none has",
        |status| seconds(status.last_success),
    ),
    (
        "last_run_timestamp_seconds",
        "When the last harvest started; 0 if none has",
        |status| seconds(status.last_run),
    ),
    (
        "next_run_timestamp_seconds",
        "When the next harvest is due",
        |status| seconds(status.next_run),
    ),
    (
        "harvest_due_timestamp_seconds",
        "The first time in the schedule after the last complete harvest; 0 if none has completed",
        // Without a config there is no schedule, and the harvest counts as due at once.
        |status| seconds(status.harvest_due.or(status.last_success)),
    ),
    ("running", "Whether a run is going on", |status| {
        status.running.into()
    }),
    (
        "failing",
        "Whether the config is broken or gone, or the last harvest or audit did not complete",
        |status| matches!(status.health, Health::Failing | Health::Retired).into(),
    ),
    (
        "config_broken",
        "Whether the config file has an error",
        |status| status.is_config_broken.into(),
    ),
    (
        "config_missing",
        "Whether the config file is gone, although the repository has not been given up",
        |status| (status.health == Health::Retired).into(),
    ),
    (
        "updates_held",
        "New versions that wait for --accept-updates",
        held_updates,
    ),
    ("warnings", "Warnings in status", |status| {
        gauge_value(status.warnings.len() as u64)
    }),
    (
        "deposit_failing",
        "Whether the last deposit run could not use Rosetta or the deposit folder",
        |status| status.deposit_error.is_some().into(),
    ),
    (
        "deposits_undecided",
        "Refused and unknown packages that have not been skipped",
        |status| status.undecided_deposits.cast_signed(),
    ),
];
const COUNTERS: [Metric<u64>; 3] = [
    ("packages", "Packages written", |status| status.packages),
    (
        "package_bytes",
        "Bytes of content files in the packages written",
        |status| status.package_bytes,
    ),
    (
        "errors",
        "Failed runs, and failed attempts at records",
        |status| status.errors,
    ),
];

fn seconds(moment: Option<Timestamp>) -> i64 {
    moment.map_or(0, Timestamp::as_second)
}

fn gauge_value(number: u64) -> i64 {
    i64::try_from(number).unwrap_or(i64::MAX)
}

fn held_updates(status: &RepositoryStatus) -> i64 {
    let tallies = status.held.iter();
    let updates = tallies.filter(|tally| tally.reasons.contains(&Reason::UpdateHeld));
    gauge_value(updates.map(|tally| tally.records).sum())
}

/// Adds the room on each disk. A figure that a file system does not state is left out.
fn register_disks(registry: &mut Registry, disks: &Disks) {
    let [free_bytes, bytes, free_inodes, inodes] =
        [(); 4].map(|()| Family::<MetricLabels, Gauge>::default());
    for (name, folder) in disks.folders() {
        let Ok(capacity) = disk::capacity(folder) else {
            continue;
        };
        let labels = vec![("folder", name.to_owned())];
        for (supply, free, total) in [
            (capacity.bytes, &free_bytes, &bytes),
            (capacity.inodes, &free_inodes, &inodes),
        ] {
            if let Some(supply) = supply {
                free.get_or_create(&labels).set(gauge_value(supply.free));
                total.get_or_create(&labels).set(gauge_value(supply.total));
            }
        }
    }
    registry.register("disk_free_bytes", "Space left on the disk", free_bytes);
    registry.register("disk_size_bytes", "The size of the disk", bytes);
    registry.register("disk_free_inodes", "Inodes left on the disk", free_inodes);
    registry.register("disk_inodes", "All inodes of the disk", inodes);
}

/// The metrics of every repository that has not been given up, as OpenMetrics text.
pub async fn metrics(State(web): State<WebState>) -> Result<impl IntoResponse, PageError> {
    let statuses = web.statuses().await?;
    let last_backup = web.ledger.read(Ledger::last_backup).await?;
    let configs_folder = web.snapshot.borrow().configs_folder.clone();
    let disks = web.snapshot.borrow().disks.clone();
    let text = blocking(move || {
        let mut statuses = statuses;
        statuses.retain(|status| !status.is_given_up(&configs_folder));
        encode(&statuses, last_backup, &disks)
    });
    Ok(([(header::CONTENT_TYPE, CONTENT_TYPE)], text.await?))
}

fn encode(
    statuses: &[RepositoryStatus],
    last_backup: Option<Timestamp>,
    disks: &Disks,
) -> anyhow::Result<String> {
    let labels = |status: &RepositoryStatus| vec![("repository", status.repository.clone())];
    let mut registry = Registry::with_prefix("oai2sip");
    register_disks(&mut registry, disks);
    let backup: Gauge = Gauge::default();
    backup.set(seconds(last_backup));
    let help = "When `backup` last completed; 0 if it never has";
    registry.register("last_backup_timestamp_seconds", help, backup);

    let records = Family::<MetricLabels, Gauge>::default();
    for status in statuses {
        for (state, number) in &status.counts {
            let mut labels = labels(status);
            labels.push(("state", state.to_string()));
            records.get_or_create(&labels).set(i64::try_from(*number)?);
        }
    }
    registry.register("records", "Records by state", records);
    let deposits = Family::<MetricLabels, Gauge>::default();
    for status in statuses {
        for (state, number) in &status.deposits {
            let mut labels = labels(status);
            labels.push(("state", state.to_string()));
            deposits.get_or_create(&labels).set(i64::try_from(*number)?);
        }
    }
    registry.register(
        "deposits",
        "Packages by the state of their deposit",
        deposits,
    );
    for (name, help, value) in GAUGES {
        let family = Family::<MetricLabels, Gauge>::default();
        for status in statuses {
            family.get_or_create(&labels(status)).set(value(status));
        }
        registry.register(name, help, family);
    }
    for (name, help, value) in COUNTERS {
        let family = Family::<MetricLabels, Counter>::default();
        for status in statuses {
            family.get_or_create(&labels(status)).inc_by(value(status));
        }
        registry.register(name, help, family);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry)?;
    Ok(text)
}
