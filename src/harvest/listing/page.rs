//! Reads the items of one page, stores them in the ledger, and counts them in the run's summary.

use anyhow::Result;
use rayon::prelude::*;

use crate::harvest::context::Context;
use crate::harvest::record::{Validated, Validator, fingerprint};
use crate::ledger::{
    Effect, Hold, Labels, List, ListKey, ListedItem, PageRules, Reason, Seen, Source, State,
    StoredItem, placeholder_id,
};
use crate::oai::{Header, ListItem, Payload};
use crate::support::blocking;

/// An item that is ready to be stored.
pub struct ReadItem {
    item: ListedItem,
    /// The result of a dry run that validates records as they are listed.
    verdict: Option<Verdict>,
}

struct Verdict {
    key: Option<String>,
    hold: Option<Hold>,
    warning: Option<String>,
}

/// Starts reading a page's items on all cores.
pub fn read_page(
    context: &Context,
    list: &List,
    items: Vec<ListItem>,
) -> impl Future<Output = Result<Vec<ReadItem>>> + use<> {
    let validator = context.validator.clone();
    let key = list.key.clone();
    let validates_on_sight = context.keys_seen_on_sight.is_some();
    blocking(move || {
        let reader = ItemReader {
            validator: &validator,
            list: &key,
            validates_on_sight,
        };
        items
            .into_par_iter()
            .map(|item| reader.read(item))
            .collect()
    })
}

struct ItemReader<'a> {
    validator: &'a Validator,
    list: &'a ListKey,
    validates_on_sight: bool,
}

impl ItemReader<'_> {
    fn read(
        &self,
        ListItem {
            header,
            mut payload,
        }: ListItem,
    ) -> Result<ReadItem> {
        // A record in the wrong format is reduced to its header, and so is fetched singly.
        payload.take_if(|payload| header.deleted || payload.is_plainly_not(&self.list.prefix));
        let identifier = header.identifier.clone().unwrap_or_else(|| {
            let content = payload
                .as_ref()
                .map(|it| fingerprint::name(&[&it.received]));
            placeholder_id(header.datestamp.as_deref(), content.as_deref())
        });
        let mut verdict = None;
        let seen = match &payload {
            _ if header.identifier.is_none() => {
                let detail = "its header has no OAI identifier, which only the repository can mend";
                Seen::Unusable(Hold::new(Reason::MissingIdentifier, detail))
            }
            _ if header.deleted => Seen::Tombstone,
            _ if self.is_outside_sets(&header) => Seen::OutsideSet,
            None => Seen::Header(header.datestamp),
            Some(payload) if self.validates_on_sight => {
                verdict = Some(self.validate(&identifier, payload));
                Seen::Validated
            }
            Some(payload) => {
                Seen::Record(self.validator.source(&self.list.prefix, &header, payload)?)
            }
        };
        let labels = match verdict {
            Some(_) => Labels::default(),
            None => self.labels(&identifier, payload.as_ref()),
        };
        let item = ListedItem {
            identifier,
            labels,
            seen,
        };
        Ok(ReadItem { item, verdict })
    }

    /// Whether the header names its sets, and none of the configured ones is among them.
    fn is_outside_sets(&self, header: &Header) -> bool {
        let wanted = &self.validator.config.sets;
        !wanted.is_empty()
            && !header.sets.is_empty()
            && !wanted.iter().any(|set| header.is_in_set(set))
    }

    /// The labels by which a pending record can be found.
    fn labels(&self, identifier: &str, payload: Option<&Payload>) -> Labels {
        // DSpace's identifiers tell the handle, which spares parsing the payload.
        if let Ok(labels) = self.validator.labels(identifier, None)
            && labels.handle.is_some()
            && labels.key.is_some()
        {
            return labels;
        }
        self.validator
            .labels(identifier, payload)
            .unwrap_or_default()
    }

    fn validate(&self, identifier: &str, payload: &Payload) -> Verdict {
        match self.validator.validate(identifier, &[payload], None) {
            Ok((validated, _)) => {
                let warning = validated.unknown_bundles();
                let Validated { key, hold, .. } = validated;
                let key = key.map(|(_, key)| key);
                Verdict { key, hold, warning }
            }
            Err(_) => Verdict {
                key: None,
                hold: Some(Hold::new(Reason::UnreadableRecord, "")),
                warning: None,
            },
        }
    }
}

/// Stores a page together with the position that `position_after` gives.
pub async fn store_page(
    context: &Context,
    list: &List,
    page: Vec<ReadItem>,
    announced: u64,
    position_after: impl FnOnce(&[StoredItem]) -> Option<String> + Send + 'static,
) -> Result<Vec<StoredItem>> {
    let (items, verdicts): (Vec<_>, Vec<_>) = page
        .into_iter()
        .map(|read| (read.item, read.verdict))
        .unzip();
    if items
        .iter()
        .any(|item| matches!(item.seen, Seen::OutsideSet))
    {
        let set = list.key.set.as_deref().unwrap_or_default();
        context.progress.warn(format!(
            "the list of set {set} has records whose headers name only other sets, and they are \
             left out; if they belong, add one of their sets as a <set>"
        ));
    }

    let validator = context.validator.clone();
    let owned_list = list.clone();
    let storing = context.ledger.write(move |ledger| {
        let read_labels = |identifier: &str, source: &Source| {
            validator
                .labels(identifier, Some(&source.payload().ok()?))
                .ok()
        };
        let rules = PageRules {
            prefixes: &validator.prefixes,
            read_labels: &read_labels,
        };
        ledger.store_page(&owned_list, &rules, &items, position_after)
    });
    let stored = storing.await?;

    context
        .progress
        .update(|summary| summary.announced = summary.announced.max(announced));
    // A record is on one list for each format, and is counted on the first of them.
    if context.validator.prefixes.first() == Some(&list.key.prefix) {
        for (item, verdict) in stored.iter().zip(verdicts) {
            if item.is_new_to_list {
                count(context, item.effect, verdict);
            }
        }
    }
    Ok(stored)
}

/// Counts a listed record, and its outcome if that is clear without a job.
fn count(context: &Context, effect: Effect, mut verdict: Option<Verdict>) {
    if let Some(verdict) = &mut verdict {
        if let Some(warning) = verdict.warning.take() {
            context.progress.warn(warning);
        }
        if let (None, Some(key)) = (&verdict.hold, &verdict.key)
            && !context.is_first_with_key(key)
        {
            verdict.hold = Some(Hold::new(Reason::DuplicateKey, ""));
        }
    }
    context.progress.update(|summary| {
        summary.listed += 1;
        match (effect, verdict.map(|verdict| verdict.hold)) {
            (_, Some(Some(hold))) => summary.count_hold(&hold),
            (_, Some(None)) => summary.new += 1,
            (Effect::Unchanged(State::Packaged), None) => summary.unchanged += 1,
            (Effect::Held(reason), None) => summary.count_hold(&Hold::new(reason, "")),
            (Effect::Unchanged(_) | Effect::Queued, None) => {}
        }
    });
}
