//! Hands a job's result to the publisher, and ends the run if further jobs would be in vain.

use anyhow::{Result, bail};
use tokio::sync::oneshot;

use super::state::{Done, Mode, RecordJob, from_now};
use crate::harvest::Outcome;
use crate::harvest::publish::FinishedJob;
use crate::harvest::record::fetch::Failure;
use crate::ledger::{JobResult, NewState, Reason, State};

/// After this many records in a row that the server did not answer for, the run gives up.
const MAX_OUTAGES: u32 = 50;

/// Tells a job's outcome once the ledger has it. There is none if the record has changed meanwhile.
pub type Receipt = Option<oneshot::Receiver<Outcome>>;

impl RecordJob<'_> {
    /// Submits the record as held, with the time at which it is tried again.
    pub(super) async fn submit_failure(self, failure: Failure) -> Result<Receipt> {
        let mut hold = failure.hold;
        hold.due = match hold.state() {
            // Only the operator can settle the doubt.
            _ if hold.reasons == [Reason::PublicationInDoubt] => None,
            // An embargo may be lifted early.
            State::Restricted => {
                let regular = from_now(self.context.config.intervals.restricted);
                Some(hold.due.map_or(regular, |end| end.min(regular)))
            }
            State::Failed => Some(self.retry_time()),
            _ => None,
        };
        let mut outages = 0;
        if failure.is_outage {
            outages = self.packager.note_outage();
        } else if matches!(hold.state(), State::Failed | State::Restricted) {
            self.packager.note_answer();
        }
        let is_server_down = failure.is_outage && self.context.is_server_down();
        let detail = hold.detail.clone();
        let done = Done {
            state: NewState::Held(hold.clone()),
            outcome: Outcome::Held(hold),
            staged: None,
        };
        let receipt = self.submit(done).await?;
        if failure.ends_run || is_server_down {
            bail!("the run was stopped, and the next goes on from here: {detail}");
        }
        if outages >= MAX_OUTAGES {
            bail!(
                "the run was stopped after {MAX_OUTAGES} records in a row got no answer, the last \
                 with: {detail}"
            );
        }
        Ok(receipt)
    }

    /// Hands the result to the publisher.
    pub(super) async fn submit(self, done: Done) -> Result<Receipt> {
        for warning in &self.warnings {
            self.context.progress.warn(warning.clone());
        }
        let is_new_package = done.staged.is_some();
        let (receipt, receiver) = oneshot::channel();
        let finished = FinishedJob {
            retry_time: self.retry_time(),
            result: JobResult {
                record: self.job.record,
                ticket: self.job.ticket,
                is_requested: self.mode.is_requested(),
                were_files_audited: self.mode == Mode::FileAudit,
                had_to_look_at_files: self.had_to_look_at_files,
                labels: self.labels,
                state: done.state,
                claim: self.claim,
            },
            identifier: self.job.identifier,
            outcome: done.outcome,
            staged: done.staged,
            is_first_reading: self.is_first_reading,
            _lock: self.lock,
            receipt,
        };
        let sending = self.packager.finished_jobs.send(Box::new(finished));
        if sending.await.is_err() {
            bail!("publishing has stopped");
        }
        // A package that was found in the output folder counts against no limit.
        if is_new_package {
            for permit in self.permits {
                permit.consume();
            }
        }
        Ok(Some(receiver))
    }
}
