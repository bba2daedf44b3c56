//! The REST services: making a deposit, listing deposits, and asking after a SIP.

use std::collections::HashSet;

use jiff::SignedDuration;
use reqwest::StatusCode;
use serde_json::{Value, json};

use super::client::{RosettaClient, RosettaRequest, as_id, url_below};
use super::error::{RosettaError, RosettaResult};
use crate::http::HttpReply;
use crate::ledger::Call;
use crate::support::text::lenient;

const JSON: &str = "application/json";
const DEPOSITS: &str = "rest/v0/deposits";
/// A page of a hundred deposits has about 50 kB, and parsed JSON takes many times its size.
const MAX_JSON_SIZE: usize = 4_000_000;
const PAGE_SIZE: usize = 100;
const MAX_PAGES: usize = 10_000;
/// Rosetta's calendar may be a day off from ours, and a call may have waited for its turn.
const DAY_BEFORE: SignedDuration = SignedDuration::from_hours(-26);
/// The end of a list may be excluded from it, so it lies one day further.
const DAY_AFTER: SignedDuration = SignedDuration::from_hours(26 + 24);

/// A deposit activity. Its texts are safe to store.
#[derive(Clone, Debug)]
pub struct Activity {
    pub id: Option<String>,
    pub sip_id: Option<String>,
    /// In upper case.
    pub status: String,
    pub reason: Option<String>,
}

/// Where a SIP stands. Its texts are safe to store.
#[derive(Clone, Debug, Default)]
pub struct SipStatus {
    /// In upper case, and empty if Rosetta does not know the SIP.
    pub status: String,
    pub stage: Option<String>,
    pub ie_pids: Vec<String>,
    pub number_of_ies: Option<u64>,
}

impl Activity {
    pub fn is_refused(&self) -> bool {
        matches!(self.status.as_str(), "REJECTED" | "DECLINED")
    }
}

impl RosettaClient {
    /// Makes the deposit call, exactly once.
    pub async fn submit(&self, call: &Call) -> RosettaResult<Activity> {
        let body = json!({
            "subdirectory": call.subdirectory,
            "producer": {"value": call.producer},
            "material_flow": {"value": call.material_flow},
        });
        let request = RosettaRequest {
            url: url_below(&self.settings.url, DEPOSITS),
            media_type: JSON,
            body: Some(body.to_string()),
        };
        let reply = match self.check_status(self.send_once(&request).await?) {
            Err(RosettaError::NotTaken(reason)) => {
                return Err(RosettaError::NotTaken(format!(
                    "{reason}; check url, producer and materialFlow, and that folder is the one \
                     that the material flow reads"
                )));
            }
            other => other?,
        };
        let activity = self.read_activity(&parse(&reply)?);
        if activity.id.is_none() && activity.sip_id.is_none() && !activity.is_refused() {
            return Err(RosettaError::Unclear("its reply names no deposit".into()));
        }
        Ok(activity)
    }

    /// The activity with this id, if Rosetta knows it.
    pub async fn activity(&self, id: &str) -> RosettaResult<Option<Activity>> {
        let url = url_below(&self.settings.url, &format!("{DEPOSITS}/{id}"));
        let reply = self.get(url, JSON).await?;
        if reply.status == StatusCode::NO_CONTENT {
            return Ok(None);
        }
        Ok(Some(self.read_activity(&parse(&reply)?)))
    }

    pub async fn sip_status(&self, sip_id: &str) -> RosettaResult<SipStatus> {
        let url = url_below(&self.settings.status_url, &format!("rest/v0/sips/{sip_id}"));
        let reply = self.get(url, JSON).await?;
        if reply.status == StatusCode::NO_CONTENT {
            return Ok(SipStatus::default());
        }
        let sip = parse(&reply)?;
        if text_of(&sip, "id").is_some_and(|id| id != sip_id) {
            return Err(RosettaError::Unclear(
                "its reply is about another SIP".into(),
            ));
        }
        let pids = text_of(&sip, "iePids").unwrap_or_default();
        Ok(SipStatus {
            status: self.status_in(&sip),
            stage: text_of(&sip, "stage").map(|stage| self.quote(&stage)),
            ie_pids: pids.split(',').filter_map(as_id).collect(),
            number_of_ies: text_of(&sip, "numberOfIEs").and_then(|number| number.parse().ok()),
        })
    }

    /// Looks for a call in the list of deposits. `None` means that the whole list lacks it.
    pub async fn find_deposit(&self, call: &Call) -> RosettaResult<Option<Activity>> {
        let mut seen = HashSet::new();
        let mut announced = 0;
        let mut has_unnamed = false;
        for page_number in 0..MAX_PAGES {
            let (entries, count) = self.list_deposits(call, page_number).await?;
            announced = announced.max(count);
            let seen_before = seen.len();
            for entry in &entries {
                let path = text_of(entry, "subdirectory").unwrap_or_default();
                has_unnamed |= path.is_empty();
                if path
                    .split(['/', '\\'])
                    .any(|name| name == call.subdirectory)
                {
                    return Ok(Some(self.read_activity(entry)));
                }
                seen.insert(self.read_activity(entry).id.ok_or_else(incomplete_list)?);
            }
            if seen.len() == seen_before {
                // A full page that comes again shows a server that does not turn its pages.
                if entries.len() >= PAGE_SIZE || seen.len() < announced {
                    break;
                }
                // A deposit of our producer and flow that names no folder may be this one.
                if has_unnamed {
                    return Err(RosettaError::Unclear(
                        "its list of deposits does not name the folder of each".into(),
                    ));
                }
                return Ok(None);
            }
        }
        Err(incomplete_list())
    }

    /// One page of the deposits around the time of `call`, and the count that the page states.
    pub async fn list_deposits(
        &self,
        call: &Call,
        page: usize,
    ) -> RosettaResult<(Vec<Value>, usize)> {
        let day = |offset| {
            let time = call.time.checked_add(offset).unwrap_or(call.time);
            time.strftime("%d/%m/%Y").to_string()
        };
        let mut url = url_below(&self.settings.url, DEPOSITS);
        url.query_pairs_mut()
            .append_pair("producer", &call.producer)
            .append_pair("material_flow", &call.material_flow)
            .append_pair("creation_date_from", &day(DAY_BEFORE))
            .append_pair("creation_date_to", &day(DAY_AFTER))
            .append_pair("offset", &page.to_string());
        let reply = self.get(url, JSON).await?;
        if reply.status == StatusCode::NO_CONTENT && page > 0 {
            return Ok((Vec::new(), 0));
        }
        let list = parse(&reply)?;
        let count = text_of(&list, "total_record_count").and_then(|count| count.parse().ok());
        match (field(&list, "deposit"), count) {
            (Some(Value::Array(entries)), _) => Ok((entries.clone(), count.unwrap_or(0))),
            (None | Some(Value::Null), Some(count)) => Ok((Vec::new(), count)),
            _ => Err(RosettaError::Unclear(
                "its reply is no list of deposits".into(),
            )),
        }
    }

    fn read_activity(&self, activity: &Value) -> Activity {
        let id_in = |name| as_id(&text_of(activity, name)?);
        Activity {
            id: id_in("id"),
            sip_id: id_in("sip_id"),
            status: self.status_in(activity),
            reason: text_of(activity, "sip_reason").map(|reason| self.quote(&reason)),
        }
    }

    fn status_in(&self, object: &Value) -> String {
        let status = text_of(object, "status").unwrap_or_default();
        self.quote(&status).to_uppercase()
    }
}

fn incomplete_list() -> RosettaError {
    RosettaError::Unclear("its list of deposits cannot be read to the end".into())
}

fn parse(reply: &HttpReply) -> RosettaResult<Value> {
    if reply.body.len() > MAX_JSON_SIZE {
        return Err(RosettaError::Unclear(
            "its reply is larger than 4 MB".into(),
        ));
    }
    match serde_json::from_str(lenient(&reply.body).trim_start_matches('\u{feff}')) {
        Ok(object @ Value::Object(_)) => Ok(object),
        _ => Err(RosettaError::Unclear(
            "its reply is no JSON object; check that the URL is Rosetta's".into(),
        )),
    }
}

/// Rosetta's releases disagree on the letter case of some names.
fn field<'a>(object: &'a Value, name: &str) -> Option<&'a Value> {
    let mut fields = object.as_object()?.iter();
    let (_, value) = fields.find(|(key, _)| key.eq_ignore_ascii_case(name))?;
    Some(value)
}

/// A text that is not empty, or a number.
fn text_of(object: &Value, name: &str) -> Option<String> {
    match field(object, name)? {
        Value::String(text) if !text.trim().is_empty() => Some(text.trim().to_owned()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}
