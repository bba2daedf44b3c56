//! Comparing the repository's whole list with the ledger.

use anyhow::{Result, bail};
use futures_util::{StreamExt, stream};

use crate::harvest::listing::{self, Purpose};
use crate::harvest::record::get_record::{self, Unavailable};
use crate::harvest::run::Run;
use crate::http::Priority;
use crate::ledger::{Hold, Reason, RecordId, State, is_placeholder_id};
use crate::oai::Error;
use crate::support::text::count;

/// Losing at least this many records, and more than one in `MASS_LOSS_SHARE`, is an alarm.
const MASS_LOSS_FROM: u64 = 5;
const MASS_LOSS_SHARE: u64 = 5;
const MAX_UNANSWERED: u64 = 50;
const PAGE: usize = 500;

/// Harvests what the lists have and the ledger lacks, then marks what vanished. That order lets a
/// record that continues under a new identifier take over before its old one counts as lost.
pub async fn audit(run: &Run, accept_loss: bool) -> Result<()> {
    let listed = run.list_and_work(Purpose::Audit).await;
    let keys = listing::keys(run, Purpose::Audit);
    let lists: Vec<_> = run
        .ledger
        .write(|ledger| {
            keys.into_iter()
                .map(|key| Ok(ledger.list(key)?.id))
                .collect()
        })
        .await?;
    let result = match listed {
        Ok(()) => mark_vanished(run, &lists, accept_loss).await,
        Err(error) => Err(error.context("nothing was marked as vanished")),
    };
    run.ledger
        .write(move |ledger| {
            lists
                .into_iter()
                .try_for_each(|list| ledger.reset_list(list, false))
        })
        .await?;
    result
}

/// What GetRecord said of the records that no list has.
#[derive(Default)]
struct Missing {
    gone: Vec<(RecordId, Reason)>,
    alive: u64,
    unanswered: u64,
    error: Option<Error>,
}

async fn mark_vanished(run: &Run, lists: &[i64], accept_loss: bool) -> Result<()> {
    let repository = run.repository;
    let counts = run
        .ledger
        .write(move |ledger| ledger.counts(repository))
        .await?;
    let live: u64 = counts
        .iter()
        .filter(|(state, _)| **state != State::Deleted)
        .map(|(_, records)| records)
        .sum();
    let is_alarming =
        |gone: u64| !accept_loss && gone >= MASS_LOSS_FROM && gone * MASS_LOSS_SHARE > live;
    let missing = ask_for_unlisted(run, lists, accept_loss, is_alarming).await?;
    if is_alarming(missing.gone.len() as u64) {
        bail!(
            "mass loss: at least {} of {live} records have vanished from the repository, and none was marked; ask its staff, \
             and if they are gone for good, run `oai2sip audit --accept-loss {}`",
            missing.gone.len(),
            run.config.id
        );
    }
    for gone in missing.gone.chunks(PAGE) {
        let holds: Vec<_> = gone
            .iter()
            .map(|(record, reason)| (*record, Hold::new(*reason, "")))
            .collect();
        run.progress
            .update(|summary| holds.iter().for_each(|(_, hold)| summary.count_hold(hold)));
        run.ledger
            .write(move |ledger| ledger.mark_deleted(&holds))
            .await?;
    }
    if missing.alive > 0 {
        run.progress.warn(format!(
            "no list has {} that the repository still serves; changes to them go unseen",
            count(missing.alive, "record")
        ));
    }
    match missing.error {
        Some(error) => bail!(
            "cannot tell whether {} vanished: GetRecord failed: {error}; if the server \
             answers so for records that are gone, `oai2sip audit --accept-loss` takes its word",
            count(missing.unanswered, "unlisted record")
        ),
        None => Ok(()),
    }
}

async fn ask_for_unlisted(
    run: &Run,
    lists: &[i64],
    accept_loss: bool,
    is_alarming: impl Fn(u64) -> bool,
) -> Result<Missing> {
    let (mut missing, mut after) = (Missing::default(), 0);
    loop {
        let (repository, lists) = (run.repository, lists.to_vec());
        let mut page = run
            .ledger
            .write(move |ledger| ledger.unlisted(repository, &lists, after, PAGE))
            .await?;
        let Some((last, _)) = page.last() else {
            return Ok(missing);
        };
        after = *last;
        page.retain(|(_, identifier)| !is_placeholder_id(identifier));
        let ask = |(record, identifier): (RecordId, String)| async move {
            (
                record,
                get_record::afresh(run, &identifier, Priority::Backlog).await,
            )
        };
        let mut answers = stream::iter(page)
            .map(ask)
            .buffer_unordered(run.config.transport.limits.connections);
        while let Some((record, answer)) = answers.next().await {
            match answer? {
                Ok(_) | Err(Unavailable::Empty) => missing.alive += 1,
                Err(Unavailable::Withdrawn) => missing.gone.push((record, Reason::Withdrawn)),
                Err(Unavailable::Unknown(_)) => missing.gone.push((record, Reason::Vanished)),
                Err(unavailable) if accept_loss && unavailable.is_denial() => {
                    missing.gone.push((record, Reason::Vanished))
                }
                Err(Unavailable::Failed(error)) => {
                    (missing.unanswered, missing.error) = (missing.unanswered + 1, Some(error))
                }
            }
            if missing.unanswered >= MAX_UNANSWERED || is_alarming(missing.gone.len() as u64) {
                return Ok(missing);
            }
        }
    }
}
