//! The read-only status page, `/metrics` and `/healthz`.

mod chart;
mod metrics;
mod pages;

use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::net::TcpListener;
use tokio::sync::watch;

use super::scheduler::Snapshot;
use super::{RepositoryStatus, statuses};
use crate::ledger::SharedLedger;

/// The loop makes a round twice a second. Without one for this long, it is stuck.
const STUCK_AFTER: Duration = Duration::from_secs(120);
/// No script and nothing from outside, whatever a repository's text might try.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; frame-ancestors 'none'";

#[derive(Clone)]
struct WebState {
    ledger: SharedLedger,
    snapshot: watch::Receiver<Snapshot>,
}

impl WebState {
    async fn statuses(&self) -> Result<Vec<RepositoryStatus>, PageError> {
        let live_states = self.snapshot.borrow().live_states.clone();
        Ok(self
            .ledger
            .read(move |ledger| statuses(ledger, &live_states))
            .await?)
    }
}

/// Why a page cannot be made.
struct PageError(anyhow::Error);

impl<E: Into<anyhow::Error>> From<E> for PageError {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for PageError {
    fn into_response(self) -> Response {
        (StatusCode::INTERNAL_SERVER_ERROR, format!("{:#}\n", self.0)).into_response()
    }
}

pub async fn serve(
    listener: TcpListener,
    ledger: SharedLedger,
    snapshot: watch::Receiver<Snapshot>,
) {
    let routes = Router::new()
        .route("/", get(pages::overview))
        .route("/records", get(pages::records))
        .route("/object", get(pages::object))
        .route("/metrics", get(metrics::metrics))
        .route("/healthz", get(health))
        .layer(axum::middleware::map_response(guard))
        .with_state(WebState { ledger, snapshot });
    if let Err(error) = axum::serve(listener, routes).await {
        tracing::error!("the status page has stopped: {error}");
    }
}

async fn guard(mut response: Response) -> Response {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// Speaks of the daemon alone. Restarting it would not mend a repository.
async fn health(State(web): State<WebState>) -> (StatusCode, &'static str) {
    match web.snapshot.borrow().last_round.elapsed() < STUCK_AFTER {
        true => (StatusCode::OK, "ok\n"),
        false => (
            StatusCode::SERVICE_UNAVAILABLE,
            "the scheduler is stuck, or cannot use the ledger\n",
        ),
    }
}
