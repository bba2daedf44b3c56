//! What an adoption means for the packages that its object has already.

use std::path::Path;

use anyhow::Result;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::ledger::{Adoption, Deposit, DepositState, Ledger, RepositoryId};

/// The next revisions of the unsubmitted packages that the adoptions show to be in the archive:
/// those that have left `folder`, and those written up to the adoption's date.
pub fn archived_packages(
    ledger: &Ledger,
    repository: RepositoryId,
    adoptions: &[Adoption],
    folder: &Path,
) -> Result<Vec<Deposit>> {
    let mut archived = Vec::new();
    for adoption in adoptions {
        let object = ledger.object_in_archive(repository, &adoption.key)?;
        if object.deposits.is_empty() {
            continue;
        }
        // The same line once more says nothing about an update that was written later on its day.
        let is_repeated = object.is_adopted
            && ledger.object(repository, &adoption.key)?.adopted_on == adoption.date;
        for mut deposit in object.deposits {
            let day = TimeZone::UTC.to_datetime(deposit.written).date();
            let is_covered = !is_repeated && adoption.date.is_some_and(|date| day <= date);
            let has_left = matches!(folder.join(&deposit.package).try_exists(), Ok(false));
            if deposit.is_unsubmitted() && (is_covered || has_left) {
                let detail = "adopted: the archive has taken it by other means";
                deposit.set(DepositState::Archived, detail);
                deposit.is_skipped = false;
                deposit.revision += 1;
                deposit.time = Timestamp::now();
                archived.push(deposit);
            }
        }
    }
    Ok(archived)
}
