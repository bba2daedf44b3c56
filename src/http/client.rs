//! One repository's HTTP client. Every hop of every request passes the address_check and the host's limits.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use anyhow::Context;
use bytes::Bytes;
use reqwest::header::{self, HeaderMap, HeaderValue};
use reqwest::{Response, StatusCode};
use rustls::RootCertStore;
use tokio::time::timeout;
use url::Url;

use super::address_check::AddressCheck;
use super::{Connection, Hosts, HttpError, headers, page};
use crate::config::{Credentials, Limits, Transport};
use crate::support::text::abridge;

const MAX_REDIRECTS: usize = 10;

/// Read once, since a daemon makes a client for every run of every repository.
static SYSTEM_ROOTS: LazyLock<Arc<RootCertStore>> = LazyLock::new(|| {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    Arc::new(roots)
});

/// Lives for one run, and so do its cookies.
pub struct Client {
    inner: reqwest::Client,
    hosts: Hosts,
    address_check: AddressCheck,
    limits: Arc<Limits>,
    endpoint: Url,
    credentials: Option<Credentials>,
    move_reported: AtomicBool,
}

/// A whole reply, of any status.
pub struct Reply {
    pub status: StatusCode,
    pub body: Vec<u8>,
}

impl Client {
    pub fn new(endpoint: &Url, transport: &Transport, hosts: &Hosts) -> anyhow::Result<Self> {
        let address_check = AddressCheck::new(endpoint, transport);
        let mut agent = crate::support::AGENT.replace(' ', "/");
        let mut headers = HeaderMap::new();
        if let Some(contact) = &transport.contact {
            agent += &format!(" ({contact})");
            headers.insert(header::FROM, contact.parse()?);
        }
        let builder = reqwest::Client::builder()
            .user_agent(agent)
            .default_headers(headers)
            .tls_backend_preconfigured(tls(transport)?)
            .dns_resolver(address_check.clone())
            .redirect(reqwest::redirect::Policy::none())
            .retry(reqwest::retry::never())
            // Each idle connection keeps a read buffer, and Apache closes it after five seconds anyway.
            .pool_idle_timeout(std::time::Duration::from_secs(4))
            .cookie_store(true)
            .http1_ignore_invalid_headers_in_responses(true)
            // Should a dependency ever turn decoding on, it must not alter a stored `.gz`.
            .no_gzip()
            .no_brotli()
            .no_zstd()
            .no_deflate();
        let builder = match &transport.proxy {
            Some(proxy) => builder
                .proxy(reqwest::Proxy::all(proxy.clone()).map_err(reqwest::Error::without_url)?),
            None => builder.no_proxy(),
        };
        Ok(Self {
            inner: builder.build().context("cannot set up an HTTP client")?,
            hosts: hosts.clone(),
            address_check,
            limits: Arc::new(transport.limits.clone()),
            endpoint: endpoint.clone(),
            credentials: transport.credentials.clone(),
            move_reported: AtomicBool::new(false),
        })
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// One attempt at a reply that is small enough to hold in memory. It may be in gzip.
    pub async fn fetch(&self, url: &Url, connection: &mut Connection) -> Result<Reply, HttpError> {
        let accept =
            HeaderMap::from_iter([(header::ACCEPT_ENCODING, HeaderValue::from_static("gzip"))]);
        let mut response = self.get(url, accept, connection).await?;
        let limit = self.limits.max_reply_size;
        let mut body = Vec::with_capacity(
            response
                .content_length()
                .unwrap_or(0)
                .min(limit)
                .min(1 << 24) as usize,
        );
        // A trickle never trips the idle time-out, and no honest reply takes this long.
        let patience = self.limits.timeout * 10;
        let read = async {
            while let Some(chunk) = self.chunk(&mut response).await? {
                if (body.len() + chunk.len()) as u64 > limit {
                    return Err(HttpError::TooLarge {
                        limit,
                        setting: "maxReplySize",
                    });
                }
                body.extend_from_slice(&chunk);
            }
            Ok(())
        };
        let too_slow = |_| {
            HttpError::Network(format!(
                "the reply did not end within {patience:?} (ten times limits timeout)"
            ))
        };
        timeout(patience, read).await.map_err(too_slow)??;
        Ok(Reply {
            status: response.status(),
            body,
        })
    }

    /// The next piece of a body.
    pub(super) async fn chunk(&self, response: &mut Response) -> Result<Option<Bytes>, HttpError> {
        let idle = self.limits.timeout;
        timeout(idle, response.chunk())
            .await
            .map_err(|_| HttpError::Silent(idle))?
            .map_err(|_| HttpError::Cut)
    }

    /// Follows redirects and gives the last response, whatever its status.
    pub(super) async fn get(
        &self,
        url: &Url,
        headers: HeaderMap,
        connection: &mut Connection,
    ) -> Result<Response, HttpError> {
        let mut url = url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send(&url, headers.clone(), connection).await?;
            let status = response.status().as_u16();
            let (301..=303 | 307 | 308, Some(location)) =
                (status, response.headers().get(header::LOCATION))
            else {
                return Ok(response);
            };
            let location = crate::support::text::lenient(location.as_bytes());
            let next = url
                .join(&location)
                .map_err(|_| HttpError::BadLink(abridge(&location, 200).into()))?;
            if matches!(status, 301 | 308) {
                self.report_move(&url, &next);
            }
            url = next;
        }
        Err(HttpError::RedirectLoop)
    }

    async fn send(
        &self,
        url: &Url,
        headers: HeaderMap,
        connection: &mut Connection,
    ) -> Result<Response, HttpError> {
        let host = self
            .hosts
            .get(self.address_check.check(url).await?, &self.limits);
        connection.move_to(&host).await;
        host.turn(self.limits.max_retry_after).await?;

        let mut request = self.inner.get(url.clone()).headers(headers);
        if let Some(credentials) = self
            .credentials
            .as_ref()
            .filter(|_| url.origin() == self.endpoint.origin())
        {
            request = request.header(&credentials.name, &credentials.value);
        }
        let idle = self.limits.timeout;
        let response = timeout(idle, request.send())
            .await
            .map_err(|_| HttpError::Silent(idle))??;
        tracing::debug!(
            "GET {}{}: {}",
            url.origin().ascii_serialization(),
            &url[url::Position::BeforePath..],
            response.status()
        );

        if let Some(wall) = page::bot_wall(response.headers()) {
            return Err(HttpError::Blocked(wall));
        }
        if matches!(
            response.status(),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE
        ) {
            let pause = headers::retry_after(response.headers()).unwrap_or(self.limits.retry_delay);
            host.pause(pause);
            if pause > self.limits.max_retry_after {
                return Err(HttpError::Busy(pause));
            }
        }
        Ok(response)
    }

    fn report_move(&self, from: &Url, to: &Url) {
        let place = |url: &Url| url[..url::Position::AfterPath].to_owned();
        if place(from) == place(&self.endpoint) && !self.move_reported.swap(true, Ordering::Relaxed)
        {
            tracing::warn!(
                "the endpoint has moved permanently to {}; put that into the config",
                place(to)
            );
        }
    }
}

fn tls(transport: &Transport) -> anyhow::Result<rustls::ClientConfig> {
    let mut roots = SYSTEM_ROOTS.clone();
    if !transport.certificates.is_empty() {
        Arc::make_mut(&mut roots).add_parsable_certificates(transport.certificates.iter().cloned());
    }
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}
