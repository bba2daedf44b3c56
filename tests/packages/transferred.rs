//! Transfer packages as inputs: what `verify` sees inside them, and how `pack` takes them apart.

use std::fs;

use zip::CompressionMethod::{Deflated, Stored};

use crate::desk::{Desk, assert_has};
use crate::transfer::{DRAFT, LAYOUTS, TRANSFER, reports};

#[test]
fn every_layout_in_either_container_gives_back_the_very_sips() {
    for (layout, container) in LAYOUTS.into_iter().flat_map(|layout| ["bag", "zip"].map(|it| (layout, it))) {
        let desk = if layout == "flat" { Desk::new() } else { Desk::with_tides() };
        desk.write("draft.txt", DRAFT);
        // In the layout flat, the second's file is called as if it were the first's.
        desk.write("in/Größe 1/MASTER/sub/Maß.pdf", "one");
        desk.write("in/Größe 1.b/MASTER/README", "two");
        // By way of a bag, every checksum that a container could add is there from the start.
        desk.run("pack in --to bags --format bagit --license CC0 --catalogue K10plus", 0);
        desk.run("pack bags --to sips", 0);
        desk.run(&format!("transfer sips --to out --manifest draft.txt --layout {layout} --container {container}"), 0);
        let rows = desk.json("pack out --to back", 0);
        assert_eq!(rows[0]["structure"], "transfer-object");
        assert_eq!(desk.dump("back"), desk.dump("sips"), "{layout} in a {container}");
    }
}

#[test]
fn a_delivery_can_be_laid_out_anew() {
    let desk = reports(&[3, 4]);
    desk.run(&format!("{TRANSFER} --layout zip --container zip"), 0);
    desk.run("transfer out/KB-1.zip --to again --manifest draft.txt --layout flat", 0);
    desk.finds("again", &[]);
    assert_eq!(desk.read("again/KB-1/data/report_1.pdf"), "xxxx");
}

#[test]
fn nothing_is_taken_from_a_package_that_fails_its_check() {
    let desk = reports(&[3, 4]);
    desk.run(TRANSFER, 0);
    desk.edit("out/KB-1/data/report_1/metadata.xml", "Gezeiten", "Gezeitem");
    assert_has(&desk.run("pack out --to back", 1), &["[altered] data/report_1/metadata.xml", "0 objects packed"]);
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
    desk.edit("plain/report_0/metadata.xml", r#"OBJID="report 0""#, r#"OBJID="a/../../up""#);
    desk.run("pack plain --to back", 0);
    assert_eq!(desk.names("back"), ["report_0"]);
}

#[test]
fn what_we_did_not_write_is_not_guessed_at() {
    let desk = plain("folders");
    desk.edit("plain/report_0/metadata.xml", "Written by oai2sip", "");
    assert_has(&desk.run("pack plain --to back", 1), &["report_0: only transfer packages that oai2sip wrote"]);

    let desk = plain("flat");
    desk.write("plain/submissionDocumentation/letter.txt", "");
    assert_has(&desk.run("pack plain --to back", 1), &["submissionDocumentation belongs to no object"]);
}

#[test]
fn the_objects_own_zips_are_opened() {
    let desk = plain("zip");
    let manifest = desk.read("plain/submission-manifest.txt");
    let deliver = |method, manifest: &str| {
        let object = fs::read(desk.path("plain/report_0.zip")).unwrap();
        desk.zip_by(method, "T.zip", &[("submission-manifest.txt", manifest.as_bytes()), ("report_0.zip", &object)]);
    };
    let finds = |manifest: &str, inside: &[&str]| {
        deliver(Stored, manifest);
        desk.finds("T.zip", &[&["warning unchecked"], inside].concat());
    };
    finds(&manifest, &[]);
    desk.patch("plain/report_0.zip", "xxx", "xyx");
    finds(&manifest, &["error altered report_0.zip/Grosse.pdf"]);
    deliver(Deflated, &manifest);
    desk.finds("T.zip", &["warning unchecked", "warning unchecked report_0.zip"]);

    desk.zip("plain/report_0.zip", &[("id/a.pdf", "a"), ("id/dc.xml", "<dc/>")]);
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
