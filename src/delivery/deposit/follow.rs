//! Asks Rosetta after the deposits that are open, and settles calls that had no clear answer.

use anyhow::Result;

use super::context::{DepositRun, StepResult};
use super::statuses;
use crate::delivery::rosetta::Activity;
use crate::ledger::{Call, Deposit, DepositState, Tracking};
use crate::support::crash_point;

impl DepositRun<'_> {
    pub async fn follow(&mut self, deposit: &mut Deposit) -> StepResult {
        match deposit.tracking.clone() {
            Some(Tracking::Call(call)) => self.look_up(deposit, &call).await?,
            Some(Tracking::UpdateCall { time, ie_pid }) => {
                self.settle_update_call(deposit, time, &ie_pid).await?;
            }
            Some(Tracking::Update { rip_id, ie_pid }) => {
                self.follow_update(deposit, &rip_id, ie_pid).await?;
            }
            Some(Tracking::Activity { .. }) | None => {}
        }
        if let Some(Tracking::Activity { id }) = deposit.tracking.clone() {
            self.follow_activity(deposit, id.as_deref()).await?;
        }
        self.note_prospect(deposit);
        Ok(())
    }

    async fn look_up(&mut self, deposit: &mut Deposit, call: &Call) -> StepResult {
        // The time is taken before the list is read, since the call may arrive while it is.
        let counts_absence = self.has_interval_passed(call.time);
        match self.rosetta.find_deposit(call).await {
            Ok(Some(activity)) => self.note_activity(deposit, activity).await?,
            Ok(None) if counts_absence => {
                let never_arrived = |deposit: &mut Deposit| {
                    deposit.tracking = None;
                    deposit.set(DepositState::Waiting, "Rosetta has not taken the last call");
                };
                self.revise(deposit, never_arrived).await?;
            }
            Ok(None) => {
                let detail = "the call had no clear answer, and is not in Rosetta's list of \
                              deposits yet; a later run settles it";
                self.set_state(deposit, DepositState::Unknown, detail)
                    .await?;
            }
            Err(error) => {
                let detail =
                    format!("the call had no clear answer, and cannot be looked up: {error}");
                self.set_state(deposit, DepositState::Unknown, detail)
                    .await?;
                return Err(error.into());
            }
        }
        Ok(())
    }

    /// Stores what Rosetta has made of a call.
    pub async fn note_activity(&mut self, deposit: &mut Deposit, activity: Activity) -> Result<()> {
        let (state, detail) = statuses::of_activity(&activity);
        let known_id = match &deposit.tracking {
            Some(Tracking::Activity { id }) => id.clone(),
            _ => None,
        };
        let change = |deposit: &mut Deposit| {
            deposit.tracking = Some(Tracking::Activity {
                id: activity.id.or(known_id),
            });
            deposit.sip_id = activity.sip_id;
            deposit.set(state, detail);
        };
        self.revise(deposit, change).await
    }

    async fn follow_activity(&mut self, deposit: &mut Deposit, id: Option<&str>) -> StepResult {
        if deposit.state != DepositState::Refused
            && deposit.sip_id.is_none()
            && let Some(id) = id
        {
            match self.rosetta.activity(id).await? {
                Some(activity) => self.note_activity(deposit, activity).await?,
                None => {
                    let detail = format!("Rosetta no longer knows its deposit {id}");
                    self.set_state(deposit, DepositState::Unknown, detail)
                        .await?;
                }
            }
        }
        match deposit.sip_id.clone() {
            Some(sip_id) if deposit.state != DepositState::Refused => {
                self.follow_sip(deposit, &sip_id, id).await
            }
            _ => Ok(()),
        }
    }

    async fn follow_sip(
        &mut self,
        deposit: &mut Deposit,
        sip_id: &str,
        activity_id: Option<&str>,
    ) -> StepResult {
        let sip = self.rosetta.sip_status(sip_id).await?;
        let (mut state, mut detail) = statuses::of_sip(&sip, None);
        if !matches!(state, DepositState::Submitted | DepositState::Archived)
            && let Some(id) = activity_id
            // Only the activity has the reason, and the state is worth storing without it.
            && let Ok(Some(activity)) = self.rosetta.activity(id).await
        {
            (state, detail) = if activity.is_refused() && state == DepositState::Unknown {
                statuses::of_activity(&activity)
            } else {
                statuses::of_sip(&sip, activity.reason.as_deref())
            };
        }
        if state == DepositState::Archived {
            crash_point("deposit-permanent");
        }
        let change = |deposit: &mut Deposit| {
            deposit.set(state, detail);
            if state == DepositState::Archived {
                deposit.ie_pid = Some(sip.ie_pids.join(","));
            }
        };
        Ok(self.revise(deposit, change).await?)
    }
}
