//! What the archive has already, from a list or from its own search.

use std::fs;

use crate::site::*;

#[test]
fn the_search_takes_only_whole_keys_from_every_page_and_downloads_nothing() {
    let site = Site::new(3);
    let (pid, twins) = site.rosetta.edit(|archive| {
        for number in 10..22 {
            archive.hold(&format!("123456789/{number}"));
        }
        let twins = [archive.hold("hdl:123456789/3"), archive.hold("123456789/3")];
        (archive.hold("https://repo.test/handle/123456789/1"), twins)
    });
    assert_eq!(
        site.json("adopt --from-archive --repo uni --dry-run")["adopted"],
        2
    );
    assert!(!site.path("state").exists() && !site.path("sips").exists());

    assert_says(
        &site.run("adopt --from-archive --repo uni", 0),
        &twins.join(", "),
    );
    assert_eq!(site.times_asked("file"), 0);
    site.run("harvest", 0);
    assert_eq!(site.packages(), ["2"]);
    assert_eq!(site.row(1)["ie_pid"], pid);
    assert!(site.row(3)["ie_pid"].is_null());
}

#[test]
fn a_search_that_fails_or_ends_early_is_not_taken_for_no_hit() {
    let site = Site::new(1);
    for reply in [
        Reply::status(500),
        html(LOGIN),
        Reply::new("<r><numberOfRecords>0</numberOfRecords><diagnostics>index</diagnostics></r>"),
        Reply::new("<r><numberOfRecords>4</numberOfRecords></r>"),
    ] {
        site.rosetta.behave();
        site.answer("search", reply);
        assert_says(
            &site.run("adopt --from-archive --repo uni", 1),
            "123456789/1 failed",
        );
    }
}

#[test]
fn the_ie_of_one_version_does_not_settle_the_next() {
    let site = Site::harvested(1);
    site.run("deposit --wait", 0);
    site.retitle(1, "Second thoughts");
    site.run("harvest", 0);
    site.ingest();
    site.run("deposit", 1);
    site.run("adopt --from-archive --repo uni", 0);
    assert_eq!(site.states(), "archived unknown");

    let pid = site.rosetta.edit(|archive| archive.hold("123456789/1"));
    site.run("adopt --from-archive --repo uni", 0);
    assert_eq!(site.states(), "archived archived");
    assert_eq!(site.row(1)["ie_pid"], pid);
}

#[test]
fn a_list_settles_the_packages_that_the_ingest_has_taken_or_copied() {
    let site = Site::new(3);
    site.configure("");
    site.run("harvest", 0);
    assert_eq!(site.states(), "");
    fs::remove_dir_all(site.package("1")).unwrap();
    let list = "handle,ie_pid,date\n123456789/1,IE1,\n123456789/2,IE2,2999-01-01\n123456789/3,IE3,2001-01-01";
    let today = jiff::Timestamp::now().strftime("%F").to_string();
    fs::write(site.path("list"), list.replace("2999-01-01", &today)).unwrap();
    assert_eq!(site.json("adopt list --repo uni")["packages_archived"], 2);

    site.lose_ledger();
    site.set("keep='no'", "");
    site.retitle(2, "Changed later on the same day");
    site.run("harvest", 0);
    site.run("adopt list --repo uni", 0);
    assert_eq!(site.states(), "archived archived waiting waiting");
    site.run("deposit --wait", 0);
    assert_eq!(site.deposits()["2"]["ie_pid"], "IE2");
    assert_eq!(
        (site.sips().len(), site.packages()),
        (2, vec!["2".to_owned()])
    );
}
