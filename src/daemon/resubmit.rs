//! Serves the users who want a refused package submitted again, around the daemon's deposit runs.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use crate::config::Config;
use crate::delivery::deposit::{Decision, DepositControl, DepositSummary, Depositor};
use crate::ledger::{Action, DepositRow, Ledger, SharedLedger};

const LOOK_EVERY: Duration = Duration::from_secs(1);

/// Lets each package that a user has named wait again, as `deposit --again` does.
pub async fn begin(
    ledger: &SharedLedger,
    depositor: &Depositor,
    config: &Arc<Config>,
    control: &DepositControl,
) -> Result<()> {
    let name = config.id.clone();
    for action in ledger.write(move |it| it.take_resubmissions(&name)).await? {
        // After a second click, the package may be `unknown` by now, and then might become two SIPs.
        let (name, package) = (config.id.clone(), action.target.clone());
        let refused = ledger.read(move |it| it.record_of_refused(&name, &package));
        if refused.await?.is_none() {
            continue;
        }
        let deciding = depositor.decide(config, &action.target, Decision::Again, control);
        if let Err(error) = deciding.await {
            let outcome = format!("{error:#}");
            ledger
                .write(move |it| it.end_action(action.id, &outcome))
                .await?;
        }
    }
    Ok(())
}

/// Ends the actions that `begin` has taken with where their packages stand after a deposit run.
pub async fn end(ledger: &SharedLedger, summary: &DepositSummary) -> Result<()> {
    let (name, error) = (summary.repository.clone(), summary.error.clone());
    let ending = ledger.write(move |ledger| {
        for action in ledger.taken_resubmissions(&name)? {
            let mut outcome = match deposit_of(ledger, &action)? {
                Some(deposit) => format!("it is {}{}", deposit.state, deposit.explanation()),
                None => "the package is no longer known".into(),
            };
            if let Some(error) = &error {
                outcome += &format!("; depositing failed: {error}");
            }
            ledger.end_action(action.id, &outcome)?;
        }
        Ok(())
    });
    ending.await
}

fn deposit_of(ledger: &Ledger, action: &Action) -> Result<Option<DepositRow>> {
    let row = ledger.row(action.record.unwrap_or_default())?;
    let mut deposits = row.into_iter().flat_map(|row| row.deposits);
    Ok(deposits.find(|deposit| deposit.package == action.object_name()))
}

/// Returns once a user wants one of the repository's packages submitted again.
pub async fn until_wanted(ledger: &SharedLedger, repository: &str) {
    loop {
        tokio::time::sleep(LOOK_EVERY).await;
        let name = repository.to_owned();
        // The next deposit run reports a ledger that fails.
        if let Ok(true) = ledger.read(move |it| it.has_new_resubmission(&name)).await {
            return;
        }
    }
}
