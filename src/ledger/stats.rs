//! The figures of the yearly report. They are added up for each day as versions are recorded.

use std::collections::BTreeMap;

use anyhow::Result;
use jiff::Timestamp;
use jiff::civil::Date;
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

/// Adds to a number of packages or files, and to their size.
fn add((total_count, total_bytes): &mut (u64, u64), count: u64, bytes: u64) {
    *total_count = total_count.saturating_add(count);
    *total_bytes = total_bytes.saturating_add(bytes);
}

impl Ledger {
    /// Adds new versions to the totals of their days.
    pub(super) fn count_versions(
        &self,
        repository: RepositoryId,
        versions: &[&Version],
    ) -> Result<()> {
        let mut days = BTreeMap::new();
        let mut licenses = BTreeMap::new();
        let mut formats = BTreeMap::new();
        for version in versions {
            let day = version.time.as_second() / SECONDS_PER_DAY;
            add(days.entry(day).or_default(), 1, version.bytes);
            let inventory = version.inventory.as_ref();
            let license = inventory.and_then(|it| it.license.as_deref());
            *licenses.entry((license, day)).or_insert(0) += 1_u64;
            let counts = inventory.map_or(&[][..], |it| &it.formats);
            for count in counts {
                let format = (count.media_type.as_deref(), count.puid.as_deref(), day);
                add(formats.entry(format).or_default(), count.files, count.bytes);
            }
            if counts.is_empty() {
                let unknown = formats.entry((None, None, day)).or_default();
                add(unknown, version.files, version.bytes);
            }
        }

        let sql = "INSERT INTO days VALUES (?1, ?2, ?3, ?4)
            ON CONFLICT DO UPDATE SET packages = packages + ?3, bytes = bytes + ?4";
        for (day, (packages, bytes)) in days {
            self.execute(sql, (repository, day, packages, bytes))?;
        }
        let sql = "INSERT INTO license_days VALUES (?1, ifnull(?2, ''), ?3, ?4)
            ON CONFLICT DO UPDATE SET packages = packages + ?4";
        for ((license, day), packages) in licenses {
            self.execute(sql, (repository, license, day, packages))?;
        }
        let sql = "INSERT INTO format_days VALUES (?1, ifnull(?2, ''), ifnull(?3, ''), ?4, ?5, ?6)
            ON CONFLICT DO UPDATE SET files = files + ?5, bytes = bytes + ?6";
        for ((media_type, puid, day), (files, bytes)) in formats {
            self.execute(sql, (repository, media_type, puid, day, files, bytes))?;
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
