//! What a run would do with each waiting package. It works on a copy of the ledger, and neither
//! asks Rosetta nor reads a package.

use anyhow::Result;
use serde::Serialize;

use super::depositor::{DepositControl, Depositor, settings_of};
use super::eligibility::{DepositRoute, route};
use crate::config::Config;
use crate::harvest::ScopeCheck;
use crate::ledger::{DepositCursor, DepositTask};

/// What is to become of a waiting package. The names are part of the JSON output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Prospect {
    Submit,
    Update,
    /// It goes once fewer than `maxOpen` are open.
    AfterOpenSips,
    AfterEarlierVersion,
    Excluded,
    NeedsPid,
    /// It has left the output folder, and becomes `unknown`.
    Gone,
}

#[derive(Clone, Debug, Serialize)]
pub struct Forecast {
    /// The path below the output folder.
    pub package: String,
    pub prospect: Prospect,
}

impl Depositor {
    /// Passes a forecast for each waiting package to `each`, oldest first, up to the limit.
    pub async fn forecast(
        &self,
        config: &Config,
        control: &DepositControl,
        mut each: impl FnMut(Forecast) -> Result<()>,
    ) -> Result<()> {
        let settings = settings_of(config)?;
        let scope = ScopeCheck::new(config);
        let name = config.id.clone();
        let journal = self.harvester.journal_of(&name);
        let copying = self
            .harvester
            .ledger
            .write(move |it| it.copy_for_dry_run(&name, &journal));
        let (ledger, repository) = copying.await?;
        let folder = self.harvester.output.join(&config.id);
        let mut open = ledger.count_open_deposits(repository.id)?;
        let mut after = DepositCursor::default();
        while !control.is_limit_reached()
            && let Some((cursor, deposit)) =
                ledger.next_deposit(repository.id, DepositTask::Submit, after)?
        {
            after = cursor;
            let object = ledger.object_in_archive(repository.id, &deposit.key)?;
            let prospect = match route(&deposit, &object, settings, &scope) {
                DepositRoute::Excluded => Prospect::Excluded,
                _ if !folder.join(&deposit.package).exists() => Prospect::Gone,
                DepositRoute::AfterEarlierVersion => Prospect::AfterEarlierVersion,
                DepositRoute::WithoutPid => Prospect::NeedsPid,
                _ if open >= settings.max_open => Prospect::AfterOpenSips,
                DepositRoute::NewEntity => Prospect::Submit,
                DepositRoute::InPlace(_) => Prospect::Update,
            };
            if matches!(
                prospect,
                Prospect::Submit | Prospect::Update | Prospect::AfterOpenSips
            ) {
                open += 1;
                control.count_submission();
            }
            let package = format!("{}/{}", config.id, deposit.package);
            each(Forecast { package, prospect })?;
        }
        Ok(())
    }
}
