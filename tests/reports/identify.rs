//! `<identify>`, with shell scripts in the place of Siegfried.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::host::*;

const SETTING: &str = r#"<identify command="./sf"/>"#;
/// Knows PDFs by their extension, and notes each call in the file `calls`.
const SIEGFRIED: &str = r#"
echo "$@" >> calls
printf '{"siegfried":"1.2.3","identifiers":[{"name":"pronom","details":"DROID_V1.xml"}],"files":['
shift
for file; do
    test -s "$file" || exit 1
    case $file in *.pdf) id=fmt/18 ;; *) id=UNKNOWN ;; esac
    printf '%s{"filename":"%s","matches":[{"ns":"pronom","id":"%s","mime":""}]}' "$comma" "$file" $id
    comma=,
done
echo ']}'
"#;

fn install(host: &Host, script: &str) {
    // A file that this process has open for writing cannot be run, so another one writes it.
    fs::write(host.path("script"), format!("#!/bin/sh\n{script}")).unwrap();
    let program = host.path("configs/sf");
    let mut copy = std::process::Command::new("cp");
    assert!(
        copy.arg(host.path("script"))
            .arg(&program)
            .status()
            .unwrap()
            .success()
    );
    fs::set_permissions(program, fs::Permissions::from_mode(0o755)).unwrap();
}

fn puids(host: &Host, number: u64) -> Value {
    let shown = host.json(&format!("show 123456789/{number}"));
    let files = shown[0]["files"].as_array().unwrap();
    files.iter().map(|file| file["puid"].clone()).collect()
}

fn warnings(host: &Host) -> String {
    host.json("status")[0]["warnings"].to_string()
}

#[test]
fn records_share_calls_and_the_ids_reach_ledger_package_and_journal() {
    let host = Host::new(40);
    install(&host, SIEGFRIED);
    host.configure(SETTING);
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_eq!(warnings(&host), "[]");
    assert!(
        fs::read_to_string(host.path("calls"))
            .unwrap()
            .lines()
            .count()
            < 40
    );
    assert_says(
        &host.mets("7"),
        "PRONOM format fmt/18, identified by Siegfried 1.2.3 with DROID_V1.xml",
    );
    fs::remove_dir_all(host.path("state")).unwrap();
    host.run("harvest", 0);
    assert_eq!(puids(&host, 7), json!(["fmt/18", null]));
    assert_says(&host.run("show 123456789/7", 0), "DROID_V1.xml");
    assert_says(&host.run("stats", 0), "application/pdf (fmt/18)");
}

#[test]
fn a_bag_and_a_tib_folder_have_the_note_too() {
    for format in ["bagit", "tib"] {
        let host = Host::new(1);
        install(&host, SIEGFRIED);
        host.configure(&format!(r#"{SETTING}<package format="{format}"/>"#));
        host.run("harvest", 0);
        let mut texts = String::new();
        for entry in walkdir::WalkDir::new(host.package("1")) {
            texts += &fs::read_to_string(entry.unwrap().path()).unwrap_or_default();
        }
        assert_says(&texts, "PRONOM format fmt/18");
    }
}

#[test]
fn neither_turning_it_on_nor_new_signatures_make_a_version_or_lose_an_id() {
    let host = Host::new(1);
    host.run("harvest", 0);
    install(&host, SIEGFRIED);
    host.configure(SETTING);
    host.save(2, |_| {});
    host.run("harvest --full", 0);
    install(
        &host,
        &SIEGFRIED.replace("V1", "V2").replace("fmt/18", "fmt/19"),
    );
    host.run("reharvest 123456789/1 123456789/2", 0);
    host.run("audit --files", 0);
    assert_eq!(puids(&host, 2), json!(["fmt/18", null]));
    assert_eq!(host.packages(), ["1", "2"]);
}

#[test]
fn however_the_program_fails_the_record_is_packaged_with_a_warning() {
    for (script, problem) in [
        ("echo 'no signatures' >&2; exit 3", "no signatures"),
        ("echo hello", "did not answer like"),
        (r#"echo '{"files":[]}'"#, "did not answer for every file"),
        ("sleep 1000", "did not answer in time"),
        ("head -c 17000000 /dev/zero; sleep 1000", "more than 16 MB"),
        ("", "cannot be run"),
    ] {
        let host = Host::new(1);
        if !script.is_empty() {
            install(&host, script);
        }
        host.configure(&format!(r#"{SETTING}<limits timeout="3s"/>"#));
        assert_says(&host.run("harvest", 0), problem);
        host.assert_all_packaged();
        assert_says(&warnings(&host), "configs/./sf");
    }
}

#[test]
fn the_warning_stays_until_the_program_is_mended_or_no_longer_named() {
    for setting_afterwards in [SETTING, ""] {
        let host = Host::new(1);
        host.configure(SETTING);
        for command in ["harvest", "harvest", "audit"] {
            host.run(command, 0);
            assert_says(&warnings(&host), "cannot be run");
        }
        install(&host, SIEGFRIED);
        host.configure(setting_afterwards);
        host.run("harvest", 0);
        assert_eq!(warnings(&host), "[]");
    }
}
