//! The figures of the yearly report. They are added up for each day as versions are recorded.

use std::collections::BTreeMap;

use anyhow::Result;
use jiff::Timestamp;
use jiff::civil::Date;
use rusqlite::params;
use serde::Serialize;

use super::{Day, FormatCount, Ledger, RepositoryId, Version};

const SECONDS_PER_DAY: i64 = 86_400;
/// Where every record has a copyright line of its own, the rarer ones are counted together.
const MAX_LICENSES: usize = 1000;
const OTHER_LICENSES: &str = "(other statements)";

/// The packages under one licence.
#[derive(Debug, Serialize)]
pub struct LicenseCount {
    pub license: Option<String>,
    pub packages: u64,
}

/// The days (UTC) from `since` to `until`, both included.
#[derive(Clone, Copy, Debug, Default)]
pub struct Period {
    pub since: Option<Date>,
    pub until: Option<Date>,
}

impl Period {
    /// The first and the last day, counted from 1970.
    fn bounds(self) -> (i64, i64) {
        let first = self.since.map_or(i64::MIN, day_number);
        let last = self.until.map_or(i64::MAX, day_number);
        (first, last)
    }
}

/// The number of days from 1970 to `date`.
pub(super) fn day_number(date: Date) -> i64 {
    date.duration_since(Date::constant(1970, 1, 1)).as_secs() / SECONDS_PER_DAY
}

/// The packages of each month (`YYYY-MM`) that has any.
pub fn packages_by_month(days: &[Day]) -> BTreeMap<String, u64> {
    let mut by_month = BTreeMap::new();
    for day in days {
        let midnight = Timestamp::from_second(day.day * SECONDS_PER_DAY).unwrap_or_default();
        let date = jiff::tz::Offset::UTC.to_datetime(midnight);
        *by_month.entry((date.year(), date.month())).or_default() += day.packages;
    }
    by_month
        .into_iter()
        .map(|((year, month), packages)| (format!("{year:04}-{month:02}"), packages))
        .collect()
}

/// What was written for one repository in a period. Each breakdown adds up to the totals.
#[derive(Debug, Serialize)]
pub struct Stats {
    pub repository: String,
    pub packages: u64,
    pub files: u64,
    pub bytes: u64,
    pub by_month: BTreeMap<String, u64>,
    /// The most frequent format comes first, as does the most frequent licence.
    pub by_format: Vec<FormatCount>,
    pub by_license: Vec<LicenseCount>,
}

impl Ledger {
    /// Adds a new version to the totals of its day.
    pub(super) fn count_version(&self, repository: RepositoryId, version: &Version) -> Result<()> {
        let day = version.time.as_second() / SECONDS_PER_DAY;
        let sql = "INSERT INTO days VALUES (?1, ?2, 1, ?3)
            ON CONFLICT DO UPDATE SET packages = packages + 1, bytes = bytes + ?3";
        self.execute(sql, (repository, day, version.bytes))?;

        let mut inventory = version.inventory.clone().unwrap_or_default();
        let sql = "INSERT INTO license_days VALUES (?1, ifnull(?2, ''), ?3, 1)
            ON CONFLICT DO UPDATE SET packages = packages + 1";
        self.execute(sql, (repository, inventory.license, day))?;

        if inventory.formats.is_empty() {
            inventory.formats.push(FormatCount {
                files: version.files,
                bytes: version.bytes,
                ..FormatCount::default()
            });
        }
        let sql = "INSERT INTO format_days VALUES (?1, ifnull(?2, ''), ifnull(?3, ''), ?4, ?5, ?6)
            ON CONFLICT DO UPDATE SET files = files + ?5, bytes = bytes + ?6";
        for count in inventory.formats {
            let values = params![
                repository,
                count.media_type,
                count.puid,
                day,
                count.files,
                count.bytes
            ];
            self.execute(sql, values)?;
        }
        Ok(())
    }

    /// The figures of a repository at one instant. One that has never run has zeros.
    pub fn stats(&self, name: &str, period: Period) -> Result<Stats> {
        self.snapshot(|ledger| {
            let repository = ledger.repository(name)?.unwrap_or_default().id;
            let (first, last) = period.bounds();
            let mut days = ledger.days(repository)?;
            days.retain(|day| (first..=last).contains(&day.day));
            let packages = days.iter().map(|day| day.packages).sum();
            let by_format = ledger.formats(repository, period)?;
            Ok(Stats {
                repository: name.to_owned(),
                packages,
                files: by_format.iter().map(|count| count.files).sum(),
                bytes: by_format.iter().map(|count| count.bytes).sum(),
                by_month: packages_by_month(&days),
                by_format,
                by_license: ledger.licenses(repository, period, packages)?,
            })
        })
    }

    /// The files of each format that were packaged in a period, the most frequent first.
    pub fn formats(&self, repository: RepositoryId, period: Period) -> Result<Vec<FormatCount>> {
        let (first, last) = period.bounds();
        let sql = "SELECT nullif(media_type, ''), nullif(puid, ''), sum(files), sum(bytes)
            FROM format_days WHERE repository = ?1 AND day BETWEEN ?2 AND ?3
            GROUP BY media_type, puid ORDER BY 3 DESC, 1, 2";
        self.all(sql, (repository, first, last), |row| {
            Ok(FormatCount {
                media_type: row.get(0)?,
                puid: row.get(1)?,
                files: row.get(2)?,
                bytes: row.get(3)?,
            })
        })
    }

    fn licenses(
        &self,
        repository: RepositoryId,
        period: Period,
        all_packages: u64,
    ) -> Result<Vec<LicenseCount>> {
        let (first, last) = period.bounds();
        let sql = "SELECT nullif(license, ''), sum(packages) FROM license_days
            WHERE repository = ?1 AND day BETWEEN ?2 AND ?3
            GROUP BY license ORDER BY 2 DESC, 1 LIMIT ?4";
        let mut counts = self.all(sql, (repository, first, last, MAX_LICENSES), |row| {
            let (license, packages) = row.try_into()?;
            Ok(LicenseCount { license, packages })
        })?;
        let named: u64 = counts.iter().map(|count| count.packages).sum();
        if named < all_packages {
            counts.push(LicenseCount {
                license: Some(OTHER_LICENSES.into()),
                packages: all_packages - named,
            });
        }
        Ok(counts)
    }
}
