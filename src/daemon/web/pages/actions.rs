//! `/actions`, which shows what users have asked for and how it ended.

use askama::Template;
use axum::Extension;
use axum::extract::{self, Query};
use axum::http::StatusCode;
use serde::Deserialize;

use super::render::{PAGE_SIZE, PageResult, cut_to_page, render};
use super::words;
use crate::daemon::web::access::Visitor;
use crate::daemon::web::state::WebState;
use crate::ledger::Action;

/// The query of `/actions`.
#[derive(Deserialize)]
pub struct ActionsQuery {
    /// Only the actions that were posted together.
    batch: Option<i64>,
    /// The last action of the page before.
    before: Option<i64>,
}

#[derive(Template)]
#[template(path = "actions.html")]
struct ActionsPage {
    visitor: Visitor,
    is_batch: bool,
    /// The page of a batch reloads itself until none of its actions is open.
    open: usize,
    actions: Vec<Action>,
    /// The `before` of the next page, if there is one.
    next: Option<i64>,
}

/// Shows one batch, or one page of all actions with the newest first.
pub async fn actions(
    web: extract::State<WebState>,
    Extension(visitor): Extension<Visitor>,
    Query(ActionsQuery { batch, before }): Query<ActionsQuery>,
) -> PageResult {
    let reading = web.ledger.read(move |ledger| match batch {
        Some(batch) => ledger.batch(batch),
        None => ledger.recent_actions(before.unwrap_or(i64::MAX), PAGE_SIZE + 1),
    });
    let mut actions = reading.await?;
    let next = match batch {
        Some(_) => None,
        None => cut_to_page(&mut actions, |action| action.id),
    };
    let page = ActionsPage {
        visitor,
        is_batch: batch.is_some() && !actions.is_empty(),
        open: actions.iter().filter(|it| it.outcome.is_none()).count(),
        actions,
        next,
    };
    render(StatusCode::OK, &page)
}
