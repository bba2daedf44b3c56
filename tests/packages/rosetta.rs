//! Rosetta SIPs that other tools made.

use crate::scratch::{Scratch, assert_contains, in_common_encodings};

const METS: &str = include_str!("fixtures/foreign-mets.xml");
const UNCHECKED: &str = "warning unchecked";

/// Creates the SIP `log` as another tool would write it.
pub fn logbook() -> Scratch {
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
    let scratch = logbook();
    scratch.remove("log/content/ie1.xml");
    scratch.assert_findings("log", &["error missing content/ie1.xml"]);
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
    assert_contains(&scratch.read("bag/1/meta/oai2sip-mets.xml"), &["gift"]);
}

#[test]
fn only_a_sip_of_ours_must_have_its_dc_xml() {
    let scratch = logbook();
    scratch.remove("log/dc.xml");
    scratch.assert_findings("log", &["warning missing dc.xml", UNCHECKED]);
    scratch.run("pack log --to out", 0);
    assert_contains(&scratch.read("out/log/dc.xml"), &["<dc:title>Logbook<"]);
    scratch.remove("out/log/dc.xml");
    scratch.assert_findings("out", &["error missing dc.xml"]);
}

#[test]
fn the_mets_is_found_under_another_name_beside_dc_xml() {
    let scratch = logbook();
    scratch.rename("log/content/ie1.xml", "log/content/mets.xml");
    scratch.rename("log/dc.xml", "log/content/dc.xml");
    scratch.run("pack log --to out", 0);
    assert_eq!(scratch.names("out/log/content"), ["ie1.xml", "streams"]);
    scratch.assert_findings("out", &[]);

    scratch.write("log/content/second.xml", METS);
    assert_contains(
        &scratch.run("pack log --to again", 1),
        &["several XML files"],
    );
}

#[test]
fn deposit_settings_reach_no_package() {
    for path in [
        "content/settings/settings.properties",
        "settings.properties",
    ] {
        let scratch = logbook();
        scratch.write(&format!("log/{path}"), "user_password=hunter2");
        let output = scratch.run("pack log --to out --format bagit", 0);
        assert_contains(&output, &[path, "never archived"]);
        assert!(!(output + &scratch.dump("out")).contains("hunter2"));
    }
}

#[test]
fn a_fault_inside_an_embedded_record_fails_verify_and_is_corrected_by_pack() {
    let xsi = r#"xmlns:i="http://www.w3.org/2001/XMLSchema-instance""#;
    for (old, new) in [
        ("<dc:title>", r#"<dc:title xml:lang="en_US">"#.to_owned()),
        (
            "<mods:genre>",
            format!(r#"<mods:genre {xsi} i:type="dc:ISSN">"#),
        ),
        ("<m:mets", "\n<?xml version=\"1.0\"?><m:mets".to_owned()),
        (r#"FILEID="F1"/>"#, "FILEID=\"F1\">\n</m:fptr>".to_owned()),
    ] {
        let scratch = logbook();
        scratch.edit("log/content/ie1.xml", old, &new);
        assert_contains(&scratch.run("verify log", 1), &["pack corrects this"]);
        scratch.run("pack log --to out", 0);
        scratch.assert_findings("out", &[]);
    }
}

#[test]
fn a_further_map_that_the_schema_allows_is_valid_and_its_loss_is_named() {
    for (map, named) in [
        (
            r#"<m:structMap TYPE="pages" LABEL="x"><m:div TYPE="page"><m:fptr><m:area FILEID="F1"/></m:fptr></m:div></m:structMap>"#,
            "neither PHYSICAL nor LOGICAL",
        ),
        (
            r#"<m:structMap ID="toc" TYPE="logical"><m:div><m:fptr FILEID="F1"/></m:div></m:structMap>"#,
            "the structMap \"toc\"",
        ),
    ] {
        let scratch = logbook();
        scratch.edit(
            "log/content/ie1.xml",
            "</m:mets>",
            &format!("{map}</m:mets>"),
        );
        scratch.run("verify log", 0);
        assert_contains(&scratch.run("pack log --to out", 0), &[named]);
    }
}

#[test]
fn a_physical_map_with_its_own_order_is_kept() {
    let physical = |first: &str, second: &str| {
        format!(
            r#"<m:structMap ID="R1-2" TYPE="PHYSICAL"><m:div><m:div><m:div TYPE="FILE"><m:fptr FILEID="{first}"/></m:div>
               <m:div TYPE="FILE"><m:fptr FILEID="{second}"/></m:div></m:div></m:div></m:structMap></m:mets>"#
        )
    };
    for (map, logical_maps) in [(physical("F1", "F2"), 1), (physical("F2", "F1"), 2)] {
        let scratch = logbook();
        scratch.edit("log/content/ie1.xml", "</m:mets>", &map);
        scratch.run("pack log --to out", 0);
        let mets = scratch.read("out/log/content/ie1.xml");
        assert_eq!(mets.matches(r#"TYPE="LOGICAL""#).count(), logical_maps);
    }
}

#[test]
fn the_url_in_the_original_path_of_an_older_package_moves_to_the_location() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    scratch.run("pack 1.pdf --to sip", 0);
    let url = "https://repo.example.org/files/1.pdf";
    scratch.edit(
        "sip/1/content/ie1.xml",
        "OriginalPath\">1.pdf",
        &format!("OriginalPath\">{url}"),
    );
    scratch.run("pack sip --to out", 0);
    assert_contains(
        &scratch.read("out/1/content/ie1.xml"),
        &[
            "fileOriginalPath\">1.pdf<",
            &format!("fileLocation\">{url}<"),
        ],
    );
}
