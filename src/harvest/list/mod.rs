//! Bringing each list to an end that can be believed, and only then moving its bookmark.
//!
//! A list that breaks or does not add up is asked for in other ways, cheapest first: from its start
//! again, by ListIdentifiers, and in halves of its date window.

mod page;
mod walk;

use anyhow::{Result, anyhow};
use jiff::Timestamp;
pub use page::UNIDENTIFIED;

use self::walk::{Break, Pass, Position};
use super::run::Run;
use super::work::Feed;
use crate::http::{Connection, Fault, Urgency};
use crate::ledger::{List, ListKey};
use crate::oai::{Error, Granularity, ListVerb, Request, Selection};
use crate::text::count;

const MAX_RESTARTS: usize = 3;
const MAX_SECOND_OPINIONS: usize = 3;
/// Halving stops after this many windows in a row that brought no new record.
const MAX_FRUITLESS_WINDOWS: u32 = 12;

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
    sets.iter().flat_map(|set| run.judge.prefixes.iter().map(move |prefix| key(prefix, set))).collect()
}

/// Goes through all lists. One that stays incomplete does not keep the others from their turn.
pub async fn all(run: &Run, purpose: Purpose, feed: &Feed) -> Result<()> {
    let mut problems = Vec::new();
    for key in keys(run, purpose) {
        let name = format!(
            "the {} list{}",
            key.prefix,
            key.set.as_ref().map(|set| format!(" of set {set}")).unwrap_or_default()
        );
        let list = run.ledger.with(move |ledger| ledger.list(key)).await?;
        let connection = Connection::new(Urgency::First);
        let mut lister = Lister { run, list, name, feed, connection, granularity: None };
        let Err(error) = lister.bring_up_to_date(purpose).await else { continue };
        let cause = error.downcast_ref::<Break>().and_then(Break::error);
        let mut advice = "";
        if cause.is_some_and(|cause| cause.is("cannotDisseminateFormat")) {
            advice = "; `oai2sip check --online` names the formats on offer, and <metadataPrefix> chooses among them";
        }
        problems.push(format!("{} is incomplete: {error:#}{advice}", lister.name));
        if cause.is_some_and(Error::is_refusal) {
            break;
        }
    }
    if problems.is_empty() { Ok(()) } else { Err(anyhow!(problems.join("; "))) }
}

struct Lister<'a> {
    run: &'a Run,
    list: List,
    name: String,
    feed: &'a Feed,
    /// Kept from page to page, so that no token expires while downloads have the host.
    connection: Connection,
    granularity: Option<Granularity>,
}

/// The datestamps that a request asks for, both ends included.
#[derive(Clone, Copy, Debug)]
struct Window {
    from: Option<Timestamp>,
    until: Option<Timestamp>,
}

/// What is known of a window after the passes over it.
enum Finding {
    Covered,
    /// All passes ended properly and agree, but on fewer records than were announced.
    Short,
    Incomplete(anyhow::Error),
}

/// What the passes over one window have in common.
#[derive(Default)]
struct Evidence {
    started: Option<Timestamp>,
    announced: u64,
    found: u64,
    datestamps: Vec<Timestamp>,
}

impl Evidence {
    fn add(&mut self, pass: &Pass) {
        self.started = self.started.or(pass.position.started);
        self.announced = self.announced.max(pass.position.announced.unwrap_or(0));
        self.found += pass.found;
        self.datestamps.extend(&pass.datestamps);
    }
}

impl Break {
    fn error(&self) -> Option<&Error> {
        if let Self::Failed(error) = self { Some(error) } else { None }
    }

    fn calls_for_restart(&self) -> bool {
        matches!(self, Self::LostPlace) || self.error().is_some_and(|error| error.is("badResumptionToken"))
    }

    /// Whether asking in another way cannot help.
    fn is_final(&self, pages: u64) -> bool {
        match self {
            Self::Endless | Self::Failed(Error::Http(Fault::Unreachable(_))) => true,
            Self::Failed(error) => error.is_refusal() || pages == 0 && matches!(error, Error::Protocol { .. }),
            Self::LostPlace => false,
        }
    }
}

impl Lister<'_> {
    async fn bring_up_to_date(&mut self, purpose: Purpose) -> Result<()> {
        let id = self.list.id;
        let unfinished = self.list.position.as_deref().and_then(|json| serde_json::from_str::<Position>(json).ok());
        if purpose == (Purpose::Harvest { full: false })
            && let Some(position) = unfinished.filter(|position| position.tokens_move == Some(true))
        {
            // It may have begun long ago, so what has changed since is listed after it.
            self.complete(position).await?;
        }
        self.run.ledger.with(move |ledger| ledger.reset_list(id)).await?;
        let bookmark = self.list.bookmark.filter(|_| purpose == Purpose::Harvest { full: false });
        let from = bookmark.and_then(|bookmark| bookmark.checked_sub(self.run.config.intervals.overlap).ok());
        self.complete(Position { from, ..Position::default() }).await
    }

    async fn complete(&mut self, position: Position) -> Result<()> {
        let (id, whole, clock) = (self.list.id, Window { from: position.from, until: None }, Timestamp::now());
        let former_size = self.list.full_size.filter(|_| whole.from.is_none());
        let (finding, evidence) = self.cover(whole, Some(position), former_size.unwrap_or(0)).await?;
        let (started, announced) = (evidence.started, evidence.announced);
        self.cover_in_halves(whole, finding, evidence).await?;

        let size = self.run.ledger.with(move |ledger| ledger.list_size(id)).await?;
        let (name, records) = (&self.name, count(size, "record"));
        if size < announced {
            self.run
                .progress
                .warn(format!("{name} announces {announced} records, but has {records} however it is asked for"));
        } else if let Some(former) = former_size.filter(|former| size < *former && !self.list.key.audit) {
            self.run
                .progress
                .warn(format!("{name} has {records}, but had {former}; `oai2sip audit` finds those that vanished"));
        }
        // An audit still needs to know what its lists brought.
        if !self.list.key.audit {
            // A server's clock that runs ahead may be set right some day.
            let bookmark = started.unwrap_or(self.run.started).min(clock);
            let full_size = whole.from.is_none().then_some(size);
            self.run.ledger.with(move |ledger| ledger.complete_list(id, Some(bookmark), full_size)).await?;
            self.list.bookmark = Some(bookmark);
        }
        Ok(())
    }

    /// Lists a window, and asks for its identifiers until the answers agree.
    async fn cover(
        &mut self,
        window: Window,
        position: Option<Position>,
        former_size: u64,
    ) -> Result<(Finding, Evidence)> {
        let verb = if self.list.key.audit { ListVerb::Identifiers } else { ListVerb::Records };
        let mut evidence = Evidence::default();
        let first = self.pass(verb, window, position, &mut evidence).await?;
        if first.is_convincing(former_size) {
            return Ok((Finding::Covered, evidence));
        }
        let (seen, found_at_first) = (first.position.distinct, evidence.found);
        let doubt = |what: &str| anyhow!("it ended after {}, and {what}", count(seen, "record"));
        let mut failure = first.broken.map(anyhow::Error::from);
        for _ in 0..if failure.is_some() && verb == ListVerb::Identifiers { 0 } else { MAX_SECOND_OPINIONS } {
            let before = evidence.found;
            let pass = self.pass(ListVerb::Identifiers, window, None, &mut evidence).await?;
            if let Some(broken) = pass.broken {
                failure = failure.or_else(|| Some(doubt(&format!("ListIdentifiers failed to confirm that: {broken}"))));
                break;
            }
            let is_short = seen + evidence.found - found_at_first < evidence.announced
                && pass.position.distinct < evidence.announced;
            let agrees = evidence.found == before && (failure.is_none() || pass.position.distinct >= seen);
            if !is_short && (agrees || evidence.announced > 0 && failure.is_none() || pass.is_convincing(seen)) {
                return Ok((Finding::Covered, evidence));
            } else if agrees && pass.ragged {
                let doubt = doubt(&format!("{} are announced", evidence.announced));
                return Ok((Finding::Incomplete(doubt), evidence));
            } else if agrees {
                return Ok((Finding::Short, evidence));
            }
        }
        Ok((Finding::Incomplete(failure.unwrap_or_else(|| doubt("each further pass brings other records"))), evidence))
    }

    /// Halves windows until each is covered. Some servers cannot page far, or cap their lists.
    async fn cover_in_halves(&mut self, whole: Window, finding: Finding, evidence: Evidence) -> Result<()> {
        // A wrong size is likelier than a cap, so until halving finds a record it is only a check.
        let mut is_only_a_check = matches!(finding, Finding::Short);
        let (mut next, mut waiting) = (Some((whole, finding, evidence)), Vec::new());
        let (mut failure, mut fruitless, mut is_whole) = (None, 0, true);
        while let Some((window, finding, evidence)) = next.take() {
            fruitless = if evidence.found > 0 { 0 } else { fruitless + 1 };
            is_only_a_check &= is_whole || evidence.found == 0;
            let may_halve = match finding {
                Finding::Covered => false,
                Finding::Short => is_whole || evidence.found > 0,
                Finding::Incomplete(_) => fruitless <= MAX_FRUITLESS_WINDOWS,
            };
            let middle = if may_halve { window.middle(evidence.datestamps, self.granularity().await?) } else { None };
            match (middle, finding) {
                // The halves overlap, as some servers leave out what lies on a bound.
                (Some(_), _) => waiting.extend([Window { from: middle, ..window }, Window { until: middle, ..window }]),
                (None, Finding::Incomplete(error)) => failure = failure.or(Some(error)),
                _ => {}
            }
            is_whole = false;
            if let Some(window) = waiting.pop() {
                match self.cover(window, None, 0).await {
                    Ok((finding, evidence)) => next = Some((window, finding, evidence)),
                    Err(error) if error.is::<Break>() => failure = failure.or(Some(error)),
                    Err(error) => return Err(error),
                }
            }
        }
        failure.filter(|_| !is_only_a_check).map_or(Ok(()), Err)
    }

    /// One pass, begun again if its token dies. With a `position`, it is the one that is resumed.
    /// A break that nothing can get around is an error.
    async fn pass(
        &mut self,
        verb: ListVerb,
        window: Window,
        position: Option<Position>,
        evidence: &mut Evidence,
    ) -> Result<Pass> {
        let (id, resumable, mut restarts) = (self.list.id, position.is_some() && !self.list.key.audit, 0);
        let mut resumed = position.filter(|position| position.token.is_some());
        loop {
            let selection = self.selection(window).await?;
            let was_resumed = resumed.is_some();
            if !was_resumed {
                self.run.ledger.with(move |ledger| ledger.next_pass(id)).await?;
            }
            let position = resumed.take().unwrap_or(Position { from: window.from, ..Position::default() });
            let pass = self.walk(verb, &selection, position, resumable).await?;
            evidence.add(&pass);
            let is_dated = selection.from.is_some() || selection.until.is_some();
            match pass.broken {
                Some(broken) if broken.error().is_some_and(Error::is_refusal) => return Err(broken.into()),
                // Servers reject an old token in all sorts of ways.
                Some(_) if was_resumed && pass.pages == 0 => {}
                Some(broken) if broken.calls_for_restart() && restarts < MAX_RESTARTS => restarts += 1,
                Some(Break::Failed(error))
                    if pass.pages == 0 && is_dated && self.falls_back_to_days(&error).await? => {}
                Some(broken) if broken.is_final(pass.pages) => return Err(broken.into()),
                _ => return Ok(pass),
            }
        }
    }

    async fn selection(&mut self, window: Window) -> Result<Selection> {
        let is_dated = window.from.is_some() || window.until.is_some();
        let granularity = if is_dated { self.granularity().await? } else { Granularity::Days };
        let [from, until] = [window.from, window.until].map(|bound| bound.map(|moment| granularity.format(moment)));
        Ok(Selection { prefix: self.list.key.prefix.clone(), set: self.list.key.set.clone(), from, until })
    }

    async fn granularity(&mut self) -> Result<Granularity> {
        if self.granularity.is_none() {
            let mut facts = self.run.facts.lock().await;
            if facts.granularity.is_none()
                && let Ok((envelope, _)) = self.run.endpoint.page(Request::Identify, &mut self.connection).await
            {
                facts.granularity = Some(envelope.identity.granularity);
                facts.keep(&self.run.ledger, self.run.repository).await?;
            }
            self.granularity = facts.granularity;
        }
        Ok(*self.granularity.get_or_insert_default())
    }

    /// Some servers announce seconds and then reject them.
    async fn falls_back_to_days(&mut self, error: &Error) -> Result<bool> {
        let is_rejection = error.is("badArgument")
            || matches!(error, Error::Http(Fault::Status(status)) if matches!(status.as_u16(), 400 | 422));
        if !is_rejection || self.granularity.replace(Granularity::Days) != Some(Granularity::Seconds) {
            return Ok(false);
        }
        let mut facts = self.run.facts.lock().await;
        facts.granularity = self.granularity;
        facts.keep(&self.run.ledger, self.run.repository).await.map(|()| true)
    }
}

impl Window {
    /// The median of the datestamps that lie strictly inside.
    fn middle(self, mut datestamps: Vec<Timestamp>, granularity: Granularity) -> Option<Timestamp> {
        let floor = |moment| granularity.floor(moment);
        datestamps.iter_mut().for_each(|moment| *moment = floor(*moment));
        datestamps.retain(|moment| {
            self.from.is_none_or(|from| floor(from) < *moment) && self.until.is_none_or(|until| *moment < floor(until))
        });
        datestamps.sort_unstable();
        datestamps.get(datestamps.len() / 2).copied()
    }
}
