//! `/object`, which shows the records with one name, or else searches for the text.

use askama::Template;
use axum::Extension;
use axum::extract::{self, Query};
use axum::http::StatusCode;
use serde::Deserialize;

use super::render::{PAGE_SIZE, PageResult, cut_to_page, render};
use super::words;
use crate::daemon::web::access::Visitor;
use crate::daemon::web::state::WebState;
use crate::harvest::Target;
use crate::ledger::{DepositState, Ledger, Reason, RecordDetails, RecordId, Row};

/// An object may have 100,000 files, which no browser should get in one page.
const FILES_SHOWN: usize = 500;

/// The query of `/object`.
#[derive(Deserialize)]
pub struct ObjectQuery {
    #[serde(default)]
    name: String,
    repository: Option<String>,
    /// The last record of the page of hits before.
    #[serde(default)]
    after: RecordId,
}

#[derive(Template)]
#[template(path = "object.html")]
struct ObjectPage {
    visitor: Visitor,
    name: String,
    /// Each record, and whether the visitor can re-harvest it.
    records: Vec<(RecordDetails, bool)>,
}

#[derive(Template)]
#[template(path = "search.html")]
struct SearchPage {
    visitor: Visitor,
    text: String,
    hits: SearchHits,
    /// The repositories from which the visitor can fetch the text as a handle.
    repositories: Vec<String>,
}

struct SearchHits {
    /// The first records whose key starts with the text.
    by_key: Vec<Row>,
    by_title: Vec<Row>,
    /// The `after` of the next page, if there is one.
    next: Option<RecordId>,
}

fn search(ledger: &Ledger, text: &str, after: RecordId) -> anyhow::Result<SearchHits> {
    let mut by_title = ledger.search_titles(text, after, PAGE_SIZE + 1)?;
    let mut by_key = Vec::new();
    if after == 0 && !text.is_empty() {
        by_key = ledger.search_keys(text, PAGE_SIZE)?;
    }
    Ok(SearchHits {
        next: cut_to_page(&mut by_title, |row| row.id),
        by_key,
        by_title,
    })
}

/// Shows the records with a handle, link or OAI identifier. If there is none, it lists those whose
/// handle starts with the text or whose title has its words.
pub async fn object(
    web: extract::State<WebState>,
    Extension(visitor): Extension<Visitor>,
    Query(query): Query<ObjectQuery>,
) -> PageResult {
    let name = Target::parse(&query.name).name;
    let wanted = name.clone();
    let reading = web
        .ledger
        .read(move |it| it.details(&wanted, query.repository.as_deref()));
    let mut records = Vec::new();
    for mut record in reading.await? {
        web.apply_config(&mut record.row);
        let can_act = visitor.user.is_some() && web.config_of(&record.row.repository).is_some();
        records.push((record, can_act));
    }
    if !records.is_empty() {
        return render(
            StatusCode::OK,
            &ObjectPage {
                visitor,
                name,
                records,
            },
        );
    }

    let wanted = name.clone();
    let mut hits = web
        .ledger
        .read(move |it| search(it, &wanted, query.after))
        .await?;
    for row in hits.by_key.iter_mut().chain(&mut hits.by_title) {
        web.apply_config(row);
    }
    let status = if hits.by_key.is_empty() && hits.by_title.is_empty() {
        StatusCode::NOT_FOUND
    } else {
        StatusCode::OK
    };
    let mut repositories = Vec::new();
    if visitor.user.is_some() {
        repositories.extend(web.snapshot.borrow().live_states.keys().cloned());
    }
    render(
        status,
        &SearchPage {
            visitor,
            text: name,
            hits,
            repositories,
        },
    )
}
