//! Reading takeover protocols, and what `confirm` makes of them.

use std::collections::BTreeMap;
use std::fs;

use sha2::{Digest, Sha256};

use crate::outbox::{with_foreign_package, with_package};
use crate::scratch::{Scratch, assert_contains, in_common_encodings, md5};

type Files = BTreeMap<String, Vec<u8>>;

const LETTER: &str = "Message-ID: <0123456789abcdef0123456789abcdef@example.org>\n\
    \"Dear Ms Möller, dear all, we have it; see below.\n\
    Ticket 00112233445566778899aabbccddeeff\n\n";

/// Each form is a heading and the pattern of a line.
const FORMS: [(&str, &str); 16] = [
    ("", "{md5}  data/{path}"),
    ("", "{sha256} *./{path}"),
    ("", "{md5} /ingest/2026/KB-1/data/{path}"),
    ("", "> MD5 (KB-1/data/{path}) = {md5}"),
    ("", "SHA2-256(data/{path})= {sha256}"),
    ("", "data/{path}: {md5}"),
    (
        "Algorithm  Hash  Path",
        "MD5    {md5}    D:\\in\\{backslashed}",
    ),
    ("Size  Hash  Path", "{md5}  4711  data/{path}"),
    ("File,Result,MD5", "\"{path}\",\"taken, checked\",{md5}"),
    ("Prüfsumme;Datei;SHA", "{md5};\"{path}\";{sha256}"),
    (
        "File\tRemark\tSum",
        "{path}\t\"two\nlines\"\tsha256:{sha256}",
    ),
    ("File;Sum", "\"{path}\";MD5 {md5}"),
    ("File;Expected;Found", "\"{path}\";{md5};{md5}"),
    ("| File | MD5 |", "| {path} | {md5} |"),
    ("Folder;Name;MD5", "{folder};\"{name}\";{md5}"),
    (
        "File ID;File;MD5",
        "ffeeddccbbaa99887766554433221100;\"{path}\";{md5}",
    ),
];

fn payload(scratch: &Scratch) -> Files {
    let mut files = scratch.tree("out/KB-1/data");
    files.retain(|path, _| !path.ends_with('/'));
    files
}

fn lines(files: &Files, pattern: &str) -> String {
    let mut text = String::new();
    for (path, bytes) in files {
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        text += &pattern
            .replace("{md5}", &md5(bytes).to_uppercase())
            .replace("{sha256}", &hex::encode(Sha256::digest(bytes)))
            .replace("{path}", path)
            .replace("{backslashed}", &path.replace('/', "\\"))
            .replace("{folder}", folder)
            .replace("{name}", name);
        text += "\n";
    }
    text
}

/// Asserts exactly these discrepancies, each as its kind and the end of its path.
#[track_caller]
fn assert_found(scratch: &Scratch, package: &str, protocol: &str, expected: &[(&str, &str)]) {
    scratch.write("protocol", protocol);
    let status = i32::from(!expected.is_empty());
    let result = scratch.json(&format!("confirm {package} protocol"), status);
    let found = result["discrepancies"].as_array().unwrap();
    assert_eq!(found.len(), expected.len(), "{protocol}{result:#}");
    for (found, (kind, path)) in found.iter().zip(expected) {
        let is_expected = found["kind"] == *kind && found["path"].as_str().unwrap().ends_with(path);
        assert!(is_expected, "{protocol}{result:#}");
    }
}

#[test]
fn every_form_confirms_the_truth_and_names_each_discrepancy() {
    let scratch = with_foreign_package(&["Größe, 1; (a).txt", "b.txt", "c.txt"]);
    let sound = payload(&scratch);
    let mut wrong = sound.clone();
    wrong.insert("one/b.txt".into(), "other".into());
    wrong.remove("one/c.txt");
    wrong.insert("one/stray.txt".into(), "stray".into());
    let expected = [
        ("different", "one/b.txt"),
        ("missing", "one/c.txt"),
        ("extra", "stray.txt"),
    ];
    for (heading, pattern) in FORMS {
        let protocol = |files| format!("{LETTER}{heading}\n{}Regards\n", lines(files, pattern));
        assert_found(&scratch, "out/KB-1", &protocol(&sound), &[]);
        assert_found(&scratch, "out/KB-1", &protocol(&wrong), &expected);
    }
}

#[test]
fn encodings_unicode_forms_and_escapes_make_no_difference() {
    let scratch = with_foreign_package(&["Größe.txt", "5%.txt", "5%25.txt"]);
    let text = lines(&payload(&scratch), "{path};{md5}");
    let mut protocols = Vec::from(in_common_encodings(&text));
    protocols.push(text.replace('ö', "o\u{308}").into());
    protocols.push(scratch.read("out/KB-1/manifest-md5.txt").into());
    for protocol in protocols {
        scratch.write("protocol", protocol);
        assert_contains(
            &scratch.run("confirm out/KB-1 protocol", 0),
            &["all 5 files"],
        );
    }
}

#[test]
fn a_file_in_another_place_does_not_count() {
    let scratch = with_package("bag");
    let expected = [("missing", "winds/gusts.csv"), ("extra", "gusts.csv")];
    for (usual, other) in [
        ("data/", "data/old/"),
        ("", "tides/"),
        ("KB-1/data/", "KB-2/data/"),
    ] {
        let protocol = lines(&payload(&scratch), &format!("{{md5}}  {usual}{{path}}")).replace(
            &format!("{usual}winds/gusts"),
            &format!("{other}winds/gusts"),
        );
        assert_found(&scratch, "out/KB-1", &protocol, &expected);
    }
}

#[test]
fn every_checksum_that_is_stated_must_be_right() {
    let scratch = with_package("bag");
    let sound = lines(&payload(&scratch), "{md5}  data/{path}");
    let wrong_sha1 = "1".repeat(40);
    for (line, expected) in [
        (
            format!("{wrong_sha1}  bagit.txt"),
            ("different", "bagit.txt"),
        ),
        (
            format!("{wrong_sha1}  winds/gusts.csv"),
            ("different", "gusts.csv"),
        ),
        (
            format!("{}  winds/gusts.csv", "1".repeat(31)),
            ("unchecked", "gusts.csv"),
        ),
        (format!("{}  stray", "1".repeat(31)), ("extra", "stray")),
    ] {
        assert_found(
            &scratch,
            "out/KB-1",
            &format!("{line}\n{sound}"),
            &[expected],
        );
    }
}

#[test]
fn the_checksum_list_serves_for_md5_when_the_package_is_damaged_or_gone() {
    let scratch = with_package("bag");
    let files = payload(&scratch);
    let list = "out/KB-1.checksums.txt";
    let protocol = lines(&files, "{md5};{sha256};{path}");
    assert_found(&scratch, list, &protocol, &[]);
    scratch.write("out/KB-1/data/winds/gusts.csv", "13");
    let output = scratch.run("confirm out/KB-1 protocol", 1);
    assert_contains(&output, &["name the checksum list"]);

    let without_one_md5 = protocol.replace(&md5("12").to_uppercase(), "");
    assert_found(
        &scratch,
        list,
        &without_one_md5,
        &[("unchecked", "gusts.csv")],
    );
    scratch.write("protocol", lines(&files, "{sha256}  {path}"));
    assert_contains(
        &scratch.run(&format!("confirm {list} protocol"), 2),
        &["no MD5"],
    );
}

#[test]
fn the_checksum_of_a_zip_file_confirms_all_that_is_in_it() {
    let scratch = with_package("zip");
    let zip = fs::read(scratch.path("out/KB-1.zip")).unwrap();
    let line = format!("{}  /in/KB-1.zip\n", md5(zip));
    assert_found(&scratch, "out/KB-1.zip", &line, &[]);
    scratch.run("confirm out/KB-1.checksums.txt protocol", 2);

    let unpacked = scratch.read("out/KB-1.checksums.txt");
    let short = unpacked.replace(&format!("{}  winds/gusts.csv\n", md5("12")), "");
    let expected = [("missing", "winds/gusts.csv")];
    assert_found(&scratch, "out/KB-1.zip", &(line + &short), &expected);
}

#[test]
fn what_is_not_understood_confirms_nothing() {
    let scratch = with_package("bag");
    let files = payload(&scratch);
    let only_sums = lines(&files, "{md5}");
    for protocol in [
        "",
        LETTER,
        "%PDF-1.7",
        &only_sums,
        &lines(&files, "{path};ok"),
    ] {
        scratch.write("protocol", protocol);
        assert_contains(&scratch.run("confirm out/KB-1 protocol", 2), &["checksums"]);
    }
    scratch.write("protocol", lines(&files, "{md5}  {path}"));
    for line in ["out/KB-1 absent", "in/tides protocol", "draft.txt protocol"] {
        scratch.run(&format!("confirm {line}"), 2);
    }
}

#[test]
fn a_path_from_the_protocol_cannot_steer_the_terminal() {
    let scratch = with_package("bag");
    scratch.write("protocol", format!("{}  a\x1b[2J.pdf", md5("")));
    assert_contains(
        &scratch.run("confirm out/KB-1 protocol", 1),
        &["a\\u{1b}[2J.pdf"],
    );
}

#[test]
fn a_checksum_that_the_archive_only_expected_confirms_nothing() {
    let scratch = with_package("bag");
    let mut files = payload(&scratch);
    let lost = Files::from_iter(files.remove_entry("winds/gusts.csv"));
    for (sound, unsound) in [
        ("{path};{md5};{md5}", "{path};{md5};"),
        ("{path}  {md5}  {md5}", "{path}  {md5}  -"),
        ("{md5}  {md5}  {path}", "{md5}  -  {path}"),
        ("{path},{md5},ok", "{path},{md5},Nicht gefunden"),
        ("OK  {md5}  {path}", "[MISSING]  {md5}  {path}"),
        ("{md5}  {path}  OK", "{md5}  {path}  FAILED"),
    ] {
        let protocol = lines(&files, sound) + &lines(&lost, sound);
        assert_found(&scratch, "out/KB-1", &protocol, &[]);
        let protocol = lines(&files, sound) + &lines(&lost, unsound);
        assert_found(
            &scratch,
            "out/KB-1",
            &protocol,
            &[("unchecked", "gusts.csv")],
        );
    }
}
