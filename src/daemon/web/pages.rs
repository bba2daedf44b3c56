//! The three pages. The templates escape every value.

use askama::Template;
use axum::extract::{self, Query};
use axum::http::StatusCode;
use axum::response::Html;
use jiff::Timestamp;
use serde::Deserialize;

use super::chart::Chart;
use super::state::{PageError, WebState};
use crate::daemon::status::{Health, RepositoryStatus};
use crate::harvest::Target;
use crate::ledger::{DepositState, Filter, HistoryEntry, Ledger, Reason, RecordId, Row, State};
use crate::support::text::{count, number, printable};
use crate::support::units::{self, local_time, when};

const PAGE_SIZE: usize = 50;

type PageResult = Result<(StatusCode, Html<String>), PageError>;

fn render(status: StatusCode, page: &impl Template) -> PageResult {
    Ok((status, Html(page.render()?)))
}

#[derive(Template)]
#[template(path = "overview.html")]
struct OverviewPage {
    headline: String,
    repositories: Vec<(RepositoryStatus, Chart)>,
}

/// `/` shows every repository, and first those that need attention.
pub async fn overview(web: extract::State<WebState>) -> PageResult {
    let mut statuses = web.statuses().await?;
    statuses.sort_by_key(|status| match status.health {
        Health::Failing => 0,
        Health::Degraded => 1,
        Health::Healthy | Health::New => 2,
        Health::Retired => 3,
    });
    let mut page = OverviewPage {
        headline: headline(&statuses),
        repositories: Vec::new(),
    };
    let now = Timestamp::now();
    for status in statuses {
        let chart = Chart::new(&status.days, now);
        page.repositories.push((status, chart));
    }
    render(StatusCode::OK, &page)
}

fn headline(statuses: &[RepositoryStatus]) -> String {
    let troubled = statuses
        .iter()
        .filter(|status| matches!(status.health, Health::Failing | Health::Degraded))
        .count();
    match (troubled, statuses.len()) {
        (_, 0) => "No repository yet".into(),
        (0, _) => "No repository needs attention".into(),
        (1, 1) => "The repository needs attention".into(),
        (1, all) => format!("1 of {all} repositories needs attention"),
        (troubled, all) => format!("{troubled} of {all} repositories need attention"),
    }
}

/// The query of `/records`.
#[derive(Clone, Deserialize)]
pub struct RecordsQuery {
    repository: String,
    state: Option<State>,
    deposit: Option<DepositState>,
    #[serde(default)]
    reasons: String,
    /// The last record of the page before.
    #[serde(default)]
    after: RecordId,
}

impl RecordsQuery {
    /// The state that the query asks for, of the records or of their deposits.
    fn state_name(&self) -> &'static str {
        let of_deposit = self.deposit.map(DepositState::name);
        self.state.map(State::name).or(of_deposit).unwrap_or("all")
    }

    /// One row more than a page holds, if there are as many. An unknown repository gives `None`.
    fn rows(&self, ledger: &Ledger) -> anyhow::Result<Option<Vec<Row>>> {
        let Some(repository) = ledger.repository(&self.repository)? else {
            return Ok(None);
        };
        let filter = Filter {
            repository: Some(repository.id),
            state: self.state,
            deposit: self.deposit,
            reasons: Reason::split(&self.reasons),
        };
        Ok(Some(ledger.page(&filter, self.after, PAGE_SIZE + 1)?))
    }
}

#[derive(Template)]
#[template(path = "records.html")]
struct RecordsPage {
    query: RecordsQuery,
    /// The query's reasons in words.
    meaning: String,
    rows: Vec<Row>,
    /// The `after` of the next page, if there is one.
    next: Option<RecordId>,
}

/// `/records` shows one page of a repository's records in one state.
pub async fn records(
    web: extract::State<WebState>,
    Query(query): Query<RecordsQuery>,
) -> PageResult {
    let wanted = query.clone();
    let (status, mut rows) = match web.ledger.read(move |ledger| wanted.rows(ledger)).await? {
        Some(rows) => (StatusCode::OK, rows),
        None => (StatusCode::NOT_FOUND, Vec::new()),
    };
    let next = (rows.len() > PAGE_SIZE).then(|| rows[PAGE_SIZE - 1].id);
    rows.truncate(PAGE_SIZE);
    for row in &mut rows {
        web.apply_config(row);
    }
    let page = RecordsPage {
        meaning: Reason::meanings(&Reason::split(&query.reasons)),
        query,
        rows,
        next,
    };
    render(status, &page)
}

/// The query of `/object`.
#[derive(Deserialize)]
pub struct ObjectQuery {
    #[serde(default)]
    name: String,
    repository: Option<String>,
}

#[derive(Template)]
#[template(path = "object.html")]
struct ObjectPage {
    name: String,
    records: Vec<(Row, Vec<HistoryEntry>)>,
}

/// `/object` shows the records with one handle or OAI identifier, and their histories.
pub async fn object(web: extract::State<WebState>, Query(query): Query<ObjectQuery>) -> PageResult {
    let name = Target::parse(&query.name).name;
    let wanted = name.clone();
    let mut records = web
        .ledger
        .read(move |ledger| ledger.histories(&wanted, query.repository.as_deref()))
        .await?;
    for (row, _) in &mut records {
        web.apply_config(row);
    }
    let status = if records.is_empty() {
        StatusCode::NOT_FOUND
    } else {
        StatusCode::OK
    };
    render(status, &ObjectPage { name, records })
}
