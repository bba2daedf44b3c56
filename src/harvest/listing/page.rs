//! From the items of a page to the ledger.

use anyhow::Result;
use rayon::prelude::*;

use crate::harvest::record::validate::unknown_bundles;
use crate::harvest::run::Run;
use crate::harvest::{Summary, Validator, record::fingerprint};
use crate::ledger::{
    Effect, Hold, Labels, List, ListedItem, Reason, Seen, State, StoredItem, placeholder_id,
};
use crate::oai::{Item, Payload};
use crate::support::blocking;

/// Starts reading a page's items, on all cores.
pub fn read(
    run: &Run,
    list: &List,
    items: Vec<Item>,
) -> impl Future<Output = Result<Vec<(ListedItem, Notes)>>> + use<> {
    let (judge, prefix) = (run.judge.clone(), list.key.prefix.clone());
    let judges_on_sight = run.packager.is_none() && judge.prefixes.len() == 1;
    let look = move |item| look_at(&judge, &prefix, item, judges_on_sight);
    blocking(move || items.into_par_iter().map(look).collect())
}

/// Stores a page together with the position that `keep` gives.
pub async fn store(
    run: &Run,
    list: &List,
    looks: Vec<(ListedItem, Notes)>,
    announced: Option<u64>,
    keep: impl FnOnce(&[StoredItem]) -> Option<String> + Send + 'static,
) -> Result<Vec<StoredItem>> {
    let (sightings, notes): (Vec<_>, Vec<_>) = looks.into_iter().unzip();

    let (owned, judge) = (list.clone(), run.judge.clone());
    let brought = run
        .ledger
        .write(move |ledger| ledger.store_page(&owned, &judge.prefixes, &sightings, keep))
        .await?;
    // Each record is on one list per format, and is counted on the first.
    let is_counted = run.judge.prefixes.first() == Some(&list.key.prefix);
    run.progress
        .update(|summary| summary.announced = summary.announced.max(announced.unwrap_or(0)));
    for (item, mut notes) in brought
        .iter()
        .zip(notes)
        .filter(|(item, _)| item.new_to_list && is_counted)
    {
        notes
            .warning
            .take()
            .into_iter()
            .for_each(|warning| run.progress.warn(warning));
        run.progress.update(|summary| notes.count(item, summary));
    }
    Ok(brought)
}

/// What is already clear about an item from its page.
#[derive(Default)]
pub struct Notes {
    is_judged: bool,
    hold: Option<Hold>,
    warning: Option<String>,
}

impl Notes {
    fn count(self, item: &StoredItem, summary: &mut Summary) {
        summary.listed += 1;
        match (item.effect, self.hold) {
            (Effect::Unchanged(State::Packaged), _) => summary.unchanged += 1,
            (Effect::Held, Some(hold)) => summary.count_hold(&hold),
            (_, Some(hold)) if self.is_judged => summary.count_hold(&hold),
            (_, None) if self.is_judged => summary.ready += 1,
            _ => {}
        }
    }
}

fn look_at(
    judge: &Validator,
    prefix: &str,
    Item { header, payload }: Item,
    judges_on_sight: bool,
) -> Result<(ListedItem, Notes)> {
    let payload = payload.filter(|_| !header.deleted);
    let identifier = header.identifier.clone().unwrap_or_else(|| {
        let content = payload
            .as_ref()
            .map(|payload| fingerprint::name(&[&payload.received]));
        placeholder_id(header.datestamp.as_deref(), content.as_deref())
    });
    // A pending record must be found by its key, which DSpace's identifiers tell without any parsing.
    let read = |payload: Option<&Payload>| {
        judge
            .validate(&identifier, payload.as_slice(), None)
            .map(|(verdict, _)| verdict)
    };
    let told = (!judges_on_sight)
        .then(|| read(None).ok())
        .flatten()
        .filter(|verdict| verdict.record.handle.is_some() && verdict.key.is_some());
    let verdict = told.map_or_else(|| read(payload.as_ref()), Ok);
    let labels = match &verdict {
        Ok(verdict) if !judges_on_sight => verdict.labels(),
        _ => Labels::default(),
    };
    let mut notes = Notes::default();
    let seen = match payload {
        _ if header.identifier.is_none() => {
            let hold = Hold::new(
                Reason::MissingIdentifier,
                "its header has no OAI identifier, which only the repository can mend",
            );
            Seen::Unusable(notes.hold.insert(hold).clone())
        }
        None if header.deleted => {
            notes.hold = Some(Hold::new(Reason::Withdrawn, ""));
            let is_alone = judge
                .prefixes
                .first()
                .is_some_and(|leading| leading == prefix)
                && judge.config.sets.len() <= 1;
            Seen::Tombstone {
                datestamp: header.datestamp,
                is_alone,
            }
        }
        None => Seen::Header {
            datestamp: header.datestamp,
        },
        Some(_) if judges_on_sight => {
            notes.is_judged = true;
            (notes.warning, notes.hold) = match verdict {
                Ok(verdict) => (unknown_bundles(&verdict.record), verdict.hold),
                Err(_) => (None, Some(Hold::new(Reason::UnreadableRecord, ""))),
            };
            Seen::Judged
        }
        Some(payload) => Seen::Record(judge.source(prefix, &header, &payload)?),
    };
    Ok((
        ListedItem {
            identifier,
            labels,
            seen,
        },
        notes,
    ))
}
