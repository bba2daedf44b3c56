//! The rules in which the versions of BagIt differ, and the encodings and algorithms of a bag.

use sha2::Digest;

use crate::bags::bag;
use crate::scratch::{Scratch, assert_contains, md5};

type Encode = fn(&str) -> Vec<u8>;

const VERSIONS: [&str; 6] = ["0.93", "0.94", "0.95", "0.96", "0.97", "1.0"];

/// Creates a bag of the one file `data/a`, without a tag manifest, so that its tag files can change.
fn editable_bag(version: &str) -> Scratch {
    let scratch = bag(version, "", &[("data/a", "a")]);
    scratch.remove("bag/tagmanifest-md5.txt");
    scratch
}

#[test]
fn every_version_is_checked() {
    for version in VERSIONS {
        let scratch = bag(version, "Payload-Oxum: 1.1\n", &[("data/a", "a")]);
        scratch.assert_findings("bag", &[]);
        scratch.write("bag/data/a", "b");
        scratch.assert_findings("bag", &["error altered data/a"]);
    }
}

#[test]
fn the_early_drafts_have_their_keys_in_package_info() {
    let scratch = editable_bag("0.94");
    scratch.remove("bag/bag-info.txt");
    scratch.write(
        "bag/package-info.txt",
        "Title: Old charts\nPayload-Oxum: 2.1\n",
    );
    scratch.assert_findings("bag", &["error structure package-info.txt"]);
    scratch.edit("bag/package-info.txt", "2.1", "1.1");
    scratch.run("pack bag --to out", 0);
    assert_contains(&scratch.read("out/bag/dc.xml"), &["Old charts"]);
}

#[test]
fn every_algorithm_is_checked_and_survives_a_conversion() {
    for (name, sum) in [
        ("sha1", hex::encode(sha1::Sha1::digest("a"))),
        ("sha224", hex::encode(sha2::Sha224::digest("a"))),
        ("sha256", hex::encode(sha2::Sha256::digest("a"))),
        ("sha384", hex::encode(sha2::Sha384::digest("a"))),
        ("sha512", hex::encode(sha2::Sha512::digest("a"))),
        ("sha512224", hex::encode(sha2::Sha512_224::digest("a"))),
        ("sha512256", hex::encode(sha2::Sha512_256::digest("a"))),
    ] {
        let scratch = editable_bag("1.0");
        scratch.remove("bag/manifest-md5.txt");
        scratch.write(
            &format!("bag/manifest-{name}.txt"),
            format!("{sum} data/a\n"),
        );
        scratch.run("pack bag --to sip", 0);
        scratch.run("pack sip --to again --format bagit", 0);
        assert_contains(
            &scratch.read("again/bag/meta/oai2sip-mets.xml"),
            &[&format!("fixityValue\">{sum}<")],
        );
        scratch.write("bag/data/a", "b");
        scratch.assert_findings("bag", &["error altered data/a"]);
    }
}

#[test]
fn tag_files_are_read_in_the_declared_encoding() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let latin2 = |text: &str| encoding_rs::ISO_8859_2.encode(text).0.into_owned();
    let cyrillic = |text: &str| encoding_rs::KOI8_R.encode(text).0.into_owned();
    let japanese = |text: &str| encoding_rs::SHIFT_JIS.encode(text).0.into_owned();
    let encoders: [(_, _, Encode); 4] = [
        ("UTF-16", "Łódź", utf16),
        ("latin-2", "Łódź", latin2),
        ("KOI8-R", "Прилив", cyrillic),
        ("Shift_JIS", "潮汐表", japanese),
    ];
    for (encoding, word, encode) in encoders {
        let scratch = editable_bag("0.97");
        scratch.edit("bag/bagit.txt", "UTF-8", encoding);
        scratch.rename("bag/data/a", &format!("bag/data/{word}"));
        scratch.write("bag/bag-info.txt", encode(&format!("Title: {word}\r\n")));
        scratch.write(
            "bag/manifest-md5.txt",
            encode(&format!("{} data/{word}\r\n", md5("a"))),
        );
        scratch.assert_findings("bag", &[]);
        scratch.run("pack bag --to out", 0);
        assert_contains(
            &scratch.read("out/bag/dc.xml"),
            &[&format!("<dc:title>{word}<")],
        );
    }
}

#[test]
fn a_tag_file_that_was_saved_anew_as_utf8_is_not_garbled() {
    let scratch = editable_bag("1.0");
    scratch.edit("bag/bagit.txt", "UTF-8", "ISO-8859-1");
    scratch.write("bag/bag-info.txt", "Title: Flüsse\n");
    scratch.assert_findings("bag", &["warning spelling bag-info.txt"]);
    scratch.run("pack bag --to out", 0);
    assert_contains(&scratch.read("out/bag/dc.xml"), &["Flüsse"]);
}

#[test]
fn a_faulty_declaration_is_an_error() {
    for (old, new) in [
        ("BagIt", "\u{feff}BagIt"),
        ("1.0", ".97"),
        ("1.0", "1"),
        ("Version:", "Version :"),
        ("BagIt-Version", "bagit-version"),
        ("UTF-8", "Morse"),
        ("UTF-8\n", "UTF-8\nContact: me\n"),
        ("Tag-File-Character-Encoding: UTF-8\n", ""),
    ] {
        let scratch = editable_bag("1.0");
        scratch.edit("bag/bagit.txt", old, new);
        scratch.assert_findings("bag", &["error structure bagit.txt"]);
    }
}

#[test]
fn the_drafts_allow_spaces_around_a_colon_and_any_version_any_line_end() {
    let scratch = editable_bag("0.97");
    scratch.edit("bag/bagit.txt", "Version: ", "Version :\t");
    scratch.write("bag/bag-info.txt", "Note  :  one\nNote:two\n");
    scratch.assert_findings("bag", &[]);

    let scratch = editable_bag("1.0");
    scratch.write(
        "bag/bagit.txt",
        "BagIt-Version: 1.0\r\nTag-File-Character-Encoding: UTF-8",
    );
    scratch.assert_findings("bag", &[]);
}

#[test]
fn a_file_listed_twice_is_an_error_from_version_1_on_or_with_another_sum() {
    let sum = md5("a");
    for second_path in ["data/a", "data/A"] {
        for (version, severity) in [("0.97", "warning"), ("1.0", "error")] {
            let scratch = editable_bag(version);
            scratch.write(
                "bag/manifest-md5.txt",
                format!("{sum} {second_path}\n{sum} data/a\n"),
            );
            scratch.assert_findings("bag", &[&format!("{severity} structure data/a")]);
        }
    }
    let scratch = editable_bag("0.97");
    scratch.write(
        "bag/manifest-md5.txt",
        format!("{sum} data/a\n{} data/a\n", md5("b")),
    );
    scratch.assert_findings("bag", &["error altered data/a", "warning structure data/a"]);
}

#[test]
fn the_marks_of_md5sum_and_listed_system_files_are_warnings() {
    for path in ["*data/a", "./data/a"] {
        let scratch = editable_bag("0.97");
        scratch.write("bag/manifest-md5.txt", format!("{} {path}\n", md5("a")));
        scratch.assert_findings("bag", &["warning spelling manifest-md5.txt"]);
    }
    let scratch = bag("0.97", "", &[("data/a", "a"), ("data/Thumbs.db", "b")]);
    scratch.assert_findings("bag", &["warning stray data/Thumbs.db"]);
}

#[test]
fn a_tag_manifest_does_not_stand_in_for_a_payload_manifest() {
    let scratch = editable_bag("0.97");
    scratch.write("bag/data/b", "b");
    scratch.write("bag/tagmanifest-md5.txt", format!("{} data/b\n", md5("b")));
    scratch.assert_findings(
        "bag",
        &[
            "warning structure tagmanifest-md5.txt",
            "error unlisted data/b",
        ],
    );
}

#[test]
fn the_paths_in_fetch_txt_must_be_in_the_bag() {
    let outside = "error unsafe fetch.txt";
    for (line, finding) in [
        ("1 data/a", None),
        ("- data/b", Some("error missing data/b")),
        ("big data/a", Some("error unreadable fetch.txt")),
        ("- data/../../b", Some(outside)),
        ("- /srv/b", Some(outside)),
        ("- ~inga/b", Some(outside)),
        (r"- D:\b", Some(outside)),
        (r"- \\server\b", Some(outside)),
        (r"- %TEMP%\b", Some(outside)),
    ] {
        let scratch = editable_bag("0.96");
        scratch.write("bag/fetch.txt", format!("https://example.org/b {line}\n"));
        let mut expected = vec!["warning unchecked fetch.txt"];
        expected.extend(finding);
        scratch.assert_findings("bag", &expected);
    }
}
