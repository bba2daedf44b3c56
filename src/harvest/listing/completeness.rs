//! Decides whether the passes over one window have brought all its records. No I/O.

use jiff::Timestamp;

use super::pass::Pass;

/// What is known of a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Completeness {
    Complete,
    /// The passes ended properly and agree, but on fewer records than were announced.
    FewerThanAnnounced,
    /// Some of the window's records may not have come.
    Unknown,
}

/// What the passes over one window have shown so far.
#[derive(Debug, Default)]
pub struct Evidence {
    /// The first `responseDate`.
    pub started: Option<Timestamp>,
    pub newest_datestamp: Option<Timestamp>,
    /// The largest `completeListSize`.
    pub announced: u64,
    /// At least this many different records have come.
    pub known: u64,
    /// How many records came that no pass over any window had brought before.
    pub found: u64,
    /// How many records the longest pass has brought.
    pub longest_pass: u64,
    /// Whether the last pass ended as if a page were lost.
    pub ended_suspiciously: bool,
    /// A sample of the datestamps that came.
    pub datestamps: Vec<Timestamp>,
    /// So many records must exist, because a pass broke off while it had a token for more.
    known_to_exist: u64,
    finished_passes: u32,
}

impl Evidence {
    /// Adds a pass, and says what is known now. `None` means that another pass may settle it.
    ///
    /// `former_size` is how many records the same window had last time. A list that is shorter
    /// than that needs a second pass that agrees.
    pub fn add(&mut self, pass: &Pass, former_size: u64) -> Option<Completeness> {
        let distinct = pass.position.distinct;
        let agrees_with_earlier_pass = self.finished_passes > 0 && pass.found == 0;
        self.started = self.started.or(pass.position.started);
        self.newest_datestamp = self.newest_datestamp.max(pass.position.newest);
        self.announced = self.announced.max(pass.position.announced.unwrap_or(0));
        self.known = distinct.max(self.known + pass.found);
        self.found += pass.found;
        self.longest_pass = self.longest_pass.max(distinct);
        self.ended_suspiciously = pass.ended_suspiciously;
        self.datestamps.extend(&pass.datestamps);
        if pass.error.is_some() {
            let had_token_for_more = u64::from(pass.pages > 0);
            self.known_to_exist = self.known_to_exist.max(distinct + had_token_for_more);
            return None;
        }
        self.finished_passes += 1;

        if agrees_with_earlier_pass {
            return Some(if self.known < self.announced {
                Completeness::FewerThanAnnounced
            } else if self.known < self.known_to_exist {
                Completeness::Unknown
            } else {
                Completeness::Complete
            });
        }
        if self.known < self.announced.max(self.known_to_exist).max(former_size) {
            return None;
        }
        // An announced size that the list has outgrown proves nothing.
        let matches_announced_size = self.announced > 0 && self.known == self.announced;
        let went_smoothly =
            !pass.position.repeated && !pass.ended_suspiciously && distinct == self.known;
        (matches_announced_size || went_smoothly).then_some(Completeness::Complete)
    }
}

#[cfg(test)]
mod tests {
    use super::Completeness::*;
    use super::*;
    use crate::harvest::listing::pass::{ListError, Position};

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

    fn suspicious(pass: Pass) -> Pass {
        Pass {
            ended_suspiciously: true,
            ..pass
        }
    }

    fn broken(pass: Pass) -> Pass {
        Pass {
            error: Some(ListError::LostPlace),
            ..pass
        }
    }

    #[test]
    fn only_passes_that_add_up_or_agree_cover_a_window() {
        let cases = [
            (vec![ended(9, 9, 9)], Some(Complete)),
            (vec![ended(9, 9, 0)], Some(Complete)),
            (vec![ended(9, 9, 2)], Some(Complete)),
            (vec![suspicious(ended(9, 9, 9))], Some(Complete)),
            (vec![suspicious(ended(9, 9, 0))], None),
            (vec![suspicious(ended(9, 9, 2))], None),
            (
                vec![suspicious(ended(9, 9, 0)), suspicious(ended(9, 0, 0))],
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
