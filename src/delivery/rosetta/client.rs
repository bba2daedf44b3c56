//! The login, the limits and the retries that all requests to Rosetta share.

use anyhow::anyhow;
use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::header::{self, HeaderMap, HeaderValue};
use serde_json::Value;
use url::Url;

use super::error::{RosettaError, RosettaResult};
use crate::config::{DepositSettings, RosettaLogin, Transport};
use crate::http::{
    Attempts, Client, Connection, Hosts, HttpError, HttpReply, Priority, looks_like_html,
};
use crate::support::text::{abridge, lenient, squeeze};
use crate::support::xml;

/// A reason that Rosetta gives is cut after this many characters.
const MAX_QUOTE_LENGTH: usize = 500;
const MAX_ID_LENGTH: usize = 64;

/// Talks to the Rosetta of one config.
pub struct RosettaClient {
    pub(super) settings: DepositSettings,
    http: Client,
    authorization: HeaderValue,
    /// The forms in which a reply might repeat the password.
    secrets: [String; 3],
}

/// One request.
pub(super) struct RosettaRequest {
    pub url: Url,
    /// The type of the body, and the type that the reply should have.
    pub media_type: &'static str,
    /// With a body, the request is a POST.
    pub body: Option<String>,
}

impl RosettaClient {
    /// Reads the credentials file, which blocks. No request is sent yet.
    pub fn new(
        settings: &DepositSettings,
        transport: &Transport,
        hosts: &Hosts,
    ) -> anyhow::Result<Self> {
        let file = &settings.credentials;
        let RosettaLogin { user, password } = RosettaLogin::read(file)
            .map_err(|problem| anyhow!("the credentials file {}: {problem}", file.display()))?;
        let institution = &settings.institution;
        let token =
            BASE64_STANDARD.encode(format!("{user}-institutionCode-{institution}:{password}"));
        let mut authorization = HeaderValue::from_str(&format!("Basic {token}"))?;
        authorization.set_sensitive(true);

        // The repository's login and its proxy are not for the archive.
        let other_urls = [&settings.status_url, &settings.search_url];
        let other_hosts = other_urls.into_iter().filter_map(Url::host_str);
        let transport = Transport {
            limits: transport.limits.clone(),
            contact: transport.contact.clone(),
            certificates: transport.certificates.clone(),
            allowed_hosts: other_hosts.map(String::from).collect(),
            ..Transport::default()
        };
        let in_json = Value::from(password.as_str()).to_string();
        let in_json = in_json[1..in_json.len() - 1].to_owned();
        Ok(Self {
            settings: settings.clone(),
            http: Client::new(&settings.url, &transport, hosts)?,
            authorization,
            secrets: [token, in_json, password],
        })
    }

    /// Sends a request that must never be repeated, and returns a reply of any status.
    pub(super) async fn send_once(&self, request: &RosettaRequest) -> Result<HttpReply, HttpError> {
        let media_type = HeaderValue::from_static(request.media_type);
        let mut headers = HeaderMap::new();
        headers.insert(header::AUTHORIZATION, self.authorization.clone());
        headers.insert(header::ACCEPT, media_type.clone());
        // A list from a cache could make a deposit look absent.
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        if request.body.is_some() {
            headers.insert(header::CONTENT_TYPE, media_type);
            if request.media_type.starts_with("text/xml") {
                headers.insert("soapaction", HeaderValue::from_static("\"\""));
            }
        }
        let mut connection = Connection::new(Priority::Backlog);
        let body = request.body.clone();
        self.http
            .call(&request.url, headers, body, &mut connection)
            .await
    }

    /// Sends a request that may be repeated, with the retries of `<limits>`. A reply for which
    /// `is_answer` holds is returned at once, whatever its status.
    pub(super) async fn send_with_retries(
        &self,
        request: &RosettaRequest,
        is_answer: fn(&HttpReply) -> bool,
    ) -> Result<HttpReply, HttpError> {
        let mut attempts = Attempts::new(self.http.limits());
        loop {
            let result = self.send_once(request).await;
            let is_retryable = match &result {
                Ok(reply) => HttpError::Status(reply.status).is_retryable() && !is_answer(reply),
                Err(error) => error.is_retryable(),
            };
            if !is_retryable || !attempts.wait_to_retry().await {
                return result;
            }
        }
    }

    /// Sends a GET, and returns a reply with a status of success.
    pub(super) async fn get(&self, url: Url, media_type: &'static str) -> RosettaResult<HttpReply> {
        let request = RosettaRequest {
            url,
            media_type,
            body: None,
        };
        self.check_status(self.send_with_retries(&request, |_| false).await?)
    }

    pub(super) fn check_status(&self, reply: HttpReply) -> RosettaResult<HttpReply> {
        let status = format!("HTTP {}", reply.status);
        if reply.status.is_success() {
            return Ok(reply);
        }
        let mut message = status.clone();
        if !reply.body.is_empty() && !looks_like_html(&reply.body) {
            message += &format!(", {}", self.quote(&with_known_escapes(&reply.body)));
        }
        Err(match reply.status.as_u16() {
            401 | 403 => self.login_error(status),
            301 | 307 | 308 => RosettaError::NotTaken(format!(
                "{status}; redirects are not followed, so write the final URL into <deposit>"
            )),
            400..=499 => RosettaError::NotTaken(message),
            _ => RosettaError::Unclear(message),
        })
    }

    pub(super) fn login_error(&self, reason: String) -> RosettaError {
        let file = self.settings.credentials.display().to_string();
        RosettaError::Login { reason, file }
    }

    /// Makes Rosetta's words fit to be stored and shown: on one line, short, and without secrets.
    pub(super) fn quote(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for secret in &self.secrets {
            text = text.replace(secret, "***");
        }
        abridge(&squeeze(&text), MAX_QUOTE_LENGTH).into_owned()
    }
}

/// The text of an error's body. JSON and XML can escape a password in many ways, so JSON is written
/// anew and XML is reduced to its text.
fn with_known_escapes(body: &[u8]) -> String {
    let text = lenient(body);
    if let Ok(json) = serde_json::from_str::<Value>(&text) {
        return json.to_string();
    }
    let Ok(document) = xml::parse(text.trim_start()) else {
        return text.to_string();
    };
    let mut texts = Vec::new();
    for node in document.root_element().descendants() {
        if node.is_text() {
            texts.extend(node.text());
        }
    }
    texts.join(" ")
}

/// The URL of a service below `base`, which may have a path of its own.
pub(super) fn url_below(base: &Url, path: &str) -> Url {
    let mut url = base.clone();
    url.set_path(&format!("{}/{path}", base.path().trim_end_matches('/')));
    url
}

/// `text` if it has the form of one of Rosetta's ids, and so is safe in a URL or a table.
pub(super) fn as_id(text: &str) -> Option<String> {
    let text = text.trim();
    let is_id_char = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
    let is_id = (1..=MAX_ID_LENGTH).contains(&text.len()) && text.chars().all(is_id_char);
    is_id.then(|| text.to_owned())
}
