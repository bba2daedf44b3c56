//! Two records with one key: a duplicate, or the same object under a new OAI identifier.

use anyhow::Result;

use crate::config::KeyKind;
use crate::harvest::record::get_record::{self, Unavailable};
use crate::harvest::run::Run;
use crate::http::Priority;
use crate::ledger::{Hold, Job, Object, Reason};
use crate::support::blocking;

/// A record's wish to have the object with this key.
pub struct Challenge<'a> {
    pub run: &'a Run,
    pub job: &'a Job,
    pub kind: KeyKind,
    pub key: &'a str,
    pub priority: Priority,
}

impl Challenge<'_> {
    /// Where another record has the object, asks the server whether that one still stands. Gives
    /// what holds the challenger back, if anything.
    pub async fn settle(&self, object: &Object) -> Result<Option<Hold>> {
        let Self {
            run,
            job,
            kind,
            priority,
            ..
        } = *self;
        let Some((owner, identifier)) = object
            .owner
            .clone()
            .filter(|(owner, _)| *owner != job.record)
        else {
            return Ok(None);
        };
        let duplicate = Hold::new(
            Reason::DuplicateKey,
            format!(
                "{identifier} has the same {} and holds its packages",
                kind.name()
            ),
        );
        let is_gone = match get_record::afresh(run, &identifier, priority).await? {
            Ok(sources) => {
                let judge = run.judge.clone();
                let owners =
                    blocking(move || get_record::read(&judge, &identifier, &sources, Some(kind)))
                        .await;
                let has_other_key = owners
                    .is_ok_and(|(verdict, _)| verdict.key.is_some_and(|(_, own)| own != self.key));
                return Ok((!has_other_key).then_some(duplicate));
            }
            Err(Unavailable::Withdrawn) => true,
            Err(Unavailable::Empty) => false,
            // A server that denies every identifier would have two live records take turns for ever.
            Err(unavailable) if unavailable.is_denial() => {
                match get_record::afresh(run, &job.identifier, priority).await? {
                    Err(unavailable @ Unavailable::Failed(_)) if !unavailable.is_denial() => {
                        return Ok(Some(undecided(&duplicate, &unavailable)));
                    }
                    answer => answer.is_ok(),
                }
            }
            Err(unavailable) => return Ok(Some(undecided(&duplicate, &unavailable))),
        };
        if is_gone {
            let gone = [(
                owner,
                Hold::new(
                    Reason::Superseded,
                    format!("continued as {}", job.identifier),
                ),
            )];
            run.ledger
                .write(move |ledger| ledger.mark_deleted(&gone))
                .await?;
        }
        Ok((!is_gone).then_some(duplicate))
    }
}

fn undecided(duplicate: &Hold, unavailable: &Unavailable) -> Hold {
    Hold::new(
        Reason::UnreadableRecord,
        format!(
            "{}; asked which of the two stands, {unavailable}",
            duplicate.detail
        ),
    )
}
