//! Asking a repository, and telling its answers from its failures.

use std::collections::BTreeSet;

use url::Url;

use super::{Envelope, Identity, Item, ReplyError, Request};
use crate::config::Config;
use crate::http::{Attempts, Client, Connection, Hosts, HttpError, Priority};
use crate::support::blocking;
use crate::support::text::abridge;

/// Why a request brought no answer.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error(transparent)]
    Reply(#[from] ReplyError),
    #[error("the repository answered {code}: {}", abridge(.message, 200))]
    Protocol { code: String, message: String },
    #[error("the repository answered with another record, {}", abridge(.0, 200))]
    OtherRecord(String),
}

impl Error {
    /// Whether this is the OAI-PMH error `code`.
    pub fn is(&self, code: &str) -> bool {
        matches!(self, Self::Protocol { code: given, .. } if given.eq_ignore_ascii_case(code))
    }

    /// Whether the server turns us away whatever we ask.
    pub fn is_refusal(&self) -> bool {
        match self {
            Self::Http(HttpError::Status(status)) => matches!(status.as_u16(), 401 | 403 | 429),
            Self::Http(
                HttpError::Blocked(_)
                | HttpError::Busy(_)
                | HttpError::Certificate(_)
                | HttpError::Refused { .. },
            ) => true,
            Self::Reply(ReplyError::BotWall(_)) => true,
            _ => false,
        }
    }

    /// Whether the server has understood this request and will not serve it.
    pub fn is_rejection(&self) -> bool {
        match self {
            Self::Http(HttpError::Status(status)) => {
                matches!(status.as_u16(), 400 | 404 | 410 | 422)
            }
            other => matches!(other, Self::Protocol { .. }),
        }
    }

    /// Whether any other request would have fared no better.
    pub fn is_outage(&self) -> bool {
        self.is_refusal() || matches!(self, Self::Http(fault) if fault.is_outage())
    }

    fn is_retryable(&self, request: Request) -> bool {
        match self {
            Self::Http(fault) => fault.is_retryable(),
            Self::Reply(flaw) => {
                matches!(
                    flaw,
                    ReplyError::Cut | ReplyError::Malformed(_) | ReplyError::NoEnvelope(_)
                )
            }
            // We sent back what the server gave us, so the argument is not what is bad.
            Self::Protocol { .. } => {
                matches!(request, Request::Resume(..)) && self.is("badArgument")
            }
            Self::OtherRecord(_) => false,
        }
    }
}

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

    /// Asks until there is an answer or the retries are used up. Also says whether it took several
    /// attempts. `noRecordsMatch` is an answer.
    pub async fn page(
        &self,
        request: Request<'_>,
        connection: &mut Connection,
    ) -> Result<(Envelope, bool), Error> {
        let (mut attempts, mut retried) = (Attempts::new(self.client.limits()), false);
        loop {
            match self.attempt(request, connection).await {
                Err(error) if error.is_retryable(request) => {
                    tracing::debug!("{} failed: {error}", request.verb());
                    if !attempts.try_again().await {
                        return Err(error);
                    }
                    retried = true;
                }
                result => return result.map(|envelope| (envelope, retried)),
            }
        }
    }

    pub async fn ask(&self, request: Request<'_>, priority: Priority) -> Result<Envelope, Error> {
        Ok(self.page(request, &mut Connection::new(priority)).await?.0)
    }

    async fn attempt(
        &self,
        request: Request<'_>,
        connection: &mut Connection,
    ) -> Result<Envelope, Error> {
        let reply = self
            .client
            .fetch(&request.url(&self.url, self.minimal_escaping), connection)
            .await?;
        let (status, limit) = (reply.status, self.client.limits().max_reply_size);
        // Some servers send protocol errors with a failure status, so the body speaks first. But a
        // server that is busy or down may call its list empty.
        let mut envelope = match blocking(move || Envelope::parse(&reply.body, limit)).await {
            Err(wall @ ReplyError::BotWall(_)) => return Err(wall.into()),
            Ok(envelope)
                if !envelope.errors.is_empty() && !matches!(status.as_u16(), 429 | 502..=504) =>
            {
                envelope
            }
            Ok(envelope) if envelope.has_error("badResumptionToken") => envelope,
            _ if !status.is_success() => return Err(HttpError::Status(status).into()),
            parsed => parsed?,
        };
        let is_list = matches!(request, Request::List(..) | Request::Resume(..));
        let is_empty_list = |code: &str| is_list && code.eq_ignore_ascii_case("noRecordsMatch");
        if let Some(index) = envelope
            .errors
            .iter()
            .position(|(code, _)| !is_empty_list(code))
        {
            let (code, message) = envelope.errors.swap_remove(index);
            return Err(Error::Protocol {
                code: abridge(&code, 40).into(),
                message,
            });
        }
        match &envelope.verb {
            Some(verb) if verb != request.verb() => Err(ReplyError::NoEnvelope(format!(
                "it answers {verb} instead of {}",
                request.verb()
            ))
            .into()),
            _ => Ok(envelope),
        }
    }

    pub async fn identify(&self) -> Result<Identity, Error> {
        Ok(self
            .ask(Request::Identify, Priority::Listing)
            .await?
            .identity)
    }

    /// The prefixes and namespaces on offer.
    pub async fn formats(&self) -> Result<Vec<(String, String)>, Error> {
        Ok(self
            .ask(Request::ListMetadataFormats, Priority::Listing)
            .await?
            .formats)
    }

    /// Every `setSpec`.
    pub async fn sets(&self) -> Result<BTreeSet<String>, Error> {
        let (mut sets, mut token) = (BTreeSet::new(), None::<String>);
        loop {
            let page = match self
                .ask(
                    Request::ListSets {
                        token: token.as_deref(),
                    },
                    Priority::Listing,
                )
                .await
            {
                Err(error) if error.is("noSetHierarchy") => return Ok(sets),
                page => page?,
            };
            let before = sets.len();
            sets.extend(page.sets);
            token = page.token;
            if token.is_none() || sets.len() == before {
                return Ok(sets);
            }
        }
    }

    pub async fn record(
        &self,
        identifier: &str,
        prefix: &str,
        priority: Priority,
    ) -> Result<Item, Error> {
        let envelope = self
            .ask(Request::GetRecord { identifier, prefix }, priority)
            .await?;
        let item = envelope
            .items
            .into_iter()
            .next()
            .ok_or_else(|| ReplyError::NoEnvelope("it holds no record".into()))?;
        match item.header.identifier.as_deref() {
            Some(given) if given == identifier => Ok(item),
            given => Err(Error::OtherRecord(
                given.unwrap_or("which has no identifier").into(),
            )),
        }
    }
}
