//! Publishing exactly once: flush, note the intent, rename, record.
//!
//! Whatever step a kill or power cut follows, [`Staging::open`] can tell from the intents and the
//! staging folder which packages went out. Many packages share each flush and commit.

mod staging;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
pub use staging::{Built, Staging};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};

use crate::harvest::locks::KeyLock;
use crate::harvest::{Outcome, Progress};
use crate::ledger::{JobResult, Repository, RepositoryId, SharedLedger, State};
use crate::support::blocking;
use crate::support::text::printable;

const BATCH: usize = 256;
/// How long a package waits for others to share its flush, unless an operator waits for it.
const LINGER: Duration = Duration::from_millis(500);

/// A finished job.
pub struct FinishedJob {
    pub identifier: String,
    pub settlement: JobResult,
    pub outcome: Outcome,
    /// The package's place in the staging folder.
    pub staged: Option<String>,
    /// Held until the ledger knows the outcome.
    pub _lock: Option<KeyLock>,
    pub receipt: oneshot::Sender<Outcome>,
}

pub struct Publisher {
    staging: Arc<Staging>,
    ledger: SharedLedger,
    repository: RepositoryId,
    name: String,
    progress: Progress,
    finished_jobs: mpsc::Receiver<FinishedJob>,
}

impl Publisher {
    pub fn new(
        staging: &Arc<Staging>,
        ledger: &SharedLedger,
        repository: &Repository,
        progress: &Progress,
    ) -> (Self, mpsc::Sender<FinishedJob>) {
        let (sender, finished_jobs) = mpsc::channel(2 * BATCH);
        (
            Self {
                staging: staging.clone(),
                ledger: ledger.clone(),
                repository: repository.id,
                name: repository.name.clone(),
                progress: progress.clone(),
                finished_jobs,
            },
            sender,
        )
    }

    /// Publishes and records until nobody is left to deliver.
    pub async fn serve(mut self) -> Result<()> {
        let mut batch = Vec::new();
        while self.finished_jobs.recv_many(&mut batch, BATCH).await > 0 {
            let deadline = Instant::now() + LINGER;
            while let room @ 1.. = BATCH - batch.len()
                && !batch.iter().any(|finished| finished.settlement.insist)
                && let Ok(1..) =
                    timeout_at(deadline, self.finished_jobs.recv_many(&mut batch, room)).await
            {
            }
            self.publish(std::mem::take(&mut batch)).await?;
        }
        Ok(())
    }

    async fn publish(&self, mut batch: Vec<FinishedJob>) -> Result<()> {
        let mut all_went_out = true;
        if batch.iter().any(|finished| finished.staged.is_some()) {
            (batch, all_went_out) = self.move_out(batch).await?;
        }
        let repository = self.repository;
        // A package that stayed behind will be swept away, and its intent must not outlive it.
        let settle = self.ledger.write(move |ledger| {
            ledger
                .settle(
                    repository,
                    batch.iter().map(|finished| &finished.settlement),
                    !all_went_out,
                )
                .map(|()| batch)
        });
        let batch = settle.await?;
        crash_point("recorded");
        batch
            .into_iter()
            .for_each(|finished| self.announce(finished));
        Ok(())
    }

    async fn move_out(&self, batch: Vec<FinishedJob>) -> Result<(Vec<FinishedJob>, bool)> {
        crash_point("built");
        let (staging, repository) = (self.staging.clone(), self.repository);
        let flush = blocking(move || {
            staging
                .flush(
                    batch
                        .iter()
                        .filter_map(|finished| finished.staged.as_deref()),
                )
                .map(|()| batch)
        });
        let batch = flush
            .await
            .context("cannot flush new packages to the output folder's disk")?;
        crash_point("flushed");
        let intend = self.ledger.write(move |ledger| {
            let intents = batch
                .iter()
                .filter_map(|finished| Some((finished.staged.as_deref()?, &finished.settlement)));
            ledger.intend(repository, intents).map(|()| batch)
        });
        let mut batch = intend.await?;
        crash_point("intended");
        let staging = self.staging.clone();
        blocking(move || {
            let mut all_went_out = true;
            for FinishedJob {
                staged,
                settlement,
                outcome,
                ..
            } in &mut batch
            {
                if let Some(Err(hold)) = staged
                    .as_ref()
                    .map(|staged| staging.move_out(staged, settlement))
                {
                    (*outcome, all_went_out) = (Outcome::Held(hold), false);
                }
                crash_point("renamed");
            }
            staging.sync_output()?;
            crash_point("synced");
            Ok((batch, all_went_out))
        })
        .await
    }

    fn announce(&self, finished: FinishedJob) {
        let labels = finished.settlement.labels.as_ref();
        let handle = &*printable(
            labels
                .and_then(|labels| labels.key.as_deref())
                .unwrap_or(&finished.identifier),
        );
        let line = || {
            format!(
                "{} {handle}: {}",
                self.name,
                printable(&finished.outcome.to_string())
            )
        };
        match &finished.outcome {
            Outcome::Unchanged => tracing::debug!(handle, "{}", line()),
            Outcome::Held(hold) if hold.state() == State::Failed => {
                tracing::warn!(handle, "{}", line())
            }
            _ => tracing::info!(handle, "{}", line()),
        }
        self.progress.update(|summary| {
            summary.count(&finished.outcome);
            summary.worked += 1;
        });
        // Mostly nobody is waiting.
        let _ = finished.receipt.send(finished.outcome);
    }
}

/// Lets the tests kill a debug build after the step that `OAI2SIP_CRASH_AT` names.
fn crash_point(step: &str) {
    if cfg!(debug_assertions)
        && std::env::var_os("OAI2SIP_CRASH_AT").is_some_and(|named| named == step)
    {
        let _ =
            rustix::process::kill_process(rustix::process::getpid(), rustix::process::Signal::KILL);
    }
}
