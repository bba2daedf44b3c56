//! Packages by month, as the bars of a chart.

use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{Timestamp, ToSpan};

use crate::ledger::{Day, packages_by_month};
use crate::support::text::count;

/// A single package must show beside a first harvest of thousands.
const LOWEST_PERCENT: u64 = 3;

/// The packages of one month.
pub struct Bar {
    /// The month as `YYYY-MM`.
    pub month: String,
    /// What stands below the bar, if anything does.
    pub tick: String,
    pub packages: u64,
    /// The bar's height, of which the highest has 100.
    pub percent: u64,
}

/// The packages of one repository in the last months.
pub struct Chart {
    pub bars: Vec<Bar>,
    pub caption: String,
}

impl Chart {
    /// The chart of so many `months`, of which the last is that of `now` in UTC.
    pub fn new(days: &[Day], months: i64, now: Timestamp) -> Self {
        let this_month = Offset::UTC.to_datetime(now).date().first_of_month();
        let first_month = this_month.saturating_sub((months - 1).months());
        let first_day = first_month
            .duration_since(Date::constant(1970, 1, 1))
            .as_hours()
            / 24;
        let by_month = packages_by_month(&days[days.partition_point(|day| day.day < first_day)..]);
        let most = by_month.values().copied().max().unwrap_or(0);
        let mut bars = Vec::new();
        for start in first_month.series(1.month()).take(months as usize) {
            let month = start.strftime("%Y-%m").to_string();
            let packages = by_month.get(&month).copied().unwrap_or(0);
            let tick = match start.month() {
                1 => start.year().to_string(),
                4 | 7 | 10 => start.strftime("%b").to_string(),
                _ => String::new(),
            };
            let percent = match packages {
                0 => 0,
                _ => (packages * 100 / most).max(LOWEST_PERCENT),
            };
            bars.push(Bar {
                month,
                tick,
                packages,
                percent,
            });
        }
        let total = bars.iter().map(|bar| bar.packages).sum();
        let caption = format!("{} in the last {months} months", count(total, "package"));
        Self { bars, caption }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_month_has_a_bar_and_one_package_shows_beside_thousands() {
        let day = |day, packages| Day {
            day,
            packages,
            bytes: 0,
        };
        let days = [day(30, 7), day(31, 1), day(90, 4000), day(119, 1000)];
        let chart = Chart::new(&days, 3, "1970-04-30T23:00Z".parse().unwrap());
        let bars: Vec<_> = chart
            .bars
            .iter()
            .map(|it| (&*it.month, it.percent))
            .collect();
        assert_eq!(bars, [("1970-02", 3), ("1970-03", 0), ("1970-04", 100)]);
        assert_eq!(chart.caption, "5,001 packages in the last 3 months");
    }
}
