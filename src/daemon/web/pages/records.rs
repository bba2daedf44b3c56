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
use crate::ledger::{DepositState, Filter, Ledger, Reason, Row, State};

/// The query of `/records`.
#[derive(Clone, Deserialize)]
pub struct RecordsQuery {
    repository: String,
    state: Option<State>,
    /// The state of the records' deposits. It takes the place of `state` and `reasons`.
    deposit: Option<DepositState>,
    #[serde(default)]
    reasons: String,
    /// The position of the last row of the page before.
    #[serde(default)]
    after: i64,
}

impl RecordsQuery {
    /// The state that the query asks for, of the records or of their deposits.
    fn state_name(&self) -> &'static str {
        let of_deposit = self.deposit.map(DepositState::name);
        of_deposit.or(self.state.map(State::name)).unwrap_or("all")
    }

    /// One row more than a page holds, if there are as many, each with its position. An unknown
    /// repository gives `None`.
    fn rows(&self, ledger: &Ledger) -> anyhow::Result<Option<Vec<(i64, Row)>>> {
        let Some(repository) = ledger.repository(&self.repository)? else {
            return Ok(None);
        };
        if let Some(state) = self.deposit {
            let rows = ledger.page_of_deposits(repository.id, state, self.after, PAGE_SIZE + 1)?;
            return Ok(Some(rows));
        }
        let reasons = Reason::split(&self.reasons);
        let filter = Filter {
            repository: Some(repository.id),
            states: Vec::from_iter(self.state),
            reasons: (!reasons.is_empty()).then_some(reasons),
            ..Filter::default()
        };
        let rows = ledger.page(&filter, self.after, PAGE_SIZE + 1)?;
        Ok(Some(rows.into_iter().map(|row| (row.id, row)).collect()))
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
    next: Option<i64>,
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
    let next = cut_to_page(&mut rows, |(position, _)| *position);
    let mut rows: Vec<_> = rows.into_iter().map(|(_, row)| row).collect();
    for row in &mut rows {
        web.apply_config(row);
    }
    let page = RecordsPage {
        can_act: visitor.user.is_some() && web.config_of(&query.repository).is_some(),
        visitor,
        reasons: Reason::split(&query.reasons),
        query,
        next,
        rows,
    };
    render(status, &page)
}
