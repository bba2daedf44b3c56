//! `/records`, which lists a repository's records in one state.

use askama::Template;
use axum::Extension;
use axum::extract::{self, Query};
use axum::http::StatusCode;
use serde::Deserialize;

use super::render::{PAGE_SIZE, PageResult, cut_to_page, render};
use super::words;
use crate::daemon::web::access::Visitor;
use crate::daemon::web::state::WebState;
use crate::ledger::{Filter, Ledger, Reason, RecordId, Row, State};

/// The query of `/records`.
#[derive(Clone, Deserialize)]
pub struct RecordsQuery {
    repository: String,
    state: State,
    #[serde(default)]
    reasons: String,
    /// The last record of the page before.
    #[serde(default)]
    after: RecordId,
}

impl RecordsQuery {
    /// One row more than a page holds, if there are as many. An unknown repository gives `None`.
    fn rows(&self, ledger: &Ledger) -> anyhow::Result<Option<Vec<Row>>> {
        let Some(repository) = ledger.repository(&self.repository)? else {
            return Ok(None);
        };
        let reasons = Reason::split(&self.reasons);
        let filter = Filter {
            repository: Some(repository.id),
            states: vec![self.state],
            reasons: (!reasons.is_empty()).then_some(reasons),
            since: None,
        };
        Ok(Some(ledger.page(&filter, self.after, PAGE_SIZE + 1)?))
    }
}

#[derive(Template)]
#[template(path = "records.html")]
struct RecordsPage {
    visitor: Visitor,
    can_act: bool,
    query: RecordsQuery,
    reasons: Vec<Reason>,
    rows: Vec<Row>,
    /// The `after` of the next page, if there is one.
    next: Option<RecordId>,
}

/// Shows one page of the records.
pub async fn records(
    web: extract::State<WebState>,
    Extension(visitor): Extension<Visitor>,
    Query(query): Query<RecordsQuery>,
) -> PageResult {
    let wanted = query.clone();
    let (status, mut rows) = match web.ledger.read(move |ledger| wanted.rows(ledger)).await? {
        Some(rows) => (StatusCode::OK, rows),
        None => (StatusCode::NOT_FOUND, Vec::new()),
    };
    let page = RecordsPage {
        can_act: visitor.user.is_some() && web.config_of(&query.repository).is_some(),
        visitor,
        reasons: Reason::split(&query.reasons),
        query,
        next: cut_to_page(&mut rows, |row| row.id),
        rows,
    };
    render(status, &page)
}
