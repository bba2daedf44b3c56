//! The routes below `/api`, which take and give JSON.

use axum::Extension;
use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::access::Visitor;
use super::queue::{self, read_body};
use super::state::{PageError, WebState};
use crate::support::text::{self, abridge};

const JSON: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "application/json")];

/// An error as `{"error": …}`.
pub struct ApiError(PageError);

impl<E: Into<PageError>> From<E> for ApiError {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let body = json!({ "error": self.0.message });
        (self.0.status, JSON, format!("{body}\n")).into_response()
    }
}

fn answer(status: StatusCode, value: &impl Serialize) -> Result<Response, ApiError> {
    Ok((status, JSON, serde_json::to_string_pretty(value)? + "\n").into_response())
}

/// `GET /api/status` gives what `status --json` does.
pub async fn status(State(web): State<WebState>) -> Result<Response, ApiError> {
    answer(StatusCode::OK, &web.statuses().await?)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ReharvestBody {
    handles: Vec<String>,
    repository: Option<String>,
}

/// `POST /api/reharvest` queues the handles, and names the batch under which their outcomes appear.
pub async fn reharvest(
    State(web): State<WebState>,
    Extension(visitor): Extension<Visitor>,
    body: Body,
) -> Result<Response, ApiError> {
    let body = read_body(body).await?;
    let body: ReharvestBody = serde_json::from_str(&text::decode(&body)).map_err(|error| {
        PageError::bad_request(format!(
            r#"{}; send {{"handles": ["…"], "repository": "…"}}"#,
            abridge(&error.to_string(), 200)
        ))
    })?;
    let batch = queue::reharvest(&web, visitor, body.repository, body.handles).await?;
    let accepted = answer(StatusCode::ACCEPTED, &json!({ "batch": batch }))?;
    Ok((
        [(header::LOCATION, format!("actions?batch={batch}"))],
        accepted,
    )
        .into_response())
}

/// The query of `/api/actions`.
#[derive(Deserialize)]
pub struct BatchQuery {
    batch: i64,
}

/// `GET /api/actions` gives the actions of one batch, and how each ended.
pub async fn actions(
    State(web): State<WebState>,
    Query(BatchQuery { batch }): Query<BatchQuery>,
) -> Result<Response, ApiError> {
    let actions = web.ledger.read(move |ledger| ledger.batch(batch)).await?;
    if actions.is_empty() {
        let message = format!("there is no batch {batch}");
        return Err(PageError::new(StatusCode::NOT_FOUND, message).into());
    }
    answer(StatusCode::OK, &actions)
}
