//! Follows one chain of resumption tokens, and stores each page that comes.
//!
//! Three things happen at once: one page travels, the page before it is read on all cores, and the
//! page before that is stored. While many runs are under way, each takes one page at a time.

use std::future::pending;

use anyhow::Result;
use tokio::sync::{mpsc, oneshot};

use super::ListingSignal;
use super::page::{read_page, store_page};
use super::pass::{ListError, MAX_PAGES_WITHOUT_NEW, Pass, Position};
use crate::harvest::context::Context;
use crate::http::Connection;
use crate::ledger::{List, StoredItem};
use crate::oai::{ListVerb, OaiRequest, Selection};

/// One pass that is to be made.
pub struct Walk<'a> {
    pub context: &'a Context,
    pub list: &'a List,
    pub signal: &'a ListingSignal,
    pub verb: ListVerb,
    /// What the first request asks for. It is not used if the position has a token.
    pub selection: Selection,
    /// Whether each position is stored, so that the next run can go on from it.
    pub is_resumable: bool,
}

/// What the storing half of a walk has counted.
struct StoredPages {
    position: Position,
    found: u64,
    is_endless: bool,
}

impl Walk<'_> {
    /// Follows the list from `start`. An error of the server is in the pass, not in the result.
    pub async fn run(&self, start: Position, connection: &mut Connection) -> Result<Pass> {
        let mut pass = Pass {
            position: start.clone(),
            ..Pass::default()
        };
        let (sender, mut pages) = mpsc::channel(1);
        let fetch = async {
            while let Some(items) = self.next_page(&mut pass, connection).await {
                let Ok(slot) = sender.reserve().await else {
                    break;
                };
                let reading = read_page(self.context, self.list, items);
                let (tell_stored, is_stored) = oneshot::channel();
                slot.send((pass.position.clone(), reading, tell_stored));
                if pass.position.token.is_none() {
                    break;
                }
                if !self.context.job_share.may_read_ahead() && is_stored.await.is_err() {
                    break;
                }
                connection.yield_to_operator();
            }
            drop(sender);
            // The storing half ends the walk, once it has stored the last page.
            pending::<()>().await;
        };
        let store = async {
            let mut stored = StoredPages {
                position: start,
                found: 0,
                is_endless: false,
            };
            let mut pages_without_new = 0;
            while !stored.is_endless
                && let Some((position, reading, tell_stored)) = pages.recv().await
            {
                let position = with_counts_of(position, &stored.position);
                let position_after = self.position_after(position.clone());
                let announced = position.announced.unwrap_or(0);
                let page = reading.await?;
                let items = store_page(self.context, self.list, page, announced, position_after);
                let items = items.await?;
                self.signal.page_stored();
                // Fetching listens only while it may not read ahead.
                let _ = tell_stored.send(());

                stored.found += items.iter().filter(|item| item.is_new_to_list).count() as u64;
                stored.position = position;
                stored.position.count(&items);
                pages_without_new += 1;
                if items.iter().any(|item| item.is_new_to_pass) {
                    pages_without_new = 0;
                }
                stored.is_endless = pages_without_new == MAX_PAGES_WITHOUT_NEW;
            }
            anyhow::Ok(stored)
        };
        let stored = tokio::select! {
            stored = store => stored?,
            () = fetch => unreachable!("fetching never ends by itself"),
        };
        pass.position = with_counts_of(pass.position, &stored.position);
        pass.found = stored.found;
        if stored.is_endless {
            pass.error = Some(ListError::Endless);
        }
        Ok(pass)
    }

    /// Fetches the page at the pass's position. If that fails, the error is noted in the pass.
    async fn next_page(
        &self,
        pass: &mut Pass,
        connection: &mut Connection,
    ) -> Option<Vec<crate::oai::ListItem>> {
        let request = match &pass.position.token {
            Some(token) => OaiRequest::Resume(self.verb, token),
            None => OaiRequest::List(self.verb, &self.selection),
        };
        let result = match self.context.endpoint.ask_on(request, connection).await {
            Ok(mut envelope) => {
                if self.context.config.size_ignored {
                    envelope.complete_list_size = None;
                }
                pass.take_page(envelope)
            }
            Err(error) => Err(error.into()),
        };
        match result {
            Ok(items) => Some(items),
            Err(error) => {
                pass.error = Some(error);
                None
            }
        }
    }

    /// Makes the function that gives the JSON to store with a page, once its records are counted.
    fn position_after(
        &self,
        mut position: Position,
    ) -> impl FnOnce(&[StoredItem]) -> Option<String> + use<> {
        let is_kept = self.is_resumable && position.token.is_some();
        move |items| {
            if !is_kept {
                return None;
            }
            position.count(items);
            serde_json::to_string(&position).ok()
        }
    }
}

/// Fetching runs ahead of storing, and only storing can tell new records from repeated ones.
fn with_counts_of(fetched: Position, stored: &Position) -> Position {
    Position {
        distinct: stored.distinct,
        repeated: stored.repeated,
        ..fetched
    }
}
