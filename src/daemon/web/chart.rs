//! Packages per day, as the bars of a small chart.

use jiff::Timestamp;

use crate::ledger::Day;
use crate::support::text::count;

const DAYS: i64 = 30;
const SECONDS_PER_DAY: i64 = 86_400;
/// The height of the chart and the width of a day, in the units of the SVG in `overview.html`.
const HEIGHT: u64 = 40;
const DAY_WIDTH: i64 = 10;
/// A single package must show beside a first harvest of thousands.
const LOWEST_BAR: u64 = 2;

/// The packages of one day.
pub struct Bar {
    pub x: i64,
    pub y: u64,
    pub height: u64,
    pub label: String,
}

/// The packages of one repository in the last 30 days.
pub struct Chart {
    pub bars: Vec<Bar>,
    pub caption: String,
}

impl Chart {
    /// The chart whose last day is that of `now`.
    pub fn new(days: &[Day], now: Timestamp) -> Self {
        let today = now.as_second() / SECONDS_PER_DAY;
        let first = today - DAYS + 1;
        let shown: Vec<_> = days
            .iter()
            .filter(|day| (first..=today).contains(&day.day))
            .collect();
        let most = shown.iter().map(|day| day.packages).fold(1, u64::max);
        let total = shown.iter().map(|day| day.packages).sum();
        let mut bars = Vec::new();
        for day in shown {
            let height = (day.packages * HEIGHT / most).max(LOWEST_BAR);
            let midnight = Timestamp::from_second(day.day * SECONDS_PER_DAY).unwrap_or_default();
            let date = midnight.strftime("%Y-%m-%d");
            bars.push(Bar {
                x: (day.day - first) * DAY_WIDTH,
                y: HEIGHT - height,
                height,
                label: format!("{date}: {}", count(day.packages, "package")),
            });
        }
        let caption = format!("{} in the last {DAYS} days", count(total, "package"));
        Self { bars, caption }
    }
}
