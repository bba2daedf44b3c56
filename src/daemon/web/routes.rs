//! The paths that are served, and the headers that every response gets.

use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware;
use axum::response::Response;
use axum::routing::{get, post};

use super::state::WebState;
use super::{access, api, forms, metrics, pages};

/// The scheduler makes a round twice a second. Without one for this long, it is stuck.
const STUCK_AFTER: Duration = Duration::from_secs(120);
/// The pages show text from repositories, so browsers may run no script and load nothing else.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; \
    img-src data:; form-action 'self'; frame-ancestors 'none'";

/// All routes. Only `/metrics` and `/healthz` do not pass the guard.
pub fn routes(web: WebState) -> Router {
    Router::new()
        .route("/", get(pages::overview))
        .route("/repository", get(pages::repository))
        .route("/records", get(pages::records))
        .route("/object", get(pages::object))
        .route("/actions", get(pages::actions))
        .route("/reharvest", post(forms::reharvest))
        .route("/retry", post(forms::retry))
        .route("/harvest", post(forms::harvest))
        .route("/resubmit", post(forms::resubmit))
        .route("/api/status", get(api::status))
        .route("/api/reharvest", post(api::reharvest))
        .route("/api/actions", get(api::actions))
        .fallback(pages::not_found)
        .layer(middleware::from_fn_with_state(
            web.logins.clone(),
            access::guard,
        ))
        .route("/metrics", get(metrics::metrics))
        .route("/healthz", get(health))
        .layer(middleware::map_response(add_security_headers))
        .with_state(web)
}

async fn add_security_headers(mut response: Response) -> Response {
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // With `no-referrer`, browsers would post our own forms with the origin `null`.
        (header::REFERRER_POLICY, "same-origin"),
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
