//! Other ways to a list's records when its tokens do not lead to a believable end.

use anyhow::{Result, anyhow};

use super::Lister;
use super::completeness::{Completeness, Evidence};
use super::walk::{ListError, Position};
use super::window::{Pieces, Window};
use crate::oai::{Error, ListVerb};
use crate::support::text::count;

const MAX_SECOND_OPINIONS: usize = 3;
/// Cutting stops after this many unsettled windows in a row that brought no new record.
const MAX_FRUITLESS_WINDOWS: u32 = 16;

/// A window after the passes over it.
pub struct Attempt {
    pub window: Window,
    pub finding: Completeness,
    pub evidence: Evidence,
    /// The first thing that went wrong.
    broken: Option<ListError>,
}

impl Attempt {
    fn into_error(self) -> anyhow::Error {
        let Evidence {
            known, announced, ..
        } = self.evidence;
        let place = self
            .window
            .from
            .or(self.window.until)
            .map(|moment| format!(" around {moment:.0}"))
            .unwrap_or_default();
        match self.broken {
            Some(broken) => broken.into(),
            None if known < announced => {
                anyhow!(
                    "it ends after {} of {announced}{place}, however it is asked for; if the count is known to be wrong, see <announcedSize>",
                    count(known, "record")
                )
            }
            None => anyhow!("its passes do not agree on where it ends{place}"),
        }
    }
}

impl Lister<'_> {
    /// Lists a window by `verb`, and then by ListIdentifiers until the answers add up or agree.
    pub(super) async fn attempt(
        &mut self,
        verb: ListVerb,
        window: Window,
        position: Option<Position>,
        former_size: u64,
    ) -> Result<Attempt> {
        let mut attempt = Attempt {
            window,
            finding: Completeness::Unknown,
            evidence: Evidence::default(),
            broken: None,
        };
        let (mut verb, mut position) = (verb, position);
        for _ in 0..=MAX_SECOND_OPINIONS {
            let pass = self.pass(verb, window, position.take()).await?;
            if let Some(finding) = attempt.evidence.add(&pass, former_size) {
                return Ok(Attempt { finding, ..attempt });
            }
            if let Some(broken) = pass.broken {
                // An error of the protocol at the very start means a wrong request.
                let is_wrong =
                    pass.pages == 0 && matches!(broken, ListError::Failed(Error::Protocol { .. }));
                if broken.is_hopeless() {
                    return Err(broken.into());
                }
                attempt.broken.get_or_insert(broken);
                if is_wrong || verb == ListVerb::Identifiers {
                    break;
                }
            }
            verb = ListVerb::Identifiers;
        }
        Ok(attempt)
    }

    /// Cuts windows until each is covered. Some servers cannot page far, and some cap their lists.
    pub(super) async fn cover_in_pieces(&mut self, whole: Attempt) -> Result<()> {
        let is_check = whole.finding == Completeness::FewerThanAnnounced && whole.broken.is_none();
        let mut search = WindowSplitter {
            is_check,
            reach: whole.evidence.reach,
            ..WindowSplitter::default()
        };
        search.unsettled.push(whole);
        while let Some(attempt) = search.unsettled.pop() {
            let pieces = attempt
                .window
                .pieces(&attempt.evidence.datestamps, self.granularity().await?);
            let is_peeled = matches!(pieces, Pieces::Peeled(_));
            for (index, window) in search.next_windows(attempt, pieces).into_iter().enumerate() {
                let verb = if search.is_check {
                    ListVerb::Identifiers
                } else {
                    self.verb()
                };
                search.take_in(
                    self.attempt(verb, window, None, 0).await?,
                    is_peeled && index == 0,
                );
            }
        }
        let is_loss = !search.is_check && search.has_mute_bound;
        let mute = is_loss
            .then(|| anyhow!("it cannot be listed to its end, and the server gives nothing for a single datestamp"));
        search.failure.or(mute).map_or(Ok(()), Err)
    }
}

/// The state of cutting one list into windows.
#[derive(Default)]
struct WindowSplitter {
    /// The list is only short, and no window has found a record that it held back. A wrong size is
    /// then likelier than a cap.
    is_check: bool,
    /// How many records the server has shown that it can give in one list.
    reach: u64,
    unsettled: Vec<Attempt>,
    /// Short windows that are put down to a wrong size for as long as this is a check.
    believed: Vec<Attempt>,
    fruitless: u32,
    /// Whether a day or second that has records came back empty.
    has_mute_bound: bool,
    failure: Option<anyhow::Error>,
}

impl WindowSplitter {
    /// The windows to ask for in place of this one. Without any, it is believed or has failed.
    fn next_windows(&mut self, attempt: Attempt, pieces: Pieces) -> Vec<Window> {
        let Evidence {
            known,
            found,
            ended_suspiciously,
            ..
        } = attempt.evidence;
        self.fruitless += u32::from(found == 0);
        let may_cut = self.fruitless <= MAX_FRUITLESS_WINDOWS
            && !matches!(attempt.broken, Some(ListError::Endless));
        let may_be_miscounted =
            self.is_check && attempt.finding == Completeness::FewerThanAnnounced && known > 0;
        let is_below_any_cap = may_be_miscounted && known < self.reach;
        let cannot_be_checked =
            self.is_check && attempt.broken.as_ref().is_some_and(ListError::is_rejection);
        match pieces {
            Pieces::Peeled(windows) if may_cut => return windows.into(),
            Pieces::Cut(windows) if may_cut && !is_below_any_cap => return windows,
            _ if is_below_any_cap
                || may_be_miscounted && !ended_suspiciously
                || cannot_be_checked =>
            {
                self.believed.push(attempt)
            }
            _ => self.failure = self.failure.take().or_else(|| Some(attempt.into_error())),
        }
        Vec::new()
    }

    fn take_in(&mut self, piece: Attempt, must_have_records: bool) {
        if piece.evidence.found > 0 {
            (self.is_check, self.fruitless) = (false, 0);
            self.unsettled.append(&mut self.believed);
        }
        match piece.finding {
            Completeness::Complete => {
                self.has_mute_bound |= must_have_records && piece.evidence.known == 0
            }
            _ => self.unsettled.push(piece),
        }
    }
}
