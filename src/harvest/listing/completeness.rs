//! What the passes over one window prove. No I/O.

use jiff::Timestamp;

use super::walk::Pass;

/// What is known of a window.
#[derive(Debug, PartialEq, Eq)]
pub enum Completeness {
    Complete,
    /// The passes ended properly and agree, but on fewer records than were announced.
    FewerThanAnnounced,
    /// Some of its records may not have come.
    Unknown,
}

/// The passes over one window so far.
#[derive(Debug, Default)]
pub struct Evidence {
    /// The first `responseDate`.
    pub started: Option<Timestamp>,
    pub announced: u64,
    /// How many different records came, at least.
    pub known: u64,
    /// The records that no pass over any window had brought before.
    pub found: u64,
    /// How many records the longest pass brought.
    pub reach: u64,
    /// Whether the last pass ended as if a page were lost.
    pub ended_suspiciously: bool,
    pub datestamps: Vec<Timestamp>,
    /// How many records are known to exist, because a pass broke with a token in hand.
    at_least: u64,
    ended_passes: u32,
}

impl Evidence {
    /// Adds a pass, and says what is known now. `None`: another pass may settle it. A list of fewer
    /// records than `former_size` needs a second pass that agrees.
    pub fn add(&mut self, pass: &Pass, former_size: u64) -> Option<Completeness> {
        let distinct = pass.position.distinct;
        let agrees = self.ended_passes > 0 && pass.found == 0;
        self.started = self.started.or(pass.position.started);
        self.announced = self.announced.max(pass.position.announced.unwrap_or(0));
        self.known = distinct.max(self.known + pass.found);
        self.found += pass.found;
        self.reach = self.reach.max(distinct);
        self.ended_suspiciously = pass.ended_suspiciously;
        self.datestamps.extend(&pass.datestamps);
        if pass.broken.is_some() {
            self.at_least = self.at_least.max(distinct + u64::from(pass.pages > 0));
            return None;
        }
        self.ended_passes += 1;
        if self.known < self.announced {
            return agrees.then_some(Completeness::FewerThanAnnounced);
        } else if self.known < self.at_least {
            return agrees.then_some(Completeness::Unknown);
        }
        // A size that the list has outgrown proves nothing.
        let adds_up = self.known == self.announced && self.announced > 0;
        let is_smooth =
            !pass.position.repeated && !pass.ended_suspiciously && distinct == self.known;
        (agrees || (adds_up || is_smooth) && self.known >= former_size)
            .then_some(Completeness::Complete)
    }
}

#[cfg(test)]
mod tests {
    use super::super::walk::{ListError, Position};
    use super::Completeness::*;
    use super::*;

    /// A pass that ended properly with `distinct` records, `found` of them new.
    fn ended(distinct: u64, found: u64, announced: u64) -> Pass {
        Pass {
            position: Position {
                distinct,
                announced: Some(announced),
                ..Position::default()
            },
            found,
            pages: 1,
            ..Pass::default()
        }
    }

    fn ended_suspiciously(pass: Pass) -> Pass {
        Pass {
            ended_suspiciously: true,
            ..pass
        }
    }

    fn broken(pass: Pass) -> Pass {
        Pass {
            broken: Some(ListError::LostPlace),
            ..pass
        }
    }

    #[test]
    fn only_passes_that_add_up_or_agree_cover_a_window() {
        let cases = [
            (vec![ended(9, 9, 9)], Some(Complete)),
            (vec![ended(9, 9, 0)], Some(Complete)),
            (vec![ended(9, 9, 2)], Some(Complete)),
            (vec![ended_suspiciously(ended(9, 9, 9))], Some(Complete)),
            (vec![ended_suspiciously(ended(9, 9, 0))], None),
            (vec![ended_suspiciously(ended(9, 9, 2))], None),
            (
                vec![
                    ended_suspiciously(ended(9, 9, 0)),
                    ended_suspiciously(ended(9, 0, 0)),
                ],
                Some(Complete),
            ),
            (vec![ended(5, 5, 9)], None),
            (vec![ended(5, 5, 9), ended(7, 4, 9)], Some(Complete)),
            (vec![ended(5, 5, 9), ended(7, 2, 9)], None),
            (
                vec![ended(5, 5, 9), ended(5, 0, 0)],
                Some(FewerThanAnnounced),
            ),
            (vec![broken(ended(5, 5, 0)), ended(9, 4, 0)], Some(Complete)),
            (vec![broken(ended(5, 5, 0)), ended(5, 0, 0)], None),
            (
                vec![broken(ended(5, 5, 0)), ended(5, 0, 0), ended(5, 0, 0)],
                Some(Unknown),
            ),
            (vec![broken(ended(5, 5, 9)), ended(0, 0, 0)], None),
        ];
        for (number, (passes, expected)) in cases.into_iter().enumerate() {
            let mut evidence = Evidence::default();
            let findings: Vec<_> = passes.iter().map(|pass| evidence.add(pass, 0)).collect();
            assert_eq!(findings.last(), Some(&expected), "case {number}");
        }
    }
}
