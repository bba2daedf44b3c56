//! Sends requests to a WebDAV server, and puts what goes wrong into words.

use std::error::Error;
use std::io;
use std::time::Duration;

use reqwest::header::{self, HeaderMap, HeaderValue};
use reqwest::{Response, StatusCode};
use rustls::pki_types::CertificateDer;
use url::Url;

use super::login::WebDavLogin;
use crate::delivery::destination::address::is_loopback;
use crate::delivery::destination::error::{DestinationError, DestinationResult};
use crate::http::tls_config;
use crate::support::AGENT;

/// Builds a client that trusts `certificates` besides the system's.
pub fn build(
    root: &Url,
    login: Option<&WebDavLogin>,
    certificates: &[CertificateDer<'static>],
) -> DestinationResult<reqwest::Client> {
    let mut headers = HeaderMap::new();
    // What is read back must be the stored bytes, and not a proxy's copy or a compressed form.
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    headers.insert(
        header::ACCEPT_ENCODING,
        HeaderValue::from_static("identity"),
    );
    if let Some(login) = login {
        headers.insert(header::AUTHORIZATION, login.0.clone());
    }
    let tls = tls_config(certificates)
        .map_err(|error| DestinationError::cannot("set up", "TLS", error))?;
    let mut builder = reqwest::Client::builder()
        .user_agent(AGENT.replace(' ', "/"))
        .default_headers(headers)
        .tls_backend_preconfigured(tls)
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never())
        // Apache closes an idle connection after five seconds.
        .pool_idle_timeout(Duration::from_secs(4))
        .cookie_store(true);
    // A proxy from the environment would see the password of a request that is not encrypted.
    if is_loopback(root) {
        builder = builder.no_proxy();
    }
    builder
        .build()
        .map_err(|error| DestinationError::cannot("set up", "HTTP", error))
}

/// The error for a request that got no answer, or only a part of one.
pub fn failure(error: reqwest::Error) -> DestinationError {
    let mut cause: &(dyn Error + 'static) = &error;
    loop {
        // The file that was being sent may have been unreadable.
        if let Some(own) = cause.downcast_ref::<DestinationError>() {
            return DestinationError::Failed(own.to_string());
        }
        if let Some(rustls::Error::InvalidCertificate(problem)) = cause.downcast_ref() {
            return DestinationError::Failed(format!(
                "the server's certificate is not trusted ({problem}); if the archive has a CA of \
                 its own, name that with --ca-certificate"
            ));
        }
        // The source of an I/O error is not the error that it wraps, but the source of that one.
        let wrapped = cause.downcast_ref().and_then(io::Error::get_ref);
        match (wrapped, cause.source()) {
            (Some(wrapped), _) => cause = wrapped,
            (None, Some(source)) => cause = source,
            (None, None) => break,
        }
    }
    if error.is_connect() {
        let host = error.url().and_then(Url::host_str).unwrap_or_default();
        DestinationError::cannot("connect to", host, cause)
    } else {
        DestinationError::Disconnected(format!("the connection broke ({cause})"))
    }
}

/// The error for an `action` that the server has answered with a status other than success. The
/// body is never quoted, because an error page may repeat the request with its password.
pub fn refusal(action: &str, response: &Response) -> DestinationError {
    let status = response.status();
    let url = response.url();
    let advice = match status {
        StatusCode::UNAUTHORIZED => {
            "; the login was refused, so check the user and password in the file for --credentials"
        }
        StatusCode::FORBIDDEN => "; this login may not do that there, so ask the archive",
        StatusCode::INSUFFICIENT_STORAGE => {
            "; the destination is full, so ask the archive for room"
        }
        StatusCode::PAYLOAD_TOO_LARGE => "; the server takes no file of this size",
        StatusCode::METHOD_NOT_ALLOWED | StatusCode::NOT_IMPLEMENTED | StatusCode::OK => {
            "; check that this is the address of a WebDAV folder"
        }
        _ if status.is_redirection() => {
            "; redirects are not followed, so ask the archive for the final address"
        }
        _ => "",
    };
    let message = format!("cannot {action} {url}: the server answers {status}{advice}");
    match status {
        // A gateway has lost the server, so the request may or may not have been carried out.
        StatusCode::BAD_GATEWAY | StatusCode::SERVICE_UNAVAILABLE | StatusCode::GATEWAY_TIMEOUT => {
            DestinationError::Disconnected(message)
        }
        _ => DestinationError::Failed(message),
    }
}
