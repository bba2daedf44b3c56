//! Working off the ledger's queue, a few records at a time, while lists still fill it.

use std::collections::VecDeque;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::{TryStreamExt, stream};
use tokio::sync::Notify;

use crate::harvest::record::job::{self, Mode};
use crate::harvest::run::Run;
use crate::ledger::{Job, Need};

const JOBS_PER_QUERY: usize = 32;
const COUNT_EVERY: Duration = Duration::from_secs(1);

/// Tells the work how the listing goes.
#[derive(Default)]
pub struct Feed {
    news: Notify,
    /// Once listing has ended: whether the server answers.
    is_reachable: OnceLock<bool>,
}

impl Feed {
    pub fn page_stored(&self) {
        self.news.notify_one();
    }

    pub fn close(&self, is_reachable: bool) {
        self.is_reachable.get_or_init(|| is_reachable);
        self.news.notify_one();
    }
}

/// Works until listing has ended and every queued record has had its turn.
pub async fn drain_queue(run: &Run, feed: &Feed) -> Result<()> {
    let cursor = Cursor {
        run,
        feed,
        need: 0,
        ticket: 0,
        ready: VecDeque::new(),
        counted: None,
    };
    let jobs = stream::try_unfold(cursor, |mut cursor| async {
        Ok(cursor.next().await?.map(|job| (job, cursor)))
    });
    // Some records are always being read or written, so it takes more of them than connections.
    let width = 3 * run.config.transport.limits.connections + 2;
    jobs.try_for_each_concurrent(width, |job| async {
        job::work(run, job, Mode::Backlog).await.map(drop)
    })
    .await
}

struct Cursor<'a> {
    run: &'a Run,
    feed: &'a Feed,
    /// An index in [`Need::ALL`].
    need: usize,
    ticket: i64,
    ready: VecDeque<Job>,
    counted: Option<Instant>,
}

impl Cursor<'_> {
    async fn next(&mut self) -> Result<Option<Job>> {
        let (repository, started) = (self.run.repository, self.run.started);
        while self.ready.is_empty() {
            let Some(&need) = Need::ALL.get(self.need) else {
                break;
            };
            let (after, is_reachable) = (self.ticket, self.feed.is_reachable.get());
            self.ready = self
                .run
                .ledger
                .read(move |ledger| ledger.jobs(repository, need, after, JOBS_PER_QUERY))
                .await?
                .into();
            match (self.ready.back(), is_reachable) {
                (Some(last), _) => self.ticket = last.ticket,
                (None, None) => self.feed.news.notified().await,
                // Asking a server that is down would only turn held records into failed ones.
                (None, Some(false)) => break,
                // Until now, a list might still have brought what these records need.
                (None, Some(true)) => {
                    if need == Need::Nothing {
                        self.run
                            .ledger
                            .write(move |ledger| ledger.enqueue_due(repository, started))
                            .await?;
                    }
                    (self.need, self.ticket, self.counted) = (self.need + 1, 0, None);
                }
            }
        }
        if !self.ready.is_empty() && self.counted.is_none_or(|time| time.elapsed() > COUNT_EVERY) {
            let waiting = self
                .run
                .ledger
                .read(move |ledger| ledger.queue_length(repository))
                .await?;
            self.run
                .progress
                .update(|summary| summary.workload = summary.worked + waiting);
            self.counted = Some(Instant::now());
        }
        Ok(self.ready.pop_front())
    }
}
