//! Empties the ledger's queue, a few records at a time, while the lists are still filling it.

use std::collections::VecDeque;
use std::pin::pin;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::stream::{self, FuturesUnordered, Stream, StreamExt};

use super::context::Context;
use super::listing::{ListPurpose, ListingEnd, ListingSignal, update_lists};
use super::record::{Mode, Packager, run_job};
use crate::ledger::{DueRecords, Job, Need};

const MAX_JOBS_PER_QUERY: usize = 32;
/// Downloads go on while so many records wait for one call of the program of `<identify>`.
const JOBS_AWAITING_IDENTIFICATION: usize = 32;
/// The queue's length is only for showing progress, and counting a long queue takes time. So it is
/// counted after one second, plus one second for every so many records in it.
const RECORDS_PER_SECOND_WITHOUT_COUNT: u64 = 50_000;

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
fn jobs_at_once(context: &Context) -> usize {
    let mut wanted = 3 * context.config.transport.limits.connections + 2;
    if context.config.identify.is_some() {
        wanted += JOBS_AWAITING_IDENTIFICATION;
    }
    wanted.min(context.job_share.jobs())
}

/// Runs all `jobs`, some at a time. The first error ends them all.
pub async fn run_jobs(
    context: &Context,
    packager: &Packager,
    jobs: impl Stream<Item = Result<Job>>,
    mode: Mode,
) -> Result<()> {
    let mut jobs = pin!(jobs);
    let mut has_more = true;
    let mut running = FuturesUnordered::new();
    let mut is_asking = false;
    while has_more || !running.is_empty() {
        // A question for the next job is seen through even if the run's share shrinks meanwhile,
        // because it holds its place in the line for the ledger.
        is_asking |= has_more && running.len() < jobs_at_once(context);
        tokio::select! {
            job = jobs.next(), if is_asking => {
                is_asking = false;
                match job {
                    Some(job) => running.push(run_job(context, packager, job?, mode)),
                    None => has_more = false,
                }
            }
            Some(ended) = running.next() => {
                ended?;
            }
        }
    }
    Ok(())
}

/// Works until the listing has ended and every queued record has had its turn.
async fn drain_queue(context: &Context, packager: &Packager, signal: &ListingSignal) -> Result<()> {
    let cursor = QueueCursor {
        context,
        signal,
        needs: Need::ALL.into(),
        last_ticket: 0,
        ready: VecDeque::new(),
        next_count: Instant::now(),
    };
    let jobs = stream::try_unfold(cursor, |mut cursor| async {
        let job = cursor.next().await?;
        anyhow::Ok(job.map(|job| (job, cursor)))
    });
    run_jobs(context, packager, jobs, Mode::Backlog).await
}

/// Goes through the queue once for each [`Need`], in the order of the tickets.
struct QueueCursor<'a> {
    context: &'a Context,
    signal: &'a ListingSignal,
    /// The needs that are still to be gone through. The first is the current one.
    needs: VecDeque<Need>,
    last_ticket: i64,
    ready: VecDeque<Job>,
    next_count: Instant,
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
            let limit = MAX_JOBS_PER_QUERY.min(2 * self.context.job_share.jobs());
            let query = ledger.read(move |it| it.jobs(repository, need, after, limit));
            self.ready = query.await?.into();
            match (self.ready.back(), listing_end) {
                (Some(last), _) => self.last_ticket = last.ticket,
                // While the lists run, they may still bring what the other records need.
                (None, None) => self.signal.changed().await,
                (None, Some(end)) => self.move_to_next_need(end).await?,
            }
        }
        if !self.ready.is_empty() && Instant::now() >= self.next_count {
            let ledger = &self.context.ledger;
            let waiting = ledger
                .read(move |ledger| ledger.queue_length(repository))
                .await?;
            let progress = &self.context.progress;
            progress.update(|summary| summary.workload = summary.worked + waiting);
            let seconds = 1 + waiting / RECORDS_PER_SECOND_WITHOUT_COUNT;
            self.next_count = Instant::now() + Duration::from_secs(seconds);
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
        self.next_count = Instant::now();
        Ok(())
    }
}
