//! From the items of a page to the ledger.

use anyhow::Result;
use rayon::prelude::*;

use crate::blocking;
use crate::harvest::judge::unknown_bundles;
use crate::harvest::run::Run;
use crate::harvest::{Judge, Summary, fingerprint};
use crate::ledger::{Brought, Hold, Labels, List, Reason, Seen, Sighting, State};
use crate::oai::Item;

/// Begins the stand-in for the identifier of an item that has none.
pub const UNIDENTIFIED: &str = "unidentified:";

/// Each record is on one list per format, and is counted on the first.
pub fn is_counted(run: &Run, list: &List) -> bool {
    run.judge.prefixes.first() == Some(&list.key.prefix)
}

/// Stores a page together with the position that `keep` gives.
pub async fn store(
    run: &Run,
    list: &List,
    items: Vec<Item>,
    keep: impl FnOnce(&[Brought]) -> Option<String> + Send + 'static,
) -> Result<Vec<Brought>> {
    let (judge, prefix) = (run.judge.clone(), list.key.prefix.clone());
    let judges_on_sight = run.workshop.is_none() && judge.prefixes.len() == 1;
    let look = move |item| look_at(&judge, &prefix, item, judges_on_sight);
    let looks: Vec<_> = blocking(move || items.into_par_iter().map(look).collect::<Result<_>>()).await?;
    let (sightings, notes): (Vec<_>, Vec<_>) = looks.into_iter().unzip();

    let (owned, judge) = (list.clone(), run.judge.clone());
    let brought = run.ledger.with(move |ledger| ledger.store_page(&owned, &judge.prefixes, &sightings, keep)).await?;
    let is_counted = is_counted(run, list);
    for (item, mut notes) in brought.iter().zip(notes).filter(|(item, _)| item.new_to_list && is_counted) {
        notes.warning.take().into_iter().for_each(|warning| run.progress.warn(warning));
        run.progress.update(|summary| notes.count(item, summary));
    }
    Ok(brought)
}

/// What is already clear about an item from its page.
#[derive(Default)]
struct Notes {
    is_judged: bool,
    hold: Option<Hold>,
    warning: Option<String>,
}

impl Notes {
    fn count(self, item: &Brought, summary: &mut Summary) {
        summary.listed += 1;
        match (item.settled, self.hold) {
            (Some((State::Packaged, _)), _) => summary.unchanged += 1,
            (Some((_, false)), Some(hold)) => summary.count_hold(&hold),
            (None, Some(hold)) if self.is_judged => summary.count_hold(&hold),
            (None, None) if self.is_judged => summary.ready += 1,
            _ => {}
        }
    }
}

fn look_at(
    judge: &Judge,
    prefix: &str,
    Item { header, payload }: Item,
    judges_on_sight: bool,
) -> Result<(Sighting, Notes)> {
    let payload = payload.filter(|_| !header.deleted);
    let identifier = header.identifier.clone().unwrap_or_else(|| {
        let received = payload.as_ref().map_or(&[][..], |payload| &payload.received);
        format!(
            "{UNIDENTIFIED}{}",
            fingerprint::name(&[header.datestamp.as_deref().unwrap_or_default().as_bytes(), received])
        )
    });
    // Read now, so that a pending record can be found by its handle.
    let verdict =
        payload.as_ref().map(|payload| judge.judge(&identifier, &[payload], None).map(|(verdict, _)| verdict));
    let labels = match &verdict {
        Some(Ok(verdict)) if !judges_on_sight => verdict.labels(),
        _ => Labels::default(),
    };
    let mut notes = Notes::default();
    let seen = match payload.zip(verdict) {
        _ if header.identifier.is_none() => {
            let hold = Hold::new(
                Reason::MissingIdentifier,
                "its header has no OAI identifier, which only the repository can mend",
            );
            Seen::Unusable(notes.hold.insert(hold).clone())
        }
        None if header.deleted => {
            notes.hold = Some(Hold::new(Reason::Withdrawn, ""));
            Seen::Tombstone { certain: judge.prefixes.len() == 1 && judge.config.sets.len() <= 1 }
        }
        None => Seen::Header { datestamp: header.datestamp },
        Some((_, verdict)) if judges_on_sight => {
            notes.is_judged = true;
            (notes.warning, notes.hold) = match verdict {
                Ok(verdict) => (unknown_bundles(&verdict.record), verdict.hold),
                Err(_) => (None, Some(Hold::new(Reason::UnreadableRecord, ""))),
            };
            Seen::Judged
        }
        Some((payload, _)) => Seen::Record(judge.source(prefix, &header, &payload)?),
    };
    Ok((Sighting { identifier, labels, seen }, notes))
}
