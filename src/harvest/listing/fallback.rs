//! Other ways to a list's records when its tokens do not lead to a believable end: first the verb
//! ListIdentifiers, then smaller and smaller date windows.

use anyhow::{Result, anyhow, bail};

use super::completeness::{Completeness, Evidence};
use super::lister::{Lister, Start};
use super::pass::ListError;
use super::window::{Window, WindowSplit};
use crate::oai::{Error, ListVerb};
use crate::support::text::count;

/// So many passes by ListIdentifiers may follow a window's first pass.
const MAX_RECOUNTS: usize = 3;
/// Splitting stops after this many incomplete windows in a row that brought no new record.
const MAX_WINDOWS_WITHOUT_NEW: u32 = 16;

/// A window after the passes over it.
pub struct ListedWindow {
    window: Window,
    pub completeness: Completeness,
    pub evidence: Evidence,
    /// The first thing that went wrong.
    error: Option<ListError>,
}

impl ListedWindow {
    /// Says why the window is incomplete.
    fn into_error(self) -> anyhow::Error {
        if let Some(error) = self.error {
            return error.into();
        }
        let place = match self.window.from.or(self.window.until) {
            Some(moment) => format!(" around {moment:.0}"),
            None => String::new(),
        };
        let announced = self.evidence.announced;
        if self.evidence.known >= announced {
            return anyhow!("its passes do not agree on where it ends{place}");
        }
        anyhow!(
            "it ends after {} of {announced}{place}, however it is asked for; if the count is \
             known to be wrong, see <announcedSize>",
            count(self.evidence.known, "record")
        )
    }
}

/// Lists a window by `verb`, and then by ListIdentifiers until the passes add up or agree.
/// `former_size` is how many records the window had last time, or 0.
pub async fn list_window(
    lister: &mut Lister<'_>,
    mut verb: ListVerb,
    window: Window,
    mut start: Start,
    former_size: u64,
) -> Result<ListedWindow> {
    let mut listed = ListedWindow {
        window,
        completeness: Completeness::Unknown,
        evidence: Evidence::default(),
        error: None,
    };
    for _ in 0..=MAX_RECOUNTS {
        let pass = lister.pass(verb, window, start).await?;
        if let Some(completeness) = listed.evidence.add(&pass, former_size) {
            listed.completeness = completeness;
            break;
        }
        if let Some(error) = pass.error {
            if error.ends_listing() {
                return Err(error.into());
            }
            // An OAI-PMH error on the first page is about the arguments, which both verbs share.
            let is_wrong_request =
                pass.pages == 0 && matches!(error, ListError::Request(Error::Protocol { .. }));
            listed.error.get_or_insert(error);
            if is_wrong_request || verb == ListVerb::Identifiers {
                break;
            }
        }
        verb = ListVerb::Identifiers;
        start = Start::Aside;
    }
    Ok(listed)
}

/// Splits a window until each piece is complete. That gets past servers that cannot page far and
/// those that cap their lists. Returns the dates and the announced size of the whole, or fails if
/// a loss of records cannot be ruled out.
pub async fn list_in_pieces(lister: &mut Lister<'_>, whole: ListedWindow) -> Result<Evidence> {
    let mut evidence = Evidence::default();
    evidence.started = whole.evidence.started;
    evidence.announced = whole.evidence.announced;
    evidence.newest_datestamp = whole.evidence.newest_datestamp;
    let mut splitter = WindowSplitter {
        suspects_wrong_count: whole.completeness == Completeness::FewerThanAnnounced
            && whole.error.is_none(),
        longest_pass: whole.evidence.longest_pass,
        incomplete: vec![whole],
        ..WindowSplitter::default()
    };
    let mut has_empty_bound = false;
    while let Some(listed) = splitter.incomplete.pop() {
        let granularity = lister.granularity().await?;
        let split = listed
            .window
            .split(&listed.evidence.datestamps, granularity);
        let bound = match split {
            WindowSplit::OffBound { bound, .. } => Some(bound),
            _ => None,
        };
        for window in splitter.pieces_to_list(listed, split) {
            // Headers are enough to check a count.
            let verb = if splitter.suspects_wrong_count {
                ListVerb::Identifiers
            } else {
                lister.main_verb()
            };
            let piece = list_window(lister, verb, window, Start::Aside, 0).await?;
            // Records were seen on this bound. Some servers give none if `from` equals `until`.
            let is_empty =
                piece.completeness == Completeness::Complete && piece.evidence.known == 0;
            has_empty_bound |= is_empty && bound == Some(window);
            evidence.newest_datestamp = evidence
                .newest_datestamp
                .max(piece.evidence.newest_datestamp);
            splitter.add(piece);
        }
    }
    if let Some(failure) = splitter.failure {
        return Err(failure);
    }
    if has_empty_bound && !splitter.suspects_wrong_count {
        bail!(
            "it cannot be listed to its end, and the server gives nothing for a single datestamp"
        );
    }
    Ok(evidence)
}

/// Decides which incomplete windows are split further.
#[derive(Default)]
struct WindowSplitter {
    /// Whether the list's only fault so far is that it has fewer records than it announced. Until
    /// some window reveals a missed record, a wrong count is likelier than a cap on lists.
    suspects_wrong_count: bool,
    /// How many records the server has shown that it can give in one list.
    longest_pass: u64,
    incomplete: Vec<ListedWindow>,
    /// Windows whose count we assume to be wrong. They are split after all once any window reveals
    /// a missed record.
    assumed_miscounted: Vec<ListedWindow>,
    windows_without_new: u32,
    /// Why the first window that cannot be completed is incomplete.
    failure: Option<anyhow::Error>,
}

impl WindowSplitter {
    /// The windows to list in place of an incomplete one. If there are none, the window is either
    /// assumed to be miscounted or noted as a failure.
    fn pieces_to_list(&mut self, listed: ListedWindow, split: WindowSplit) -> Vec<Window> {
        let evidence = &listed.evidence;
        if evidence.found == 0 {
            self.windows_without_new += 1;
        }
        let may_split = self.windows_without_new <= MAX_WINDOWS_WITHOUT_NEW
            && !matches!(listed.error, Some(ListError::Endless));
        let may_be_miscounted = self.suspects_wrong_count
            && listed.completeness == Completeness::FewerThanAnnounced
            && evidence.known > 0;
        let is_below_any_cap = may_be_miscounted && evidence.known < self.longest_pass;
        match split {
            WindowSplit::OffBound { bound, rest } if may_split => return vec![bound, rest],
            WindowSplit::Overlapping(pieces) if may_split && !is_below_any_cap => return pieces,
            _ => {}
        }
        let is_rejected = listed.error.as_ref().is_some_and(ListError::is_rejection);
        let cannot_be_checked = self.suspects_wrong_count && is_rejected;
        let ended_cleanly = may_be_miscounted && !evidence.ended_suspiciously;
        if is_below_any_cap || ended_cleanly || cannot_be_checked {
            self.assumed_miscounted.push(listed);
        } else if self.failure.is_none() {
            self.failure = Some(listed.into_error());
        }
        Vec::new()
    }

    fn add(&mut self, piece: ListedWindow) {
        if piece.evidence.found > 0 {
            self.suspects_wrong_count = false;
            self.windows_without_new = 0;
            self.incomplete.append(&mut self.assumed_miscounted);
        }
        if piece.completeness != Completeness::Complete {
            self.incomplete.push(piece);
        }
    }
}
