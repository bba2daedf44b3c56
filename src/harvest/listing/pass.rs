//! What is known of one pass along a chain of resumption tokens. No I/O.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::ledger::StoredItem;
use crate::oai::{self, Envelope, ListItem, parse_datestamp};

/// A pass is given up after this many pages in a row without a new identifier.
pub const MAX_PAGES_WITHOUT_NEW: u32 = 50;
/// A pass keeps this many datestamps, as places to cut its window at.
const DATESTAMPS_KEPT: usize = 512;
/// A datestamp this far after the reply that holds it is a fault, whatever the server's time zone.
const FURTHEST_FUTURE: SignedDuration = SignedDuration::from_hours(24);

/// How far a pass has come. The ledger stores it as JSON, so the field names must stay.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Position {
    pub token: Option<String>,
    /// The earliest datestamp that the list is to hold.
    pub from: Option<Timestamp>,
    /// The server's first `responseDate`.
    pub started: Option<Timestamp>,
    /// How many different records have come.
    pub distinct: u64,
    /// The largest `completeListSize` that any page has stated.
    pub announced: Option<u64>,
    /// Whether a record came twice, so that another may have been skipped.
    pub repeated: bool,
    /// Whether each token differs from the last, which shows from the second page on. If not, the
    /// server keeps the position itself, and sending a request again skips a page.
    pub tokens_move: Option<bool>,
    /// The newest datestamp that has come.
    pub newest: Option<Timestamp>,
    /// The names of the payloads' root elements on the first page.
    pub first_roots: Vec<String>,
}

impl Position {
    /// Counts the records of a page that has been stored.
    pub fn count(&mut self, stored: &[StoredItem]) {
        let new = stored.iter().filter(|item| item.is_new_to_pass).count();
        self.distinct += new as u64;
        self.repeated |= new < stored.len();
    }
}

/// Why a pass did not reach the end of its list.
#[derive(Debug, thiserror::Error)]
pub enum ListError {
    #[error(transparent)]
    Request(#[from] oai::Error),
    /// The server fails on every request, or asks for a pause.
    #[error(transparent)]
    ServerDown(oai::Error),
    #[error(
        "a page had to be asked for again, and the server's token does not say which page it means"
    )]
    LostPlace,
    #[error(
        "{MAX_PAGES_WITHOUT_NEW} pages in a row brought no new record, so its tokens seem to go \
         round in circles"
    )]
    Endless,
}

impl ListError {
    /// Whether the server answered with this OAI-PMH error.
    pub fn is(&self, code: &str) -> bool {
        matches!(self, Self::Request(error) if error.is(code))
    }

    /// Whether starting the pass again is likely to help.
    pub fn calls_for_restart(&self) -> bool {
        matches!(self, Self::LostPlace) || self.is("badResumptionToken")
    }

    /// Whether the server has understood the request and will not serve it.
    pub fn is_rejection(&self) -> bool {
        matches!(self, Self::Request(error) if error.is_rejection())
    }

    /// Whether no other request must be tried either.
    pub fn ends_listing(&self) -> bool {
        match self {
            Self::Request(error) => error.is_refusal(),
            Self::ServerDown(_) => true,
            Self::LostPlace | Self::Endless => false,
        }
    }
}

/// What a pass has brought.
#[derive(Debug, Default)]
pub struct Pass {
    pub position: Position,
    /// How many records came that no earlier pass over the list had brought.
    pub found: u64,
    pub pages: u64,
    /// Whether the pass ended in a way that a lost page would cause too.
    pub ended_suspiciously: bool,
    pub error: Option<ListError>,
    /// A sample of the datestamps that came.
    pub datestamps: Vec<Timestamp>,
}

impl Pass {
    /// Moves on to the page in `envelope`, and returns its items.
    pub fn take_page(&mut self, envelope: Envelope) -> Result<Vec<ListItem>, ListError> {
        let position = &mut self.position;
        let mut items = envelope.items;
        if let Some(sent) = &position.token {
            if let Some(next) = &envelope.token {
                position.tokens_move = Some(next != sent && position.tokens_move != Some(false));
            }
            if envelope.was_retried && position.tokens_move == Some(false) {
                return Err(ListError::LostPlace);
            }
            let may_have_skipped = envelope.was_retried && position.tokens_move.is_none();
            self.ended_suspiciously = items.is_empty() || may_have_skipped;
            drop_other_formats(&mut items, &position.first_roots);
        } else {
            // An empty list has to say `noRecordsMatch`.
            self.ended_suspiciously = items.is_empty() && envelope.errors.is_empty();
            position.first_roots = root_names(&items);
        }
        position.token = envelope.token;
        position.started = position.started.or(envelope.response_date);
        position.announced = position.announced.max(envelope.complete_list_size);
        self.pages += 1;
        self.note_datestamps(
            &items,
            envelope.response_date.unwrap_or_else(Timestamp::now),
        );
        Ok(items)
    }

    /// Keeps a page's oldest and newest datestamp, and some of those between.
    fn note_datestamps(&mut self, items: &[ListItem], response_date: Timestamp) {
        let mut datestamps: Vec<Timestamp> = items
            .iter()
            .filter_map(|item| parse_datestamp(item.header.datestamp.as_deref()?))
            .collect();
        datestamps.sort_unstable();
        let is_believable =
            |time: &&Timestamp| time.duration_since(response_date) < FURTHEST_FUTURE;
        let newest = datestamps.iter().rfind(is_believable).copied();
        self.position.newest = self.position.newest.max(newest);
        self.datestamps
            .extend(thinned(&datestamps, datestamps.len() / 8 + 1));
        if self.datestamps.len() > DATESTAMPS_KEPT {
            self.datestamps.sort_unstable();
            self.datestamps = thinned(&self.datestamps, 2);
        }
    }
}

/// Every `step`th of the sorted datestamps, and the last one.
fn thinned(sorted: &[Timestamp], step: usize) -> Vec<Timestamp> {
    let mut kept: Vec<Timestamp> = sorted.iter().step_by(step).copied().collect();
    kept.extend(sorted.last());
    kept
}

fn root_names(items: &[ListItem]) -> Vec<String> {
    let mut names = Vec::new();
    for payload in items.iter().filter_map(|item| item.payload.as_ref()) {
        names.push(payload.root_name().into_owned());
    }
    names.sort_unstable();
    names.dedup();
    names
}

/// Some servers' tokens forget the format, so that later pages come as `oai_dc`. Such records are
/// reduced to their headers, and so are fetched singly.
fn drop_other_formats(items: &mut [ListItem], first_roots: &[String]) {
    if first_roots.is_empty() {
        return;
    }
    for item in items {
        item.payload
            .take_if(|payload| !first_roots.iter().any(|root| *root == payload.root_name()));
    }
}
