//! What each of Rosetta's answers makes of a deposit, and how an operator moves it on.

use std::fs;

use crate::site::*;

#[test]
fn the_pid_counts_only_once_the_sip_is_permanent_and_then_nothing_is_asked() {
    let site = Site::harvested(1);
    site.rosetta.edit(|archive| archive.works_by_itself = false);
    site.set("keep='no'", "");
    site.run("deposit", 0);
    site.run("deposit", 0);
    assert_eq!((site.states().as_str(), site.copies()), ("submitted", 1));
    assert!(site.row(1)["ie_pid"].is_null());
    assert_eq!(site.packages(), ["1"]);

    site.assert_archived_once();
    assert_says(&site.run("show 123456789/1", 0), "archived as IE1001");
    site.rosetta.take_calls();
    site.run("harvest --full", 0);
    site.run("deposit", 0);
    assert!(site.packages().is_empty() && site.rosetta.take_calls().is_empty());
}

#[test]
fn no_status_is_guessed_at_and_none_is_a_dead_end() {
    let site = Site::harvested(1);
    site.run("deposit", 0);
    for (sip, state, detail) in [
        (
            r#"{"status":"in_ta","stage":"Loading"}"#,
            "stalled",
            "technical analyst",
        ),
        (r#"{"status":"IN_HUMAN_STAGE"}"#, "stalled", "assessor"),
        (
            r#"{"status":"ERROR","stage":"Finished","iePids":"IE1"}"#,
            "unknown",
            "ERROR",
        ),
        (r#"{"status":"NOVEL"}"#, "unknown", "NOVEL"),
        (r#"{"status":null}"#, "unknown", "does not know"),
        (
            r#"{"status":"FINISHED","stage":"Loading","iePids":"IE1"}"#,
            "unknown",
            "Loading",
        ),
        (
            r#"{"status":"FINISHED","stage":"Finished","iePids":"<b>"}"#,
            "unknown",
            "no IE",
        ),
        (
            r#"{"status":"FINISHED","stage":"Finished","iePids":"IE1,","numberofIEs":"0"}"#,
            "unknown",
            "no IE",
        ),
    ] {
        site.rosetta.behave();
        site.answer("status", Reply::new(sip));
        site.run("deposit --wait", i32::from(state == "unknown"));
        assert_eq!(site.states(), state, "{sip}");
        assert_says(
            &site.run(&format!("report --deposit-is {state}"), 0),
            detail,
        );
        assert_eq!(site.copies(), 1);
    }
    site.assert_archived_once();
}

#[test]
fn a_sip_whose_id_comes_later_is_followed_by_its_activity() {
    let site = Site::harvested(1);
    site.spoil("deposit", Reply::new(r#"{"id":1001,"status":"Inprocess"}"#));
    site.run("deposit", 0);
    assert!(site.deposits()["1"]["sip_id"].is_null());
    site.assert_archived_once();
}

/// Version 1 is refused, and version 2 waits behind it.
fn with_refused_version() -> Site {
    let site = Site::harvested(1);
    site.run("deposit", 0);
    site.rosetta.edit(|archive| {
        archive.sips[0].status = "REJECTED";
        archive.sips[0].reason = Some("Virus found".into());
    });
    site.retitle(1, "Second thoughts");
    site.run("harvest", 0);
    let summary = site.json("deposit --wait");
    assert_says(
        summary[0]["needs_person"][0]["detail"].as_str().unwrap(),
        "Virus found",
    );
    assert_eq!(site.json("deposit")[0]["needs_person_count"], 0);
    assert_eq!(site.states(), "refused waiting");
    site
}

#[test]
fn again_makes_a_new_sip_and_removes_both_copies_in_the_end() {
    let site = with_refused_version();
    site.run("deposit --again uni/123456789_1_v2", 2);
    site.run("deposit --again uni/123456789_9", 2);
    site.spoil("deposit", Reply::status(502));
    site.run("deposit --again uni/123456789_1", 1);
    site.rosetta.behave();
    site.run("deposit --wait", 0);
    assert_eq!(site.states(), "archived archived");
    assert_eq!((site.sips().len(), site.copies()), (3, 0));
    assert_eq!(site.row(1)["ie_pid"], site.sips()[2].ie_pid());
}

#[test]
fn skipping_frees_the_next_version_and_survives_the_ledger() {
    let site = with_refused_version();
    site.run("deposit --skip uni/123456789_1", 0);
    site.lose_ledger();
    site.set("updates='in-place'", "");
    site.run("deposit --wait", 0);
    assert_eq!(site.states(), "refused archived");
    assert_says(
        &site.run("deposit --again uni/123456789_1", 2),
        "would undo it",
    );
}

#[test]
fn ledger_and_journal_restore_each_other() {
    let site = Site::harvested(2);
    site.run("backup old.sqlite", 0);
    site.run("deposit --wait --limit 1", 0);
    site.run("deposit", 0);

    site.lose_ledger();
    fs::create_dir(site.path("state")).unwrap();
    fs::copy(site.path("old.sqlite"), site.path("state/ledger.sqlite")).unwrap();
    assert_eq!(site.json("deposit --dry-run"), serde_json::json!([]));
    assert_says(&site.run("harvest", 0), "caught up");
    assert_eq!(site.states(), "archived submitted");

    fs::remove_dir_all(site.path("sips/.journal")).unwrap();
    site.run("harvest", 0);
    site.lose_ledger();
    site.assert_archived_once();
}

#[test]
fn nothing_is_submitted_while_the_journal_cannot_be_written() {
    let site = Site::harvested(1);
    let journal = site.path("sips/.journal/uni/deposits.jsonl");
    std::os::unix::fs::symlink("nowhere/at/all", &journal).unwrap();
    assert_says(&site.run("deposit", 1), "cannot write the journal");
    assert_eq!(site.calls("deposit"), 0);
    fs::remove_file(journal).unwrap();
    site.assert_archived_once();
}
