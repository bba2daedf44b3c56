//! One pass along a chain of resumption tokens.

use std::future::pending;

use anyhow::Result;
use futures_util::FutureExt;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;

use super::Lister;
use super::page;
use crate::http::HttpError;
use crate::ledger::StoredItem;
use crate::oai::{self, Envelope, Item, ListVerb, Request, Selection, parse_datestamp};

/// A list that brings no new identifier on this many pages in a row is going nowhere.
const MAX_BARREN_PAGES: u32 = 50;
const DATESTAMPS_KEPT: usize = 512;

/// How far a pass has come. As JSON in the ledger, it is part of the schema.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Position {
    pub token: Option<String>,
    /// The earliest datestamp that the list is to hold.
    pub from: Option<Timestamp>,
    /// The server's first `responseDate`.
    pub started: Option<Timestamp>,
    pub distinct: u64,
    pub announced: Option<u64>,
    /// Whether a record came twice, so that another may have been skipped.
    pub repeated: bool,
    /// Whether each token differs from the last; `None` before the second page. If not, the server
    /// keeps the position, and asking again skips a page.
    pub tokens_move: Option<bool>,
}

impl Position {
    fn after(mut self, brought: &[StoredItem]) -> Self {
        let new = brought.iter().filter(|item| item.new_to_pass).count();
        self.distinct += new as u64;
        self.repeated |= new < brought.len();
        self
    }
}

/// Why a pass did not reach the end of its list.
#[derive(Debug, thiserror::Error)]
pub enum ListError {
    #[error(transparent)]
    Failed(#[from] oai::Error),
    #[error(
        "a page had to be asked for again, and the server's token does not say which page it means"
    )]
    LostPlace,
    #[error(
        "{MAX_BARREN_PAGES} pages in a row brought no new record, so its tokens seem to go round in circles"
    )]
    Endless,
}

impl ListError {
    pub fn error(&self) -> Option<&oai::Error> {
        if let Self::Failed(error) = self {
            Some(error)
        } else {
            None
        }
    }

    pub fn calls_for_restart(&self) -> bool {
        matches!(self, Self::LostPlace)
            || self
                .error()
                .is_some_and(|error| error.is("badResumptionToken"))
    }

    pub fn is_outage(&self) -> bool {
        self.error().is_some_and(oai::Error::is_outage)
    }

    /// Whether the server has understood the request and will not serve it.
    pub fn is_rejection(&self) -> bool {
        self.error().is_some_and(oai::Error::is_rejection)
    }

    /// Whether asking in another way cannot help.
    pub fn is_hopeless(&self) -> bool {
        self.error().is_some_and(|error| {
            error.is_refusal() || matches!(error, oai::Error::Http(HttpError::Unreachable(_)))
        })
    }
}

/// What a pass brought.
#[derive(Debug, Default)]
pub struct Pass {
    pub position: Position,
    /// The records that no earlier pass had brought.
    pub found: u64,
    pub pages: u64,
    /// Whether the end came in a way that a lost page would cause too.
    pub ended_suspiciously: bool,
    pub broken: Option<ListError>,
    /// A sample.
    pub datestamps: Vec<Timestamp>,
}

impl Lister<'_> {
    /// Follows the list from `position`. With `resumable`, the next run can go on after any page.
    pub(super) async fn walk(
        &mut self,
        verb: ListVerb,
        selection: &Selection,
        position: Position,
        resumable: bool,
    ) -> Result<Pass> {
        let Self {
            run,
            list,
            feed,
            connection,
            ..
        } = self;
        let (mut pass, mut counted) = (
            Pass {
                position: position.clone(),
                ..Pass::default()
            },
            position,
        );
        let (pages, mut fetched) = mpsc::channel(1);
        // One page travels while the last is read and the one before is stored.
        let fetch = async {
            let pages = pages;
            loop {
                let token = pass.position.token.as_deref();
                let reply = run
                    .endpoint
                    .page(
                        token.map_or(Request::List(verb, selection), |token| {
                            Request::Resume(verb, token)
                        }),
                        connection,
                    )
                    .await;
                let Ok(room) = pages.reserve().await else {
                    return;
                };
                match reply
                    .map_err(ListError::from)
                    .and_then(|(envelope, retried)| {
                        pass.turn(envelope, retried, run.config.size_ignored)
                    }) {
                    Ok(items) => room.send((pass.position.clone(), page::read(run, list, items))),
                    Err(broken) => pass.broken = Some(broken),
                }
                if pass.broken.is_some() || pass.position.token.is_none() {
                    return;
                }
                connection.make_way();
            }
        };
        let store = async {
            let (mut found, mut barren) = (0, 0);
            while barren < MAX_BARREN_PAGES
                && let Some((position, looks)) = fetched.recv().await
            {
                let position = Position {
                    distinct: counted.distinct,
                    repeated: counted.repeated,
                    ..position
                };
                let kept =
                    Some(position.clone()).filter(|position| resumable && position.token.is_some());
                let keep =
                    move |brought: &[StoredItem]| serde_json::to_string(&kept?.after(brought)).ok();
                let brought =
                    page::store(run, list, looks.await?, position.announced, keep).await?;
                feed.page_stored();
                found += brought.iter().filter(|item| item.new_to_list).count() as u64;
                barren = if brought.iter().any(|item| item.new_to_pass) {
                    0
                } else {
                    barren + 1
                };
                counted = position.after(&brought);
            }
            anyhow::Ok((found, barren == MAX_BARREN_PAGES))
        };
        // Storing ends last, unless it fails or finds the list endless.
        let (found, is_endless) = tokio::select! {
            stored = store => stored?,
            never = fetch.then(|()| pending()) => never,
        };
        let position = Position {
            distinct: counted.distinct,
            repeated: counted.repeated,
            ..pass.position
        };
        let broken = if is_endless {
            Some(ListError::Endless)
        } else {
            pass.broken
        };
        Ok(Pass {
            position,
            found,
            broken,
            ..pass
        })
    }
}

impl Pass {
    /// Moves on to the page in `envelope`, and gives its items.
    fn turn(
        &mut self,
        envelope: Envelope,
        retried: bool,
        ignores_size: bool,
    ) -> Result<Vec<Item>, ListError> {
        let position = &mut self.position;
        if let Some(sent) = &position.token {
            if let Some(next) = &envelope.token {
                position.tokens_move = Some(next != sent && position.tokens_move != Some(false));
            }
            if retried && position.tokens_move == Some(false) {
                return Err(ListError::LostPlace);
            }
            self.ended_suspiciously =
                envelope.items.is_empty() || retried && position.tokens_move.is_none();
        } else {
            // An empty list has to say `noRecordsMatch`.
            self.ended_suspiciously = envelope.items.is_empty() && envelope.errors.is_empty();
        }
        position.token = envelope.token;
        position.started = position.started.or(envelope.response_date);
        position.announced = position
            .announced
            .max(envelope.complete_list_size.filter(|_| !ignores_size));
        self.pages += 1;
        self.note_datestamps(&envelope.items);
        Ok(envelope.items)
    }

    /// Keeps the oldest, the newest, and some of those between.
    fn note_datestamps(&mut self, items: &[Item]) {
        let stamps = items
            .iter()
            .filter_map(|item| item.header.datestamp.as_deref());
        let some = stamps
            .clone()
            .step_by(items.len() / 8 + 1)
            .chain(stamps.clone().min())
            .chain(stamps.max());
        self.datestamps.extend(some.filter_map(parse_datestamp));
        if self.datestamps.len() > DATESTAMPS_KEPT {
            self.datestamps.sort_unstable();
            self.datestamps = self
                .datestamps
                .iter()
                .step_by(2)
                .chain(self.datestamps.last())
                .copied()
                .collect();
        }
    }
}
