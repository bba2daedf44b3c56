//! One repository's HTTP client. It follows redirects itself, so that every hop passes the address
//! check and the host's limiter.

use std::sync::{Arc, LazyLock, OnceLock};
use std::time::Duration;

use anyhow::Context;
use bytes::Bytes;
use encoding_rs::Encoding;
use percent_encoding::{CONTROLS, percent_encode};
use reqwest::header::{self, HeaderMap, HeaderValue};
use reqwest::{Response, StatusCode};
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use tokio::time::timeout;
use url::{Position, Url};

use super::address_check::AddressCheck;
use super::{Connection, Hosts, HttpError, header_values, page};
use crate::config::{Credentials, Limits, Transport};
use crate::support::AGENT;
use crate::support::text::abridge;

const MAX_REDIRECTS: usize = 10;
/// A reply's buffer starts no larger than this, whatever length the server announces.
const MAX_INITIAL_CAPACITY: u64 = 16 << 20;
/// Each idle connection keeps its buffers, which adds up over hundreds of runs. At the default pace,
/// the next request comes well within this time.
const IDLE_CONNECTION_KEPT: Duration = Duration::from_millis(1500);

/// The system's CAs are read once, because a daemon makes a client for every run.
static SYSTEM_ROOTS: LazyLock<Arc<RootCertStore>> = LazyLock::new(|| {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    Arc::new(roots)
});

/// Sends the requests of one run. Cookies last as long as the client does.
pub struct Client {
    inner: reqwest::Client,
    hosts: Hosts,
    address_check: AddressCheck,
    limits: Arc<Limits>,
    endpoint: Url,
    credentials: Option<Credentials>,
    moved_to: OnceLock<String>,
}

/// A whole reply of any status, held in memory. The body may be in gzip.
pub struct HttpReply {
    pub status: StatusCode,
    /// The charset that Content-Type names.
    pub charset: Option<&'static Encoding>,
    pub body: Vec<u8>,
}

impl Client {
    /// Makes a client that trusts the host of `endpoint`, and sends credentials there alone.
    pub fn new(endpoint: &Url, transport: &Transport, hosts: &Hosts) -> anyhow::Result<Self> {
        let address_check = AddressCheck::new(endpoint, transport);
        let mut user_agent = AGENT.replace(' ', "/");
        let mut headers = HeaderMap::new();
        if let Some(contact) = &transport.contact {
            user_agent += &format!(" ({contact})");
            headers.insert(header::FROM, contact.parse()?);
        }
        let mut builder = reqwest::Client::builder()
            .user_agent(user_agent)
            .default_headers(headers)
            .tls_backend_preconfigured(tls_config(&transport.certificates)?)
            .dns_resolver(address_check.clone())
            .redirect(reqwest::redirect::Policy::none())
            .retry(reqwest::retry::never())
            .pool_idle_timeout(IDLE_CONNECTION_KEPT)
            .cookie_store(true)
            .http1_ignore_invalid_headers_in_responses(true)
            // Should a dependency ever turn decoding on, reqwest must not alter a stored `.gz`.
            .no_gzip()
            .no_brotli()
            .no_zstd()
            .no_deflate();
        builder = match &transport.proxy {
            Some(url) => {
                // The proxy's URL may hold a password, so an error must not repeat it.
                let proxy =
                    reqwest::Proxy::all(url.clone()).map_err(reqwest::Error::without_url)?;
                builder.proxy(proxy)
            }
            None => builder.no_proxy(),
        };
        Ok(Self {
            inner: builder.build().context("cannot set up an HTTP client")?,
            hosts: hosts.clone(),
            address_check,
            limits: Arc::new(transport.limits.clone()),
            endpoint: endpoint.clone(),
            credentials: transport.credentials.clone(),
            moved_to: OnceLock::new(),
        })
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The address to which the endpoint has redirected us for good, if it has.
    pub fn endpoint_moved_to(&self) -> Option<&str> {
        self.moved_to.get().map(String::as_str)
    }

    /// Makes one attempt at a reply that is small enough to hold in memory.
    pub async fn fetch(
        &self,
        url: &Url,
        connection: &mut Connection,
    ) -> Result<HttpReply, HttpError> {
        let mut headers = HeaderMap::new();
        // OAI-PMH 2.0, section 3.1.3, requires `identity` among the codings.
        let codings = HeaderValue::from_static("gzip, identity");
        headers.insert(header::ACCEPT_ENCODING, codings);
        // A list from a cache would hide what is new.
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        let response = self.get(url, headers, connection).await?;
        self.read_reply(response).await
    }

    /// Sends a request to an API exactly once: a GET, or a POST if there is a `body`. No redirect
    /// is followed, because `headers` may hold a login.
    pub async fn call(
        &self,
        url: &Url,
        headers: HeaderMap,
        body: Option<String>,
        connection: &mut Connection,
    ) -> Result<HttpReply, HttpError> {
        let request = match body {
            Some(body) => self.inner.post(url.clone()).body(body),
            None => self.inner.get(url.clone()),
        };
        let response = self.send(url, request.headers(headers), connection).await?;
        self.read_reply(response).await
    }

    async fn read_reply(&self, mut response: Response) -> Result<HttpReply, HttpError> {
        // A trickle of bytes never trips the idle time-out, and no honest reply takes this long.
        let patience = self.limits.timeout * 10;
        let Ok(body) = timeout(patience, self.read_body(&mut response)).await else {
            return Err(HttpError::Network(format!(
                "the reply did not end within {patience:?} (ten times limits timeout)"
            )));
        };
        Ok(HttpReply {
            status: response.status(),
            charset: header_values::charset(response.headers()),
            body: body?,
        })
    }

    async fn read_body(&self, response: &mut Response) -> Result<Vec<u8>, HttpError> {
        let limit = self.limits.max_reply_size;
        let announced = response.content_length().unwrap_or(0);
        let mut body = Vec::with_capacity(announced.min(limit).min(MAX_INITIAL_CAPACITY) as usize);
        while let Some(chunk) = self.next_chunk(response).await? {
            if (body.len() + chunk.len()) as u64 > limit {
                let setting = "maxReplySize";
                return Err(HttpError::TooLarge { limit, setting });
            }
            body.extend_from_slice(&chunk);
        }
        Ok(body)
    }

    /// The next piece of a body, or `None` at its end.
    pub(super) async fn next_chunk(
        &self,
        response: &mut Response,
    ) -> Result<Option<Bytes>, HttpError> {
        match timeout(self.limits.timeout, response.chunk()).await {
            Ok(Ok(chunk)) => Ok(chunk),
            Ok(Err(_)) => Err(HttpError::Truncated),
            Err(_) => Err(HttpError::TimedOut(self.limits.timeout)),
        }
    }

    /// Follows redirects and returns the last response, whatever its status.
    pub(super) async fn get(
        &self,
        url: &Url,
        headers: HeaderMap,
        connection: &mut Connection,
    ) -> Result<Response, HttpError> {
        let mut url = url.clone();
        for _ in 0..=MAX_REDIRECTS {
            let request = self.inner.get(url.clone()).headers(headers.clone());
            let response = self.send(&url, request, connection).await?;
            let Some(next) = redirect_target(&url, &response)? else {
                return Ok(response);
            };
            if matches!(response.status().as_u16(), 301 | 308) {
                self.note_permanent_move(&url, &next);
            }
            // On a redirect, Retry-After is the wait before following it (RFC 9110, 10.2.3).
            if let Some(pause) = header_values::retry_after(response.headers()) {
                if pause > self.limits.max_retry_after {
                    return Err(HttpError::PauseTooLong(pause));
                }
                tokio::time::sleep(pause).await;
            }
            url = next;
        }
        Err(HttpError::RedirectLoop)
    }

    /// Sends one request to `url` once the address check and the host's limiter allow it.
    async fn send(
        &self,
        url: &Url,
        mut request: reqwest::RequestBuilder,
        connection: &mut Connection,
    ) -> Result<Response, HttpError> {
        let host_name = self.address_check.check(url).await?;
        let host = self.hosts.get(host_name, &self.limits);
        connection.move_to(&host).await;
        host.wait_for_turn(self.limits.max_retry_after).await?;

        if let Some(credentials) = &self.credentials
            && url.origin() == self.endpoint.origin()
        {
            request = request.header(&credentials.name, &credentials.value);
        }
        let Ok(response) = timeout(self.limits.timeout, request.send()).await else {
            return Err(HttpError::TimedOut(self.limits.timeout));
        };
        let response = response?;
        // The URL is logged in two pieces to leave out any login in it.
        let origin = url.origin().ascii_serialization();
        let status = response.status();
        tracing::debug!("{origin}{}: {status}", &url[Position::BeforePath..]);

        if let Some(wall) = page::bot_wall_in_headers(response.headers()) {
            return Err(HttpError::Blocked(wall));
        }
        if matches!(status.as_u16(), 429 | 503) {
            let asked = header_values::retry_after(response.headers());
            let pause = asked.unwrap_or(self.limits.retry_delay);
            host.pause(pause);
            if pause > self.limits.max_retry_after {
                return Err(HttpError::PauseTooLong(pause));
            }
        }
        Ok(response)
    }

    fn note_permanent_move(&self, from: &Url, to: &Url) {
        if from[..Position::AfterPath] == self.endpoint[..Position::AfterPath] {
            self.moved_to
                .get_or_init(|| to[..Position::AfterPath].to_owned());
        }
    }
}

/// Where `response` redirects to, if it is a redirect.
fn redirect_target(url: &Url, response: &Response) -> Result<Option<Url>, HttpError> {
    if !matches!(response.status().as_u16(), 301..=303 | 307 | 308) {
        return Ok(None);
    }
    let Some(location) = response.headers().get(header::LOCATION) else {
        return Ok(None);
    };
    // The server knows its file by these very bytes, in whatever encoding they are.
    let location = percent_encode(location.as_bytes(), CONTROLS).to_string();
    match url.join(&location) {
        Ok(target) => Ok(Some(target)),
        Err(_) => Err(HttpError::BadLink(abridge(&location, 200).into())),
    }
}

/// The TLS settings of a client that trusts `certificates` besides the system's.
pub fn tls_config(
    certificates: &[CertificateDer<'static>],
) -> anyhow::Result<rustls::ClientConfig> {
    let mut roots = SYSTEM_ROOTS.clone();
    if !certificates.is_empty() {
        Arc::make_mut(&mut roots).add_parsable_certificates(certificates.iter().cloned());
    }
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?;
    let mut config = builder.with_root_certificates(roots).with_no_client_auth();
    // A run talks to few hosts, and each run has a cache of its own.
    config.resumption = rustls::client::Resumption::in_memory_sessions(32);
    Ok(config)
}
