//! Transfer packages as inputs: what `verify` sees inside them, and how `pack` takes them apart.

use std::fs;

use zip::CompressionMethod::{Deflated, Stored};

use crate::scratch::{Scratch, assert_contains, md5};
use crate::transfer::{DRAFT, LAYOUTS, TRANSFER, layouts_and_containers, with_reports};

#[test]
fn every_layout_in_either_container_gives_back_the_same_sips() {
    for (layout, container) in layouts_and_containers() {
        let scratch = if layout == "flat" {
            Scratch::new()
        } else {
            Scratch::with_full_example()
        };
        scratch.write("draft.txt", DRAFT);
        // In the layout flat, the second object's file is named as if it belonged to the first.
        scratch.write("in/Größe 1/MASTER/sub/Maß.pdf", "one");
        scratch.write("in/Größe 1.b/MASTER/README", "two");
        scratch.write("in/Größe 1/MASTER/sub/leer ö/ganz leer/", "");
        scratch.write("in/Größe 1/MASTER/Entwürfe/", "");
        // Going through a bag gives the SIPs every checksum that a container could add.
        scratch.run(
            "pack in --to bags --format bagit --license CC0 --catalogue K10plus",
            0,
        );
        scratch.run("pack bags --to sips", 0);
        let options = format!("--manifest draft.txt --layout {layout} --container {container}");
        scratch.run(&format!("transfer sips --to out {options}"), 0);
        let rows = scratch.json("pack out --to back", 0);
        assert_contains(
            rows[0]["findings"][0]["message"].as_str().unwrap(),
            &["Rights", "as each object states"],
        );
        assert_eq!(rows[1]["structure"], "transfer-object");
        assert_eq!(
            scratch.dump("back"),
            scratch.dump("sips"),
            "{layout} in a {container}"
        );
    }
}

#[test]
fn a_submission_can_be_laid_out_anew() {
    let scratch = with_reports(&[3, 4]);
    scratch.run(&format!("{TRANSFER} --layout zip --container zip"), 0);
    scratch.run(
        "transfer out/KB-1.zip --to again --manifest draft.txt --layout flat",
        0,
    );
    scratch.assert_findings("again", &[]);
    assert_eq!(scratch.read("again/KB-1/data/report_1.pdf"), "xxxx");
}

#[test]
fn nothing_is_taken_from_a_package_that_fails_its_check() {
    let scratch = with_reports(&[3, 4]);
    scratch.run(TRANSFER, 0);
    scratch.edit(
        "out/KB-1/data/report_1/metadata.xml",
        "Gezeiten",
        "Gezeitem",
    );
    assert_contains(
        &scratch.run("pack out --to back", 1),
        &["[altered] data/report_1/metadata.xml", "0 objects packed"],
    );
    assert_eq!(scratch.names("back"), [""; 0]);
}

/// Creates a transfer package as the plain folder `plain`, so that a test can change its files
/// without breaking a bag's manifests.
fn plain_folder_package(layout: &str) -> Scratch {
    let scratch = with_reports(&[3]);
    scratch.run(&format!("{TRANSFER} --layout {layout}"), 0);
    scratch.rename("out/KB-1/data", "plain");
    scratch
}

#[test]
fn a_name_in_the_metadata_cannot_lead_out_of_the_output() {
    let scratch = plain_folder_package("folders");
    scratch.edit(
        "plain/report_0/metadata.xml",
        r#"OBJID="report 0""#,
        r#"OBJID="a/../../up""#,
    );
    scratch.run("pack plain --to back", 0);
    assert_eq!(scratch.names("back"), ["report_0"]);
}

#[test]
fn what_we_did_not_write_is_not_guessed_at() {
    let scratch = plain_folder_package("folders");
    scratch.edit("plain/report_0/metadata.xml", "Written by oai2sip", "");
    assert_contains(
        &scratch.run("pack plain --to back", 1),
        &["report_0: only transfer packages that oai2sip wrote"],
    );

    let scratch = plain_folder_package("flat");
    scratch.write("plain/submissionDocumentation/letter.txt", "");
    assert_contains(
        &scratch.run("pack plain --to back", 1),
        &["submissionDocumentation/letter.txt belongs to no object"],
    );
}

#[test]
fn the_objects_own_zips_are_opened() {
    let scratch = plain_folder_package("zip");
    let manifest = scratch.read("plain/submission-manifest.txt");
    let make_package = |method, manifest: &str| {
        let object = fs::read(scratch.path("plain/report_0.zip")).unwrap();
        scratch.zip_with(
            method,
            "T.zip",
            &[
                ("submission-manifest.txt", manifest.as_bytes()),
                ("report_0.zip", &object),
            ],
        );
    };
    let assert_findings_inside = |manifest: &str, inside: &[&str]| {
        make_package(Stored, manifest);
        scratch.assert_findings("T.zip", &[&["warning unchecked"], inside].concat());
    };
    assert_findings_inside(&manifest, &[]);
    scratch.patch("plain/report_0.zip", "xxx", "xyx");
    assert_findings_inside(&manifest, &["error altered report_0.zip/Grosse.pdf"]);
    make_package(Deflated, &manifest);
    scratch.assert_findings(
        "T.zip",
        &["warning unchecked", "warning unchecked report_0.zip"],
    );

    scratch.zip(
        "plain/report_0.zip",
        &[("id/a.pdf", "a"), ("id/dc.xml", "<dc/>")],
    );
    assert_findings_inside(&manifest, &["error missing report_0.zip/metadata.xml"]);
    assert_findings_inside(&manifest.replace("*.zip/metadata.xml", "dc.xml"), &[]);
    scratch.write("plain/report_0.zip", "no ZIP");
    assert_findings_inside(&manifest, &["error unreadable report_0.zip"]);
}

#[test]
fn a_broken_zip_that_is_content_is_no_fault() {
    let scratch = Scratch::with(&[("draft.txt", DRAFT), ("in/id/MASTER/data.zip", "no ZIP")]);
    scratch.run(&format!("{TRANSFER} --layout flat"), 0);
    scratch.assert_findings("out", &[]);
}

#[test]
fn objects_come_back_whatever_they_are_called() {
    let folders = [
        "Thumbs.db",
        "__MACOSX",
        "bagit.txt",
        "data",
        "manifest-1",
        "submissionDocumentation",
        "b.xml",
    ];
    let names = [&folders[..], &["Отчёт", "Доклад", "t\tab"]].concat();
    for layout in LAYOUTS {
        let scratch = Scratch::with(&[("draft.txt", DRAFT), ("in/bagit/MASTER/a.txt", "a")]);
        for name in &names {
            scratch.write(&format!("in/{name}/MASTER/README"), name);
        }
        let inputs = scratch.names("in").join(" in/");
        let options = format!("--manifest draft.txt --layout {layout} --container zip");
        scratch.run(&format!("transfer in/{inputs} --to out {options}"), 0);
        scratch.assert_findings("out", &[]);
        scratch.run("pack out --to back", 0);
        assert_eq!(scratch.names("back"), scratch.names("in"), "{layout}");
    }
}

#[test]
fn a_part_that_has_gone_is_reported() {
    for (container, part) in [("bag", "out/KB-1_2"), ("zip", "out/KB-1_2.zip")] {
        let scratch = with_reports(&[50_000; 3]);
        scratch.run(
            &format!("{TRANSFER} --max-size 70kB --container {container}"),
            0,
        );
        scratch.remove(part);
        scratch.assert_findings(
            "out",
            &["warning missing", "error missing", "warning missing"],
        );
        assert_contains(
            &scratch.run("pack out --to back", 1),
            &["package KB-1_2, which is not there"],
        );
        scratch.remove("out/KB-1_2.checksums.txt");
        assert_contains(
            &scratch.run("verify out", 0),
            &["part 3 of 3 of a submission; not beside it: KB-1_2\n"],
        );
    }
}

#[test]
fn the_list_counts_beside_a_bag_and_beside_an_unpacked_zip() {
    let scratch = with_reports(&[3, 4]);
    scratch.run(TRANSFER, 0);
    scratch.edit("out/KB-1.checksums.txt", &md5("xxx"), &md5("yyy"));
    scratch.assert_findings("out", &["error altered data/report_0/Grosse.pdf"]);

    scratch.remove("out");
    scratch.run(&format!("{TRANSFER} --container zip"), 0);
    let mut zip =
        zip::ZipArchive::new(fs::File::open(scratch.path("out/KB-1.zip")).unwrap()).unwrap();
    zip.extract(scratch.path("out/KB-1")).unwrap();
    scratch.remove("out/KB-1.zip");
    scratch.assert_findings("out", &[]);
    scratch.remove("out/KB-1/report_1");
    scratch.assert_findings(
        "out",
        &[
            "error missing report_1/Grosse.pdf",
            "error missing report_1/metadata.xml",
        ],
    );
    scratch.remove("out/KB-1.checksums.txt");
    assert_contains(
        &scratch.run("verify out", 0),
        &["a lost object would not show"],
    );
}

#[test]
fn the_mets_beside_a_table_is_checked() {
    let scratch = plain_folder_package("csv");
    scratch.write("plain/report_0/objects/Grosse.pdf", "yyy");
    scratch.assert_findings(
        "plain",
        &[
            "warning unchecked",
            "error altered report_0/objects/Grosse.pdf",
        ],
    );
}

#[test]
fn a_further_file_does_not_spare_the_objects_zips_their_check() {
    let manifest = plain_folder_package("zip").read("plain/submission-manifest.txt");
    let scratch = Scratch::new();
    scratch.zip(
        "T.zip",
        &[
            ("submission-manifest.txt", &manifest),
            ("readme.txt", "Hello"),
            ("a.zip", "no ZIP"),
        ],
    );
    scratch.assert_findings("T.zip", &["warning unchecked", "error unreadable a.zip"]);
}

#[test]
fn a_package_with_an_unreadable_manifest_is_not_taken_for_one_object() {
    let long = "#".repeat(200_000);
    for (line, cause) in [
        (&b"# \xc3\xa4 \xe4\n"[..], "mixes UTF-8"),
        (long.as_bytes(), "a manifest may have"),
    ] {
        let scratch = with_reports(&[3, 4]);
        scratch.run(TRANSFER, 0);
        let manifest = "out/KB-1/data/submission-manifest.txt";
        scratch.write(manifest, [scratch.read(manifest).as_bytes(), line].concat());
        assert_contains(
            &scratch.run("verify out", 1),
            &["out/KB-1 (transfer package", cause],
        );
    }
}

#[test]
fn a_producers_checksums_are_not_taken_for_the_list_of_a_lost_package() {
    let scratch = Scratch::with(&[
        ("in/1.pdf", "a"),
        ("in/2026.checksums.txt", &format!("{}  1.pdf\n", md5("a"))),
    ]);
    scratch.assert_findings("in", &["error stray"]);
    assert_contains(&scratch.run("verify in", 1), &["give it the ending .md5"]);
}

#[test]
fn a_zipped_submission_is_checked_like_the_folder() {
    let scratch = with_reports(&[50_000; 2]);
    scratch.run(&format!("{TRANSFER} --max-size 70kB"), 0);
    let zip = || {
        let files: Vec<_> = scratch
            .tree("out")
            .into_iter()
            .map(|(path, bytes)| (format!("out/{path}"), bytes))
            .collect();
        scratch.zip_with(Stored, "out.zip", &files);
    };
    zip();
    scratch.assert_findings("out.zip", &[]);
    scratch.edit(
        "out/KB-1_1.checksums.txt",
        &md5("x".repeat(50_000)),
        &md5(""),
    );
    zip();
    assert_contains(
        &scratch.run("verify out.zip", 1),
        &["KB-1_1.checksums.txt states the MD5", "1 valid, 1 invalid"],
    );
}
