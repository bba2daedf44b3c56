//! Later versions that update their IE in place.

use std::fs;

use crate::site::*;

/// Version 1 is archived. Version 2 keeps one file, corrects one, drops one and adds one.
pub fn with_update() -> Site {
    let site = Site::new(1);
    site.set("updates='in-place'", "");
    site.edit(1, |item| {
        item.files.push(File::new("draft.pdf", pdf("draft")))
    });
    site.run("harvest", 0);
    site.run("deposit --wait", 0);
    site.edit(1, |item| {
        item.files[1] = File::new("data.csv", *b"corrected\n");
        item.files[2] = File::new("Anhang ä & b.pdf", pdf("appendix"));
    });
    site.retitle(1, "Second <thoughts> & more");
    site.run("harvest", 0);
    site
}

#[test]
fn only_what_differs_is_sent() {
    let site = with_update();
    let mut before = site.sips()[0].files.clone();
    site.assert_archived_once();
    before.retain(|pid, _| site.sips()[0].files.contains_key(pid));
    let kept: Vec<_> = before.values().map(|(name, _)| name).collect();
    assert_eq!(kept, ["article.pdf"]);

    site.retitle(1, "Third thoughts");
    site.run("harvest", 0);
    site.assert_archived_once();
    assert_eq!(site.rosetta.edit(|archive| archive.update_count()), 1);
}

#[test]
fn a_lost_reply_changes_the_files_once() {
    for make_it_fail in [Site::answer, Site::spoil] {
        let site = with_update();
        site.rosetta.edit(|archive| archive.works_by_itself = false);
        make_it_fail(
            &site,
            "updateRepresentation",
            Reply::status(Rosetta::HANG_UP),
        );
        site.run("deposit", 1);
        site.rosetta.behave();
        site.set("updates='in-place' interval='1h'", "");
        site.run("deposit", 0);
        assert_eq!(site.states(), "archived submitted");
        assert_eq!(site.calls("updateRepresentation"), 1);
        site.set("updates='in-place'", "");
        site.assert_archived_once();
        assert_eq!(site.rosetta.edit(|archive| archive.update_count()), 1);
    }
}

#[test]
fn a_locked_ie_is_waited_for_and_a_stuck_update_is_stalled() {
    let site = with_update();
    site.rosetta
        .edit(|archive| archive.sips[0].is_locked = true);
    assert_says(&site.run("deposit --wait", 0), "editor has locked");
    assert_eq!(site.states(), "archived waiting");

    site.rosetta
        .edit(|archive| archive.sips[0].is_locked = false);
    site.run("deposit", 0);
    fs::remove_dir_all(site.path("share")).unwrap();
    site.run("deposit --wait", 0);
    assert_eq!(site.states(), "archived stalled");
}

#[test]
fn a_wrong_password_refuses_no_update_but_a_missing_ie_does() {
    let site = with_update();
    site.rosetta
        .edit(|archive| archive.password = "changed".into());
    assert_says(&site.run("deposit", 1), "refuses the login");
    assert_eq!(site.states(), "archived waiting");

    site.rosetta
        .edit(|archive| archive.password = Archive::PASSWORD.into());
    site.set_status(0, "DELETED");
    assert_says(&site.run("deposit", 1), "NotInPermanentException");
    assert_eq!(site.states(), "archived refused");
    site.set_status(0, "FINISHED");
    site.run("deposit --again uni/123456789_1_v2", 0);
    site.assert_archived_once();
}

#[test]
fn an_adopted_ie_is_updated_once_its_pid_is_known() {
    let site = Site::new(1);
    site.set("updates='in-place'", "");
    let pid = site.rosetta.edit(|archive| archive.hold("123456789/1"));
    fs::write(site.path("list"), "123456789/1").unwrap();
    site.run("adopt list --repo uni", 0);
    site.run("harvest", 0);
    site.retitle(1, "Second thoughts");
    site.run("harvest", 0);
    assert_says(&site.run("deposit --wait", 0), "needs the PID");

    site.run("adopt --from-archive --repo uni", 0);
    site.run("deposit --wait", 0);
    assert_eq!(site.deposits()["1_v2"]["ie_pid"], pid);
    assert_eq!((site.sips().len(), site.sips()[0].files.len()), (1, 2));
}
