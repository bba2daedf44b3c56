//! The check that a request passes before any handler sees it.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::logins::{LoginAttempt, LoginVerdict, Logins};
use super::origin::is_from_another_site;
use crate::support::text::{after, lenient};

const CHALLENGE: &str = r#"Basic realm="oai2sip", charset="UTF-8""#;

/// Who is looking at the pages.
#[derive(Clone, Default)]
pub struct Visitor {
    /// There is a user exactly if the daemon has `--users`. Only a user can act.
    pub user: Option<String>,
}

/// Refuses a request, or passes it on with its [`Visitor`].
pub async fn guard(
    State(logins): State<Option<Arc<Logins>>>,
    Extension(peer): Extension<SocketAddr>,
    mut request: Request,
    next: Next,
) -> Response {
    if !request.method().is_safe() {
        if logins.is_none() {
            let message = "nothing can be changed here, because the daemon has no --users\n";
            return (StatusCode::FORBIDDEN, message).into_response();
        }
        if is_from_another_site(request.headers()) {
            let message = "this request comes from another site's page; if it does not, have the \
                           reverse proxy pass the Host header on unchanged\n";
            return (StatusCode::FORBIDDEN, message).into_response();
        }
    }
    let mut visitor = Visitor::default();
    if let Some(logins) = logins {
        let Some(attempt) = read_login(request.headers(), peer) else {
            return ask_for_login();
        };
        match logins.check(&attempt).await {
            Ok(LoginVerdict::Right) => visitor.user = Some(attempt.user),
            Ok(LoginVerdict::Wrong) => return ask_for_login(),
            Ok(LoginVerdict::TooMany) => {
                let wait = [(header::RETRY_AFTER, "10")];
                let message = "too many logins at once; try again in some seconds\n";
                return (StatusCode::TOO_MANY_REQUESTS, wait, message).into_response();
            }
            Err(error) => {
                tracing::error!("nobody can log in: {error}");
                let message = "the users file cannot be used; the daemon's log says why\n";
                return (StatusCode::SERVICE_UNAVAILABLE, message).into_response();
            }
        }
    }
    request.extensions_mut().insert(visitor);
    next.run(request).await
}

fn ask_for_login() -> Response {
    let challenge = [(header::WWW_AUTHENTICATE, CHALLENGE)];
    (StatusCode::UNAUTHORIZED, challenge, "this needs a login\n").into_response()
}

/// Reads a Basic login (RFC 7617). The password stays bytes, as `htpasswd` has hashed it.
fn read_login(headers: &HeaderMap, peer: SocketAddr) -> Option<LoginAttempt> {
    let value = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let login = BASE64_STANDARD
        .decode(after(value, "Basic ")?.trim())
        .ok()?;
    let colon = memchr::memchr(b':', &login)?;
    Some(LoginAttempt {
        client: client_address(headers, peer),
        user: lenient(&login[..colon]).into_owned(),
        password: login[colon + 1..].to_vec(),
    })
}

/// A reverse proxy on this host names its client last in `X-Forwarded-For`. Nobody else is believed.
fn client_address(headers: &HeaderMap, peer: SocketAddr) -> String {
    if peer.ip().to_canonical().is_loopback()
        && let Some(forwarded) = headers.get_all("x-forwarded-for").iter().next_back()
        && let Some(client) = lenient(forwarded.as_bytes()).rsplit(',').next()
    {
        return client.trim().to_owned();
    }
    peer.ip().to_string()
}
