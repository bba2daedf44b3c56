//! Bringing each list to an end that can be believed, and only then moving its bookmark.
//!
//! A list that breaks or does not add up is asked for in other ways, cheapest first: from its start
//! again, by ListIdentifiers, and in pieces of its date window.

mod completeness;
mod fallback;
mod page;
mod walk;
mod window;

use anyhow::{Result, anyhow};
use jiff::Timestamp;

use self::completeness::Completeness;
use self::walk::{ListError, Pass, Position};
use self::window::Window;
use crate::harvest::run::Run;
use crate::harvest::worker::Feed;
use crate::http::{Connection, Priority};
use crate::ledger::{List, ListKey};
use crate::oai::{Granularity, ListVerb, Request, Selection};
use crate::support::text::count;

const MAX_RESTARTS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// With `full`, from the beginning instead of the bookmark.
    Harvest {
        full: bool,
    },
    Audit,
}

/// One list for each format and set.
pub fn keys(run: &Run, purpose: Purpose) -> Vec<ListKey> {
    let mut sets: Vec<_> = run.config.sets.iter().map(Some).collect();
    sets.resize(sets.len().max(1), None);
    let key = |prefix: &String, set: &Option<&String>| ListKey {
        repository: run.repository,
        endpoint: run.config.endpoint.to_string(),
        prefix: prefix.clone(),
        set: set.cloned(),
        audit: purpose == Purpose::Audit,
    };
    sets.iter()
        .flat_map(|set| {
            run.judge
                .prefixes
                .iter()
                .map(move |prefix| key(prefix, set))
        })
        .collect()
}

/// Goes through all lists. One that stays incomplete does not keep the others from their turn.
pub async fn all(run: &Run, purpose: Purpose, feed: &Feed) -> Result<()> {
    let mut problems = Vec::new();
    for key in keys(run, purpose) {
        let name = format!(
            "the {} list{}",
            key.prefix,
            key.set
                .as_ref()
                .map(|set| format!(" of set {set}"))
                .unwrap_or_default()
        );
        let list = run.ledger.write(move |ledger| ledger.list(key)).await?;
        let connection = Connection::new(Priority::Listing);
        let mut lister = Lister {
            run,
            list,
            name,
            feed,
            connection,
            granularity: None,
            takes_dates: false,
        };
        let Err(error) = lister.bring_up_to_date(purpose).await else {
            continue;
        };
        let cause = error.downcast_ref::<ListError>().and_then(ListError::error);
        let mut advice = "";
        if cause.is_some_and(|cause| cause.is("cannotDisseminateFormat")) {
            advice = "; `oai2sip check --online` names the formats on offer, and <metadataPrefix> chooses among them";
        }
        problems.push(format!("{} is incomplete: {error:#}{advice}", lister.name));
        // Noted at once, since a run that stops at its limit never hears our result.
        run.progress
            .update(|summary| summary.error = Some(problems.join("; ")));
        if error.downcast_ref().is_some_and(ListError::is_hopeless) {
            break;
        }
    }
    if problems.is_empty() {
        Ok(())
    } else {
        Err(anyhow!(problems.join("; ")))
    }
}

struct Lister<'a> {
    run: &'a Run,
    list: List,
    name: String,
    feed: &'a Feed,
    /// Kept from page to page, so that no token expires while downloads have the host.
    connection: Connection,
    granularity: Option<Granularity>,
    /// Whether the server has answered a request with a date in it.
    takes_dates: bool,
}

impl Lister<'_> {
    fn verb(&self) -> ListVerb {
        if self.list.key.audit {
            ListVerb::Identifiers
        } else {
            ListVerb::Records
        }
    }

    async fn bring_up_to_date(&mut self, purpose: Purpose) -> Result<()> {
        let (id, is_full) = (self.list.id, purpose != Purpose::Harvest { full: false });
        let unfinished = self
            .list
            .position
            .as_deref()
            .and_then(|json| serde_json::from_str::<Position>(json).ok());
        if let Some(position) =
            unfinished.filter(|position| !is_full && position.tokens_move == Some(true))
        {
            // It may have begun long ago, so what has changed since is listed after it.
            self.complete(position).await?;
        }
        // Without its bookmark, a full list that does not finish is still owed to the next run.
        self.list.bookmark.take_if(|_| is_full);
        self.run
            .ledger
            .write(move |ledger| ledger.reset_list(id, is_full))
            .await?;
        let from = self
            .list
            .bookmark
            .and_then(|bookmark| bookmark.checked_sub(self.run.config.intervals.overlap).ok());
        self.complete(Position {
            from,
            ..Position::default()
        })
        .await
    }

    async fn complete(&mut self, position: Position) -> Result<()> {
        let (id, whole, clock) = (
            self.list.id,
            Window {
                from: position.from,
                until: None,
            },
            Timestamp::now(),
        );
        let former_size = self.list.full_size.filter(|_| !whole.is_dated());
        let attempt = self
            .attempt(self.verb(), whole, Some(position), former_size.unwrap_or(0))
            .await?;
        let (started, announced, reach) = (
            attempt.evidence.started,
            attempt.evidence.announced,
            attempt.evidence.reach,
        );
        let is_known_miscount =
            whole.is_dated() && (1..=self.run.facts.lock().await.miscounted_list).contains(&reach);
        if attempt.finding == Completeness::Unknown
            || attempt.finding == Completeness::FewerThanAnnounced && !is_known_miscount
        {
            self.cover_in_pieces(attempt).await?;
        }

        let size = self
            .run
            .ledger
            .write(move |ledger| ledger.list_size(id))
            .await?;
        let (name, records) = (&self.name, count(size, "record"));
        if size < announced {
            self.run.progress.warn(format!(
                "{name} announces {announced} records, but has {records} however it is asked for"
            ));
            self.run
                .update_profile(|facts| {
                    facts.miscounted_list =
                        facts.miscounted_list.max(reach * u64::from(reach == size))
                })
                .await?;
        } else if let Some(former) = former_size.filter(|former| size < *former) {
            self.run.progress.warn(format!(
                "{name} has {records}, but had {former}; `oai2sip audit` finds those that vanished"
            ));
        }
        // An audit still needs to know what its lists brought.
        if !self.list.key.audit {
            // A server's clock that runs ahead may be set right some day.
            let bookmark = started.unwrap_or(self.run.started).min(clock);
            let full_size = (!whole.is_dated()).then_some(size);
            self.run
                .ledger
                .write(move |ledger| ledger.complete_list(id, Some(bookmark), full_size))
                .await?;
            self.list.bookmark = Some(bookmark);
        }
        Ok(())
    }

    /// One pass, begun again if its token dies. With a `position`, it is the one that is resumed.
    async fn pass(
        &mut self,
        verb: ListVerb,
        window: Window,
        position: Option<Position>,
    ) -> Result<Pass> {
        let resumable = position.is_some() && !self.list.key.audit;
        let mut pass = match position.filter(|position| position.token.is_some()) {
            Some(position) => {
                self.walk(verb, &Selection::default(), position, resumable)
                    .await?
            }
            None => self.start(verb, window, resumable).await?,
        };
        // Servers reject a token from an earlier run in all sorts of ways.
        let mut is_stale = pass.pages == 0 && pass.position.token.is_some();
        for _ in 0..MAX_RESTARTS {
            if !std::mem::take(&mut is_stale)
                && !pass
                    .broken
                    .as_ref()
                    .is_some_and(ListError::calls_for_restart)
            {
                break;
            }
            let again = self.start(verb, window, resumable).await?;
            pass = Pass {
                found: pass.found + again.found,
                ..again
            };
        }
        Ok(pass)
    }

    /// A pass from the start of the window. Some servers announce seconds and then fail on them.
    async fn start(&mut self, verb: ListVerb, window: Window, resumable: bool) -> Result<Pass> {
        if !window.is_dated() {
            return self
                .start_in(Granularity::Days, verb, window, resumable)
                .await;
        }
        let granularity = self.granularity().await?;
        let mut pass = self.start_in(granularity, verb, window, resumable).await?;
        let may_be_the_dates = pass.pages == 0
            && !self.takes_dates
            && !pass.broken.as_ref().is_some_and(ListError::is_outage);
        if may_be_the_dates && granularity == Granularity::Seconds {
            pass = self
                .start_in(Granularity::Days, verb, window, resumable)
                .await?;
            if pass.pages > 0 {
                self.granularity = Some(Granularity::Days);
                self.run
                    .update_profile(|facts| facts.granularity = Some(Granularity::Days))
                    .await?;
            }
        }
        self.takes_dates |= pass.pages > 0;
        Ok(pass)
    }

    async fn start_in(
        &mut self,
        granularity: Granularity,
        verb: ListVerb,
        window: Window,
        resumable: bool,
    ) -> Result<Pass> {
        let (id, ListKey { prefix, set, .. }) = (self.list.id, self.list.key.clone());
        self.run
            .ledger
            .write(move |ledger| ledger.next_pass(id))
            .await?;
        let [from, until] =
            [window.from, window.until].map(|bound| bound.map(|moment| granularity.format(moment)));
        let position = Position {
            from: window.from,
            ..Position::default()
        };
        self.walk(
            verb,
            &Selection {
                prefix,
                set,
                from,
                until,
            },
            position,
            resumable,
        )
        .await
    }

    /// Days, unless Identify says seconds.
    async fn granularity(&mut self) -> Result<Granularity> {
        self.granularity = self.granularity.or(self.run.facts.lock().await.granularity);
        if self.granularity.is_none()
            && let Ok((envelope, _)) = self
                .run
                .endpoint
                .page(Request::Identify, &mut self.connection)
                .await
        {
            self.granularity = Some(envelope.identity.granularity);
            self.run
                .update_profile(|facts| facts.granularity = Some(envelope.identity.granularity))
                .await?;
        }
        Ok(*self.granularity.get_or_insert_default())
    }
}
