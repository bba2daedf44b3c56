//! Sending to a mounted path, and the rules that hold for every destination.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{MetadataExt, symlink};
use std::process::Stdio;

use crate::outbox::{assert_arrived, with_package};
use crate::scratch::assert_contains;

const SEND: &str = "send out/KB-1 --to inbox";

#[test]
fn a_package_arrives_once_and_its_checksum_list_stays_here() {
    for (container, name) in [("bag", "KB-1"), ("zip", "KB-1.zip")] {
        let scratch = with_package(container);
        let before = scratch.tree("out");
        let line = format!("send out/KB-1.checksums.txt out/{name} --to inbox");
        assert_eq!(scratch.json(&line, 0)[0]["result"], "sent");
        assert_eq!(scratch.json(&line, 0)[0]["result"], "already-there");
        assert_arrived(&scratch, name);
        assert!(scratch.tree("out") == before);
    }
}

#[test]
fn other_content_under_the_name_is_left_alone() {
    for (path, content, difference) in [
        ("data/winds/report.pdf", "east", "report.pdf differs"),
        ("data/winds/report.pdf", "westerly", "report.pdf differs"),
        ("data/note.txt", "theirs", "note.txt is not part"),
    ] {
        let scratch = with_package("bag");
        scratch.run(SEND, 0);
        scratch.write(&format!("inbox/KB-1/{path}"), content);
        let before = scratch.tree("inbox");
        assert_contains(&scratch.run(SEND, 1), &["nothing is replaced", difference]);
        assert!(scratch.tree("inbox") == before);
    }
}

#[test]
fn an_empty_folder_of_that_name_is_not_filled() {
    let scratch = with_package("bag");
    scratch.write("inbox/KB-1/", "");
    assert_contains(&scratch.run(SEND, 1), &["is missing"]);
    assert!(scratch.names("inbox/KB-1").is_empty());
}

#[test]
fn what_an_earlier_attempt_left_is_kept_only_where_it_is_right() {
    let scratch = with_package("bag");
    scratch.run(SEND, 0);
    let left = "inbox/.KB-1.partial";
    scratch.rename("inbox/KB-1", left);
    scratch.write(&format!("{left}/data/winds/report.pdf"), "east");
    scratch.write(&format!("{left}/data/winds/gusts.csv"), "1");
    scratch.write(&format!("{left}/data/old/deep/a.pdf"), "old");
    scratch.remove(&format!("{left}/bagit.txt"));
    scratch.write(&format!("{left}/bagit.txt/"), "");
    scratch.write("elsewhere/keep.txt", "kept");
    symlink(
        scratch.path("elsewhere"),
        scratch.path(format!("{left}/link")),
    )
    .unwrap();
    let right = scratch.path(format!("{left}/data/tides/report.pdf"));
    fs::hard_link(right, scratch.path("witness")).unwrap();

    scratch.run(SEND, 0);

    assert_arrived(&scratch, "KB-1");
    assert_eq!(scratch.read("elsewhere/keep.txt"), "kept");
    assert_eq!(scratch.path("witness").metadata().unwrap().nlink(), 2);
}

#[test]
fn only_sound_transfer_packages_go_and_the_others_are_named() {
    let scratch = with_package("bag");
    scratch.edit("draft.txt", "KB-1", "KB-2");
    scratch.run("transfer in --to out --manifest draft.txt", 0);
    scratch.write("out/KB-2/data/winds/report.pdf", "east");

    let output = scratch.run("send out/KB-2 in/tides out nowhere out/KB-1 --to inbox", 1);

    let expected = [
        "[altered] data/winds/report.pdf",
        "in/tides: it is no transfer package",
        "out: it holds transfer packages",
        "cannot open nowhere",
        "1 now at inbox, 4 failed",
    ];
    assert_contains(&output, &expected);
    assert_arrived(&scratch, "KB-1");
}

#[test]
fn a_destination_must_exist_and_lie_outside_the_package() {
    let scratch = with_package("bag");
    let before = scratch.tree("");
    for (destination, message) in [
        ("unmounted/inbox", "does not exist"),
        ("draft.txt", "draft.txt"),
        ("out", "own folder"),
        ("out/KB-1/data", "own folder"),
    ] {
        let output = scratch.run(&format!("send out/KB-1 --to {destination}"), 1);
        assert_contains(&output, &[message]);
    }
    assert!(scratch.tree("") == before);
}

#[test]
fn wrong_usage_shows_no_secret() {
    let scratch = with_package("bag");
    scratch.write("no-colon", "hush");
    scratch.write("two-lines", "me:hush\nyou:hush");
    for options in [
        "--to http://me:hush@127.0.0.1:0/in",
        "--to inbox --credentials me:hush",
        "--to inbox --credentials no-colon",
        "--to inbox --credentials two-lines",
        "--to inbox --ca-certificate no-colon",
        "--to inbox --ssh-config absent",
    ] {
        let output = scratch.run(&format!("send out/KB-1 {options}"), 2);
        assert!(!output.contains("hush"), "{output}");
    }
}

#[test]
fn a_second_sender_of_a_package_waits_for_the_first() {
    let scratch = with_package("bag");
    let first = File::open(scratch.path("out/KB-1")).unwrap();
    first.lock().unwrap();
    let mut command = scratch.command(SEND);
    command.stdout(Stdio::null()).stderr(Stdio::piped());
    let mut second = command.spawn().unwrap();
    let mut notes = BufReader::new(second.stderr.take().unwrap()).lines();
    assert!(notes.any(|note| note.unwrap().starts_with("Waiting")));
    assert!(scratch.names("inbox").is_empty());

    first.unlock().unwrap();
    assert!(second.wait().unwrap().success());
    assert_arrived(&scratch, "KB-1");
}
