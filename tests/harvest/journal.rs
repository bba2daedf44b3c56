//! Nothing is delivered twice, whichever of ledger and journal is lost, old or renamed.

use std::fs;

use serde_json::json;

use crate::host::*;

const JOURNAL: &str = "sips/.journal/uni/packages.jsonl";

/// Two objects have gone to the ingest, the first in two versions.
fn delivered() -> Host {
    let host = Host::new(2);
    host.run("harvest", 0);
    host.run("backup old.sqlite", 0);
    host.retitle(1, "Second");
    host.run("harvest", 0);
    assert_eq!(host.ingest(), ["1", "1_v2", "2"]);
    host
}

#[test]
fn a_lost_emptied_or_old_ledger_catches_up() {
    let losses: [fn(&Host); 3] = [
        |_| {},
        |host| fs::write(host.path("state/ledger.sqlite"), "").unwrap(),
        |host| fs::rename(host.path("old.sqlite"), host.path("state/ledger.sqlite")).unwrap(),
    ];
    for lose in losses {
        let host = delivered();
        fs::remove_dir_all(host.path("state")).unwrap();
        fs::create_dir(host.path("state")).unwrap();
        lose(&host);
        assert_eq!(host.json("harvest --dry-run")[0]["new"], 0);
        assert_says(&host.run("harvest", 0), "has caught up");
        assert!(host.packages().is_empty());
        assert_eq!(
            host.row(1)["packages"],
            json!(["uni/123456789_1", "uni/123456789_1_v2"])
        );
        host.retitle(1, "Third");
        host.run("harvest", 0);
        assert_eq!(host.packages(), ["1_v3"]);
    }
}

#[test]
fn a_lost_journal_is_written_anew_from_the_ledger() {
    let host = delivered();
    fs::remove_dir_all(host.path("sips")).unwrap();
    host.run("harvest", 0);
    fs::remove_dir_all(host.path("state")).unwrap();
    host.run("harvest", 0);
    assert!(host.packages().is_empty());
    assert_eq!(host.row(1)["packages"].as_array().unwrap().len(), 2);
}

#[test]
fn a_torn_last_line_is_ignored_and_a_damaged_one_is_named() {
    let host = delivered();
    let whole = fs::read_to_string(host.path(JOURNAL)).unwrap();
    fs::remove_dir_all(host.path("state")).unwrap();
    fs::write(host.path(JOURNAL), whole.replacen("\n{", "\n?", 1)).unwrap();
    assert_says(&host.run("harvest", 1), "packages.jsonl:2: ");
    let bad_checksum = whole.replacen(r#""sha256":""#, r#""sha256":"?"#, 1);
    fs::write(host.path(JOURNAL), bad_checksum).unwrap();
    assert_says(&host.run("harvest", 1), "packages.jsonl:");
    fs::write(host.path(JOURNAL), whole + r#"{"entry":"vers"#).unwrap();
    host.save(3, |_| {});
    host.run("harvest", 0);
    fs::remove_dir_all(host.path("state")).unwrap();
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["3"]);
}

#[test]
fn nothing_is_downloaded_while_the_journal_or_the_output_folder_cannot_be_written() {
    for (blocked, message) in [("sips/.journal", "journal"), ("sips/uni", "output folder")] {
        let host = Host::new(2);
        fs::create_dir(host.path("sips")).unwrap();
        fs::write(host.path(blocked), "").unwrap();
        assert_says(&host.run("harvest", 1), message);
        assert_eq!(host.times_asked("file"), 0);
    }
}

#[test]
fn verify_does_not_take_the_journal_for_a_stray_folder() {
    let host = Host::new(1);
    host.run("harvest", 0);
    assert!(!host.run("verify sips", 0).contains(".journal"));
}

#[test]
fn an_empty_ledger_is_never_backed_up() {
    let host = delivered();
    fs::remove_dir_all(host.path("state")).unwrap();
    fs::create_dir(host.path("state")).unwrap();
    fs::write(host.path("state/ledger.sqlite"), "").unwrap();
    assert_says(&host.run("backup new.sqlite", 1), "the ledger is empty");
    assert!(!host.path("new.sqlite").exists());
}

#[test]
fn a_daemon_whose_ledger_is_deleted_says_so_and_ends() {
    let host = Host::new(1);
    let mut command = host.command("daemon");
    let daemon = command
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    eventually(|| !host.packages().is_empty());
    fs::remove_file(host.path("state/ledger.sqlite")).unwrap();
    let output = daemon.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_says(
        &String::from_utf8_lossy(&output.stderr),
        "was deleted, emptied or replaced",
    );
}

#[test]
fn a_renamed_repository_keeps_its_packages_even_without_the_ledger() {
    let host = delivered();
    host.configure_other("taken", &host.repo.url(), "");
    assert_says(
        &host.run("check", 0),
        "taken and uni harvest the same records",
    );
    for wrong in ["rename nobody new", "rename uni taken", "rename uni ../up"] {
        host.run(wrong, 2);
    }
    host.run("rename uni new", 0);
    assert_eq!(host.row(2)["packages"], json!(["new/123456789_2"]));
    fs::remove_dir_all(host.path("state")).unwrap();
    assert_says(&host.run("harvest new", 0), "0 new, 0 updated, 2 unchanged");
}

#[test]
#[cfg(debug_assertions)]
fn nothing_is_harvested_until_a_killed_rename_is_finished() {
    let host = delivered();
    host.crash("rename uni new", "renaming");
    for command in ["harvest", "harvest --dry-run"] {
        assert_says(&host.run(command, 1), "oai2sip rename uni new");
    }
    host.run("rename uni new", 0);
    assert_says(&host.run("harvest", 0), "0 new, 0 updated");
}

#[test]
fn a_journal_with_carriage_returns_for_line_ends_is_not_taken_for_one_torn_line() {
    let host = delivered();
    let whole = fs::read_to_string(host.path(JOURNAL)).unwrap();
    fs::write(host.path(JOURNAL), whole.replace('\n', "\r")).unwrap();
    fs::remove_dir_all(host.path("state")).unwrap();
    assert_says(&host.run("harvest", 1), "packages.jsonl:1: ");
    assert!(host.packages().is_empty());
}

#[test]
fn a_journal_that_the_ledger_has_completed_leaves_no_package_in_doubt() {
    let host = delivered();
    let whole = fs::read(host.path(JOURNAL)).unwrap();
    fs::write(host.path(JOURNAL), &whole[..whole.len() - 5]).unwrap();
    host.run("harvest", 0);
    fs::remove_dir_all(host.path("state")).unwrap();
    host.run("harvest", 0);
    assert_eq!(host.state(1), "packaged");
    assert!(host.packages().is_empty());
}
