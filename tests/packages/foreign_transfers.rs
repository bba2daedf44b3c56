//! What `verify` finds in transfer packages that other producers wrote.

use crate::bags::bag;
use crate::scratch::{Scratch, assert_contains};
use crate::transfer::DRAFT;

fn manifest(metadata_file: &str) -> String {
    format!(
        "SubmissionManifestVersion: 1.0\n{DRAFT}\nDataSourceSystem: Export 3\n\
         MetadataFile: {metadata_file}\nMetadataSchema: DC\nDataEncoding: PDF\n"
    )
}

/// Creates the transfer package `bag` with these files at its top.
fn delivery(manifest: &str, files: &[(&str, &str)]) -> Scratch {
    let paths: Vec<_> = files
        .iter()
        .map(|(path, _)| format!("data/{path}"))
        .collect();
    let mut payload = vec![("data/submission-manifest.txt", manifest)];
    for (path, (_, content)) in paths.iter().zip(files) {
        payload.push((path, content));
    }
    bag("1.0", "", &payload)
}

#[test]
fn an_object_without_content_is_named_in_every_layout() {
    for (metadata_file, whole, lonely, named) in [
        ("*/dc.xml", ["a/dc.xml", "a/text.xml"], "b/dc.xml", "b/"),
        ("dc.xml", ["a/dc.xml", "a/text.xml"], "b/dc.xml", "b/"),
        ("*.xml", ["a.xml", "a.tar.gz"], "b.xml", "b.xml"),
        (
            "metadata/m.xml",
            ["a/metadata/m.xml", "a/objects/1"],
            "b/metadata/m.xml",
            "b/",
        ),
        (
            "*/dc.xml",
            ["a/dc.xml", "a/1"],
            "b/submissionDocumentation/note",
            "b/",
        ),
    ] {
        let mut files = whole.map(|path| (path, "<a/>")).to_vec();
        delivery(&manifest(metadata_file), &files).assert_findings("bag", &[]);
        files.push((lonely, "<a/>"));
        delivery(&manifest(metadata_file), &files)
            .assert_findings("bag", &[&format!("error structure data/{named}")]);
    }
}

#[test]
fn an_objects_own_zip_needs_content_that_fits_its_extension() {
    let scratch = Scratch::with(&[("t/submission-manifest.txt", &manifest("dc.xml"))]);
    scratch.zip("t/a.zip", &[("dc.xml", "<a/>"), ("scan.png", "%PDF-1.7")]);
    scratch.zip("t/b.zip", &[("dc.xml", "<a/>")]);
    assert_contains(
        &scratch.run("verify t", 1),
        &[
            "warning [spelling] a.zip/scan.png",
            "error [structure] b.zip: it has no content",
        ],
    );
}

#[test]
fn an_entity_without_a_file_in_the_one_mets_is_named() {
    let mets = r#"<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink">
        <fileSec><fileGrp><file ID="f"><FLocat LOCTYPE="URL" x:href="a/1.pdf"/></file></fileGrp></fileSec>
        <structMap><div><div TYPE="IE"><fptr FILEID="f"/></div><div TYPE="IE" LABEL="Atlas"/></div></structMap></mets>"#;
    let scratch = delivery(
        &manifest("mets.xml"),
        &[("mets.xml", mets), ("a/1.pdf", "1")],
    );
    scratch.assert_findings("bag", &["error structure data/mets.xml"]);
    assert_contains(&scratch.run("verify bag", 1), &["Atlas"]);
}

#[test]
fn a_metadata_file_named_once_must_be_in_each_object() {
    let files = [("a/dc.xml", "<a/>"), ("a/1", "1"), ("b/2", "2")];
    delivery(&manifest("dc.xml"), &files).assert_findings("bag", &["error missing data/b/dc.xml"]);
}

#[test]
fn a_file_that_a_table_lists_in_vain_is_named() {
    for table in [
        "filename,dc.title\nobjects,All\nobjects/1.pdf,\"One,\ntwo\"\nobjects/2.pdf,Two\n",
        "\u{feff}dc.title;Filename\r\nOne; objects\\1.pdf\r\n;\r\nTwo;objects/2.pdf\r\n",
    ] {
        let files = [("a/metadata/metadata.csv", table), ("a/objects/1.pdf", "1")];
        delivery(&manifest("metadata/metadata.csv"), &files)
            .assert_findings("bag", &["error missing data/a/objects/2.pdf"]);
    }
}

#[test]
fn only_a_clear_contradiction_between_extension_and_bytes_is_a_warning() {
    let files = [
        ("a/dc.xml", "<a/>"),
        ("a/book.EPUB", "PK\x03\x04"),
        ("a/broken.pdf", "\0\0\0"),
        ("a/drawing.ai", "%PDF-1.5"),
        ("a/login.pdf", "\n<!DOCTYPE HTML><p>Sign in"),
        ("a/notes.txt", "%PDF-1.5"),
        ("a/plan.jpg", "GIF89a"),
    ];
    delivery(&manifest("*/dc.xml"), &files).assert_findings(
        "bag",
        &[
            "warning spelling data/a/login.pdf",
            "warning spelling data/a/notes.txt",
            "warning spelling data/a/plan.jpg",
        ],
    );

    let scratch = Scratch::with(&[("draft.txt", DRAFT), ("o/MASTER/plan.jpg", "%PDF-1.5")]);
    assert_contains(
        &scratch.run("transfer o --to out --manifest draft.txt", 0),
        &["MASTER/plan.jpg: its extension is .jpg, but its format is PDF"],
    );
}

#[test]
fn a_manifest_of_another_version_is_a_warning_and_the_files_are_still_checked() {
    let yaml = "---\nSubmissionManifestVersion: 3.0\nSubmission:\n  - Name: one\n";
    let scratch = delivery(yaml, &[("a/1", "1")]);
    assert_contains(
        &scratch.run("verify bag", 0),
        &["transfer package", "the version 3.0"],
    );
    scratch.write("bag/data/a/1", "2");
    assert_contains(&scratch.run("verify bag", 1), &["[altered] data/a/1"]);
}
