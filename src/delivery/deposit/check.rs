//! Tries the login and the deposit folder without depositing.

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::folder::DepositFolder;
use crate::config::{DepositSettings, Transport};
use crate::delivery::destination::NodeKind;
use crate::delivery::rosetta::RosettaClient;
use crate::http::Hosts;
use crate::ledger::Call;

/// Returns what is wrong with the login and with the folder.
pub async fn check_deposit(settings: &DepositSettings, transport: &Transport) -> Vec<String> {
    let results = [
        check_login(settings, transport).await,
        check_folder(settings, transport).await,
    ];
    let errors = results.into_iter().filter_map(Result::err);
    errors.map(|error| format!("{error:#}")).collect()
}

/// Reads the list of deposits, on which a call without an answer depends.
async fn check_login(settings: &DepositSettings, transport: &Transport) -> Result<()> {
    let rosetta = RosettaClient::new(settings, transport, &Hosts::default())?;
    let today = Call {
        time: Timestamp::now(),
        subdirectory: String::new(),
        producer: settings.producer.clone(),
        material_flow: settings.material_flow.clone(),
    };
    rosetta.list_deposits(&today, 0).await?;
    Ok(())
}

async fn check_folder(settings: &DepositSettings, transport: &Transport) -> Result<()> {
    let mut folder = DepositFolder::new(settings, transport.limits.timeout)?;
    let destination = folder.open().await?;
    let name = format!(".oai2sip-check-{:016x}", fastrand::u64(..));
    let created = destination.create_folder(&name).await;
    created.context("the deposit folder cannot be written")?;
    Ok(destination.remove(&name, NodeKind::Folder).await?)
}
