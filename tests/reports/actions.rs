//! What users ask for is done, and is in the history under their names.

use std::time::Duration;

use crate::host::*;
use crate::site::*;

#[test]
fn a_reharvest_shows_how_each_handle_ended() {
    let host = Host::new(2);
    host.configure(YEARLY);
    let site = Site::with_users(&host);
    host.edit(1, |item| item.set("title", Some("Corrected")));
    let page = site.act(
        "reharvest",
        "handles=hdl:123456789/1%0D%0A123456789/2+123456789/99",
    );
    for outcome in ["packaged as 123456789_1_v2", "unchanged", "not found"] {
        assert_says(&page, outcome);
    }
    let history = &host.json("show 123456789/2")[0]["history"];
    assert_eq!(history[1]["user"], "ada");
    assert_eq!(
        history[1]["text"],
        "ada asked to re-harvest 123456789/2 (unchanged)"
    );
}

#[test]
fn the_api_names_a_batch_whose_outcome_can_be_asked_for() {
    let host = Host::new(1);
    host.configure(YEARLY);
    let site = Site::with_users(&host);
    host.on("GetRecord", |_, _, reply| *reply = Reply::status(500));
    let response = site.post(
        "api/reharvest",
        r#"{"handles": ["123456789/1"], "repository": "uni"}"#,
    );
    assert_eq!(response.status, 202);
    assert_says(&response.text, r#""batch": 1"#);
    eventually(|| site.get("api/actions?batch=1").contains("HTTP 500"));
    assert_says(&host.run("show 123456789/1", 0), "ada asked to re-harvest");
}

#[test]
fn a_retry_takes_only_the_records_with_its_reasons() {
    let host = Host::new(3);
    host.configure(YEARLY);
    host.edit(3, |item| item.set("rights.uri", None));
    host.on_file(2, |_, reply| *reply = Reply::status(403));
    let site = Site::with_users(&host);
    host.repo.behave();
    assert_says(
        &site.act("retry", "repository=uni&reasons=missing-license"),
        "0 new",
    );
    assert_says(&host.run("show 123456789/3", 0), "ada asked to retry");
    assert!(!host.run("show 123456789/2", 0).contains("ada"));
    assert_says(&site.act("retry", "repository=uni"), "1 new");
    assert_eq!(host.packages(), ["1", "2"]);
}

#[test]
fn a_harvest_that_was_asked_for_outlives_a_kill() {
    let host = Host::new(1);
    host.configure(YEARLY);
    let site = Site::with_users(&host);
    host.save(2, |_| {});
    host.on_file(2, |_, reply| reply.delay = Duration::from_secs(100));
    assert_eq!(site.post("harvest", "repository=uni").status, 303);
    eventually(|| host.json("status")[0]["counts"]["pending"] == 1);
    assert_says(&site.get("actions?batch=1"), "not finished yet");
    drop(site);
    host.repo.behave();
    let site = Site::with_users(&host);
    eventually(|| site.get("actions").contains("the harvest finished: 1 new"));
}

#[test]
fn only_a_refused_package_is_submitted_again_and_a_second_click_makes_no_second_sip() {
    let host = Host::new(1);
    std::fs::create_dir(host.path("share")).unwrap();
    let rosetta = oai2sip::demo::Rosetta::start(&host.path("share")).unwrap();
    let attributes = rosetta
        .set_up(&host.path("configs/rosetta.secret"))
        .unwrap();
    host.configure(&format!("{YEARLY}<deposit {attributes} interval='1h'/>"));
    host.run("harvest", 0);
    host.run("deposit", 0);
    rosetta.edit(|archive| archive.sips[0].status = "REJECTED");
    host.run("deposit", 1);
    let site = Site::with_users(&host);
    assert_says(
        &site.get("records?repository=uni&deposit=refused"),
        ">123456789/1<",
    );
    assert_says(&site.get("object?name=123456789/1"), "Submit again");

    // Rosetta takes the package, but its answer is lost.
    rosetta.misbehave(|call, reply| {
        if call.kind == "deposit" {
            *reply = Reply::status(502);
        }
    });
    let form = "package=uni%2F123456789_1";
    assert_eq!(site.post("resubmit", form).status, 303);
    site.post("resubmit", form);
    eventually(|| !site.get("actions").contains("not finished yet"));
    assert_eq!(rosetta.edit(|archive| archive.sips.len()), 2);
    assert_eq!(site.post("resubmit", form).status, 409);
    assert_says(
        &host.run("show 123456789/1", 0),
        "ada asked to submit 123456789_1 again (it is ",
    );
}
