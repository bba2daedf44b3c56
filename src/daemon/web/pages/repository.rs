//! `/repository`, where an archivist works on one repository.

use askama::Template;
use axum::Extension;
use axum::extract::{self, Query};
use axum::http::StatusCode;
use jiff::Timestamp;
use serde::Deserialize;

use super::render::{PageResult, render};
use super::words;
use crate::daemon::status::{Health, RepositoryStatus};
use crate::daemon::web::access::Visitor;
use crate::daemon::web::chart::Chart;
use crate::daemon::web::state::{PageError, WebState};
use crate::ledger::{FormatCount, Period, Reason, ReasonCount, State};
use crate::support::text::abridge;

const CHART_MONTHS: i64 = 24;
const CHANGES_SHOWN: usize = 20;

/// The query of `/repository`.
#[derive(Deserialize)]
pub struct RepositoryQuery {
    name: String,
}

#[derive(Template)]
#[template(path = "repository.html")]
struct RepositoryPage {
    visitor: Visitor,
    can_act: bool,
    status: RepositoryStatus,
    chart: Chart,
    formats: Vec<FormatCount>,
    /// The held records by reason, apart from the updates.
    held: Vec<ReasonCount>,
    /// What has changed in the held updates, and in how many.
    held_updates: Vec<(String, u64)>,
}

/// Shows a repository's held records with their cures, and what has been packaged.
pub async fn repository(
    web: extract::State<WebState>,
    Extension(visitor): Extension<Visitor>,
    Query(RepositoryQuery { name }): Query<RepositoryQuery>,
) -> PageResult {
    let statuses = web.statuses().await?;
    let Some(status) = statuses.into_iter().find(|it| it.repository == name) else {
        let message = format!("there is no repository `{}`", abridge(&name, 100));
        return Err(PageError::new(StatusCode::NOT_FOUND, message).into());
    };
    let can_act = visitor.user.is_some() && web.config_of(&name).is_some();
    let reading = web.ledger.read(move |ledger| {
        let id = ledger.repository(&name)?.unwrap_or_default().id;
        let formats = ledger.formats(id, Period::default())?;
        Ok((formats, ledger.held_updates(id, CHANGES_SHOWN)?))
    });
    let (formats, held_updates) = reading.await?;
    let mut held = status.held.clone();
    held.retain(|tally| tally.reasons != [Reason::UpdateHeld]);
    held.sort_by_key(|tally| tally.state == State::Deleted);
    let page = RepositoryPage {
        visitor,
        can_act,
        chart: Chart::new(&status.days, CHART_MONTHS, Timestamp::now()),
        status,
        formats,
        held,
        held_updates,
    };
    render(StatusCode::OK, &page)
}
