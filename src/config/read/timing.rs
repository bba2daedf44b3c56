//! The settings that say when a repository is harvested and audited.

use std::time::Duration;

use jiff::tz::TimeZone;

use super::convert::positive_duration;
use crate::config::setting::{ConfigResult, Setting};
use crate::config::{Intervals, Schedule};
use crate::support::units::parse_duration;

const DEFAULT_SCHEDULE: &str = "30 2 * * *";
const DAY: Duration = Duration::from_hours(24);

/// Reads `<schedule>`.
pub fn read_schedule(root: Setting) -> ConfigResult<Schedule> {
    let zone = root.child_attribute("schedule", "timezone", time_zone)?;
    let zone = zone.unwrap_or_else(TimeZone::system);
    let parse = |line: &str| Schedule::parse(line, zone.clone());
    match root.child("schedule") {
        Some(setting) => setting.text(parse),
        None => {
            parse(DEFAULT_SCHEDULE).map_err(|advice| root.error("there is no schedule", &advice))
        }
    }
}

fn time_zone(name: &str) -> Result<TimeZone, String> {
    TimeZone::get(name).map_err(|_| "write a zone that tzdata knows, such as Europe/Berlin".into())
}

/// Reads `<intervals>`.
pub fn read_intervals(root: Setting) -> ConfigResult<Intervals> {
    let overlap = root.child_attribute("intervals", "overlap", parse_duration)?;
    let audit = root.child_attribute("intervals", "audit", duration_or_never)?;
    let files = root.child_attribute("intervals", "files", duration_or_never)?;
    let restricted = root.child_attribute("intervals", "restricted", positive_duration)?;
    Ok(Intervals {
        overlap: overlap.unwrap_or(3 * DAY),
        audit: audit.unwrap_or(Some(7 * DAY)),
        files: files.flatten(),
        restricted: restricted.unwrap_or(7 * DAY),
    })
}

fn duration_or_never(text: &str) -> Result<Option<Duration>, String> {
    if text.eq_ignore_ascii_case("never") {
        return Ok(None);
    }
    positive_duration(text).map(Some)
}
