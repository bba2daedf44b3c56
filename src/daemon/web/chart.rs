//! Packages per day, as the bars of a small chart.

use jiff::Timestamp;

use crate::ledger::Day;
use crate::support::text::count;

pub const DAYS: i64 = 30;
const HEIGHT: u64 = 40;

pub struct Bar {
    pub x: i64,
    pub y: u64,
    pub height: u64,
    pub label: String,
}

pub struct Chart {
    pub bars: Vec<Bar>,
    pub caption: String,
}

impl Chart {
    pub fn new(days: &[Day], now: Timestamp) -> Self {
        let first = now.as_second() / 86_400 - DAYS + 1;
        let shown: Vec<_> = days
            .iter()
            .filter(|day| (first..first + DAYS).contains(&day.day))
            .collect();
        let most = shown
            .iter()
            .map(|day| day.packages)
            .max()
            .unwrap_or(0)
            .max(1);
        let bar = |day: &&Day| {
            // A single package must show beside a first harvest of thousands.
            let height = (day.packages * HEIGHT / most).max(2);
            let date = Timestamp::from_second(day.day * 86_400)
                .unwrap_or_default()
                .strftime("%Y-%m-%d");
            Bar {
                x: (day.day - first) * 10,
                y: HEIGHT - height,
                height,
                label: format!("{date}: {}", count(day.packages, "package")),
            }
        };
        let caption = format!(
            "{} in the last {DAYS} days",
            count(shown.iter().map(|day| day.packages).sum(), "package")
        );
        Self {
            bars: shown.iter().map(bar).collect(),
            caption,
        }
    }
}
