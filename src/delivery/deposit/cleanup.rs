//! Removes what an archived package no longer needs: its copies, and under `keep="no"` itself.

use std::fs;
use std::io::ErrorKind;

use anyhow::Context;

use super::context::{DepositRun, StepError, StepResult};
use crate::ledger::Deposit;
use crate::support::{blocking, crash_point, disk};

impl DepositRun<'_> {
    pub async fn remove_copies(&mut self, deposit: &mut Deposit) -> StepResult {
        crash_point("deposit-archived");
        self.folder.open().await?;
        for name in deposit.copies() {
            self.folder.remove(name).await.map_err(StepError::Package)?;
        }
        crash_point("deposit-copy-removed");
        let forget = |deposit: &mut Deposit| {
            deposit.copy = None;
            deposit.earlier_copies.clear();
        };
        Ok(self.revise(deposit, forget).await?)
    }

    /// The package leaves the output folder in one step, so that nobody finds half of it there.
    pub async fn remove_package(&mut self, deposit: &mut Deposit) -> StepResult {
        let path = self.package_path(deposit);
        let work_path = self.free_work_path().await?;
        let moving = blocking(move || {
            let moved = match fs::rename(&path, work_path) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                other => other,
            };
            // Without this flush, a power cut could bring the package back with files missing.
            let flushed = moved.and_then(|()| match disk::sync(path.parent().unwrap_or(&path)) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                other => other,
            });
            flushed.with_context(|| format!("cannot remove {}", path.display()))
        });
        moving.await.map_err(StepError::Package)?;
        crash_point("deposit-package-moved");
        self.clear_work_folder().await?;
        Ok(self
            .revise(deposit, |deposit| deposit.is_removed = true)
            .await?)
    }
}
