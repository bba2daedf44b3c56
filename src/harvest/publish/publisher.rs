//! Takes finished jobs in batches, publishes their packages, and records their results.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};

use super::Staging;
use crate::harvest::locks::KeyLock;
use crate::harvest::{Outcome, Progress};
use crate::ledger::journal::{JournalEntry, ObjectEntry};
use crate::ledger::{Hold, JobResult, NewState, Reason, RepositoryRow, SharedLedger, State};
use crate::support::text::printable;
use crate::support::{blocking, crash_point};

const BATCH_SIZE: usize = 256;
/// A package waits this long for others to share its flush, unless an operator waits for it.
const BATCH_WAIT: Duration = Duration::from_millis(500);

/// A job's result on its way to the ledger.
pub struct FinishedJob {
    pub identifier: String,
    pub result: JobResult,
    pub outcome: Outcome,
    /// The place of the job's package in the staging folder, if it has written one.
    pub staged: Option<String>,
    /// Whether the journal does not know yet what the object holds, although no package is written.
    pub is_first_reading: bool,
    /// When the record is tried again should its package not go out.
    pub retry_time: Timestamp,
    /// The object stays locked until the ledger knows the result.
    pub(in crate::harvest) _lock: Option<KeyLock>,
    pub receipt: oneshot::Sender<Outcome>,
}

impl FinishedJob {
    fn journal_entry(&self) -> Option<JournalEntry> {
        let claim = self.result.claim.as_ref()?;
        if claim.version.is_none() && !self.is_first_reading {
            return None;
        }
        let mut entry = ObjectEntry::new(&self.identifier, self.result.labels.as_ref(), claim);
        entry.staged.clone_from(&self.staged);
        Some(match claim.version {
            Some(_) => JournalEntry::Version(entry.into()),
            None => JournalEntry::Reading(entry.into()),
        })
    }

    fn package_name(&self) -> Option<&str> {
        Some(&self.result.claim.as_ref()?.version.as_ref()?.name)
    }

    /// Turns the result into a failure, because the package could not be moved out.
    fn fail(&mut self, detail: String) {
        let mut hold = Hold::new(Reason::WriteError, detail);
        hold.due = Some(self.retry_time);
        self.result.claim = None;
        self.result.state = NewState::Held(hold.clone());
        self.outcome = Outcome::Held(hold);
    }
}

/// The jobs are boxed, because a channel sets memory aside for dozens even while it is empty.
type FinishedJobs = Vec<Box<FinishedJob>>;

/// The one task of a run that publishes packages and records results.
pub struct Publisher {
    /// A dry run has no staging folder, and only records results in its copy of the ledger.
    staging: Option<Arc<Staging>>,
    ledger: SharedLedger,
    repository: RepositoryRow,
    progress: Progress,
    finished_jobs: mpsc::Receiver<Box<FinishedJob>>,
}

impl Publisher {
    /// Returns the publisher and the way to it.
    pub fn new(
        staging: Option<Arc<Staging>>,
        ledger: &SharedLedger,
        repository: &RepositoryRow,
        progress: &Progress,
    ) -> (Self, mpsc::Sender<Box<FinishedJob>>) {
        let (sender, finished_jobs) = mpsc::channel(2 * BATCH_SIZE);
        let publisher = Self {
            staging,
            ledger: ledger.clone(),
            repository: repository.clone(),
            progress: progress.clone(),
            finished_jobs,
        };
        (publisher, sender)
    }

    /// Works until every sender is gone and all that they sent is recorded.
    pub async fn run(mut self) -> Result<()> {
        while let Some(batch) = self.next_batch().await {
            self.publish_and_record(batch).await?;
        }
        Ok(())
    }

    async fn next_batch(&mut self) -> Option<FinishedJobs> {
        let mut batch = vec![self.finished_jobs.recv().await?];
        let deadline = Instant::now() + BATCH_WAIT;
        while batch.len() < BATCH_SIZE && !batch.iter().any(|job| job.result.is_requested) {
            let room = BATCH_SIZE - batch.len();
            let received = timeout_at(deadline, self.finished_jobs.recv_many(&mut batch, room));
            if matches!(received.await, Ok(0) | Err(_)) {
                break;
            }
        }
        Some(batch)
    }

    async fn publish_and_record(&self, mut batch: FinishedJobs) -> Result<()> {
        let mut journal_position = None;
        let staged = batch.iter().filter(|job| job.staged.is_some()).count();
        if let Some(staging) = self.staging.clone() {
            if staged > 0 {
                batch = self.flush_and_note(staging.clone(), batch).await?;
            }
            let publishing = blocking(move || (publish(&staging, &mut batch), batch));
            let result;
            (result, batch) = publishing.await;
            journal_position = result?;
        }
        let repository = self.repository.id;
        let recording = self.ledger.write(move |ledger| {
            let results = batch.iter().map(|job| &job.result);
            ledger.record_results(repository, results, journal_position.as_deref())?;
            Ok(batch)
        });
        let batch = recording.await?;
        crash_point("recorded");

        let mut move_failures = Vec::new();
        for job in batch {
            if let (Some(_), Outcome::Held(hold)) = (&job.staged, &job.outcome) {
                move_failures.push(hold.detail.clone());
            }
            self.announce(*job);
        }
        // If no package gets into the output folder, all further downloads would be wasted too.
        if staged > 1 && move_failures.len() == staged {
            bail!(
                "the run was stopped, and the next goes on from here: {}",
                move_failures[0]
            );
        }
        Ok(())
    }

    /// Flushes the batch's packages, and notes in the ledger that they are about to go out.
    async fn flush_and_note(
        &self,
        staging: Arc<Staging>,
        batch: FinishedJobs,
    ) -> Result<FinishedJobs> {
        crash_point("built");
        let flushing = blocking(move || {
            let staged: Vec<&str> = batch
                .iter()
                .filter_map(|job| job.staged.as_deref())
                .collect();
            staging.flush(&staged).map(|()| batch)
        });
        let batch = flushing
            .await
            .context("cannot flush new packages to the output folder's disk")?;
        crash_point("flushed");
        let repository = self.repository.id;
        let noting = self.ledger.write(move |ledger| {
            let packages = batch
                .iter()
                .filter_map(|job| Some((job.staged.as_deref()?, &job.result)));
            ledger.note_intents(repository, packages)?;
            Ok(batch)
        });
        noting.await
    }

    /// Logs and counts a job that the ledger has recorded, and tells whoever waits for it.
    fn announce(&self, job: FinishedJob) {
        if self.staging.is_some() {
            let key = job
                .result
                .labels
                .as_ref()
                .and_then(|labels| labels.key.as_deref());
            let handle = &*printable(key.unwrap_or(&job.identifier));
            let line = || {
                let outcome = job.outcome.to_string();
                format!("{} {handle}: {}", self.repository.name, printable(&outcome))
            };
            match &job.outcome {
                Outcome::Unchanged => tracing::debug!(handle, "{}", line()),
                Outcome::Held(hold) if hold.state() == State::Failed => {
                    tracing::warn!(handle, "{}", line());
                }
                _ => tracing::info!(handle, "{}", line()),
            }
        }
        self.progress.update(|summary| {
            if job.result.were_files_audited {
                summary.count_file_audit(&job.outcome);
            } else {
                summary.count(&job.outcome);
            }
            summary.worked += 1;
        });
        // Only a request from `reharvest` has somebody waiting.
        let _ = job.receipt.send(job.outcome);
    }
}

/// Notes a flushed batch in the journal and moves its packages out. Returns the journal's
/// position, if anything was written to it. Blocks.
fn publish(staging: &Staging, batch: &mut FinishedJobs) -> Result<Option<String>> {
    let entries: Vec<_> = batch.iter().filter_map(|job| job.journal_entry()).collect();
    if entries.is_empty() {
        return Ok(None);
    }
    if batch.iter().all(|job| job.staged.is_none()) {
        return staging.journal.append(&entries).map(Some);
    }
    staging.note_about_to_publish(&entries)?;
    crash_point("intended");

    let mut not_published = Vec::new();
    for job in batch {
        let (Some(staged), Some(name)) = (&job.staged, job.package_name()) else {
            continue;
        };
        if let Err(error) = staging.move_out(staged, name) {
            not_published.push(name.to_owned());
            job.fail(format!("{error:#}"));
        }
        crash_point("renamed");
    }
    let position = staging.note_published(not_published, Vec::new())?;
    crash_point("synced");
    Ok(Some(position))
}
