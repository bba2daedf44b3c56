//! Updates an IE in place with a later version: its description, and the files that differ.
//!
//! What is sent always follows from comparing the IE with the package. So an update whose reply is
//! lost needs no list: once the IE is unlocked, the comparison shows what is left to do.

use std::path::Path;

use jiff::Timestamp;

use super::context::{CALLING, DepositRun, StepError, StepResult};
use super::file_diff::FileDiff;
use super::statuses;
use crate::delivery::rosetta::{FaultKind, FileChange, NewFile, RosettaError};
use crate::delivery::upload::UploadSource;
use crate::ledger::{Deposit, DepositState, Tracking};
use crate::package::{DepositSource, MasterFile};
use crate::support::crash_point;

impl DepositRun<'_> {
    pub async fn update(&mut self, deposit: &mut Deposit, ie_pid: &str) -> StepResult {
        let result = self.try_update(deposit, ie_pid).await;
        if let Err(StepError::Package(error)) = &result
            && let Some(RosettaError::Fault { kind, message }) = error.downcast_ref()
        {
            if *kind == FaultKind::Locked {
                return self.wait_for_lock(deposit, ie_pid, "somebody").await;
            }
            let detail = format!("Rosetta has refused to update {ie_pid}: {message}");
            return Ok(self
                .set_state(deposit, DepositState::Refused, detail)
                .await?);
        }
        result
    }

    async fn wait_for_lock(
        &mut self,
        deposit: &mut Deposit,
        ie_pid: &str,
        holder: &str,
    ) -> StepResult {
        let why = format!("it waits for {ie_pid}, which {holder} has locked in Rosetta");
        self.summary.warn(format!("{}: {why}", deposit.package));
        self.keep_waiting(deposit, &why).await
    }

    async fn try_update(&mut self, deposit: &mut Deposit, ie_pid: &str) -> StepResult {
        let Some(package) = self.open_package(deposit).await? else {
            return Ok(());
        };
        if let Some(holder) = self.rosetta.lock_holder(ie_pid).await? {
            return self.wait_for_lock(deposit, ie_pid, &holder).await;
        }
        let dc_record = package.source.dc_record();
        let verified = self
            .read_package(move || package.source.into_master_files())
            .await;
        let Some(files) = self.unless_damaged(deposit, verified).await? else {
            return Ok(());
        };
        let master = self.rosetta.master_of(ie_pid).await?;
        let diff = FileDiff::new(files, &master.files);
        let changes = self.copy_changes(deposit, diff).await?;
        self.rosetta.update_description(ie_pid, &dc_record).await?;
        crash_point("update-described");
        if changes.is_empty() {
            self.count_submission();
            return self.finish_update(deposit, ie_pid.to_owned()).await;
        }
        self.call_update(deposit, ie_pid, &master.pid, &changes)
            .await
    }

    /// Copies the files that are to be sent to the deposit folder, each into a folder of its own.
    async fn copy_changes(
        &mut self,
        deposit: &mut Deposit,
        diff: FileDiff,
    ) -> StepResult<Vec<FileChange>> {
        let mut changes: Vec<_> = diff.to_remove.into_iter().map(FileChange::Remove).collect();
        if diff.to_send.is_empty() {
            return Ok(changes);
        }
        let work_path = self.free_work_path().await?;
        let files: Vec<_> = diff.to_send.iter().map(|(file, _)| file.clone()).collect();
        let gathered = self.read_package(move || gather(&files, &work_path)).await;
        let name = self
            .copy_to_folder(deposit, &gathered.map_err(StepError::Package)?)
            .await?;
        let folder = self.settings.folder_on_rosetta.trim_end_matches('/');
        for (index, (file, replaced)) in diff.to_send.into_iter().enumerate() {
            let new_file = NewFile {
                path: format!("{folder}/{name}/{index}/{}", file.stored_name),
                label: file.original_name,
                md5: file.md5,
            };
            changes.push(match replaced {
                Some(pid) => FileChange::Replace(pid, new_file),
                None => FileChange::Add(new_file),
            });
        }
        Ok(changes)
    }

    async fn call_update(
        &mut self,
        deposit: &mut Deposit,
        ie_pid: &str,
        master_pid: &str,
        changes: &[FileChange],
    ) -> StepResult {
        let unanswered = |detail: String| {
            let tracking = Tracking::UpdateCall {
                time: Timestamp::now(),
                ie_pid: ie_pid.to_owned(),
            };
            move |deposit: &mut Deposit| {
                deposit.tracking = Some(tracking);
                deposit.set(DepositState::Submitted, detail);
            }
        };
        self.revise(deposit, unanswered(CALLING.into())).await?;
        crash_point("update-intent");
        let reason = format!("Version {} of {}", deposit.version, deposit.key);
        let answer = self
            .rosetta
            .update_files(ie_pid, master_pid, changes, &reason)
            .await;
        crash_point("update-called");
        match answer {
            Ok(rip_id) => {
                self.count_submission();
                let ie_pid = ie_pid.to_owned();
                let follow = |deposit: &mut Deposit| {
                    deposit.tracking = Some(Tracking::Update { rip_id, ie_pid });
                    deposit.set(DepositState::Submitted, "");
                };
                Ok(self.revise(deposit, follow).await?)
            }
            Err(error) if error.is_unanswered() => {
                self.control.count_submission();
                let detail = format!("{error}; a later run compares {ie_pid} with the package");
                self.revise(deposit, unanswered(detail)).await?;
                Err(StepError::Unanswered(error))
            }
            Err(error) => {
                self.withdraw_update(deposit).await?;
                Err(error.into())
            }
        }
    }

    async fn withdraw_update(&mut self, deposit: &mut Deposit) -> anyhow::Result<()> {
        let withdraw = |deposit: &mut Deposit| {
            deposit.tracking = None;
            deposit.set(DepositState::Waiting, "");
        };
        self.revise(deposit, withdraw).await
    }

    /// Makes an update without a clear answer wait again, once Rosetta cannot be working on it.
    pub async fn settle_update_call(
        &mut self,
        deposit: &mut Deposit,
        time: Timestamp,
        ie_pid: &str,
    ) -> StepResult {
        let has_interval_passed = self.has_interval_passed(time);
        match self.rosetta.lock_holder(ie_pid).await {
            Ok(Some(holder)) => {
                // Without the RIP's id, only the time tells that it has got stuck.
                let is_stuck = Timestamp::now().duration_since(time).as_hours() >= 24;
                let state = if is_stuck {
                    DepositState::Stalled
                } else {
                    DepositState::Submitted
                };
                let detail =
                    format!("its update had no clear answer, and {holder} has locked {ie_pid}");
                self.set_state(deposit, state, detail).await?;
            }
            Ok(None) if has_interval_passed || self.has_files_of(deposit, ie_pid).await? => {
                self.withdraw_update(deposit).await?;
            }
            Ok(None) => {}
            Err(fault @ RosettaError::Fault { .. }) => {
                self.set_state(deposit, DepositState::Unknown, fault.to_string())
                    .await?;
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Whether the IE has exactly the files of the package.
    async fn has_files_of(&self, deposit: &Deposit, ie_pid: &str) -> StepResult<bool> {
        let path = self.package_path(deposit);
        let file_names = self.config.packaging.file_names;
        let reading =
            self.read_package(move || DepositSource::read(&path, file_names)?.into_master_files());
        let Ok(files) = reading.await else {
            return Ok(false);
        };
        let master = self.rosetta.master_of(ie_pid).await?;
        Ok(FileDiff::new(files, &master.files).is_empty())
    }

    pub async fn follow_update(
        &mut self,
        deposit: &mut Deposit,
        rip_id: &str,
        ie_pid: String,
    ) -> StepResult {
        let (state, detail) = match self.rosetta.rip_status(rip_id).await {
            Ok(status) => statuses::of_rip(&status),
            Err(fault @ RosettaError::Fault { .. }) => (DepositState::Unknown, fault.to_string()),
            Err(error) => return Err(error.into()),
        };
        if state == DepositState::Archived {
            return self.finish_update(deposit, ie_pid).await;
        }
        Ok(self.set_state(deposit, state, detail).await?)
    }

    async fn finish_update(&mut self, deposit: &mut Deposit, ie_pid: String) -> StepResult {
        crash_point("update-finished");
        let finish = |deposit: &mut Deposit| {
            deposit.ie_pid = Some(ie_pid);
            deposit.set(DepositState::Archived, "updated in place");
        };
        Ok(self.revise(deposit, finish).await?)
    }
}

fn gather(files: &[MasterFile], folder: &Path) -> anyhow::Result<UploadSource> {
    for (index, file) in files.iter().enumerate() {
        file.copy_into(&folder.join(index.to_string()))?;
    }
    UploadSource::list(folder)
}
