//! Exactly once, wherever the process dies and whatever the ingest takes meanwhile.

use std::fs;

use crate::host::*;

const STEPS: [&str; 6] = [
    "built", "flushed", "intended", "renamed", "synced", "recorded",
];

#[test]
fn a_kill_after_any_step_of_publishing_neither_loses_nor_repeats_a_package() {
    for step in STEPS {
        let host = Host::new(5);
        host.crash("harvest", step);
        let mut taken = host.ingest();
        host.run("harvest", 0);
        taken.extend(host.ingest());
        host.run("harvest --full", 0);
        taken.extend(host.ingest());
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
fn nor_does_a_kill_after_which_the_ledger_is_lost() {
    for step in STEPS {
        let host = Host::new(5);
        host.crash("harvest", step);
        let mut taken = host.ingest();
        fs::remove_dir_all(host.path("state")).unwrap();
        host.run("harvest", 0);
        taken.extend(host.ingest());
        taken.sort();
        assert_eq!(taken, ["1", "2", "3", "4", "5"], "{step}");
    }
}

#[test]
fn a_record_that_changes_while_we_are_down_gets_both_versions() {
    let host = Host::new(1);
    host.crash("harvest", "intended");
    host.save(1, |item| item.set("title", Some("Corrected")));
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}

#[test]
fn a_staging_folder_that_was_removed_after_a_kill_leaves_the_doubt_to_the_operator() {
    let host = Host::new(1);
    host.crash("harvest", "intended");
    fs::remove_dir_all(host.path("sips")).unwrap();
    host.run("harvest --retry --full", 1);
    host.configure("<ignoreBundle>EXTRAS</ignoreBundle>");
    host.run("harvest", 1);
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
    host.crash("harvest", "intended");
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
