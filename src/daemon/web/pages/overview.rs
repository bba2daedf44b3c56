//! `/`, which shows every repository.

use askama::Template;
use axum::Extension;
use axum::extract::State;
use axum::http::StatusCode;
use jiff::Timestamp;

use super::render::{PageResult, render};
use super::words;
use crate::daemon::status::{Health, RepositoryStatus};
use crate::daemon::web::access::Visitor;
use crate::daemon::web::chart::Chart;
use crate::daemon::web::state::WebState;
use crate::ledger::Reason;

const CHART_MONTHS: i64 = 12;

#[derive(Template)]
#[template(path = "overview.html")]
struct OverviewPage {
    visitor: Visitor,
    headline: String,
    repositories: Vec<(RepositoryStatus, Chart)>,
}

/// Shows first the repositories that need attention.
pub async fn overview(web: State<WebState>, Extension(visitor): Extension<Visitor>) -> PageResult {
    let mut statuses = web.statuses().await?;
    statuses.sort_by_key(|status| match status.health {
        Health::Failing => 0,
        Health::Degraded => 1,
        Health::Healthy | Health::New => 2,
        Health::Retired => 3,
    });
    let mut page = OverviewPage {
        visitor,
        headline: headline(&statuses),
        repositories: Vec::new(),
    };
    let now = Timestamp::now();
    for status in statuses {
        let chart = Chart::new(&status.days, CHART_MONTHS, now);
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
