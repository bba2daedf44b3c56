//! Sending by SFTP. A script takes the place of `ssh`, so no connection is ever made.
//!
//! The ignored tests pipe to OpenSSH's own `sftp-server`. `.ci/run` installs it and runs them.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::outbox::{assert_arrived, with_foreign_package, with_package};
use crate::scratch::{Scratch, assert_contains};

const SFTP_SERVER: &str = "/usr/lib/openssh/sftp-server";

/// Runs `send` with `arguments`, while `script` is all that `ssh` does.
#[track_caller]
fn send(scratch: &Scratch, script: &str, arguments: &str, status: i32) -> String {
    scratch.write(
        "bin/ssh",
        format!("#!/bin/sh\nPATH=/usr/bin:/bin\n{script}\n"),
    );
    fs::set_permissions(scratch.path("bin/ssh"), Permissions::from_mode(0o755)).unwrap();
    let inbox = scratch.path("inbox");
    let url = format!("sftp://inga@127.0.0.1:2222{}", inbox.display());
    let mut command = scratch.command(&format!("send {arguments} --to {url}"));
    let result = command.env("PATH", scratch.path("bin")).output().unwrap();
    let output = String::from_utf8([result.stdout, result.stderr].concat()).unwrap();
    assert_eq!(result.status.code(), Some(status), "{output}");
    output
}

#[test]
fn ssh_gets_the_address_and_never_asks() {
    let scratch = with_package("bag");
    scratch.write("ssh.conf", "");
    let arguments = "out/KB-1 --ssh-config ssh.conf";
    send(&scratch, "echo \"$@\" > arguments", arguments, 1);
    let expected = [
        "-F ssh.conf -o BatchMode=yes",
        "-l inga -p 2222 -s -- 127.0.0.1 sftp",
    ];
    assert_contains(&scratch.read("arguments"), &expected);
}

#[test]
fn each_way_not_to_get_a_session_is_explained() {
    let scratch = with_package("bag");
    for (script, message) in [
        (
            "echo 'Host key verification failed.' >&2",
            "key is not known",
        ),
        (
            "echo 'Permission denied (publickey).' >&2",
            "login was refused",
        ),
        ("echo 'Welcome to the archive'; exec cat", "a login script"),
        (r"printf '\0\0\0\1\2'; exec cat", "does not speak SFTP"),
        // A greeting, and then an answer that is too short to have a number.
        (
            r"printf '\0\0\0\5\2\0\0\0\3\0\0\0\0'; exec cat",
            "does not speak SFTP",
        ),
    ] {
        assert_contains(&send(&scratch, script, "out/KB-1", 1), &[message]);
    }
}

#[test]
fn a_silent_server_is_given_up() {
    let scratch = with_package("bag");
    for greeting in ["", r"\0\0\0\5\2\0\0\0\3"] {
        let script = format!("printf '{greeting}'; cat > requests");
        let output = send(&scratch, &script, "out/KB-1 --timeout 200ms", 1);
        assert_contains(&output, &["nothing moved"]);
    }
}

#[test]
#[ignore = "needs OpenSSH's sftp-server"]
fn packages_arrive_through_the_real_server() {
    for (scratch, name) in [
        (with_package("bag"), "KB-1"),
        (with_package("zip"), "KB-1.zip"),
        (with_foreign_package(&["Süd #1?.txt", "a b/*.txt"]), "KB-1"),
    ] {
        scratch.write(&format!("inbox/.{name}.partial/old/a.pdf"), "old");
        // The server refuses the rename that would replace.
        let script = format!("exec {SFTP_SERVER} -P posix-rename");
        let package = format!("out/{name}");
        assert_contains(&send(&scratch, &script, &package, 0), &["sent "]);
        assert_contains(&send(&scratch, &script, &package, 0), &["same already"]);
        assert_arrived(&scratch, name);
    }
}

#[test]
#[ignore = "needs OpenSSH's sftp-server"]
fn a_session_that_ends_halfway_is_started_again() {
    let scratch = with_package("bag");
    // The first server is killed when a file outgrows the limit. The limit is a whole number of
    // requests, because a write that only partly fits is refused and kills nothing.
    let script = format!("mkdir first 2>&- && ulimit -c 0 && ulimit -f 256; exec {SFTP_SERVER}");
    assert_contains(&send(&scratch, &script, "out/KB-1", 0), &["going on"]);
    assert_arrived(&scratch, "KB-1");
}

#[test]
#[ignore = "needs OpenSSH's sftp-server"]
fn a_server_without_room_gets_nothing_under_the_name() {
    let scratch = with_package("bag");
    let script = format!("trap '' XFSZ; ulimit -f 200; exec {SFTP_SERVER}");
    let output = send(&scratch, &script, "out/KB-1", 1);
    assert_contains(&output, &["tides/report.pdf", "may be full"]);
    assert_eq!(scratch.names("inbox"), [".KB-1.partial"]);
}
