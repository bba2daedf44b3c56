//! A message as a POST of JSON.

use anyhow::{Result, bail};
use reqwest::header::CONTENT_TYPE;
use rustls::pki_types::CertificateDer;

use crate::config::WebhookChannel;
use crate::http::{HttpError, tls_config};
use crate::ledger::Notification;
use crate::support::{AGENT, blocking};

/// Posts the message. Any status of success counts, and the body of the reply is not read.
pub async fn post(
    channel: &WebhookChannel,
    certificates: &[CertificateDer<'static>],
    repository: &str,
    message: &Notification,
) -> Result<()> {
    let body = serde_json::json!({
        "repository": repository,
        "event": message.event,
        "text": message.text,
    });
    let mut request = client(channel, certificates)
        .await?
        .post(channel.url.clone())
        .header(CONTENT_TYPE, "application/json")
        .header("Idempotency-Key", format!("\"{}\"", message.uid))
        .body(body.to_string());
    if let Some(credentials) = &channel.credentials {
        request = request.header(&credentials.name, &credentials.value);
    }
    let sent = request.send().await.map_err(reqwest::Error::without_url);
    let status = sent.map_err(HttpError::from)?.status();
    if status.is_redirection() {
        bail!("it redirects (HTTP {status}); write the URL that it leads to into <notify>");
    }
    if !status.is_success() {
        bail!(HttpError::Status(status));
    }
    Ok(())
}

/// The operator has named this URL, so it needs neither the address check nor a host's limits.
async fn client(
    channel: &WebhookChannel,
    certificates: &[CertificateDer<'static>],
) -> Result<reqwest::Client> {
    let certificates = certificates.to_vec();
    let builder = reqwest::Client::builder()
        .user_agent(AGENT.replace(' ', "/"))
        .tls_backend_preconfigured(blocking(move || tls_config(&certificates)).await?)
        // Following a redirect would turn the POST into a GET, whose success means nothing.
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never());
    let builder = match channel.proxy.clone() {
        Some(url) => builder.proxy(reqwest::Proxy::all(url).map_err(reqwest::Error::without_url)?),
        None => builder.no_proxy(),
    };
    Ok(builder.build()?)
}
