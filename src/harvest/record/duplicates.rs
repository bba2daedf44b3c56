//! Two records with one key: either one is a duplicate, or the object has a new OAI identifier.

use anyhow::Result;

use super::get_record::{self, Unavailable};
use crate::config::KeyKind;
use crate::harvest::context::Context;
use crate::http::Priority;
use crate::ledger::{Hold, Job, Object, Reason};

/// Where another record owns the object, asks the server whether that record still stands. If it
/// does not, it is marked as superseded. Returns what holds the job's record back, if anything.
pub async fn resolve_duplicate_key(
    context: &Context,
    job: &Job,
    (kind, key): (KeyKind, &str),
    object: &Object,
    priority: Priority,
) -> Result<Option<Hold>> {
    let (owner, owner_identifier) = match &object.owner {
        Some((owner, identifier)) if *owner != job.record => (*owner, identifier),
        _ => return Ok(None),
    };
    let conflict = format!(
        "{owner_identifier} has the same {} and holds its packages",
        kind.name()
    );
    let duplicate = Ok(Some(Hold::new(Reason::DuplicateKey, &conflict)));
    let undecided = |unavailable: Unavailable| {
        let detail = format!("{conflict}; asked which of the two stands, {unavailable}");
        Ok(Some(Hold::new(Reason::UnreadableRecord, detail)))
    };

    match get_record::afresh(context, owner_identifier, priority).await? {
        Ok(sources) => {
            let read = get_record::read(&context.validator, owner_identifier, &sources, Some(kind));
            let owners_key = read.await.ok().and_then(|(validated, _)| validated.key);
            let has_given_up_key = owners_key.is_some_and(|(_, own)| own != key);
            return if has_given_up_key {
                Ok(None)
            } else {
                duplicate
            };
        }
        Err(Unavailable::Tombstone) => {}
        Err(Unavailable::NoMetadata) => return duplicate,
        // A server that denies every identifier would have two live records take turns for ever,
        // so the denial counts only if the server does know the job's record.
        Err(unavailable) if unavailable.is_denial() => {
            match get_record::afresh(context, &job.identifier, priority).await? {
                Ok(_) => {}
                Err(failed @ Unavailable::Failed(_)) if !failed.is_denial() => {
                    return undecided(failed);
                }
                Err(_) => return duplicate,
            }
        }
        Err(unavailable) => return undecided(unavailable),
    }
    let superseded = Hold::new(
        Reason::Superseded,
        format!("continued as {}", job.identifier),
    );
    let marking = context
        .ledger
        .write(move |ledger| ledger.mark_deleted(&[(owner, superseded)]));
    marking.await?;
    Ok(None)
}
