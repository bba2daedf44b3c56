//! Empties the ledger's queue, a few records at a time, while the lists are still filling it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::{TryStreamExt, stream};

use super::context::Context;
use super::listing::{ListPurpose, ListingEnd, ListingSignal, update_lists};
use super::record::{Mode, Packager, run_job};
use crate::ledger::{DueRecords, Job, Need};

const JOBS_PER_QUERY: usize = 32;
/// Downloads go on while so many records wait for one call of the program of `<identify>`.
const JOBS_AWAITING_IDENTIFICATION: usize = 32;
/// The queue's length is only for showing progress, and counting a long queue takes time.
const COUNT_EVERY: Duration = Duration::from_secs(1);

/// Lists the repository and works off the queue at the same time. What an incomplete list has
/// brought is worked off too.
pub async fn list_and_work(
    context: &Context,
    packager: &Packager,
    purpose: ListPurpose,
) -> Result<()> {
    let signal = ListingSignal::default();
    let listing = async {
        context.progress.update(|summary| summary.is_listing = true);
        let result = update_lists(context, purpose, &signal).await;
        context
            .progress
            .update(|summary| summary.is_listing = false);
        // A failure of the ledger ends the listing without a signal, and then ends the work too.
        match signal.end() {
            Some(_) => Ok(result),
            None => result.map(Ok),
        }
    };
    let (listed, ()) = tokio::try_join!(listing, drain_queue(context, packager, &signal))?;
    listed
}

/// How many records are worked on at once. Some are always being read or written, so it takes more
/// of them than connections to keep those busy.
pub fn jobs_at_once(context: &Context) -> usize {
    let jobs = 3 * context.config.transport.limits.connections + 2;
    match context.config.identify {
        Some(_) => jobs + JOBS_AWAITING_IDENTIFICATION,
        None => jobs,
    }
}

/// Works until the listing has ended and every queued record has had its turn.
async fn drain_queue(context: &Context, packager: &Packager, signal: &ListingSignal) -> Result<()> {
    let cursor = QueueCursor {
        context,
        signal,
        needs: Need::ALL.into(),
        last_ticket: 0,
        ready: VecDeque::new(),
        counted_at: None,
    };
    let jobs = stream::try_unfold(cursor, |mut cursor| async {
        let job = cursor.next().await?;
        anyhow::Ok(job.map(|job| (job, cursor)))
    });
    jobs.try_for_each_concurrent(jobs_at_once(context), |job| async {
        run_job(context, packager, job, Mode::Backlog).await?;
        Ok(())
    })
    .await
}

/// Goes through the queue once for each [`Need`], in the order of the tickets.
struct QueueCursor<'a> {
    context: &'a Context,
    signal: &'a ListingSignal,
    /// The needs that are still to be gone through. The first is the current one.
    needs: VecDeque<Need>,
    last_ticket: i64,
    ready: VecDeque<Job>,
    counted_at: Option<Instant>,
}

impl QueueCursor<'_> {
    async fn next(&mut self) -> Result<Option<Job>> {
        let repository = self.context.repository;
        while self.ready.is_empty()
            && let Some(&need) = self.needs.front()
        {
            // The signal is read first, so that no page can slip in between it and the query.
            let listing_end = self.signal.end();
            let after = self.last_ticket;
            let ledger = &self.context.ledger;
            let query = ledger.read(move |it| it.jobs(repository, need, after, JOBS_PER_QUERY));
            self.ready = query.await?.into();
            match (self.ready.back(), listing_end) {
                (Some(last), _) => self.last_ticket = last.ticket,
                // While the lists run, they may still bring what the other records need.
                (None, None) => self.signal.changed().await,
                (None, Some(end)) => self.move_to_next_need(end).await?,
            }
        }
        if !self.ready.is_empty() && self.counted_at.is_none_or(|at| at.elapsed() > COUNT_EVERY) {
            let ledger = &self.context.ledger;
            let waiting = ledger
                .read(move |ledger| ledger.queue_length(repository))
                .await?;
            let progress = &self.context.progress;
            progress.update(|summary| summary.workload = summary.worked + waiting);
            self.counted_at = Some(Instant::now());
        }
        Ok(self.ready.pop_front())
    }

    async fn move_to_next_need(&mut self, listing_end: ListingEnd) -> Result<()> {
        let due_records = match listing_end {
            ListingEnd::Complete => DueRecords::All,
            ListingEnd::Incomplete => DueRecords::HeldOnly,
            // Asking such a server would only turn held records into failed ones.
            ListingEnd::NothingServed => {
                self.needs.clear();
                return Ok(());
            }
        };
        if self.needs.pop_front() == Some(Need::Nothing) {
            let Context {
                repository,
                started,
                ..
            } = *self.context;
            let ledger = &self.context.ledger;
            ledger
                .write(move |it| it.enqueue_due(repository, started, due_records))
                .await?;
        }
        self.last_ticket = 0;
        self.counted_at = None;
        Ok(())
    }
}
