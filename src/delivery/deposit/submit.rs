//! Verifies a waiting package, copies it to the deposit folder, and makes the deposit call.

use std::path::PathBuf;

use jiff::Timestamp;

use super::context::{CALLING, DepositRun, StepError, StepResult};
use super::eligibility::{DepositRoute, EXCLUDED, GONE, NO_PID, has_excluded_value, route};
use crate::config::DepositStructure;
use crate::delivery::upload::UploadSource;
use crate::ledger::{Call, Deposit, DepositState, Tracking};
use crate::package::{DepositSource, PrepareError};
use crate::support::{blocking, crash_point};

/// A package whose structure is sound, with the list of its files from before it was read.
pub struct OpenedPackage {
    pub source: DepositSource,
    pub files: UploadSource,
}

impl DepositRun<'_> {
    /// Hands a waiting package to Rosetta, unless something holds it back.
    pub async fn submit(&mut self, deposit: &mut Deposit) -> StepResult {
        let object = self.object_of(deposit).await?;
        let result = match route(deposit, &object, self.settings, &self.scope) {
            DepositRoute::AfterEarlierVersion => return Ok(()),
            DepositRoute::Excluded => return self.keep_waiting(deposit, EXCLUDED).await,
            DepositRoute::WithoutPid => {
                self.summary.warn(format!("{}: {NO_PID}", deposit.package));
                return self.keep_waiting(deposit, NO_PID).await;
            }
            DepositRoute::NewEntity => self.submit_as_new_entity(deposit).await,
            DepositRoute::InPlace(pid) => self.update(deposit, &pid).await,
        };
        self.note_prospect(deposit);
        if let Err(StepError::Package(error) | StepError::Run(error)) = &result
            && deposit.state == DepositState::Waiting
        {
            self.keep_waiting(deposit, &format!("{error:#}")).await?;
        }
        result.and(self.clear_work_folder().await.map_err(StepError::Run))
    }

    pub async fn keep_waiting(&mut self, deposit: &mut Deposit, why: &str) -> StepResult {
        Ok(self.set_state(deposit, DepositState::Waiting, why).await?)
    }

    /// Reads the package's metadata. `None` means that it cannot go, which its deposit now says.
    pub async fn open_package(
        &mut self,
        deposit: &mut Deposit,
    ) -> StepResult<Option<OpenedPackage>> {
        let path = self.package_path(deposit);
        let file_names = self.config.packaging.file_names;
        let opening = self.read_package(move || {
            let files = UploadSource::list(&path)
                .map_err(|error| PrepareError::Damaged(format!("{error:#}")))?;
            let source = DepositSource::read(&path, file_names)?;
            Ok(OpenedPackage { source, files })
        });
        let opened = opening.await;
        let Some(opened) = self.unless_damaged(deposit, opened).await? else {
            return Ok(None);
        };
        if has_excluded_value(opened.source.description(), &self.config.scope) {
            self.keep_waiting(deposit, EXCLUDED).await?;
            return Ok(None);
        }
        Ok(Some(opened))
    }

    /// Passes a result on, or notes in the deposit that its package is damaged or gone.
    pub async fn unless_damaged<T>(
        &mut self,
        deposit: &mut Deposit,
        result: Result<T, PrepareError>,
    ) -> StepResult<Option<T>> {
        let damage = match result {
            Ok(value) => return Ok(Some(value)),
            Err(PrepareError::Unwritable(error)) => return Err(StepError::Package(error)),
            Err(PrepareError::Damaged(damage)) => damage,
        };
        let path = self.package_path(deposit);
        if matches!(blocking(move || path.try_exists()).await, Ok(false)) {
            self.set_state(deposit, DepositState::Unknown, GONE).await?;
        } else {
            let detail = format!(
                "it is damaged, and was not submitted: {damage}; put a good copy back, or skip it and \
                 have `oai2sip reharvest --force` write a new one"
            );
            self.set_state(deposit, DepositState::Refused, detail)
                .await?;
        }
        Ok(None)
    }

    /// Copies `files` to the deposit folder, and returns the name of the copy.
    pub async fn copy_to_folder(
        &mut self,
        deposit: &mut Deposit,
        files: &UploadSource,
    ) -> StepResult<String> {
        self.folder.open().await?;
        let name = self.copy_name(deposit).await?;
        crash_point("deposit-named");
        self.folder
            .put(files, &name)
            .await
            .map_err(StepError::Package)?;
        crash_point("deposit-copied");
        Ok(name)
    }

    async fn submit_as_new_entity(&mut self, deposit: &mut Deposit) -> StepResult {
        let Some(package) = self.open_package(deposit).await? else {
            return Ok(());
        };
        let structure = self.settings.structure;
        let work_path = self.free_work_path().await?;
        let prepared = self
            .read_package(move || prepare(package, structure, work_path))
            .await;
        let Some(files) = self.unless_damaged(deposit, prepared).await? else {
            return Ok(());
        };
        crash_point("deposit-verified");
        let subdirectory = self.copy_to_folder(deposit, &files).await?;
        self.call(deposit, subdirectory).await
    }

    async fn call(&mut self, deposit: &mut Deposit, subdirectory: String) -> StepResult {
        let mut call = Call {
            time: Timestamp::now(),
            subdirectory,
            producer: self.settings.producer.clone(),
            material_flow: self.settings.material_flow.clone(),
        };
        let intend = |deposit: &mut Deposit| {
            deposit.tracking = Some(Tracking::Call(call.clone()));
            deposit.set(DepositState::Unknown, CALLING);
        };
        self.revise(deposit, intend).await?;
        crash_point("deposit-intent");
        let answer = self.rosetta.submit(&call).await;
        crash_point("deposit-called");
        match answer {
            Ok(activity) => {
                self.count_submission();
                self.note_activity(deposit, activity).await?;
                crash_point("deposit-submitted");
                Ok(())
            }
            Err(error) if error.is_unanswered() => {
                self.control.count_submission();
                // Rosetta gets its interval from the end of the call, however long that took.
                call.time = Timestamp::now();
                let detail =
                    format!("{error}; every run looks the call up in its list of deposits");
                let note_silence = |deposit: &mut Deposit| {
                    deposit.tracking = Some(Tracking::Call(call));
                    deposit.set(DepositState::Unknown, detail);
                };
                self.revise(deposit, note_silence).await?;
                Err(StepError::Unanswered(error))
            }
            Err(error) => {
                let withdraw = |deposit: &mut Deposit| {
                    deposit.tracking = None;
                    deposit.set(DepositState::Waiting, error.to_string());
                };
                self.revise(deposit, withdraw).await?;
                Err(error.into())
            }
        }
    }
}

/// Verifies the package, and lists what is to be copied: the package itself if Rosetta takes it as
/// it is, else its conversion at `work_path`.
fn prepare(
    package: OpenedPackage,
    structure: DepositStructure,
    work_path: PathBuf,
) -> Result<UploadSource, PrepareError> {
    if package.source.has_structure(structure) {
        package.source.verify()?;
        return Ok(package.files);
    }
    package.source.convert(structure, &work_path)?;
    UploadSource::list(&work_path).map_err(PrepareError::Unwritable)
}
