//! Brings each of a repository's lists up to date: chooses where it starts, sees it to a believable
//! end, and only then moves its bookmark.

use anyhow::{Result, bail};
use jiff::{SignedDuration, Timestamp};

use super::completeness::{Completeness, Evidence};
use super::fallback::{list_in_pieces, list_window};
use super::lister::{Lister, Start};
use super::pass::{ListError, Position};
use super::window::Window;
use super::{ListingEnd, ListingSignal};
use crate::harvest::context::Context;
use crate::ledger::ListKey;
use crate::oai::Granularity;
use crate::support::text::count;

/// Two replies with the same `responseDate` are suspect only if it lies this far in the past.
const STALE_AFTER: SignedDuration = SignedDuration::from_mins(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListPurpose {
    /// The records that have changed since each bookmark.
    Increment,
    /// All records.
    Full,
    /// The headers of all records. No bookmark moves.
    Audit,
}

/// One list for each set and format.
pub fn list_keys(context: &Context, purpose: ListPurpose) -> Vec<ListKey> {
    let mut sets: Vec<Option<&String>> = context.config.sets.iter().map(Some).collect();
    if sets.is_empty() {
        sets.push(None);
    }
    let mut keys = Vec::new();
    for set in sets {
        for prefix in &context.validator.prefixes {
            keys.push(ListKey {
                repository: context.repository,
                endpoint: context.config.endpoint.to_string(),
                prefix: prefix.clone(),
                set: set.cloned(),
                is_audit: purpose == ListPurpose::Audit,
            });
        }
    }
    keys
}

/// Goes through all lists, and fails if any stays incomplete. The others still get their turn,
/// unless the server is down or turns us away.
pub async fn update_lists(
    context: &Context,
    purpose: ListPurpose,
    signal: &ListingSignal,
) -> Result<()> {
    let mut problems = Vec::new();
    let mut is_any_list_known = false;
    let mut complete_lists = Vec::new();
    for key in list_keys(context, purpose) {
        let mut list = context.ledger.write(move |ledger| ledger.list(key)).await?;
        list.earlier.clone_from(&complete_lists);
        let mut lister = Lister::new(context, list, signal);
        let result = update_list(&mut lister, purpose).await;
        is_any_list_known |= lister.list.bookmark.is_some();
        let Err(error) = result else {
            complete_lists.push(lister.list.id);
            continue;
        };

        let mut problem = format!("{} is incomplete: {error:#}", lister.name());
        let cause = error.downcast_ref::<ListError>();
        if cause.is_some_and(|cause| cause.is("cannotDisseminateFormat")) {
            problem += "; `oai2sip check --online` names the formats on offer, and \
                        <metadataPrefix> chooses among them";
        }
        problems.push(problem);
        // The error is noted at once, since a run that stops at its limit never gets our result.
        let message = problems.join("; ");
        context
            .progress
            .update(|summary| summary.error = Some(message));
        if matches!(cause, Some(ListError::ServerDown(_))) {
            context.note_server_down();
        }
        if cause.is_some_and(ListError::ends_listing) {
            break;
        }
    }
    // Only an audit still needs to know which records its lists have brought.
    if purpose != ListPurpose::Audit {
        for id in complete_lists {
            context.ledger.write(move |it| it.restart_list(id)).await?;
        }
    }

    let has_listed = context.progress.update(|summary| summary.listed > 0);
    if problems.is_empty() {
        let is_index_empty = !has_listed && !is_any_list_known;
        signal.finish(if is_index_empty {
            ListingEnd::NothingServed
        } else {
            ListingEnd::Complete
        });
        return Ok(());
    }
    signal.finish(if has_listed && !context.is_server_down() {
        ListingEnd::Incomplete
    } else {
        ListingEnd::NothingServed
    });
    bail!(problems.join("; "))
}

async fn update_list(lister: &mut Lister<'_>, purpose: ListPurpose) -> Result<()> {
    if purpose == ListPurpose::Increment {
        // An unfinished list may have begun long ago, so what has changed since is listed after it.
        if let Some(position) = resumable_position(lister) {
            let from = position.from;
            if let Some(evidence) = list_from(lister, position).await? {
                finish_list(lister, from, &evidence).await?;
            }
        }
    } else {
        // Without its bookmark, a full list that does not finish is still owed to the next run.
        let id = lister.list.id;
        let ledger = &lister.context.ledger;
        ledger.write(move |ledger| ledger.drop_bookmark(id)).await?;
        lister.list.bookmark = None;
    }

    if let Some(from) = next_from(lister).await? {
        if let Some(evidence) = list_increment(lister, from).await? {
            return finish_list(lister, Some(from), &evidence).await;
        }
        lister.context.progress.warn(format!(
            "the server refuses to give {} from a date, so all of it was listed",
            lister.name()
        ));
    }
    match list_anew(lister, None).await? {
        Some(evidence) => finish_list(lister, None, &evidence).await,
        None => Ok(()),
    }
}

/// The position of an unfinished list, if its token says which page it means.
fn resumable_position(lister: &Lister) -> Option<Position> {
    let position: Position = serde_json::from_str(lister.list.position.as_deref()?).ok()?;
    (position.tokens_move == Some(true)).then_some(position)
}

/// Where the next list starts: an overlap before the bookmark, or just after the newest datestamp
/// if that is earlier. DSpace's index can stand still for weeks and then catch up from there.
async fn next_from(lister: &mut Lister<'_>) -> Result<Option<Timestamp>> {
    let Some(bookmark) = lister.list.bookmark else {
        return Ok(None);
    };
    let Ok(mut from) = bookmark.checked_sub(lister.context.config.intervals.overlap) else {
        return Ok(None);
    };
    if let Some(newest) = lister.list.newest_datestamp
        && newest < from
    {
        from = from.min(newest + lister.granularity().await?.unit());
    }
    Ok(Some(from))
}

/// Lists what has changed since `from`, and gets past a cache that repeats an old answer.
async fn list_increment(lister: &mut Lister<'_>, from: Timestamp) -> Result<Option<Evidence>> {
    let Some(evidence) = list_anew(lister, Some(from)).await? else {
        return Ok(None);
    };
    let Some(started) = evidence.started else {
        return Ok(Some(evidence));
    };
    let has_moved = lister.list.bookmark < Some(started);
    if has_moved || Timestamp::now().duration_since(started) < STALE_AFTER {
        return Ok(Some(evidence));
    }
    // A cache has not seen this request yet, and so has to pass it on.
    let steps = match lister.granularity().await? {
        Granularity::Days => Granularity::Days.unit() * fastrand::i32(1..=30),
        Granularity::Seconds => Granularity::Seconds.unit() * fastrand::i32(1..=3600),
    };
    let Some(fresh) = list_anew(lister, Some(from - steps)).await? else {
        return Ok(None);
    };
    // A server whose clock is merely late gives two quick runs the same date as well.
    let is_stale = |earlier: Option<Timestamp>, later: Option<Timestamp>| match (earlier, later) {
        (Some(earlier), Some(later)) => later.duration_since(earlier) >= STALE_AFTER,
        _ => false,
    };
    let context = lister.context;
    if is_stale(Some(started), fresh.started)
        || is_stale(context.previous_start, Some(context.started))
    {
        context.progress.warn(format!(
            "{} came with the responseDate {started} again, as if from a cache, and was asked for \
             in another way; ask the repository not to cache OAI-PMH",
            lister.name()
        ));
    }
    Ok(Some(fresh))
}

async fn list_anew(lister: &mut Lister<'_>, from: Option<Timestamp>) -> Result<Option<Evidence>> {
    let id = lister.list.id;
    let ledger = &lister.context.ledger;
    ledger.write(move |ledger| ledger.restart_list(id)).await?;
    let position = Position {
        from,
        ..Position::default()
    };
    list_from(lister, position).await
}

/// Takes a list from `position` to a believable end. Returns `None` if the server has not answered
/// any request with a date in it.
async fn list_from(lister: &mut Lister<'_>, position: Position) -> Result<Option<Evidence>> {
    let window = Window::new(position.from, None);
    let former_size = match position.from {
        Some(_) => 0,
        None => lister.list.full_size.unwrap_or(0),
    };
    let verb = lister.main_verb();
    let listed = list_window(lister, verb, window, Start::Main(position), former_size).await?;
    if listed.completeness == Completeness::Complete {
        return Ok(Some(listed.evidence));
    }
    if window.is_dated() && !lister.takes_dates && listed.evidence.known == 0 {
        return Ok(None);
    }
    list_in_pieces(lister, listed).await.map(Some)
}

/// Warns of a size that is not what it should be, and moves the bookmark.
async fn finish_list(
    lister: &mut Lister<'_>,
    from: Option<Timestamp>,
    evidence: &Evidence,
) -> Result<()> {
    let context = lister.context;
    let id = lister.list.id;
    let size = context
        .ledger
        .write(move |ledger| ledger.list_size(id))
        .await?;
    let name = lister.name();
    let records = count(size, "record");
    let announced = evidence.announced;
    if size < announced {
        context.progress.warn(format!(
            "{name} announces {announced} records, but has {records} however it is asked for"
        ));
    } else if let (None, Some(former)) = (from, lister.list.full_size)
        && size < former
    {
        context.progress.warn(format!(
            "{name} has {records}, but had {former}; `oai2sip audit` finds those that vanished"
        ));
    }
    if lister.list.key.is_audit {
        return Ok(());
    }

    let list = &mut lister.list;
    if from.is_none() && size == 0 {
        // DSpace's lists are empty while its index is unreachable or being rebuilt.
        list.bookmark = None;
    } else {
        // A server's clock that runs ahead may be set right some day, so ours is the limit.
        let started = evidence.started.unwrap_or(context.started);
        list.bookmark = Some(started.min(context.started));
        list.newest_datestamp = list.newest_datestamp.max(evidence.newest_datestamp);
        if from.is_none() {
            list.full_size = Some(size);
        }
    }
    let list = list.clone();
    context
        .ledger
        .write(move |ledger| ledger.complete_list(&list))
        .await
}
