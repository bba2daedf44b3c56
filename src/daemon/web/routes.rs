//! The paths that are served, and the headers that every response gets.

use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use axum::routing::get;
use tokio::net::TcpListener;
use tokio::sync::watch;

use super::state::WebState;
use super::{metrics, pages};
use crate::daemon::snapshot::Snapshot;
use crate::ledger::SharedLedger;

/// The scheduler makes a round twice a second. Without one for this long, it is stuck.
const STUCK_AFTER: Duration = Duration::from_secs(120);
/// The pages show text from repositories, so browsers may run no script and load nothing else.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; \
    img-src data:; form-action 'self'; frame-ancestors 'none'";

/// Answers requests on `listener` for as long as the process runs.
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
        .layer(axum::middleware::map_response(add_security_headers))
        .with_state(WebState { ledger, snapshot });
    if let Err(error) = axum::serve(listener, routes).await {
        tracing::error!("the status page has stopped: {error}");
    }
}

async fn add_security_headers(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

/// `/healthz` speaks of the daemon alone, because a restart would not mend a failing repository.
async fn health(State(web): State<WebState>) -> (StatusCode, &'static str) {
    if web.snapshot.borrow().last_round.elapsed() >= STUCK_AFTER {
        let message = "the scheduler is stuck, or cannot use the ledger\n";
        return (StatusCode::SERVICE_UNAVAILABLE, message);
    }
    (StatusCode::OK, "ok\n")
}
