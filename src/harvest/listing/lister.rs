//! Makes passes over one list. A pass is started again if its token dies, and sent in days if the
//! server fails on seconds. Nothing more is tried once the server turns out to be down.

use anyhow::Result;

use super::ListingSignal;
use super::pass::{ListError, Pass, Position};
use super::walk::Walk;
use super::window::Window;
use crate::harvest::context::Context;
use crate::http::{Connection, Priority};
use crate::ledger::List;
use crate::oai::{Granularity, ListVerb, OaiRequest, Selection};

const MAX_RESTARTS: usize = 3;

/// Where a pass begins.
pub enum Start {
    /// At the start of the window. The next run cannot go on with such a pass.
    Aside,
    /// At this position of the list's main pass, which is stored after every page.
    Main(Position),
}

pub struct Lister<'a> {
    pub context: &'a Context,
    pub list: List,
    signal: &'a ListingSignal,
    /// This is kept from page to page, so that no token expires while downloads have the host.
    connection: Connection,
    granularity: Option<Granularity>,
    /// Whether the server has answered any request with a date in it.
    pub takes_dates: bool,
}

impl<'a> Lister<'a> {
    pub fn new(context: &'a Context, list: List, signal: &'a ListingSignal) -> Self {
        Self {
            context,
            list,
            signal,
            connection: Connection::new(Priority::Listing),
            granularity: None,
            takes_dates: false,
        }
    }

    /// The list in words, such as "the xoai list of set theses".
    pub fn name(&self) -> String {
        let prefix = &self.list.key.prefix;
        match &self.list.key.set {
            Some(set) => format!("the {prefix} list of set {set}"),
            None => format!("the {prefix} list"),
        }
    }

    /// The verb by which the list is first asked for.
    pub fn main_verb(&self) -> ListVerb {
        if self.list.key.is_audit {
            ListVerb::Identifiers
        } else {
            ListVerb::Records
        }
    }

    /// Makes one pass over a window, and starts it again if its token dies.
    pub async fn pass(&mut self, verb: ListVerb, window: Window, start: Start) -> Result<Pass> {
        let mut walk = Walk {
            context: self.context,
            list: &self.list.clone(),
            signal: self.signal,
            verb,
            selection: Selection::default(),
            is_resumable: matches!(start, Start::Main(_)) && !self.list.key.is_audit,
        };
        let mut pass = match start {
            Start::Main(position) if position.token.is_some() => {
                let resumed = self.walk(&walk, position).await?;
                // Servers reject a token from an earlier run in all sorts of ways.
                let is_down = matches!(resumed.error, Some(ListError::ServerDown(_)));
                if resumed.pages == 0 && !is_down {
                    self.walk_from_start(&mut walk, window).await?
                } else {
                    resumed
                }
            }
            _ => self.walk_from_start(&mut walk, window).await?,
        };
        for _ in 0..MAX_RESTARTS {
            if !pass
                .error
                .as_ref()
                .is_some_and(ListError::calls_for_restart)
            {
                break;
            }
            let found_before = pass.found;
            pass = self.walk_from_start(&mut walk, window).await?;
            pass.found += found_before;
        }
        Ok(pass)
    }

    async fn walk_from_start(&mut self, walk: &mut Walk<'_>, window: Window) -> Result<Pass> {
        if !window.is_dated() {
            return self.walk_in(Granularity::Days, walk, window).await;
        }
        let granularity = self.granularity().await?;
        let mut pass = self.walk_in(granularity, walk, window).await?;
        // Some servers announce seconds and then fail on them.
        let may_be_the_seconds = granularity == Granularity::Seconds
            && pass.pages == 0
            && !self.takes_dates
            && !pass.error.as_ref().is_some_and(ListError::ends_listing);
        if may_be_the_seconds {
            pass = self.walk_in(Granularity::Days, walk, window).await?;
            if pass.pages > 0 {
                self.learn_granularity(Granularity::Days).await?;
            }
        }
        self.takes_dates |= pass.pages > 0;
        Ok(pass)
    }

    /// Walks a window from its start, with its bounds written in this granularity.
    async fn walk_in(
        &mut self,
        granularity: Granularity,
        walk: &mut Walk<'_>,
        window: Window,
    ) -> Result<Pass> {
        let id = self.list.id;
        let ledger = &self.context.ledger;
        ledger.write(move |ledger| ledger.start_pass(id)).await?;
        walk.selection = Selection {
            prefix: self.list.key.prefix.clone(),
            set: self.list.key.set.clone(),
            from: window.from.map(|bound| granularity.format(bound)),
            until: window.until.map(|bound| granularity.format(bound)),
        };
        let start = Position {
            from: window.from,
            ..Position::default()
        };
        self.walk(walk, start).await
    }

    /// Walks the list, and finds out whether a failure is that of one request or of the server.
    async fn walk(&mut self, walk: &Walk<'_>, start: Position) -> Result<Pass> {
        let mut pass = walk.run(start, &mut self.connection).await?;
        pass.error = match pass.error {
            Some(ListError::Request(error))
                if error.asks_for_rest() || error.is_retryable() && self.is_down().await =>
            {
                Some(ListError::ServerDown(error))
            }
            other => other,
        };
        Ok(pass)
    }

    /// Whether the server fails even on Identify. A deep page that times out looks like an outage,
    /// but only the page is a reason to try other verbs and windows.
    async fn is_down(&mut self) -> bool {
        let endpoint = &self.context.endpoint;
        match endpoint
            .ask_once(OaiRequest::Identify, &mut self.connection)
            .await
        {
            Ok(_) => false,
            Err(error) => error.is_retryable() || error.is_outage(),
        }
    }

    /// The granularity in which dates are sent: days, unless Identify says seconds.
    pub async fn granularity(&mut self) -> Result<Granularity> {
        if self.granularity.is_none() {
            self.granularity = self.context.profile().await.granularity;
        }
        if self.granularity.is_none() {
            let endpoint = &self.context.endpoint;
            // Days always work, so an answer is not worth a retry.
            if let Ok(envelope) = endpoint
                .ask_once(OaiRequest::Identify, &mut self.connection)
                .await
            {
                self.learn_granularity(envelope.identity.granularity)
                    .await?;
            }
        }
        Ok(*self.granularity.get_or_insert_default())
    }

    async fn learn_granularity(&mut self, granularity: Granularity) -> Result<()> {
        self.granularity = Some(granularity);
        self.context
            .update_profile(|profile| profile.granularity = Some(granularity))
            .await
    }
}
