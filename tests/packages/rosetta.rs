//! Rosetta SIPs that other tools made.

use crate::scratch::{Scratch, assert_contains, in_common_encodings};

const METS: &str = include_str!("fixtures/foreign-mets.xml");
const UNCHECKED: &str = "warning unchecked";

/// Creates the SIP `log` as another tool would write it.
fn logbook() -> Scratch {
    Scratch::with(&[
        (
            "log/dc.xml",
            r#"<dc:record xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Logbook</dc:title></dc:record>"#,
        ),
        ("log/content/ie1.xml", METS),
        ("log/content/streams/front cover.tif", "a"),
        ("log/content/streams/days/1 May.tif", "b"),
    ])
}

#[test]
fn labels_maps_sums_and_the_mets_itself_survive() {
    let scratch = logbook();
    scratch.assert_findings("log", &[UNCHECKED]);
    scratch.run("pack log --to bag --format bagit", 0);
    assert_eq!(scratch.read("bag/log/meta/ie1.xml"), METS);
    assert_contains(
        &scratch.read("bag/log/meta/MODS.xml"),
        &[r#"xmlns:mods="http://www.loc.gov/mods/v3""#, "diary"],
    );
    scratch.run("pack bag --to out", 0);
    scratch.run("pack out --to again --format bagit", 0);
    assert_eq!(scratch.dump("again/log/meta"), scratch.dump("bag/log/meta"));
    assert_contains(
        &scratch.read("out/log/content/ie1.xml"),
        &[
            r#""label">Front cover<"#,
            "86f7e437faa5a7fce15d1ddcb9eaeaea377667b8",
            "image/tiff",
            r#"LABEL="First day" TYPE="FILE""#,
            r#"href="MASTER/days/1 May.tif""#,
        ],
    );
}

#[test]
fn a_mets_reads_the_same_however_it_was_saved() {
    for saved in in_common_encodings(&METS.replace("Front cover", "Rücken")) {
        let scratch = logbook();
        scratch.write("log/content/ie1.xml", saved);
        scratch.run("pack log --to out", 0);
        assert_contains(&scratch.read("out/log/content/ie1.xml"), &[">Rücken<"]);
    }
}

#[test]
fn each_fault_of_a_mets_is_found() {
    let deep = "<m:div>".repeat(100_000);
    for (old, new, kind) in [
        (r#"FILEID="F2""#, r#"FILEID="F9""#, "dangling"),
        (r#"ADMID="F1-amd""#, r#"ADMID="F9-amd""#, "dangling"),
        (r#"ID="R1-1""#, r#"ID="map""#, "dangling"),
        (">PRESERVATION_MASTER<", ">MASTER<", "vocabulary"),
        (">VIEW<", ">LOOK<", "vocabulary"),
        (">SHA1<", ">SHA-1<", "vocabulary"),
        (">SHA1<", ">MD6<", "vocabulary"),
        (r#""fileFixity""#, r#""filefixity""#, "vocabulary"),
        (r#"TYPE="FILE""#, r#"TYPE="page""#, "vocabulary"),
        ("86F7", "", "structure"),
        (r#"<m:file ID="F2">"#, r#"<m:file ID="F1">"#, "structure"),
        ("<m:dmdSec", "<m:metsHdr/><m:dmdSec", "structure"),
        ("days/1%20May.tif", "../../dc.xml", "unsafe"),
        ("days/1%20May.tif", "file:///somewhere/else.tif", "unsafe"),
        ("days/1%20May.tif", "%2E%2E/ie1.xml", "unsafe"),
        ("</m:mets>", "", "unreadable"),
        ("</m:mets>", "</m:mets><more/>", "unreadable"),
        ("</m:fileSec>", "</m:filesec>", "unreadable"),
        ("Front cover", "&nbsp;", "unreadable"),
        (
            "<m:mets",
            "<!DOCTYPE m [<!ENTITY e 'x'>]><m:mets",
            "unreadable",
        ),
        ("<m:div LABEL=\"May\">", &deep, "unreadable"),
    ] {
        let scratch = logbook();
        scratch.edit("log/content/ie1.xml", old, new);
        assert_contains(
            &scratch.run("verify log", 1),
            &[&format!("error [{kind}] content/ie1.xml: ")],
        );
    }
}

#[test]
fn each_fault_of_the_folder_is_found() {
    for path in ["dc.xml", "content/ie1.xml"] {
        let scratch = logbook();
        scratch.remove(&format!("log/{path}"));
        scratch.assert_findings("log", &[&format!("error missing {path}")]);
    }
    let scratch = logbook();
    scratch.rename("log/content/streams", "log/content/Streams");
    scratch.assert_findings("log", &["warning spelling content/Streams/", UNCHECKED]);
    scratch.rename(
        "log/content/Streams/front cover.tif",
        "log/content/Streams/Front Cover.tif",
    );
    scratch.assert_findings(
        "log",
        &[
            "warning spelling content/Streams/",
            "error spelling content/Streams/Front Cover.tif",
        ],
    );
}

#[test]
fn what_was_added_to_a_mets_of_ours_is_not_dropped() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    scratch.run("pack 1.pdf --to sip", 0);
    scratch.edit(
        "sip/1/content/ie1.xml",
        r#"<key id="status">"#,
        r#"<key id="submissionReason">gift</key><key id="status">"#,
    );
    scratch.run("pack sip --to bag --format bagit", 0);
    assert_contains(&scratch.read("bag/1/meta/ie1.xml"), &["gift"]);
}
