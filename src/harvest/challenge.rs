//! Two records with one key: a duplicate, or the same object under a new OAI identifier.

use anyhow::Result;

use super::run::Run;
use super::sources::{self, Absence};
use crate::config::KeyKind;
use crate::http::Urgency;
use crate::ledger::{Hold, Job, Object, Reason};
use crate::support::blocking;

/// A record's wish to have the object with this key.
pub struct Challenge<'a> {
    pub run: &'a Run,
    pub job: &'a Job,
    pub kind: KeyKind,
    pub key: &'a str,
    pub urgency: Urgency,
}

impl Challenge<'_> {
    /// Where another record has the object, asks the server whether that one still stands. Gives
    /// what holds the challenger back, if anything.
    pub async fn settle(&self, object: &Object) -> Result<Option<Hold>> {
        let Self {
            run,
            job,
            kind,
            urgency,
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
        let is_gone = match sources::afresh(run, &identifier, urgency).await? {
            Ok(sources) => {
                let judge = run.judge.clone();
                let owners =
                    blocking(move || sources::read(&judge, &identifier, &sources, Some(kind)))
                        .await;
                let has_other_key = owners
                    .is_ok_and(|(verdict, _)| verdict.key.is_some_and(|(_, own)| own != self.key));
                return Ok((!has_other_key).then_some(duplicate));
            }
            Err(Absence::Withdrawn) => true,
            Err(Absence::Empty) => false,
            // A server that denies every identifier would have two live records take turns for ever.
            Err(absence) if absence.is_denial() => {
                match sources::afresh(run, &job.identifier, urgency).await? {
                    Err(absence @ Absence::Failed(_)) if !absence.is_denial() => {
                        return Ok(Some(undecided(&duplicate, &absence)));
                    }
                    answer => answer.is_ok(),
                }
            }
            Err(absence) => return Ok(Some(undecided(&duplicate, &absence))),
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
                .with(move |ledger| ledger.mark_deleted(&gone))
                .await?;
        }
        Ok((!is_gone).then_some(duplicate))
    }
}

fn undecided(duplicate: &Hold, absence: &Absence) -> Hold {
    Hold::new(
        Reason::UnreadableRecord,
        format!(
            "{}; asked which of the two stands, {absence}",
            duplicate.detail
        ),
    )
}
