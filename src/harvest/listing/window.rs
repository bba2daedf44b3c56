//! Ranges of datestamps, and cutting one into pieces that a server can list to the end.

use jiff::Timestamp;

use crate::oai::Granularity;

/// The datestamps that a request asks for, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub from: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

/// Smaller windows that together hold all that the whole does.
#[derive(Debug, PartialEq, Eq)]
pub enum Pieces {
    /// They overlap at the cuts, as some servers leave out what lies on a bound.
    Cut(Vec<Window>),
    /// All that was seen lies on one bound: that day or second, and then the rest.
    Peeled([Window; 2]),
    None,
}

impl Window {
    pub fn is_dated(self) -> bool {
        self.from.is_some() || self.until.is_some()
    }

    /// Cuts at the oldest, the middle and the newest of the datestamps that were `seen` inside. That
    /// gets on by all that was seen if the server sorts by date, and halves the window if not.
    pub fn pieces(self, seen: &[Timestamp], granularity: Granularity) -> Pieces {
        let floor = |moment| granularity.floor(moment);
        let (from, until) = (self.from.map(floor), self.until.map(floor));
        let mut seen: Vec<_> = seen.iter().copied().map(floor).collect();
        seen.sort_unstable();
        let is_inside = |moment: &&Timestamp| {
            from.is_none_or(|from| from < **moment) && until.is_none_or(|until| **moment < until)
        };
        let inside: Vec<_> = seen.iter().filter(is_inside).copied().collect();
        if let (Some(oldest), Some(newest)) = (inside.first(), inside.last()) {
            let mut bounds = vec![
                from,
                Some(*oldest),
                Some(inside[inside.len() / 2]),
                Some(*newest),
                until,
            ];
            bounds.dedup();
            return Pieces::Cut(
                bounds
                    .windows(2)
                    .map(|pair| Self {
                        from: pair[0],
                        until: pair[1],
                    })
                    .collect(),
            );
        }
        let on =
            |bound: Option<Timestamp>| bound.filter(|bound| seen.contains(bound) && from != until);
        match (on(from), on(until)) {
            (Some(first), _) => Pieces::Peeled([
                Self { from, until: from },
                Self {
                    from: Some(first + granularity.unit()),
                    until,
                },
            ]),
            (_, Some(last)) => Pieces::Peeled([
                Self { from: until, until },
                Self {
                    from,
                    until: Some(last - granularity.unit()),
                },
            ]),
            _ => Pieces::None,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn day(number: i64) -> Timestamp {
        Timestamp::from_second((15_000 + number) * 86_400).unwrap()
    }

    proptest! {
        #![proptest_config(crate::support::seeded())]

        #[test]
        fn pieces_are_smaller_and_leave_out_no_day(
            from in prop::option::of(0..4_i64),
            until in prop::option::of(3..7_i64),
            seen in prop::collection::vec(0..7_i64, 0..6),
        ) {
            let whole = Window { from: from.map(day), until: until.map(day) };
            let pieces = match whole.pieces(&seen.into_iter().map(day).collect::<Vec<_>>(), Granularity::Days) {
                Pieces::Cut(pieces) => pieces,
                Pieces::Peeled(pieces) => pieces.into(),
                Pieces::None => return Ok(()),
            };
            let has = |window: &Window, day| window.from.is_none_or(|from| from <= day) && window.until.is_none_or(|until| day <= until);
            prop_assert!(!pieces.contains(&whole));
            for day in (-2..9).map(day) {
                prop_assert_eq!(has(&whole, day), pieces.iter().any(|piece| has(piece, day)));
            }
        }
    }
}
