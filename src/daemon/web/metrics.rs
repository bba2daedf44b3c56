//! `/metrics`. Every figure comes from the ledger, so a restart resets none.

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

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels = Vec<(&'static str, String)>;
/// A name, a help text, and how to get one repository's value.
type Metric<T> = (&'static str, &'static str, fn(&RepositoryStatus) -> T);

const GAUGES: [Metric<i64>; 8] = [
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
    ("running", "Whether a run is going on", |status| {
        status.running.into()
    }),
    (
        "failing",
        "Whether the config is broken, or the last harvest or audit did not complete",
        |status| (status.health == Health::Failing).into(),
    ),
    (
        "config_broken",
        "Whether the config file has an error",
        |status| status.is_config_broken.into(),
    ),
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

/// The metrics of every repository that has a config, as OpenMetrics text.
pub async fn metrics(State(web): State<WebState>) -> Result<impl IntoResponse, PageError> {
    let mut statuses = web.statuses().await?;
    // A repository that was given up must not raise alerts for ever.
    statuses.retain(|status| status.health != Health::Retired);
    let labels = |status: &RepositoryStatus| vec![("repository", status.repository.clone())];
    let mut registry = Registry::with_prefix("oai2sip");

    let records = Family::<Labels, Gauge>::default();
    for status in &statuses {
        for (state, number) in &status.counts {
            let mut labels = labels(status);
            labels.push(("state", state.to_string()));
            records.get_or_create(&labels).set(i64::try_from(*number)?);
        }
    }
    registry.register("records", "Records by state", records);
    let deposits = Family::<Labels, Gauge>::default();
    for status in &statuses {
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
        let family = Family::<Labels, Gauge>::default();
        for status in &statuses {
            family.get_or_create(&labels(status)).set(value(status));
        }
        registry.register(name, help, family);
    }
    for (name, help, value) in COUNTERS {
        let family = Family::<Labels, Counter>::default();
        for status in &statuses {
            family.get_or_create(&labels(status)).inc_by(value(status));
        }
        registry.register(name, help, family);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry)?;
    Ok(([(header::CONTENT_TYPE, CONTENT_TYPE)], text))
}
