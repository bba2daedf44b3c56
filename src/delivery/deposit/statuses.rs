//! What Rosetta's words for a status mean for a deposit. A word that is not known here makes the
//! deposit `unknown`, so that a person reads it.

use crate::delivery::rosetta::{Activity, SipStatus};
use crate::ledger::DepositState::{self, Archived, Refused, Stalled, Submitted, Unknown};

/// A state with its detail.
pub type Standing = (DepositState, String);

/// The standing of a deposit as its activity tells it. An activity never proves that it is archived.
pub fn of_activity(activity: &Activity) -> Standing {
    let status = activity.status.as_str();
    if activity.is_refused() {
        return (Refused, refusal(status, activity.reason.as_deref()));
    }
    let is_under_way = matches!(status, "INPROCESS" | "DRAFT" | "APPROVED" | "FINISHED");
    if is_under_way || activity.sip_id.is_some() {
        return (Submitted, String::new());
    }
    (Unknown, unexpected(status))
}

/// The standing of a SIP. `reason` is the one that its activity gives.
pub fn of_sip(sip: &SipStatus, reason: Option<&str>) -> Standing {
    let status = sip.status.as_str();
    let stage = sip.stage.as_deref().unwrap_or("not stated");
    let because = reason.map_or(String::new(), |reason| format!(": {reason}"));
    let waits_for = |person: &str| {
        let detail = format!("it waits in Rosetta for {person} ({status}, stage {stage}){because}");
        (Stalled, detail)
    };
    match status {
        "FINISHED" if !stage.eq_ignore_ascii_case("Finished") => (
            Unknown,
            format!("Rosetta calls it finished, but its stage is {stage}"),
        ),
        "FINISHED" if sip.ie_pids.is_empty() || sip.number_of_ies == Some(0) => {
            let detail =
                "Rosetta has finished the SIP, but has no IE for it; it may have been deleted";
            (Unknown, detail.into())
        }
        "FINISHED" => (Archived, String::new()),
        "DRAFT" | "INPROCESS" | "APPROVED" | "CREATED" | "WAITING" | "ACTIVE" => {
            (Submitted, String::new())
        }
        "IN_TA" => waits_for("the technical analyst"),
        "IN_HUMAN_STAGE" => waits_for("an assessor, arranger or approver"),
        "REJECTED" | "REJECT" | "REJECT_CONTENT" | "DECLINED" | "DECLINE" => {
            (Refused, refusal(status, reason))
        }
        "" => (
            Unknown,
            "Rosetta does not know the SIP; check statusUrl".into(),
        ),
        _ => (Unknown, unexpected(status) + &because),
    }
}

/// The standing of an update whose RIP has this status.
pub fn of_rip(status: &str) -> Standing {
    let lower_case = status.to_lowercase();
    if lower_case == "finished" {
        (Archived, String::new())
    } else if lower_case.starts_with("in process") {
        (Submitted, String::new())
    } else if lower_case.starts_with("in ta") {
        let detail = format!("its update waits in Rosetta for the technical analyst ({status})");
        (Stalled, detail)
    } else {
        (Unknown, unexpected(status))
    }
}

fn refusal(status: &str, reason: Option<&str>) -> String {
    let reason = reason.unwrap_or("it gives no reason");
    format!("Rosetta has refused it ({status}): {reason}")
}

fn unexpected(status: &str) -> String {
    format!("Rosetta gives the status `{status}`; look at the deposit there")
}
