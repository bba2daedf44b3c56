//! Exactly once, wherever the process dies and whatever the ingest takes meanwhile.

use std::fs;
use std::os::unix::process::ExitStatusExt;

use crate::host::*;

const STEPS: [&str; 6] = [
    "built", "flushed", "intended", "renamed", "synced", "recorded",
];

fn crash(host: &Host, step: &str) {
    assert_eq!(
        host.command("harvest")
            .env("OAI2SIP_CRASH_AT", step)
            .output()
            .unwrap()
            .status
            .signal(),
        Some(9),
        "{step}"
    );
}

/// Takes the packages away as an ingest does, which refuses any that is not whole.
fn ingest(host: &Host) -> Vec<String> {
    let taken = host.packages();
    if !taken.is_empty() {
        host.run("verify sips/uni", 0);
        fs::remove_dir_all(host.path("sips/uni")).unwrap();
    }
    taken
}

#[test]
fn a_kill_after_any_step_of_publishing_neither_loses_nor_repeats_a_package() {
    for step in STEPS {
        let host = Host::new(5);
        crash(&host, step);
        let mut taken = ingest(&host);
        host.run("harvest", 0);
        taken.extend(ingest(&host));
        host.run("harvest --full", 0);
        taken.extend(ingest(&host));
        taken.sort();
        assert_eq!(taken, ["1", "2", "3", "4", "5"], "{step}");
        assert_eq!(
            host.row(3)["packages"],
            serde_json::json!(["uni/123456789_3"])
        );
        let left: Vec<_> = walkdir::WalkDir::new(host.path("sips/.staging/uni"))
            .min_depth(1)
            .sort_by_file_name()
            .into_iter()
            .flatten()
            .collect();
        assert_eq!(
            left.iter()
                .map(|entry| entry.file_name())
                .collect::<Vec<_>>(),
            ["lock", "parts"]
        );
    }
}

#[test]
fn a_record_that_changes_while_we_are_down_gets_both_versions() {
    let host = Host::new(1);
    crash(&host, "intended");
    host.save(1, |item| item.set("title", Some("Corrected")));
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}

#[test]
fn a_staging_folder_that_was_removed_after_a_kill_leaves_the_doubt_to_the_operator() {
    let host = Host::new(1);
    crash(&host, "intended");
    fs::remove_dir_all(host.path("sips")).unwrap();
    host.run("harvest --retry --full", 1);
    assert_eq!(
        (&*host.state(1), host.packages().len()),
        ("failed publication-in-doubt", 0)
    );
    host.run("reharvest 123456789/1", 0);
    assert_eq!(host.packages(), ["1_v2"]);
}

#[test]
fn a_name_that_is_taken_meanwhile_is_never_overwritten() {
    let host = Host::new(1);
    crash(&host, "intended");
    fs::create_dir_all(host.package("1")).unwrap();
    host.run("harvest", 0);
    assert_eq!(
        (
            fs::read_dir(host.package("1")).unwrap().count(),
            host.streams("1_v2").len()
        ),
        (0, 2)
    );
}

#[test]
fn two_processes_write_each_package_once() {
    let host = Host::new(20);
    for mut process in [host.start("harvest"), host.start("harvest")] {
        assert!(
            process
                .0
                .wait()
                .unwrap()
                .code()
                .is_some_and(|status| status < 2)
        );
    }
    host.assert_all_packaged();
    assert_eq!(host.times_asked("file"), 40);
}
