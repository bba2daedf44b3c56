//! Compares the repository's whole list of identifiers with the ledger.

use anyhow::{Result, bail};
use futures_util::{StreamExt, stream};

use super::context::Context;
use super::listing::{ListPurpose, list_keys};
use super::probe::dspace;
use super::record::Packager;
use super::record::get_record::{self, Unavailable};
use super::worker::list_and_work;
use crate::http::Priority;
use crate::ledger::{Hold, Reason, RecordId, State, is_placeholder_id};
use crate::oai::Error;
use crate::support::text::count;

/// The audit stops asking after GetRecord has failed for this many unlisted records.
const MAX_UNANSWERED: u64 = 50;
const RECORDS_PER_QUERY: usize = 500;

/// What an audit does when many records have vanished at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MassLoss {
    /// It marks none of them, and fails.
    Alarm,
    /// It marks them all, and takes any denial by the server for a confirmation.
    Accept,
}

/// Whether it is alarming that `gone` of `live` records are gone: at least five, and over a fifth.
pub fn is_mass_loss(gone: u64, live: u64) -> bool {
    gone >= 5 && gone * 5 > live
}

/// How many of the repository's records are not deleted.
pub async fn count_live(context: &Context) -> Result<u64> {
    let repository = context.repository;
    let mut counts = context
        .ledger
        .read(move |ledger| ledger.counts(repository))
        .await?;
    counts.remove(&State::Deleted);
    Ok(counts.values().sum())
}

/// Harvests what the lists have and the ledger lacks, then marks what has vanished. In that order,
/// a record that continues under a new identifier takes over before its old one counts as lost.
pub async fn audit(context: &Context, packager: &Packager, mass_loss: MassLoss) -> Result<()> {
    let listed = list_and_work(context, packager, ListPurpose::Audit).await;
    let mut lists = Vec::new();
    for key in list_keys(context, ListPurpose::Audit) {
        lists.push(context.ledger.write(|ledger| ledger.list(key)).await?.id);
    }
    let result = match listed {
        Ok(()) => mark_vanished(context, &lists, mass_loss).await,
        Err(error) => Err(error.context("nothing was marked as vanished")),
    };
    for list in lists {
        context
            .ledger
            .write(move |ledger| ledger.restart_list(list))
            .await?;
    }
    result
}

/// Warns if DSpace's own search finds items that OAI-PMH does not list.
pub async fn compare_with_search(context: &Context) -> Result<()> {
    let live = count_live(context).await?;
    let warning = dspace::warn_of_hidden_items(&context.endpoint, &context.config, live).await;
    context
        .update_profile(|profile| profile.hides_items = warning.is_some())
        .await?;
    if let Some(warning) = warning {
        context.progress.warn(warning);
    }
    Ok(())
}

/// What GetRecord has said of the records that no list has.
#[derive(Default)]
struct Unlisted {
    gone: Vec<(RecordId, Hold)>,
    still_served: u64,
    unanswered: u64,
    last_error: Option<Error>,
}

async fn mark_vanished(context: &Context, lists: &[i64], mass_loss: MassLoss) -> Result<()> {
    let live = count_live(context).await?;
    let unlisted = ask_for_unlisted(context, lists, mass_loss, live).await?;
    for gone in unlisted.gone.chunks(RECORDS_PER_QUERY) {
        let gone = gone.to_vec();
        for (_, hold) in &gone {
            context.progress.update(|summary| summary.count_hold(hold));
        }
        context
            .ledger
            .write(move |ledger| ledger.mark_deleted(&gone))
            .await?;
    }
    if unlisted.still_served > 0 {
        context.progress.warn(format!(
            "no list has {} that the repository still serves; changes to them go unseen",
            count(unlisted.still_served, "record")
        ));
    }
    if let Some(error) = unlisted.last_error {
        bail!(
            "cannot tell whether {} vanished: GetRecord failed: {error}; if the server answers so \
             for records that are gone, `oai2sip audit --accept-loss` takes its word",
            count(unlisted.unanswered, "unlisted record")
        );
    }
    Ok(())
}

/// Asks for each live record that is on none of the `lists`. Fails as soon as a mass loss shows.
async fn ask_for_unlisted(
    context: &Context,
    lists: &[i64],
    mass_loss: MassLoss,
    live: u64,
) -> Result<Unlisted> {
    let repository = context.repository;
    let mut unlisted = Unlisted::default();
    let mut after = 0;
    loop {
        let lists = lists.to_vec();
        let query = context
            .ledger
            .read(move |it| it.unlisted(repository, &lists, after, RECORDS_PER_QUERY));
        let mut records = query.await?;
        let Some((last, _)) = records.last() else {
            return Ok(unlisted);
        };
        after = *last;
        records.retain(|(_, identifier)| !is_placeholder_id(identifier));
        let questions = stream::iter(records).map(|(record, identifier)| async move {
            (
                record,
                get_record::afresh(context, &identifier, Priority::Backlog).await,
            )
        });
        let mut answers = questions.buffer_unordered(context.config.transport.limits.connections);
        while let Some((record, answer)) = answers.next().await {
            unlisted.add(record, answer?.err(), mass_loss);
            let gone = unlisted.gone.len() as u64;
            if mass_loss == MassLoss::Alarm && is_mass_loss(gone, live) {
                bail!(
                    "mass loss: at least {gone} of {live} records have vanished from the \
                     repository, and none was marked; ask its staff, and if they are gone for \
                     good, run `oai2sip audit --accept-loss {}`",
                    context.config.id
                );
            }
            if unlisted.unanswered >= MAX_UNANSWERED {
                return Ok(unlisted);
            }
        }
    }
}

impl Unlisted {
    fn add(&mut self, record: RecordId, unavailable: Option<Unavailable>, mass_loss: MassLoss) {
        let reason = match unavailable {
            None | Some(Unavailable::NoMetadata) => {
                self.still_served += 1;
                return;
            }
            Some(Unavailable::Tombstone) => Reason::Withdrawn,
            Some(Unavailable::Unknown(_)) => Reason::Vanished,
            Some(denial) if mass_loss == MassLoss::Accept && denial.is_denial() => Reason::Vanished,
            Some(Unavailable::Failed(error)) => {
                self.unanswered += 1;
                self.last_error = Some(error);
                return;
            }
        };
        self.gone.push((record, Hold::new(reason, "")));
    }
}
