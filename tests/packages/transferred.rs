//! Transfer packages as inputs: what `verify` sees inside them, and how `pack` takes them apart.

use std::fs;

use zip::CompressionMethod::{Deflated, Stored};

use crate::desk::{Desk, assert_has, md5};
use crate::transfer::{DRAFT, LAYOUTS, TRANSFER, reports};

#[test]
fn every_layout_in_either_container_gives_back_the_very_sips() {
    for (layout, container) in LAYOUTS
        .into_iter()
        .flat_map(|layout| ["bag", "zip"].map(|it| (layout, it)))
    {
        let desk = if layout == "flat" {
            Desk::new()
        } else {
            Desk::with_tides()
        };
        desk.write("draft.txt", DRAFT);
        // In the layout flat, the second's file is called as if it were the first's.
        desk.write("in/Größe 1/MASTER/sub/Maß.pdf", "one");
        desk.write("in/Größe 1.b/MASTER/README", "two");
        desk.write("in/Größe 1/MASTER/sub/leer ö/ganz leer/", "");
        desk.write("in/Größe 1/MASTER/Entwürfe/", "");
        // By way of a bag, every checksum that a container could add is there from the start.
        desk.run(
            "pack in --to bags --format bagit --license CC0 --catalogue K10plus",
            0,
        );
        desk.run("pack bags --to sips", 0);
        desk.run(&format!("transfer sips --to out --manifest draft.txt --layout {layout} --container {container}"), 0);
        let rows = desk.json("pack out --to back", 0);
        assert_has(
            rows[0]["findings"][0]["message"].as_str().unwrap(),
            &["Rights", "as each object states"],
        );
        assert_eq!(rows[1]["structure"], "transfer-object");
        assert_eq!(
            desk.dump("back"),
            desk.dump("sips"),
            "{layout} in a {container}"
        );
    }
}

#[test]
fn a_delivery_can_be_laid_out_anew() {
    let desk = reports(&[3, 4]);
    desk.run(&format!("{TRANSFER} --layout zip --container zip"), 0);
    desk.run(
        "transfer out/KB-1.zip --to again --manifest draft.txt --layout flat",
        0,
    );
    desk.finds("again", &[]);
    assert_eq!(desk.read("again/KB-1/data/report_1.pdf"), "xxxx");
}

#[test]
fn nothing_is_taken_from_a_package_that_fails_its_check() {
    let desk = reports(&[3, 4]);
    desk.run(TRANSFER, 0);
    desk.edit(
        "out/KB-1/data/report_1/metadata.xml",
        "Gezeiten",
        "Gezeitem",
    );
    assert_has(
        &desk.run("pack out --to back", 1),
        &["[altered] data/report_1/metadata.xml", "0 objects packed"],
    );
    assert_eq!(desk.names("back"), [""; 0]);
}

/// A desk with the content of a delivery as the folder `plain`, where no manifest of a bag guards it.
fn plain(layout: &str) -> Desk {
    let desk = reports(&[3]);
    desk.run(&format!("{TRANSFER} --layout {layout}"), 0);
    desk.rename("out/KB-1/data", "plain");
    desk
}

#[test]
fn a_name_in_the_metadata_cannot_lead_out_of_the_output() {
    let desk = plain("folders");
    desk.edit(
        "plain/report_0/metadata.xml",
        r#"OBJID="report 0""#,
        r#"OBJID="a/../../up""#,
    );
    desk.run("pack plain --to back", 0);
    assert_eq!(desk.names("back"), ["report_0"]);
}

#[test]
fn what_we_did_not_write_is_not_guessed_at() {
    let desk = plain("folders");
    desk.edit("plain/report_0/metadata.xml", "Written by oai2sip", "");
    assert_has(
        &desk.run("pack plain --to back", 1),
        &["report_0: only transfer packages that oai2sip wrote"],
    );

    let desk = plain("flat");
    desk.write("plain/submissionDocumentation/letter.txt", "");
    assert_has(
        &desk.run("pack plain --to back", 1),
        &["submissionDocumentation belongs to no object"],
    );
}

#[test]
fn the_objects_own_zips_are_opened() {
    let desk = plain("zip");
    let manifest = desk.read("plain/submission-manifest.txt");
    let deliver = |method, manifest: &str| {
        let object = fs::read(desk.path("plain/report_0.zip")).unwrap();
        desk.zip_by(
            method,
            "T.zip",
            &[
                ("submission-manifest.txt", manifest.as_bytes()),
                ("report_0.zip", &object),
            ],
        );
    };
    let finds = |manifest: &str, inside: &[&str]| {
        deliver(Stored, manifest);
        desk.finds("T.zip", &[&["warning unchecked"], inside].concat());
    };
    finds(&manifest, &[]);
    desk.patch("plain/report_0.zip", "xxx", "xyx");
    finds(&manifest, &["error altered report_0.zip/Grosse.pdf"]);
    deliver(Deflated, &manifest);
    desk.finds(
        "T.zip",
        &["warning unchecked", "warning unchecked report_0.zip"],
    );

    desk.zip(
        "plain/report_0.zip",
        &[("id/a.pdf", "a"), ("id/dc.xml", "<dc/>")],
    );
    finds(&manifest, &["error missing report_0.zip/metadata.xml"]);
    finds(&manifest.replace("*.zip/metadata.xml", "dc.xml"), &[]);
    desk.write("plain/report_0.zip", "no ZIP");
    finds(&manifest, &["error unreadable report_0.zip"]);
}

#[test]
fn a_broken_zip_that_is_content_is_no_fault() {
    let desk = Desk::with(&[("draft.txt", DRAFT), ("in/id/MASTER/data.zip", "no ZIP")]);
    desk.run(&format!("{TRANSFER} --layout flat"), 0);
    desk.finds("out", &[]);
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
        let desk = Desk::with(&[("draft.txt", DRAFT), ("in/bagit/MASTER/a.txt", "a")]);
        names
            .iter()
            .for_each(|name| desk.write(&format!("in/{name}/MASTER/README"), name));
        let inputs = desk.names("in").join(" in/");
        desk.run(&format!("transfer in/{inputs} --to out --manifest draft.txt --layout {layout} --container zip"), 0);
        desk.finds("out", &[]);
        desk.run("pack out --to back", 0);
        assert_eq!(desk.names("back"), desk.names("in"), "{layout}");
    }
}

#[test]
fn a_part_that_has_gone_is_missed() {
    for (container, part) in [("bag", "out/KB-1_2"), ("zip", "out/KB-1_2.zip")] {
        let desk = reports(&[50_000; 3]);
        desk.run(
            &format!("{TRANSFER} --max-size 70kB --container {container}"),
            0,
        );
        desk.remove(part);
        desk.finds(
            "out",
            &["warning missing", "error missing", "warning missing"],
        );
        assert_has(
            &desk.run("pack out --to back", 1),
            &["package KB-1_2, which is not there"],
        );
        desk.remove("out/KB-1_2.checksums.txt");
        assert_has(
            &desk.run("verify out", 0),
            &["part 3 of 3 of a submission; not beside it: KB-1_2\n"],
        );
    }
}

#[test]
fn the_list_counts_beside_a_bag_and_beside_an_unpacked_zip() {
    let desk = reports(&[3, 4]);
    desk.run(TRANSFER, 0);
    desk.edit("out/KB-1.checksums.txt", &md5("xxx"), &md5("yyy"));
    desk.finds("out", &["error altered data/report_0/Grosse.pdf"]);

    desk.remove("out");
    desk.run(&format!("{TRANSFER} --container zip"), 0);
    let mut zip = zip::ZipArchive::new(fs::File::open(desk.path("out/KB-1.zip")).unwrap()).unwrap();
    zip.extract(desk.path("out/KB-1")).unwrap();
    desk.remove("out/KB-1.zip");
    desk.finds("out", &[]);
    desk.remove("out/KB-1/report_1");
    desk.finds(
        "out",
        &[
            "error missing report_1/Grosse.pdf",
            "error missing report_1/metadata.xml",
        ],
    );
    desk.remove("out/KB-1.checksums.txt");
    assert_has(
        &desk.run("verify out", 0),
        &["a lost object would not show"],
    );
}

#[test]
fn the_mets_beside_a_table_is_checked() {
    let desk = plain("csv");
    desk.write("plain/report_0/objects/Grosse.pdf", "yyy");
    desk.finds(
        "plain",
        &[
            "warning unchecked",
            "error altered report_0/objects/Grosse.pdf",
        ],
    );
}

#[test]
fn a_further_file_does_not_spare_the_objects_zips_their_check() {
    let manifest = plain("zip").read("plain/submission-manifest.txt");
    let desk = Desk::new();
    desk.zip(
        "T.zip",
        &[
            ("submission-manifest.txt", &manifest),
            ("readme.txt", "Hello"),
            ("a.zip", "no ZIP"),
        ],
    );
    desk.finds("T.zip", &["warning unchecked", "error unreadable a.zip"]);
}

#[test]
fn a_package_with_an_unreadable_manifest_is_not_taken_for_one_object() {
    let long = "#".repeat(200_000);
    for (line, cause) in [
        (&b"# \xc3\xa4 \xe4\n"[..], "mixes UTF-8"),
        (long.as_bytes(), "a manifest may have"),
    ] {
        let desk = reports(&[3, 4]);
        desk.run(TRANSFER, 0);
        let manifest = "out/KB-1/data/submission-manifest.txt";
        desk.write(manifest, [desk.read(manifest).as_bytes(), line].concat());
        assert_has(
            &desk.run("verify out", 1),
            &["out/KB-1 (transfer package", cause],
        );
    }
}

#[test]
fn a_producers_checksums_are_not_taken_for_the_list_of_a_lost_package() {
    let desk = Desk::with(&[
        ("in/1.pdf", "a"),
        ("in/2026.checksums.txt", &format!("{}  1.pdf\n", md5("a"))),
    ]);
    desk.finds("in", &["error stray"]);
    assert_has(&desk.run("verify in", 1), &["give it the ending .md5"]);
}

#[test]
fn a_zipped_delivery_is_checked_like_the_folder() {
    let desk = reports(&[50_000; 2]);
    desk.run(&format!("{TRANSFER} --max-size 70kB"), 0);
    let zip = || {
        let files = desk
            .tree("out")
            .into_iter()
            .map(|(path, bytes)| (format!("out/{path}"), bytes))
            .collect::<Vec<_>>();
        desk.zip_by(
            Stored,
            "out.zip",
            &files
                .iter()
                .map(|(path, bytes)| (&**path, bytes))
                .collect::<Vec<_>>(),
        );
    };
    zip();
    desk.finds("out.zip", &[]);
    desk.edit(
        "out/KB-1_1.checksums.txt",
        &md5("x".repeat(50_000)),
        &md5(""),
    );
    zip();
    assert_has(
        &desk.run("verify out.zip", 1),
        &["KB-1_1.checksums.txt states the MD5", "1 valid, 1 invalid"],
    );
}
