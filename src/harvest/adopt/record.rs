//! Notes adoptions in the journal, from where the ledger takes them.

use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::tz::TimeZone;
use serde::Serialize;

use super::packages::archived_packages;
use crate::config::Config;
use crate::harvest::publish::open_staging;
use crate::harvest::rename::check_not_renamed;
use crate::harvest::{Harvester, RunControl};
use crate::ledger::journal::JournalEntry;
use crate::ledger::{Adoption, Ledger, RepositoryId, RunEnd};
use crate::support::blocking;

/// What a list of adoptions does.
#[derive(Debug, Default, Serialize)]
pub struct AdoptionCounts {
    pub listed: u64,
    /// The objects that have no package of ours, and now count as archived.
    pub adopted: u64,
    /// The objects that were packaged or adopted before, and only get their PID or date.
    pub amended: u64,
    /// The objects of which the list says nothing new.
    pub unchanged: u64,
    /// The adopted objects whose known datestamp is later than their date, so that they get a
    /// version 2. This counts only records that a harvest has listed already.
    pub changed_since: u64,
    /// The packages of ours that count as archived from now on, and so are never deposited.
    pub packages_archived: u64,
}

impl Harvester {
    /// Adopts objects of a repository.
    pub async fn adopt(
        &self,
        config: Arc<Config>,
        adoptions: Vec<Adoption>,
        control: &RunControl,
    ) -> Result<AdoptionCounts> {
        let lock = self.lock(&config.id, control).await?;
        let _lock =
            lock.context("another oai2sip process is working on the repository; try later")?;
        check_not_renamed(self, &config)?;
        let name = config.id.clone();
        let repository = self
            .ledger
            .write(move |ledger| ledger.add_repository(&name))
            .await?;
        let journal = self.journal_of(&config.id);
        let staging = open_staging(
            &self.output,
            journal.clone(),
            &repository,
            &self.ledger,
            &control.progress,
        )
        .await?;
        let deposit_lock = self.lock_deposits(&config, control).await?;
        let _deposit_lock = deposit_lock.context("the repository is being deposited; try later")?;
        let folder = self.output.join(&config.id);
        let recording = self.ledger.write(move |ledger| {
            // The packages go first, because a list that is given again adopts nothing anew.
            let deposits = journal.of_deposits();
            ledger.reconcile_deposits(repository.id, &deposits)?;
            let archived = archived_packages(ledger, repository.id, &adoptions, &folder)?;
            if !archived.is_empty() {
                deposits.create()?;
                deposits.append(&archived)?;
                deposits.flush()?;
                ledger.reconcile_deposits(repository.id, &deposits)?;
            }
            let (entries, mut counts) = compare(ledger, repository.id, adoptions)?;
            counts.packages_archived = archived.len() as u64;
            journal.append(&entries)?;
            journal.flush()?;
            ledger.catch_up(repository.id, &journal)?;
            ledger.end_run(repository.id, &RunEnd::Other, 0)?;
            Ok(counts)
        });
        let counts = recording.await?;
        blocking(move || staging.end_run()).await?;
        Ok(counts)
    }

    /// Counts what [`Self::adopt`] would do, and stores nothing.
    pub async fn count_adoptions(
        &self,
        repository: &str,
        adoptions: Vec<Adoption>,
    ) -> Result<AdoptionCounts> {
        let name = repository.to_owned();
        let journal = self.journal_of(repository);
        let folder = self.output.join(repository);
        let counting = self.ledger.write(move |ledger| {
            let (copy, repository) = ledger.copy_for_dry_run(&name, &journal)?;
            let archived = archived_packages(&copy, repository.id, &adoptions, &folder)?;
            let (_, mut counts) = compare(&copy, repository.id, adoptions)?;
            counts.packages_archived = archived.len() as u64;
            Ok(counts)
        });
        counting.await
    }
}

/// The journal entries for the adoptions that add to what the ledger knows.
fn compare(
    ledger: &Ledger,
    repository: RepositoryId,
    adoptions: Vec<Adoption>,
) -> Result<(Vec<JournalEntry>, AdoptionCounts)> {
    let mut entries = Vec::new();
    let mut counts = AdoptionCounts::default();
    for adoption in adoptions {
        counts.listed += 1;
        let is_known = ledger.object(repository, &adoption.key)?.last_version() > 0;
        let Some(adoption) = ledger.complete_adoption(repository, adoption)? else {
            counts.unchanged += 1;
            continue;
        };
        if is_known {
            counts.amended += 1;
        } else {
            counts.adopted += 1;
            if let Some(date) = adoption.date
                && let Some(datestamp) = ledger.newest_datestamp_of(repository, &adoption.key)?
            {
                counts.changed_since +=
                    u64::from(TimeZone::UTC.to_datetime(datestamp).date() > date);
            }
        }
        entries.push(JournalEntry::Adoption(adoption));
    }
    Ok((entries, counts))
}
