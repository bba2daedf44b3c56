//! Ranges of datestamps, and how one is split into ranges that a server can list to the end.

use jiff::Timestamp;

use crate::oai::Granularity;

/// The datestamps that a request asks for. Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub from: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

/// Smaller windows that together hold all that the whole one does.
#[derive(Debug, PartialEq, Eq)]
pub enum WindowSplit {
    /// The windows overlap at the cuts, because some servers leave out what lies on a bound.
    Overlapping(Vec<Window>),
    /// All that was seen lies on one bound. `bound` is that day or second alone.
    OffBound { bound: Window, rest: Window },
    /// The window is a single day or second, or nothing was seen in it.
    Impossible,
}

impl Window {
    pub fn new(from: Option<Timestamp>, until: Option<Timestamp>) -> Self {
        Self { from, until }
    }

    pub fn is_dated(self) -> bool {
        self.from.is_some() || self.until.is_some()
    }

    /// Cuts at the oldest, the middle and the newest of the datestamps that were `seen` inside.
    /// If the server sorts by date, that gets past all that was seen. If not, it halves the window.
    pub fn split(self, seen: &[Timestamp], granularity: Granularity) -> WindowSplit {
        let floor = |moment| granularity.floor(moment);
        let from = self.from.map(floor);
        let until = self.until.map(floor);
        let mut seen: Vec<Timestamp> = seen.iter().copied().map(floor).collect();
        seen.sort_unstable();

        let mut inside = seen.clone();
        inside.retain(|moment| from.is_none_or(|from| from < *moment));
        inside.retain(|moment| until.is_none_or(|until| *moment < until));
        if let (Some(&oldest), Some(&newest)) = (inside.first(), inside.last()) {
            let middle = inside[inside.len() / 2];
            let mut bounds = vec![from, Some(oldest), Some(middle), Some(newest), until];
            bounds.dedup();
            let windows = bounds.windows(2).map(|pair| Self::new(pair[0], pair[1]));
            return WindowSplit::Overlapping(windows.collect());
        }
        if from == until {
            return WindowSplit::Impossible;
        }
        if let Some(first) = from
            && seen.contains(&first)
        {
            return WindowSplit::OffBound {
                bound: Self::new(from, from),
                rest: Self::new(Some(first + granularity.unit()), until),
            };
        }
        if let Some(last) = until
            && seen.contains(&last)
        {
            return WindowSplit::OffBound {
                bound: Self::new(until, until),
                rest: Self::new(from, Some(last - granularity.unit())),
            };
        }
        WindowSplit::Impossible
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn day(number: i64) -> Timestamp {
        Timestamp::from_second((15_000 + number) * 86_400).unwrap()
    }

    fn holds(window: &Window, day: Timestamp) -> bool {
        window.from.is_none_or(|from| from <= day) && window.until.is_none_or(|until| day <= until)
    }

    proptest! {
        #![proptest_config(crate::support::seeded())]

        #[test]
        fn a_window_of_several_days_with_a_record_splits_into_smaller_ones_that_leave_out_no_day(
            from in prop::option::of(0..4_i64),
            until in prop::option::of(3..7_i64),
            seen in prop::collection::vec(0..7_i64, 0..6),
        ) {
            let whole = Window::new(from.map(day), until.map(day));
            let seen: Vec<_> = seen.into_iter().map(day).collect();
            let is_one_day = from.is_some() && from == until;
            let can_be_split = !is_one_day && seen.iter().any(|day| holds(&whole, *day));
            let pieces = match whole.split(&seen, Granularity::Days) {
                WindowSplit::Overlapping(pieces) => pieces,
                WindowSplit::OffBound { bound, rest } => vec![bound, rest],
                WindowSplit::Impossible => Vec::new(),
            };
            prop_assert_eq!(can_be_split, !pieces.is_empty());
            prop_assert!(!pieces.contains(&whole));
            for day in (-2..9).map(day) {
                let is_in_a_piece = pieces.iter().any(|piece| holds(piece, day));
                prop_assert_eq!(can_be_split && holds(&whole, day), is_in_a_piece);
            }
        }
    }
}
