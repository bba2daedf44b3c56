//! What the pages' buttons post to. Each handler queues actions and leads on to their page.

use std::collections::HashMap;

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::response::Redirect;

use super::access::Visitor;
use super::pages::ErrorPage;
use super::queue::{self, read_body};
use super::state::{PageError, WebState};
use crate::ledger::{ActionKind, Reason};

type FormResult = Result<Redirect, ErrorPage>;

/// The fields of a posted form.
struct FormFields(HashMap<String, String>);

impl FormFields {
    async fn read(body: Body) -> Result<Self, PageError> {
        let body = read_body(body).await?;
        Ok(Self(
            url::form_urlencoded::parse(&body).into_owned().collect(),
        ))
    }

    fn take(&mut self, name: &str) -> Result<String, PageError> {
        let lacking = || PageError::bad_request(format!("the form lacks the field `{name}`"));
        self.0.remove(name).ok_or_else(lacking)
    }
}

/// The address is relative, so that it also holds behind a reverse proxy with a path.
fn show_batch(batch: i64) -> FormResult {
    Ok(Redirect::to(&format!("actions?batch={batch}")))
}

/// `/reharvest` takes one `record`, or `handles` that are separated by spaces or line breaks.
pub async fn reharvest(
    State(web): State<WebState>,
    Extension(visitor): Extension<Visitor>,
    body: Body,
) -> FormResult {
    let mut fields = FormFields::read(body).await?;
    let handles = match fields.take("record") {
        Ok(identifier) => vec![identifier],
        Err(_) => fields
            .take("handles")?
            .split_whitespace()
            .map(String::from)
            .collect(),
    };
    let repository = fields.take("repository").ok();
    show_batch(queue::reharvest(&web, visitor, repository, handles).await?)
}

/// `/retry` takes the `reasons` of the records to retry, or none for all held records.
pub async fn retry(
    State(web): State<WebState>,
    Extension(visitor): Extension<Visitor>,
    body: Body,
) -> FormResult {
    let mut fields = FormFields::read(body).await?;
    let repository = fields.take("repository")?;
    let names = fields.take("reasons").unwrap_or_default();
    let reasons = Reason::split(&names);
    if Reason::join(&reasons) != names || !reasons.iter().all(|it| it.can_be_retried()) {
        return Err(PageError::bad_request("records with these reasons cannot be retried").into());
    }
    show_batch(queue::single(&web, visitor, repository, ActionKind::Retry, names).await?)
}

/// `/harvest` starts a harvest as soon as the repository is idle.
pub async fn harvest(
    State(web): State<WebState>,
    Extension(visitor): Extension<Visitor>,
    body: Body,
) -> FormResult {
    let repository = FormFields::read(body).await?.take("repository")?;
    let kind = ActionKind::Harvest;
    show_batch(queue::single(&web, visitor, repository, kind, String::new()).await?)
}

/// `/resubmit` takes a refused `package`, named as in `report`.
pub async fn resubmit(
    State(web): State<WebState>,
    Extension(visitor): Extension<Visitor>,
    body: Body,
) -> FormResult {
    let package = FormFields::read(body).await?.take("package")?;
    show_batch(queue::resubmit(&web, visitor, &package).await?)
}
