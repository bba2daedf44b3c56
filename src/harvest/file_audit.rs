//! Asks the source whether each packaged file is still the same, and reads each packaged record by
//! today's rules. The ledger notes each record that is done, so a stopped audit goes on from there.

use std::time::Duration;

use anyhow::Result;
use futures_util::stream;
use jiff::Timestamp;

use super::context::Context;
use super::record::{Mode, Packager};
use super::worker::run_jobs;
use crate::ledger::State;

/// How much of an audit of files one run does.
#[derive(Clone, Copy)]
pub enum Portion {
    /// All that is left.
    Rest,
    /// As much as keeps the audit on course to take this long.
    SpreadOver(Duration),
}

pub async fn audit_files(context: &Context, packager: &Packager, portion: Portion) -> Result<()> {
    let repository = context.repository;
    let starting = context.ledger.write(move |ledger| {
        let packaged = ledger.counts(repository)?[&State::Packaged];
        Ok((ledger.start_file_audit(repository)?, packaged))
    });
    let ((started, left), packaged) = starting.await?;
    let mut wanted = left;
    if let Portion::SpreadOver(interval) = portion {
        let elapsed = Timestamp::now().duration_since(started).as_secs_f64();
        let part_due = (elapsed / interval.as_secs_f64()).clamp(0.0, 1.0);
        let may_be_left = (packaged as f64 * (1.0 - part_due)).ceil() as u64;
        wanted = left.saturating_sub(may_be_left);
    }
    context
        .progress
        .update(|summary| summary.workload = summary.worked + wanted);

    let jobs = stream::try_unfold((0, wanted), |(after, wanted)| async move {
        if wanted == 0 {
            return anyhow::Ok(None);
        }
        let next = context
            .ledger
            .write(move |it| it.next_file_audit_job(repository, after));
        Ok(next.await?.map(|job| {
            let position = (job.record, wanted - 1);
            (job, position)
        }))
    });
    run_jobs(context, packager, jobs, Mode::FileAudit).await?;
    if wanted == left {
        context
            .ledger
            .write(move |ledger| ledger.finish_file_audit(repository))
            .await?;
    }
    Ok(())
}
