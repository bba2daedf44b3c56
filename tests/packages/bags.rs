//! Bags that other tools made, SLUBArchiv's DIPs among them.

use crate::scratch::{Scratch, assert_contains, in_common_encodings, md5};

/// A content file whose path SLUBArchiv could not represent.
const UNREFERENCED: &str = "unreferenced_data/7c1d9f52-3b6e-4a80-9d14-2e5f8a0b6c37/chart.png";

/// Writes `files` into the bag, and returns the lines of a manifest for them.
fn write_and_list(scratch: &Scratch, files: &[(&str, &str)]) -> String {
    let mut manifest = String::new();
    for (path, content) in files {
        scratch.write(&format!("bag/{path}"), content);
        let escaped = path.replace('%', "%25").replace('\n', "%0A");
        manifest += &format!("{} {escaped}\n", md5(content));
    }
    manifest
}

/// Creates the folder `bag` with these files, and with manifests that list them all.
pub fn bag(version: &str, info: &str, files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::with(&[("bag/data/", "")]);
    let (payload, mut tag_files): (Vec<_>, Vec<_>) = files
        .iter()
        .partition(|(path, _)| path.starts_with("data/"));
    let manifest = write_and_list(&scratch, &payload);
    let declaration = format!("BagIt-Version: {version}\nTag-File-Character-Encoding: UTF-8\n");
    tag_files.extend([
        ("bagit.txt", &*declaration),
        ("bag-info.txt", info),
        ("manifest-md5.txt", &manifest),
    ]);
    let tag_manifest = write_and_list(&scratch, &tag_files);
    scratch.write("bag/tagmanifest-md5.txt", tag_manifest);
    scratch
}

/// Creates a bag like those that SLUBArchiv hands out, which it calls DIPs.
fn dip() -> Scratch {
    let info = "SLUBArchiv-dipVersion: v2021.1\nSLUBArchiv-externalWorkflow: maps\n\
                SLUBArchiv-externalId: m-17\nNote: one\n  and two\nPayload-Oxum: 2.2\n";
    let mods = r#"<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>Sea chart</title></titleInfo></mods>"#;
    bag(
        "1.0",
        info,
        &[
            ("data/100%\n.txt", "a"),
            ("data/sub/b.txt", "b"),
            ("meta/mods.xml", mods),
            (UNREFERENCED, "c"),
        ],
    )
}

#[test]
fn a_dip_keeps_its_content_description_and_keys() {
    let scratch = dip();
    scratch.assert_findings("bag", &[]);
    scratch.run("pack bag --to sip", 0);
    let streams: Vec<_> = scratch
        .tree("sip/bag/content/streams/MASTER")
        .into_keys()
        .collect();
    assert_eq!(streams, ["100__.txt", "sub/b.txt", UNREFERENCED]);
    assert_contains(&scratch.read("sip/bag/dc.xml"), &["<dc:title>Sea chart<"]);
    scratch.run("pack sip --to again --format bagit", 0);
    let info = scratch.read("again/bag/bag-info.txt");
    assert_contains(
        &info,
        &[
            "SLUBArchiv-externalId: m-17\n",
            "Note: one and two\n",
            "Payload-Oxum: 3.3\n",
        ],
    );
    assert!(!info.contains("dipVersion") && !info.contains("2.2"));
}

#[test]
fn a_dip_must_list_its_tag_files_and_other_bags_need_not() {
    let scratch = dip();
    scratch.write("bag/meta/more.xml", "<a/>");
    scratch.write("bag/unreferenced_data/x/y", "");
    scratch.write(&format!("bag/{UNREFERENCED}"), "x");
    let altered = format!("error altered {UNREFERENCED}");
    scratch.assert_findings(
        "bag",
        &[
            "error unlisted meta/more.xml",
            "error unlisted unreferenced_data/x/y",
            &altered,
        ],
    );

    let scratch = bag(
        "0.97",
        "Title: Plain\nPayload-Oxum: 1.1\n",
        &[("data/a", "a")],
    );
    scratch.write("bag/readme.txt", "hello");
    scratch.write("bag/data/.DS_Store", "x");
    scratch.assert_findings(
        "bag",
        &[
            "warning unlisted readme.txt",
            "warning stray data/.DS_Store",
        ],
    );
    scratch.run("pack bag --to out --format bagit", 0);
    assert_eq!(scratch.names("out/bag/data"), ["a"]);
    assert_eq!(scratch.read("out/bag/meta/readme.txt"), "hello");
    assert_contains(&scratch.read("out/bag/meta/dc.xml"), &["<dc:title>Plain<"]);
}

#[test]
fn a_manifest_reads_the_same_however_it_was_saved() {
    for saved in in_common_encodings(&format!("{}\t*data\\Größe.txt\n", md5("a").to_uppercase()))
    {
        let scratch = bag("1.0", "", &[("data/Größe.txt", "a")]);
        scratch.remove("bag/tagmanifest-md5.txt");
        scratch.write("bag/manifest-md5.txt", saved);
        scratch.run("verify bag", 0);
        scratch.write("bag/data/Größe.txt", "x");
        assert_contains(&scratch.run("verify bag", 1), &["[altered] data/Größe.txt"]);
    }
}

#[test]
fn each_broken_rule_of_bagit_is_found() {
    let sum = md5("a");
    for (path, content, finding) in [
        (
            "bagit.txt",
            "BagIt-Version: 2.0\nTag-File-Character-Encoding: UTF-8".into(),
            "error structure bagit.txt",
        ),
        (
            "bag-info.txt",
            "Payload-Oxum: 9.1".into(),
            "error structure bag-info.txt",
        ),
        (
            "bag-info.txt",
            "no key".into(),
            "error structure bag-info.txt",
        ),
        ("manifest-sha1.txt", String::new(), "error unlisted data/a"),
        (
            "manifest-md5.txt",
            format!("{sum} data/a\nxyz data/b"),
            "error unreadable manifest-md5.txt",
        ),
        (
            "manifest-md5.txt",
            format!("{sum} data/a\n{sum} data/../../a"),
            "error unsafe manifest-md5.txt",
        ),
        (
            "manifest-md5.txt",
            format!("{sum} data/a\n{sum} data/b"),
            "error missing data/b",
        ),
    ] {
        let scratch = bag("1.0", "", &[("data/a", "a")]);
        scratch.remove("bag/tagmanifest-md5.txt");
        scratch.write(&format!("bag/{path}"), content);
        scratch.assert_findings("bag", &[finding]);
    }
    let scratch = bag("1.0", "", &[("data/a", "a")]);
    scratch.remove("bag/bagit.txt");
    scratch.assert_findings("bag", &["error missing bagit.txt"]);
}

#[test]
fn a_bag_without_content_is_valid_but_no_object() {
    let scratch = bag("1.0", "", &[]);
    scratch.assert_findings("bag", &["warning structure"]);
    assert_contains(&scratch.run("pack bag --to out", 1), &["no content file"]);
}

#[test]
fn folders_named_like_representations_are_taken_for_them() {
    let scratch = bag(
        "1.0",
        "",
        &[
            ("data/MASTER/a.tif", "a"),
            ("data/DERIVATIVE_COPY/a.jpg", "b"),
        ],
    );
    scratch.run("pack bag --to out", 0);
    assert_eq!(
        scratch.names("out/bag/content/streams"),
        ["DERIVATIVE_COPY", "MASTER"]
    );
}

#[test]
fn a_whole_object_in_the_payload_is_not_made_the_master_in_silence() {
    let scratch = bag(
        "1.0",
        "",
        &[
            ("data/MASTER/a.pdf", "a"),
            ("data/dc.xml", crate::scratch::DC),
        ],
    );
    scratch.assert_findings("bag", &["warning carried data/"]);
}

#[test]
fn access_copies_become_a_representation_or_are_named() {
    let files = [
        ("data/preservation_master/a.tif", "a"),
        ("data/derivative_copy/a.jpg", "b"),
    ];
    let scratch = bag("1.0", "", &files);
    scratch.run("pack bag --to out", 0);
    assert_eq!(scratch.names("out/bag/content/streams/MASTER"), ["a.tif"]);
    assert_eq!(
        scratch.names("out/bag/content/streams/DERIVATIVE_COPY"),
        ["a.jpg"]
    );

    let files = [
        ("data/accession 7/a.tif", "a"),
        ("data/objects/Access/a.jpg", "b"),
    ];
    bag("1.0", "", &files).assert_findings("bag", &["warning carried data/objects/Access/"]);
}

const PACK_FOR_SLUB: &str =
    "pack 1.pdf --to out --format bagit --bag-info SLUBArchiv-rightsVersion=1.0";

#[test]
fn the_rights_record_names_the_licence_as_far_as_it_can() {
    for (license, status, element) in [
        (
            "https://creativecommons.org/licenses/by-sa/4.0/deed.de",
            "copyrighted",
            "deed.de\">CC BY-SA 4.0<",
        ),
        (
            "https://creativecommons.org/licenses/by/3.0/deed.en",
            "copyrighted",
            "deed.en\">other<",
        ),
        ("cc-by-4.0", "copyrighted", "<license>CC BY 4.0<"),
        (
            "https://creativecommons.org/publicdomain/mark/1.0/",
            "publicdomain",
            ">other<",
        ),
        ("<ask&us>", "undefined", "<license>other<"),
    ] {
        let scratch = Scratch::with(&[("1.pdf", "1")]);
        scratch.run(&format!("{PACK_FOR_SLUB} --license {license}"), 0);
        assert_contains(
            &scratch.read("out/1/meta/rights.xml"),
            &[&format!("<copyrightStatus>{status}<"), element],
        );
        scratch.assert_findings("out", &[]);
    }
}

#[test]
fn a_derived_rights_record_follows_the_description_and_a_written_one_stays() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    scratch.run(PACK_FOR_SLUB, 0);
    scratch.run("pack out --to again --format bagit --license CC0-1.0", 0);
    assert_contains(&scratch.read("again/1/meta/rights.xml"), &[">CC0 1.0<"]);

    let record = r#"<rightsRecord xmlns="http://slubarchiv.slub-dresden.de/rights1"><copyrightStatus>publicdomain</copyrightStatus></rightsRecord>"#;
    let scratch = bag(
        "1.0",
        "SLUBArchiv-rightsVersion: 1.0\n",
        &[("data/a", "a"), ("meta/rights.xml", record)],
    );
    scratch.run("pack bag --to out --format bagit", 0);
    assert_eq!(scratch.read("out/bag/meta/rights.xml"), record);
}

#[test]
fn a_new_bag_of_a_workflow_gets_its_own_export_date() {
    let info =
        "SLUBArchiv-externalWorkflow: maps\nSLUBArchiv-exportToArchiveDate: 2001-01-01T00:00:00\n";
    let scratch = bag("1.0", info, &[("data/a", "a")]);
    scratch.run("pack bag --to out --format bagit", 0);
    let info = scratch.read("out/bag/bag-info.txt");
    let dates: Vec<_> = info
        .lines()
        .filter_map(|line| line.strip_prefix("SLUBArchiv-exportToArchiveDate: "))
        .collect();
    assert_eq!(dates.len(), 1);
    assert!(dates[0].parse::<jiff::civil::DateTime>().unwrap().year() > 2001);
}
