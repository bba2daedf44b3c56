//! The operator's word on a package that is refused or unknown.

use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::depositor::{DepositControl, Depositor};
use super::summary::DepositSummary;
use crate::config::{Config, UpdateMode};
use crate::ledger::{Deposit, DepositState};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// The package waits again, and becomes a new SIP with the next run.
    Again,
    /// The package keeps its state, but holds no later version back.
    Skip,
}

/// A decision on a package that does not exist or needs none.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WrongPackage(String);

impl Depositor {
    /// Stores a decision on the package whose folder is named `package`. This asks Rosetta nothing.
    pub async fn decide(
        &self,
        config: &Arc<Config>,
        package: &str,
        decision: Decision,
        control: &DepositControl,
    ) -> Result<()> {
        let name = format!("{}/{package}", config.id);
        let mut summary = DepositSummary::default();
        let run = self.begin(config, control, &mut summary).await?;
        let mut run = run.context("another oai2sip process is depositing; try later")?;
        let Some(mut deposit) = run.deposit_named(package).await? else {
            bail!(WrongPackage(format!(
                "there is no package {name}; `oai2sip report` names them"
            )));
        };
        if !deposit.state.needs_decision() {
            bail!(WrongPackage(format!(
                "{name} is {}; only a refused or unknown package is submitted again or skipped",
                deposit.state
            )));
        }
        if decision == Decision::Skip {
            return run
                .revise(&mut deposit, |deposit| deposit.is_skipped = true)
                .await;
        }
        let versions = run.object_of(&deposit).await?.deposits;
        let is_overtaken =
            |other: &Deposit| other.version > deposit.version && !other.is_unsubmitted();
        if run.settings.updates == UpdateMode::InPlace && versions.iter().any(is_overtaken) {
            bail!(WrongPackage(format!(
                "a later version than {name} has gone to Rosetta, and this one would undo it"
            )));
        }
        run.revise(&mut deposit, start_anew).await
    }
}

/// The new attempt gets a copy of another name, so that Rosetta's list tells it from the old one.
fn start_anew(deposit: &mut Deposit) {
    let old_copy = deposit.copy.take();
    deposit.earlier_copies.extend(old_copy);
    deposit.tracking = None;
    deposit.sip_id = None;
    deposit.is_skipped = false;
    deposit.set(DepositState::Waiting, "");
}
