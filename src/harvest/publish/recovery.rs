//! Takes a repository's staging folder over, and brings ledger, journal and output folder back into
//! agreement after a crash, a restore or a loss.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::Staging;
use crate::harvest::Progress;
use crate::ledger::journal::{JournalFile, ObjectEntry};
use crate::ledger::{Ledger, RepositoryId, RepositoryRow, SharedLedger};
use crate::support::blocking;
use crate::support::text::number;

/// Locks the staging folder and catches up with the journal. Every command that writes packages or
/// adopts objects starts here.
pub async fn open_staging(
    output: &Path,
    journal: JournalFile,
    repository: &RepositoryRow,
    ledger: &SharedLedger,
    progress: &Progress,
) -> Result<Arc<Staging>> {
    let output = output.to_owned();
    let name = repository.name.clone();
    let staging = blocking(move || Staging::lock(&output, &name, journal)).await?;

    let id = repository.id;
    let recovering = ledger.write(move |ledger| Ok((recover(&staging, ledger, id)?, staging)));
    let (restored, mut staging) = recovering.await?;
    if restored > 0 {
        progress.warn(format!(
            "the ledger was lost, restored from a backup or not saved before a crash; it has \
             caught up with {} of the journal's entries, so that nothing is delivered twice",
            number(restored)
        ));
    }
    blocking(move || {
        staging.start_run()?;
        Ok(Arc::new(staging))
    })
    .await
}

/// Returns how many entries the ledger had not known, beside those of an interrupted batch.
fn recover(staging: &Staging, ledger: &mut Ledger, repository: RepositoryId) -> Result<u64> {
    let journal = &staging.journal;
    ledger.move_intents(repository, journal)?;
    let found = ledger.catch_up(repository, journal)?;
    if !found.unresolved.is_empty() {
        finish_publishing(staging, &found.unresolved)
            .context("cannot finish publishing what the last run left")?;
        ledger.catch_up(repository, journal)?;
    }
    if found.is_journal_behind {
        ledger.write_out(repository, journal)?;
    }
    let restored_deposits = ledger.reconcile_deposits(repository, &journal.of_deposits())?;
    Ok(found.restored + restored_deposits)
}

/// Finds out what became of the packages that a run was publishing when it ended, moves out those
/// that are still staged, and notes the result in the journal.
fn finish_publishing(staging: &Staging, entries: &[ObjectEntry]) -> Result<()> {
    // A killed run may have left its entries and the output folder unflushed.
    staging.journal.flush()?;
    staging.create_output()?;
    let mut not_published = Vec::new();
    let mut in_doubt = Vec::new();
    for entry in entries {
        let name = entry.package_name();
        let staged = entry.staged.as_deref().unwrap_or_default();
        if staging.is_staged(staged)? {
            // The record is still queued or will be listed again, and then gets another package.
            if staging.move_out(staged, name).is_err() {
                not_published.push(name.to_owned());
            }
        } else if !staging.has_run_folder_of(staged)? && !staging.is_in_output(name)? {
            in_doubt.push(name.to_owned());
        }
    }
    staging.note_published(not_published, in_doubt)?;
    Ok(())
}
