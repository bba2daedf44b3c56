//! Sends requests to a repository, and tells its answers from its failures.

use std::collections::BTreeSet;

use percent_encoding::percent_decode_str;
use url::Url;

use super::{Envelope, Error, Identity, ListItem, OaiRequest, ReplyError};
use crate::config::Config;
use crate::http::{Attempts, Client, Connection, Hosts, HttpError, HttpReply, Priority};
use crate::support::blocking;
use crate::support::text::abridge;

/// A repository's OAI-PMH interface, for the length of one run.
pub struct Endpoint {
    pub client: Client,
    url: Url,
    minimal_escaping: bool,
}

impl Endpoint {
    pub fn new(config: &Config, hosts: &Hosts) -> anyhow::Result<Self> {
        Ok(Self {
            client: Client::new(&config.endpoint, &config.transport, hosts)?,
            url: config.endpoint.clone(),
            minimal_escaping: config.transport.minimal_escaping,
        })
    }

    /// Asks until there is an answer or the retries are used up. `noRecordsMatch` is an answer.
    pub async fn ask_on(
        &self,
        request: OaiRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Envelope, Error> {
        let mut attempts = Attempts::new(self.client.limits());
        let mut was_retried = false;
        loop {
            let error = match self.ask_once(request, connection).await {
                Ok(envelope) => {
                    return Ok(Envelope {
                        was_retried,
                        ..envelope
                    });
                }
                Err(error) => error,
            };
            tracing::debug!("{} failed: {error}", request.verb());
            // The token is the server's own, so `badArgument` for it is a fault that may pass.
            let is_own_token_refused =
                matches!(request, OaiRequest::Resume(..)) && error.is("badArgument");
            if !(error.is_retryable() || is_own_token_refused) || !attempts.wait_to_retry().await {
                return Err(error);
            }
            was_retried = true;
        }
    }

    /// Like [`Self::ask_on`], with a connection of its own.
    pub async fn ask(
        &self,
        request: OaiRequest<'_>,
        priority: Priority,
    ) -> Result<Envelope, Error> {
        self.ask_on(request, &mut Connection::new(priority)).await
    }

    /// Sends a request once, without retries.
    pub async fn ask_once(
        &self,
        request: OaiRequest<'_>,
        connection: &mut Connection,
    ) -> Result<Envelope, Error> {
        let url = request.url(&self.url, self.minimal_escaping);
        let reply = self.client.fetch(&url, connection).await?;
        let limit = self.client.limits().max_reply_size;
        let mut envelope = blocking(move || read_reply(reply, limit)).await?;

        let is_list = matches!(request, OaiRequest::List(..) | OaiRequest::Resume(..));
        for (code, message) in &envelope.errors {
            if !(is_list && code.eq_ignore_ascii_case("noRecordsMatch")) {
                return Err(Error::Protocol {
                    code: abridge(code, 40).into(),
                    message: message.clone(),
                });
            }
        }
        if let Some(verb) = &envelope.verb
            && verb != request.verb()
        {
            let problem = format!("it answers {verb} instead of {}", request.verb());
            return Err(ReplyError::NoEnvelope(problem).into());
        }
        // The `request` element should repeat the token that we sent. Some servers put the next
        // token there and nowhere else, and the list would seem to end on its first page.
        if let Some(token) = envelope.token_in_request.take()
            && !request
                .token()
                .is_some_and(|sent| is_same_token(sent, &token))
        {
            envelope.token = Some(token);
        }
        Ok(envelope)
    }

    pub async fn identify(&self) -> Result<Identity, Error> {
        let envelope = self.ask(OaiRequest::Identify, Priority::Listing).await?;
        Ok(envelope.identity)
    }

    /// The prefixes and namespaces of the formats on offer.
    pub async fn formats(&self) -> Result<Vec<(String, String)>, Error> {
        let request = OaiRequest::ListMetadataFormats;
        Ok(self.ask(request, Priority::Listing).await?.formats)
    }

    /// The `setSpec` of every set.
    pub async fn sets(&self) -> Result<BTreeSet<String>, Error> {
        let mut sets = BTreeSet::new();
        let mut token = None::<String>;
        loop {
            let request = OaiRequest::ListSets {
                token: token.as_deref(),
            };
            let page = match self.ask(request, Priority::Listing).await {
                Ok(page) => page,
                Err(error) if error.is("noSetHierarchy") => return Ok(sets),
                Err(error) => return Err(error),
            };
            let known_before = sets.len();
            sets.extend(page.sets);
            token = page.token;
            // A page without a new set shows that the tokens go round in a circle.
            if token.is_none() || sets.len() == known_before {
                return Ok(sets);
            }
        }
    }

    /// Fetches one record, and makes sure that it is the record and the format asked for.
    pub async fn record(
        &self,
        identifier: &str,
        prefix: &str,
        priority: Priority,
    ) -> Result<ListItem, Error> {
        let request = OaiRequest::GetRecord { identifier, prefix };
        let envelope = self.ask(request, priority).await?;
        let Some(item) = envelope.items.into_iter().next() else {
            return Err(ReplyError::NoEnvelope("it holds no record".into()).into());
        };
        let given = item.header.identifier.as_deref();
        if given != Some(identifier) {
            let given = given.unwrap_or("which has no identifier");
            return Err(Error::OtherRecord(given.into()));
        }
        if let Some(payload) = &item.payload
            && payload.is_plainly_not(prefix)
        {
            return Err(Error::OtherFormat(prefix.into()));
        }
        Ok(item)
    }
}

/// Parses a reply. Some servers send OAI-PMH errors under a failure status, so the body is read
/// before the status is judged.
fn read_reply(reply: HttpReply, limit: u64) -> Result<Envelope, Error> {
    let parsed = Envelope::parse_in(reply.body.into(), reply.charset, limit);
    let status_error = HttpError::Status(reply.status);
    let is_believed = match &parsed {
        _ if reply.status.is_success() => true,
        Err(error) => matches!(error, ReplyError::BotWall(_)),
        // A server that is busy or down may call its list empty.
        Ok(envelope) if status_error.is_outage() => envelope.has_error("badResumptionToken"),
        Ok(envelope) => !envelope.errors.is_empty(),
    };
    if is_believed {
        Ok(parsed?)
    } else {
        Err(status_error.into())
    }
}

/// Whether two tokens differ in nothing but the escaping that servers add or lose.
fn is_same_token(first: &str, second: &str) -> bool {
    let essence = |token: &str| {
        let once = percent_decode_str(token)
            .decode_utf8_lossy()
            .replace("&amp;", "&");
        let twice = percent_decode_str(&once).decode_utf8_lossy();
        twice.replace(|c: char| !c.is_alphanumeric(), "")
    };
    essence(first) == essence(second)
}
