//! What `pack` writes, and that no conversion between formats loses anything.

use std::fs::File;

use crate::scratch::{DC, FORMATS, Scratch, assert_contains, md5};

#[test]
fn each_format_is_written_as_documented() {
    let scratch = Scratch::with_full_example();
    let before = scratch.tree("in");
    for format in FORMATS {
        scratch.run(&format!("pack in --to {format} --format {format}"), 0);
        insta::assert_snapshot!(format, scratch.dump(format));
        scratch.assert_findings(format, &[]);
    }
    assert_eq!(scratch.tree("in"), before);
}

#[test]
fn any_chain_of_conversions_gives_the_same_package() {
    let scratch = Scratch::with_full_example();
    scratch.write(
        "in/tides/SOURCE_MD/marc.XML",
        b"<?xml version='1.0' encoding='ISO-8859-1'?><!-- c --><r>\xfc</r>",
    );
    scratch.write("in/tides/SOURCE_MD/notes/read me.txt", "no XML");
    let terms = "--catalogue K10 --entity-type Report --access-policy 4711 --user-defined-b x";
    // A bag adds SHA-512, so the comparison starts from one.
    scratch.run(
        &format!("pack in --to start --format bagit --bag-info Contact-Name=Inga {terms}"),
        0,
    );
    scratch.run("pack start --to direct", 0);
    for first in FORMATS {
        for second in FORMATS {
            let chain = format!("{first}-{second}");
            scratch.run(&format!("pack start --to {chain}/1 --format {first}"), 0);
            scratch.run(
                &format!("pack {chain}/1 --to {chain}/2 --format {second}"),
                0,
            );
            scratch.run(&format!("pack {chain}/2 --to {chain}/3"), 0);
            let result = scratch.dump(&format!("{chain}/3"));
            assert_eq!(result, scratch.dump("direct"), "{chain}");
        }
    }
    scratch.run("pack direct --to end --format bagit", 0);
    assert_contains(
        &scratch.read("end/tides/bag-info.txt"),
        &["Contact-Name: Inga\n"],
    );
    assert_eq!(scratch.read("end/tides/meta/notes_read me.txt"), "no XML");
}

#[test]
fn damage_is_named_in_every_format_and_nothing_is_packed() {
    for (format, master) in [
        ("rosetta", "content/streams/MASTER"),
        ("tib", "MASTER"),
        ("bagit", "data/MASTER"),
    ] {
        let scratch = Scratch::with_full_example();
        scratch.run(&format!("pack in --to out --format {format}"), 0);
        scratch.write(&format!("out/tides/{master}/scans/2.tif"), "page 2wo\n");
        scratch.rename(
            &format!("out/tides/{master}/scans/10.tif"),
            &format!("out/tides/{master}/11.tif"),
        );
        scratch.assert_findings(
            "out",
            &[
                &format!("error missing {master}/scans/10.tif"),
                &format!("error unlisted {master}/11.tif"),
                &format!("error altered {master}/scans/2.tif"),
            ],
        );
        assert_contains(
            &scratch.run("pack out --to again", 1),
            &["10.tif", "11.tif", "2.tif"],
        );
        assert_eq!(scratch.names("again"), [""; 0]);
    }
}

#[test]
fn a_changed_source_record_shows_where_it_is_a_file() {
    for (format, path) in [("tib", "SOURCE_MD/mods.xml"), ("bagit", "meta/mods.xml")] {
        let scratch = Scratch::with_full_example();
        scratch.run(&format!("pack in --to out --format {format}"), 0);
        scratch.edit(&format!("out/tides/{path}"), "Pegel", "Kegel");
        scratch.assert_findings("out", &[&format!("error altered {path}")]);
        scratch.remove(&format!("out/tides/{path}"));
        scratch.assert_findings("out", &[&format!("error missing {path}")]);
    }
}

#[test]
fn a_corrected_dc_xml_counts_more_than_the_inventory() {
    let scratch = Scratch::with_full_example();
    scratch.run("pack in --to tib --format tib", 0);
    scratch.edit("tib/tides/dc.xml", "Pegel", "Wasserstände");
    scratch.assert_findings("tib", &["warning altered dc.xml"]);
    scratch.run("pack tib --to out", 0);
    assert_contains(
        &scratch.read("out/tides/dc.xml"),
        &["Gezeiten &amp; Wasserstände", "Reports/2026"],
    );
}

#[test]
fn options_fill_gaps_and_replace_nothing() {
    let scratch = Scratch::with_full_example();
    scratch.write("in/83651.pdf", "report");
    let terms = "--license CC0 --archiving-right contract --agreement A-7 \
                 --access-rights campus --collection Grey/2026";
    let output = scratch.run(
        &format!("pack in --to out {terms} --catalogue K10 --entity-type Report"),
        0,
    );
    insta::assert_snapshot!(output);
    assert_contains(
        &scratch.read("out/83651/content/ie1.xml"),
        &[
            "<dc:identifier>83651<",
            "<dc:rights>CC0<",
            "<dc:rights>contract<",
            "<dcterms:license>A-7<",
            "<dcterms:accessRights>campus<",
            "<dcterms:isPartOf>Grey/2026<",
            r#""system">K10<"#,
            r#""recordId">83651<"#,
            r#""IEEntityType">Report<"#,
        ],
    );
    let own = scratch.read("out/tides/dc.xml");
    assert_contains(&own, &[">public<", ">A-7<"]);
    assert!(!own.contains("CC0") && !own.contains("Grey"));
}

#[test]
fn nothing_is_overwritten_or_written_into_an_input() {
    let scratch = Scratch::with(&[
        ("a/1.pdf", "first"),
        ("b/1.pdf", "second"),
        ("b/2.pdf", "2"),
        ("out/2/", ""),
        ("file", ""),
    ]);
    assert_contains(
        &scratch.run("pack a b --to out", 1),
        &["a/1.pdf has the same name", "out/2 exists"],
    );
    assert_eq!(scratch.read("out/1/content/streams/MASTER/1.pdf"), "first");
    assert_eq!(scratch.names("out"), ["1", "2"]);
    assert!(scratch.names("out/2").is_empty());
    assert_contains(
        &scratch.run("pack a --to a/new/out", 2),
        &["lies in the input a"],
    );
    assert_contains(&scratch.run("pack a --to file/out", 2), &["to be a folder"]);
    scratch.run("pack a --to a/../beside", 0);
    assert_eq!(scratch.names("a"), ["1.pdf"]);
}

#[test]
fn what_a_killed_run_left_is_cleared_but_not_a_running_ones() {
    let scratch = Scratch::with(&[
        ("in/1.pdf", "1"),
        ("out/.staging-dead/0/dc.xml", DC),
        ("out/.staging-live/0/dc.xml", DC),
    ]);
    let running = File::open(scratch.path("out/.staging-live")).unwrap();
    running.lock().unwrap();
    scratch.run("pack in --to out", 0);
    assert_eq!(scratch.names("out"), [".staging-live", "1"]);
    scratch.assert_findings("out", &[]);
}

#[test]
fn verify_says_what_it_checked_and_what_not() {
    let scratch = Scratch::with_full_example();
    for format in FORMATS {
        scratch.run(&format!("pack in --to sips/{format} --format {format}"), 0);
    }
    scratch.write("sips/tib/tides/MASTER/\x1b[2J.txt", "");
    insta::assert_snapshot!(scratch.run("verify sips nowhere", 1));
    insta::assert_snapshot!("verify_json", scratch.run("verify sips/tib --json", 1));
}

#[test]
fn a_closed_pipe_does_not_hide_a_failure() {
    let scratch = Scratch::with(&[("id/dc.xml", DC)]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = scratch.command("verify id").stdout(writer).status();
    assert_eq!(status.unwrap().code(), Some(1));
}

#[test]
fn a_sip_whose_two_descriptions_have_come_apart_is_damaged() {
    let scratch = Scratch::with_full_example();
    scratch.run("pack in --to out", 0);
    scratch.edit(
        "out/tides/dc.xml",
        "</dc:record>",
        "<dc:source>Gift of 2026</dc:source></dc:record>",
    );
    scratch.assert_findings("out", &["warning carried dc.xml"]);
    scratch.edit("out/tides/content/ie1.xml", "Gezeiten", "Gezeitem");
    scratch.assert_findings("out", &["warning carried dc.xml", "error altered dc.xml"]);
}

#[test]
fn a_file_keeps_its_date() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    let long_ago = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_000_000_000);
    File::open(scratch.path("1.pdf"))
        .unwrap()
        .set_modified(long_ago)
        .unwrap();
    scratch.run("pack 1.pdf --to out --format tib", 0);
    let stored = scratch.path("out/1/MASTER/1.pdf").metadata().unwrap();
    assert_eq!(stored.modified().unwrap(), long_ago);
}

#[test]
fn a_later_version_keeps_its_objects_id_in_a_bag() {
    let scratch = Scratch::with_full_example();
    scratch.rename("in/tides", "in/1_7_v2");
    scratch.run(
        "pack in --to out --format bagit --bag-info SLUBArchiv-externalWorkflow=reports",
        0,
    );
    assert_contains(
        &scratch.read("out/1_7_v2/bag-info.txt"),
        &["SLUBArchiv-externalId: 1_7\n"],
    );
}

#[test]
fn small_and_large_objects_all_arrive_however_many_share_a_flush() {
    let scratch = Scratch::new();
    for number in 0..300 {
        scratch.write(&format!("in/{number}.pdf"), number.to_string());
    }
    scratch.write("in/large.pdf", vec![b'x'; 10_000_001]);
    scratch.write("out/299/earlier", "");
    assert_contains(
        &scratch.run("pack in --to out", 1),
        &["300 objects packed, 1 refused", "out/299 exists"],
    );
    assert_eq!(scratch.names("out").len(), 301);
    for number in 0..299 {
        assert_eq!(
            scratch.read(&format!("out/{number}/content/streams/MASTER/{number}.pdf")),
            number.to_string()
        );
    }
}

#[test]
fn a_correction_leaves_the_other_statements_as_they_were() {
    let record = DC.replace(
        "<dc:title>",
        r#"<dc:date>2024</dc:date><dc:title xml:lang="de">🌊 "#,
    );
    let scratch = Scratch::with(&[("id/MASTER/a.pdf", "a"), ("id/dc.xml", &record)]);
    scratch.run("pack id --to tib --format tib --collection 🌊/2026", 0);
    scratch.run("pack tib --to before", 0);
    scratch.edit("tib/id/dc.xml", "2024", "2025");
    scratch.run("pack tib --to after", 0);
    assert_contains(
        &scratch.read("after/id/dc.xml"),
        &[r#"<dc:title xml:lang="de">🌊 Gezeiten"#],
    );
    assert_eq!(
        scratch.read("after/id/dc.xml"),
        scratch.read("before/id/dc.xml").replace("2024", "2025")
    );
}

#[test]
fn a_corrected_collection_replaces_the_old_one() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    scratch.run("pack 1.pdf --to tib --format tib --collection Reports", 0);
    scratch.edit("tib/1/collection.xml", "Reports", "Berichte");
    scratch.assert_findings("tib", &["warning altered collection.xml"]);
    scratch.run("pack tib --to out", 0);
    let sip = scratch.dump("out");
    assert!(
        sip.contains("<dcterms:isPartOf>Berichte<") && !sip.contains("Reports"),
        "{sip}"
    );
}

#[test]
fn a_corrected_collection_keeps_the_levels_that_were_left_alone() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    scratch.run(
        "pack 1.pdf --to tib --format tib --collection 🌊/Reports",
        0,
    );
    scratch.edit("tib/1/collection.xml", "Reports", "Berichte");
    scratch.run("pack tib --to out", 0);
    assert_contains(
        &scratch.read("out/1/dc.xml"),
        &["<dcterms:isPartOf>🌊/Berichte<"],
    );
}

#[test]
fn an_object_that_an_edit_puts_in_two_collections_is_reported() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    scratch.run("pack 1.pdf --to tib --format tib --collection Reports", 0);
    scratch.edit("tib/1/dc.xml", "Reports", "Berichte");
    assert_contains(
        &scratch.run("verify tib", 0),
        &["part of Berichte, and collection.xml says Reports"],
    );
    scratch.edit("tib/1/collection.xml", "Reports", "Berichte");
    scratch.assert_findings(
        "tib",
        &["warning altered dc.xml", "warning altered collection.xml"],
    );
}

#[test]
fn an_inventory_that_is_set_aside_stays_as_a_source_record() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    scratch.run(
        "pack 1.pdf --to tib --format tib --access-policy closed-4711",
        0,
    );
    scratch.write("tib/1/MASTER/2.pdf", "2");
    scratch.write("tib/1/MASTER/2.pdf.md5", md5("2"));
    assert_contains(
        &scratch.run("verify tib", 1),
        &["rename that inventory", "access policy"],
    );
    scratch.rename(
        "tib/1/SOURCE_MD/oai2sip-mets.xml",
        "tib/1/SOURCE_MD/earlier.xml",
    );
    scratch.run("pack tib --to out", 0);
    assert_contains(
        &scratch.read("out/1/content/ie1.xml"),
        &["MASTER/2.pdf", "closed-4711"],
    );
}

#[test]
fn a_key_that_the_operator_replaces_is_named_and_kept() {
    let scratch = Scratch::with(&[("1.pdf", "1")]);
    scratch.run(
        "pack 1.pdf --to old --format bagit --bag-info Contact-Name=Inga",
        0,
    );
    let output = scratch.run(
        "pack old --to new --format bagit --bag-info contact-name=Ren",
        0,
    );
    assert_contains(&output, &["replaces its own \"Contact-Name: Inga\""]);
    assert!(!scratch.read("new/1/bag-info.txt").contains("Inga"));
    assert_contains(&scratch.dump("new/1/meta"), &["Inga"]);
}
