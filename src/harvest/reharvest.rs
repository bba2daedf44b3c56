//! Serves the requests that `reharvest` leaves in the ledger, ahead of the backlog.

use std::time::Duration;

use anyhow::Result;
use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use super::context::Context;
use super::probe::dspace;
use super::record::get_record::{self, Unavailable};
use super::record::{Mode, Packager, key_of, run_job};
use super::{Outcome, Target};
use crate::config::KeyKind;
use crate::http::Priority;
use crate::ledger::{RecordId, ReharvestRequest, Source, State};
use crate::oai::{self, Error, ListVerb, Selection};

const POLL_EVERY: Duration = Duration::from_millis(250);

/// What became of a request. The ledger stores it as JSON for the process that waits for it.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    Record(RecordId, Outcome),
    /// Nothing was recorded, for this reason.
    Error(String),
}

impl Answer {
    pub(super) fn interrupted() -> Self {
        Self::Error("the run was interrupted; `oai2sip show` tells how far it got".into())
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}

/// Serves requests until the rest of the run is `done` and no request is left.
pub async fn serve_requests(
    context: &Context,
    packager: &Packager,
    done: &CancellationToken,
) -> Result<()> {
    loop {
        let is_last_look = done.is_cancelled();
        let repository = context.config.id.clone();
        let at_once = 2 * context.config.transport.limits.connections;
        let requests = context
            .ledger
            .write(move |it| it.take_requests(&repository, at_once))
            .await?;
        if !requests.is_empty() {
            try_join_all(
                requests
                    .iter()
                    .map(|request| serve(context, packager, request)),
            )
            .await?;
        } else if is_last_look {
            return Ok(());
        } else {
            done.run_until_cancelled(tokio::time::sleep(POLL_EVERY))
                .await;
        }
    }
}

async fn serve(context: &Context, packager: &Packager, request: &ReharvestRequest) -> Result<()> {
    let answer = match find(context, Target::parse(&request.target)).await? {
        Lookup::Found(found) => work_on(context, packager, found, request).await?,
        Lookup::Missing(message) => Answer::Error(message),
    };
    let id = request.id;
    context
        .ledger
        .write(move |ledger| {
            if let Answer::Record(record, outcome) = &answer {
                ledger.end_reharvest(id, *record, &outcome.to_string())?;
            }
            ledger.answer(id, &answer.to_json())
        })
        .await
}

async fn work_on(
    context: &Context,
    packager: &Packager,
    found: Found,
    request: &ReharvestRequest,
) -> Result<Answer> {
    let repository = context.repository;
    let queuing = context
        .ledger
        .write(move |it| it.enqueue_now(repository, &found.identifier, &found.sources));
    let job = queuing.await?;
    let record = job.record;
    let mode = if request.force {
        Mode::Forced
    } else {
        Mode::Requested
    };
    let Some(receipt) = run_job(context, packager, job, mode).await? else {
        return Ok(Answer::Error(
            "the record changed while it was being fetched; ask again".into(),
        ));
    };
    Ok(match receipt.await {
        Ok(outcome) => Answer::Record(record, outcome),
        Err(_) => Answer::interrupted(),
    })
}

/// A record as the server has it now.
struct Found {
    identifier: String,
    sources: Vec<Source>,
}

enum Lookup {
    Found(Found),
    /// There is no such record to work on, for this reason.
    Missing(String),
}

/// Fetches the record that `target` means.
async fn find(context: &Context, target: Target) -> Result<Lookup> {
    let mut name = target.name.clone();
    if let Some(id) = target.dspace_item_id()
        && let Some(handle) = dspace::handle_of_item(&context.endpoint, &context.config, id).await
    {
        name = handle;
    }
    let sought = name.clone();
    let rows = context
        .ledger
        .read(move |ledger| ledger.find(&sought))
        .await?;
    let Some(row) = rows
        .into_iter()
        .find(|row| row.repository == context.config.id)
    else {
        return search(context, &name).await;
    };
    let identifier = row.oai_identifier;
    match get_record::afresh(context, &identifier, Priority::Requested).await? {
        Ok(sources) => Ok(Lookup::Found(Found {
            identifier,
            sources,
        })),
        Err(Unavailable::Tombstone) if row.state == State::Deleted => {
            Ok(Lookup::Missing("the repository has withdrawn it".into()))
        }
        // Only a list can withdraw a record, since GetRecord may contradict the lists.
        Err(Unavailable::Tombstone) => Ok(Lookup::Missing(
            "GetRecord says that the repository has withdrawn it; a harvest marks it as deleted \
             once a list says so too"
                .into(),
        )),
        // The object may have moved to another identifier.
        Err(unavailable) if unavailable.is_denial() => search(context, &name).await,
        Err(unavailable) => Ok(Lookup::Missing(unavailable.to_string())),
    }
}

/// Looks for a record that the ledger does not know. OAI-PMH cannot search, so the record's OAI
/// identifier is guessed from that of another record. Most repositories make them from the handle.
async fn search(context: &Context, name: &str) -> Result<Lookup> {
    let mut tried = Vec::new();
    for example in [
        Example::Ledger,
        Example::List,
        Example::Identify,
        Example::HostName,
    ] {
        let Some(identifier) = guess_identifier(context, name, example).await? else {
            continue;
        };
        if tried.contains(&identifier) {
            continue;
        }
        match get_record::afresh(context, &identifier, Priority::Requested).await? {
            Ok(sources) if has_name(context, &identifier, &sources, name).await => {
                return Ok(Lookup::Found(Found {
                    identifier,
                    sources,
                }));
            }
            Err(unavailable) if ends_search(&unavailable) => {
                return Ok(Lookup::Missing(unavailable.to_string()));
            }
            _ => tried.push(identifier),
        }
    }
    let mut message = "not found".to_owned();
    if !tried.is_empty() {
        message += &format!(" as {}", tried.join(" or "));
    }
    Ok(Lookup::Missing(format!(
        "{message}; check the spelling, or give the record's OAI identifier"
    )))
}

/// Whether further guesses are in vain, because this one was right or the server does not work.
fn ends_search(unavailable: &Unavailable) -> bool {
    match unavailable {
        Unavailable::Tombstone | Unavailable::NoMetadata => true,
        Unavailable::Failed(error) => matches!(error, Error::Http(_) | Error::Reply(_)),
        Unavailable::Unknown(_) => false,
    }
}

/// Whether the record with a guessed identifier is really the one with this name.
async fn has_name(context: &Context, identifier: &str, sources: &[Source], name: &str) -> bool {
    match get_record::read(&context.validator, identifier, sources, None).await {
        Ok((validated, _)) => KeyKind::ALL
            .into_iter()
            .filter_map(|kind| key_of(&validated.record, identifier, kind))
            .any(|key| key.eq_ignore_ascii_case(name)),
        Err(_) => identifier.ends_with(name),
    }
}

/// Where an example of the repository's OAI identifiers can be had, cheapest first.
#[derive(Clone, Copy)]
enum Example {
    Ledger,
    List,
    Identify,
    HostName,
}

/// The OAI identifier that a handle would have, going by an example. Any other name is taken for an
/// OAI identifier itself.
async fn guess_identifier(context: &Context, name: &str, place: Example) -> Result<Option<String>> {
    let (prefix, suffix) = match name.split_once('/') {
        Some((prefix, suffix)) if !prefix.contains(':') => (prefix, suffix),
        _ => return Ok(Some(name.to_owned())),
    };
    let example = match place {
        Example::Ledger => {
            let repository = context.repository;
            let prefix = format!("{prefix}/");
            let row = context
                .ledger
                .read(move |it| it.neighbour(repository, &prefix))
                .await?;
            row.map(|row| row.oai_identifier)
        }
        Example::List => first_listed_identifier(context).await,
        Example::Identify => {
            context
                .endpoint
                .identify()
                .await
                .unwrap_or_default()
                .sample_identifier
        }
        Example::HostName => context
            .config
            .endpoint
            .host_str()
            .map(|host| format!("oai:{host}:{name}")),
    };
    let Some((stem, local)) = example
        .as_deref()
        .and_then(|example| example.rsplit_once(':'))
    else {
        return Ok(None);
    };
    // Some identifiers end in the whole handle, and others in its suffix alone.
    let local = if local.contains('/') { name } else { suffix };
    Ok(Some(format!("{stem}:{local}")))
}

async fn first_listed_identifier(context: &Context) -> Option<String> {
    let selection = Selection {
        prefix: context.validator.prefixes.first()?.clone(),
        ..Selection::default()
    };
    let request = oai::OaiRequest::List(ListVerb::Identifiers, &selection);
    let page = context
        .endpoint
        .ask(request, Priority::Requested)
        .await
        .ok()?;
    page.items
        .into_iter()
        .find_map(|item| item.header.identifier)
}
