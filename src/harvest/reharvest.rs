//! Serving the requests that `reharvest` leaves in the ledger, ahead of the backlog.

use std::time::Duration;

use anyhow::Result;
use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use crate::config::KeyKind;
use crate::harvest::record::get_record::{self, Unavailable};
use crate::harvest::record::job::{self, Mode};
use crate::harvest::run::Run;
use crate::harvest::{Outcome, Target};
use crate::http::{Connection, Priority};
use crate::ledger::{Hold, Reason, RecordId, Request, Source, State};
use crate::oai::{self, Error, ListVerb, Selection};
use crate::support::blocking;

const LOOK_EVERY: Duration = Duration::from_millis(250);

/// What became of a request.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    Record(RecordId, Outcome),
    /// Nothing was recorded.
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

/// Serves requests until the rest of the run is `done` and none is left.
pub async fn serve(run: &Run, done: &CancellationToken) -> Result<()> {
    while run.packager.is_some() {
        let (is_last_look, config) = (done.is_cancelled(), run.config.clone());
        let requests = run
            .ledger
            .write(move |ledger| {
                ledger.take_requests(&config.id, 2 * config.transport.limits.connections)
            })
            .await?;
        if !requests.is_empty() {
            try_join_all(requests.into_iter().map(|request| answer(run, request))).await?;
        } else if is_last_look {
            break;
        } else {
            done.run_until_cancelled(tokio::time::sleep(LOOK_EVERY))
                .await;
        }
    }
    Ok(())
}

async fn answer(run: &Run, request: Request) -> Result<()> {
    let answer = fulfil(run, &request).await?.to_json();
    run.ledger
        .write(move |ledger| ledger.answer(request.id, &answer))
        .await
}

async fn fulfil(run: &Run, request: &Request) -> Result<Answer> {
    let (identifier, sources) = match find(run, Target::parse(&request.target)).await? {
        Ok(found) => found,
        Err(answer) => return Ok(answer),
    };
    let repository = run.repository;
    if let Some(job) = run
        .ledger
        .write(move |ledger| ledger.enqueue_now(repository, &identifier, &sources))
        .await?
    {
        let record = job.record;
        if let Some(receipt) = job::work(
            run,
            job,
            Mode::Requested {
                force: request.force,
            },
        )
        .await?
        {
            return Ok(receipt.await.map_or_else(
                |_| Answer::interrupted(),
                |outcome| Answer::Record(record, outcome),
            ));
        }
    }
    Ok(Answer::Error(
        "the record changed while it was being fetched; ask again".into(),
    ))
}

type Found = Result<(String, Vec<Source>), Answer>;

/// The record that `target` means, as the server has it now.
async fn find(run: &Run, target: Target) -> Result<Found> {
    let name = handle_of_item(run, &target).await.unwrap_or(target.name);
    let (repository, sought) = (run.config.id.clone(), name.clone());
    let known = run
        .ledger
        .write(move |ledger| {
            Ok(ledger
                .find(&sought)?
                .into_iter()
                .find(|row| row.repository == repository))
        })
        .await?;
    let Some(row) = known else {
        return search(run, &name).await;
    };
    Ok(
        match get_record::afresh(run, &row.oai_identifier, Priority::Requested).await? {
            Ok(sources) => Ok((row.oai_identifier, sources)),
            Err(Unavailable::Withdrawn) => {
                let hold = Hold::new(Reason::Withdrawn, "");
                if row.state != State::Deleted {
                    let gone = [(row.id, hold.clone())];
                    run.ledger
                        .write(move |ledger| ledger.mark_deleted(&gone))
                        .await?;
                }
                Err(Answer::Record(row.id, Outcome::Held(hold)))
            }
            // It may have moved to another identifier.
            Err(unavailable) if unavailable.is_denial() => search(run, &name).await?,
            Err(unavailable) => Err(Answer::Error(unavailable.to_string())),
        },
    )
}

/// Asks DSpace 7 for the handle behind a landing page that does not show it.
async fn handle_of_item(run: &Run, target: &Target) -> Option<String> {
    let address = target.item_address(&run.config.endpoint)?;
    let reply = run
        .endpoint
        .client
        .fetch(&address, &mut Connection::new(Priority::Requested))
        .await
        .ok()?;
    let limit = run.config.transport.limits.max_reply_size;
    let item: serde_json::Value =
        serde_json::from_slice(&oai::unpack(&reply.body, limit).ok()?).ok()?;
    item["handle"].as_str().map(String::from)
}

/// Looks for a record that no list has brought. OAI-PMH cannot search, but most repositories make
/// their identifiers from the handle, and another record shows how.
async fn search(run: &Run, name: &str) -> Result<Found> {
    let mut tried = Vec::new();
    for clue in [
        Clue::Itself,
        Clue::Ledger,
        Clue::List,
        Clue::Identify,
        Clue::Host,
    ] {
        let Some(identifier) = clue
            .identifier(run, name)
            .await?
            .filter(|guess| !tried.contains(guess))
        else {
            continue;
        };
        match get_record::afresh(run, &identifier, Priority::Requested).await? {
            Ok(sources) if bears_name(run, &identifier, &sources, name).await => {
                return Ok(Ok((identifier, sources)));
            }
            Err(unavailable @ (Unavailable::Withdrawn | Unavailable::Empty)) => {
                return Ok(Err(Answer::Error(unavailable.to_string())));
            }
            Err(Unavailable::Failed(error @ (Error::Http(_) | Error::Reply(_)))) => {
                return Ok(Err(Answer::Error(Unavailable::Failed(error).to_string())));
            }
            _ => tried.push(identifier),
        }
    }
    let tried = if tried.is_empty() {
        String::new()
    } else {
        format!(" as {}", tried.join(" or "))
    };
    Ok(Err(Answer::Error(format!(
        "not found{tried}; check the spelling, or give the record's OAI identifier"
    ))))
}

async fn bears_name(run: &Run, identifier: &str, sources: &[Source], name: &str) -> bool {
    let (judge, identifier, sources, name) = (
        run.judge.clone(),
        identifier.to_owned(),
        sources.to_vec(),
        name.to_owned(),
    );
    blocking(move || {
        let is_named = |record: &_, kind| {
            crate::harvest::record::validate::key(record, &identifier, kind)
                .is_some_and(|key| key.eq_ignore_ascii_case(&name))
        };
        let read = get_record::read(&judge, &identifier, &sources, None);
        read.map_or(identifier.ends_with(&name), |(verdict, _)| {
            KeyKind::ALL
                .into_iter()
                .any(|kind| is_named(&verdict.record, kind))
        })
    })
    .await
}

/// Where the form of a repository's identifiers can be learnt.
#[derive(Clone, Copy)]
enum Clue {
    Itself,
    Ledger,
    List,
    Identify,
    Host,
}

impl Clue {
    async fn identifier(self, run: &Run, name: &str) -> Result<Option<String>> {
        let handle = name
            .split_once('/')
            .filter(|(prefix, _)| !prefix.contains(':'));
        let Some((prefix, suffix)) = handle else {
            return Ok(matches!(self, Self::Itself).then(|| name.to_owned()));
        };
        let example = match self {
            Self::Itself => None,
            Self::Ledger => {
                let (repository, prefix) = (run.repository, format!("{prefix}/"));
                run.ledger
                    .write(move |ledger| ledger.neighbour(repository, &prefix))
                    .await?
                    .map(|row| row.oai_identifier)
            }
            Self::List => {
                let selection = Selection {
                    prefix: run.judge.prefixes.first().cloned().unwrap_or_default(),
                    ..Selection::default()
                };
                let page = run
                    .endpoint
                    .ask(
                        oai::Request::List(ListVerb::Identifiers, &selection),
                        Priority::Requested,
                    )
                    .await;
                page.ok().and_then(|page| {
                    page.items
                        .into_iter()
                        .find_map(|item| item.header.identifier)
                })
            }
            Self::Identify => run
                .endpoint
                .identify()
                .await
                .ok()
                .and_then(|identity| identity.sample_identifier),
            Self::Host => run
                .config
                .endpoint
                .host_str()
                .map(|host| format!("oai:{host}:{name}")),
        };
        let (stem, local) = example
            .as_deref()
            .and_then(|example| example.rsplit_once(':'))
            .unzip();
        Ok(stem.map(|stem| {
            format!(
                "{stem}:{}",
                if local.is_some_and(|local| local.contains('/')) {
                    name
                } else {
                    suffix
                }
            )
        }))
    }
}
