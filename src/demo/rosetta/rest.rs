//! The stand-in's REST services. Each function gives `None` for a request that is malformed.

use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::archive::{Archive, Sip};
use crate::demo::{Reply, Request};

const PAGE_SIZE: usize = 100;

pub fn deposit(archive: &mut Archive, body: &str) -> Option<Reply> {
    let call: Value = serde_json::from_str(body).ok()?;
    let subdirectory = call["subdirectory"].as_str()?;
    let is_known = call["producer"]["value"] == Archive::PRODUCER
        && call["material_flow"]["value"] == Archive::MATERIAL_FLOW;
    let is_in_folder = !subdirectory.contains(['/', '\\']) && !subdirectory.starts_with('.');
    if !is_known || !is_in_folder || !archive.folder.join(subdirectory).is_dir() {
        return None;
    }
    Some(json_reply(&activity_of(archive.add_sip(subdirectory))))
}

/// The last day is left out, which is the harder case for a client.
pub fn list(archive: &Archive, request: &Request) -> Option<Reply> {
    let day = |name| Date::strptime("%d/%m/%Y", request.argument(name)?).ok();
    let days = day("creation_date_from")?..day("creation_date_to")?;
    let page: usize = request.argument("offset")?.parse().ok()?;
    let is_listed = |sip: &&Sip| days.contains(&TimeZone::UTC.to_datetime(sip.created).date());
    let listed = archive
        .sips
        .iter()
        .filter(is_listed)
        .skip(page.checked_mul(PAGE_SIZE)?);
    let deposits: Vec<_> = listed.take(PAGE_SIZE).map(activity_of).collect();
    Some(json_reply(
        &json!({"total_record_count": deposits.len(), "deposit": deposits}),
    ))
}

pub fn activity(archive: &Archive, id: &str) -> Reply {
    match find(archive, id) {
        Some(sip) => json_reply(&activity_of(sip)),
        None => Reply::status(204),
    }
}

pub fn status(archive: &Archive, id: &str) -> Reply {
    let Some(sip) = find(archive, id) else {
        return json_reply(&json!({"id": null, "stage": null, "status": null}));
    };
    let stage = if sip.status == "FINISHED" {
        "Finished"
    } else {
        "Validation"
    };
    json_reply(&json!({"id": id, "stage": stage, "status": sip.status, "iePids": sip.ie_pid()}))
}

fn find<'a>(archive: &'a Archive, id: &str) -> Option<&'a Sip> {
    archive.sips.iter().find(|sip| sip.number.to_string() == id)
}

fn activity_of(sip: &Sip) -> Value {
    let status = match sip.status {
        "FINISHED" => "Approved",
        "REJECTED" => "Rejected",
        "DECLINED" => "Declined",
        _ => "Inprocess",
    };
    let id = sip.number.to_string();
    json!({
        "id": id,
        "sip_id": id,
        "subdirectory": sip.subdirectory,
        "status": status,
        "sip_reason": sip.reason,
    })
}

fn json_reply(value: &Value) -> Reply {
    Reply::new(value.to_string()).header("Content-Type", "application/json")
}
