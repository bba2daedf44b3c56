//! The three pages. The templates escape every value.

use askama::Template;
use axum::extract::{Query, State as With};
use axum::http::StatusCode;
use axum::response::Html;
use jiff::Timestamp;
use serde::Deserialize;

use super::chart::Chart;
use super::{PageError, WebState};
use crate::daemon::{Health, RepositoryStatus};
use crate::harvest::Target;
use crate::ledger::{Filter, HistoryEntry, Reason, RecordId, Row, State};
use crate::support::text::{count, number, printable};
use crate::support::units::{self, local_time, when};

const PAGE_SIZE: usize = 50;

type Page = Result<(StatusCode, Html<String>), PageError>;

fn page(is_found: bool, template: &impl Template) -> Page {
    Ok((
        if is_found {
            StatusCode::OK
        } else {
            StatusCode::NOT_FOUND
        },
        Html(template.render()?),
    ))
}

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview {
    headline: String,
    repositories: Vec<(RepositoryStatus, Chart)>,
}

pub async fn overview(With(web): With<WebState>) -> Page {
    let mut statuses = web.statuses().await?;
    statuses.sort_by_key(|status| {
        (
            status.health != Health::Failing,
            status.health != Health::Degraded,
            status.health == Health::Retired,
        )
    });
    let troubled = statuses
        .iter()
        .filter(|status| matches!(status.health, Health::Failing | Health::Degraded))
        .count();
    let headline = match (troubled, statuses.len()) {
        (_, 0) => "No repository yet".into(),
        (0, _) => "No repository needs attention".into(),
        (1, 1) => "The repository needs attention".into(),
        (1, all) => format!("1 of {all} repositories needs attention"),
        (troubled, all) => format!("{troubled} of {all} repositories need attention"),
    };
    let now = Timestamp::now();
    let repositories = statuses
        .into_iter()
        .map(|status| (Chart::new(&status.days, now), status))
        .map(|(chart, status)| (status, chart));
    page(
        true,
        &Overview {
            headline,
            repositories: repositories.collect(),
        },
    )
}

#[derive(Deserialize)]
pub struct Selection {
    repository: String,
    state: State,
    #[serde(default)]
    reasons: String,
    #[serde(default)]
    after: RecordId,
}

#[derive(Template)]
#[template(path = "records.html")]
struct Records {
    selection: Selection,
    meaning: String,
    rows: Vec<Row>,
    /// Where the next page starts.
    next: Option<RecordId>,
}

pub async fn records(With(web): With<WebState>, Query(selection): Query<Selection>) -> Page {
    let (name, state, after, reasons) = (
        selection.repository.clone(),
        selection.state,
        selection.after,
        Reason::split(&selection.reasons),
    );
    let meaning = Reason::meanings(&reasons);
    let rows = web.ledger.read(move |ledger| {
        let Some(repository) = ledger.repository(&name)? else {
            return Ok(None);
        };
        ledger
            .page(
                &Filter {
                    repository: Some(repository.id),
                    state: Some(state),
                    reasons,
                },
                after,
                PAGE_SIZE + 1,
            )
            .map(Some)
    });
    let rows = rows.await?;
    let (is_found, mut rows) = (rows.is_some(), rows.unwrap_or_default());
    let next = (rows.len() > PAGE_SIZE).then(|| rows[PAGE_SIZE - 1].id);
    rows.truncate(PAGE_SIZE);
    page(
        is_found,
        &Records {
            selection,
            meaning,
            rows,
            next,
        },
    )
}

#[derive(Deserialize)]
pub struct Search {
    #[serde(default)]
    name: String,
    repository: Option<String>,
}

#[derive(Template)]
#[template(path = "object.html")]
struct Object {
    name: String,
    records: Vec<(Row, Vec<HistoryEntry>)>,
}

pub async fn object(With(web): With<WebState>, Query(search): Query<Search>) -> Page {
    let name = Target::parse(&search.name).name;
    let sought = name.clone();
    let records = web
        .ledger
        .read(move |ledger| ledger.histories(&sought, search.repository.as_deref()))
        .await?;
    page(!records.is_empty(), &Object { name, records })
}
