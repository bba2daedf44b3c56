//! The steps of a job, in their order.

use anyhow::{Context as _, Result};

use super::state::{Candidate, Done, Mode, RecordJob, Stop};
use super::submit::Receipt;
use crate::harvest::context::Context;
use crate::harvest::record::change::Change;
use crate::harvest::record::duplicates::resolve_duplicate_key;
use crate::harvest::record::{Packager, Validated};
use crate::ledger::Job;

/// Works on one record. What is wrong with the record alone is its outcome; an error ends the run.
pub async fn run_job(
    context: &Context,
    packager: &Packager,
    job: Job,
    mode: Mode,
) -> Result<Receipt> {
    let mut record_job = RecordJob {
        context,
        packager,
        job,
        mode,
        labels: None,
        claim: None,
        is_first_reading: false,
        had_to_look_at_files: false,
        warnings: Vec::new(),
        lock: None,
        permits: Vec::new(),
    };
    match record_job.work().await {
        Ok(done) => record_job.submit(done).await,
        Err(Stop::Failure(failure)) => record_job.submit_failure(failure).await,
        Err(Stop::OutOfDate) => Ok(None),
        Err(Stop::Error(error)) => Err(error),
    }
}

impl RecordJob<'_> {
    async fn work(&mut self) -> Result<Done, Stop> {
        // A takedown must hold even if the repository no longer serves the record.
        let scope = &self.context.validator.scope;
        if let Some(hold) = self.job.key.as_ref().and_then(|key| scope.check_key(key))
            && !self.job.is_listed_as_deleted
        {
            return Err(hold.into());
        }
        if let Some(done) = self.get_sources().await? {
            return Ok(done);
        }
        let (validated, originals) = self.read().await?;
        let Validated { record, key, hold } = validated;
        let Some((key_kind, key)) = key else {
            return Err(hold.context("a record without a key was not held")?.into());
        };
        self.lock = Some(self.packager.key_locks.lock(&key).await);
        let object = self.look_up(&key).await?;
        let change = Change::new(
            &object,
            self.context.validator.rules,
            &self.job.sources,
            &record,
        );
        let mut candidate = Candidate {
            key_kind,
            key,
            record,
            originals,
            object,
            change,
        };
        if let Some(hold) = hold {
            return self.keep_packaged_despite(hold, &mut candidate);
        }
        let key = (candidate.key_kind, candidate.key.as_str());
        let priority = self.mode.priority();
        if let Some(hold) =
            resolve_duplicate_key(self.context, &self.job, key, &candidate.object, priority).await?
        {
            return Err(hold.into());
        }
        self.check_doubt(&candidate)?;

        let Some(look) = self.choose_look(&candidate) else {
            return Ok(self.unchanged_without_look(&mut candidate, None));
        };
        if let Some(due) = self.postpone_look(&candidate, look).await {
            return Ok(self.unchanged_without_look(&mut candidate, Some(due)));
        }
        match &self.packager.staging {
            Some(staging) => self.fetch_and_package(staging, candidate, look).await,
            None => Ok(self.predict(&mut candidate)),
        }
    }
}
