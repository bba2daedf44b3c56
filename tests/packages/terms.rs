//! What the archive acts on stays in force through `pack`, or a warning names it.

use std::collections::BTreeSet;

use crate::rosetta::logbook;
use crate::scratch::{DC, FORMATS, Scratch, assert_contains};

const METS: &str = "log/content/ie1.xml";

/// The id of a DNX section, and the ids and values of the keys of its one record.
type Section<'a> = (&'a str, &'a [(&'a str, &'a str)]);

/// Returns a part of an `amdSec`, such as a `techMD`.
fn part(element: &str, id: &str, sections: &[Section]) -> String {
    let mut dnx = String::new();
    for (section, keys) in sections {
        dnx += &format!(r#"<section id="{section}"><record>"#);
        for (key, value) in *keys {
            dnx += &format!(r#"<key id="{key}">{value}</key>"#);
        }
        dnx += "</record></section>";
    }
    format!(
        r#"<m:{element} ID="{id}"><m:mdWrap MDTYPE="OTHER" OTHERMDTYPE="dnx"><m:xmlData><dnx
           xmlns="http://www.exlibrisgroup.com/dps/dnx">{dnx}</dnx></m:xmlData></m:mdWrap></m:{element}>"#
    )
}

/// Creates another tool's SIP with terms for the entity, the representation and a file.
fn logbook_with_terms() -> Scratch {
    let scratch = logbook();
    let tech = part(
        "techMD",
        "t",
        &[
            (
                "generalIECharacteristics",
                &[("status", "SUPPRESSED"), ("submissionReason", "gift")],
            ),
            ("retentionPolicy", &[("policyId", "TEN_YEARS")]),
            (
                "CMS",
                &[("system", "K10"), ("recordId", "77"), ("mId", "5")],
            ),
        ],
    );
    let rights = part(
        "rightsMD",
        "r",
        &[(
            "accessRightsPolicy",
            &[("policyId", "STAFF"), ("policyDescription", "Staff only")],
        )],
    );
    let event = [
        ("eventIdentifierType", "LOCAL"),
        ("eventType", "SCAN"),
        ("eventDateTime", "2020"),
    ];
    scratch.edit(METS, "<m:sourceMD", &format!("{tech}{rights}<m:sourceMD"));
    scratch.edit(METS, ">VIEW<", ">THUMBNAIL<");
    let end_of_file = "</m:amdSec>\n  <m:fileSec>";
    scratch.edit(
        METS,
        end_of_file,
        &(part("digiprovMD", "d", &[("event", &event)]) + end_of_file),
    );
    scratch
}

/// Returns each DNX key of a METS as `part section key=value`, where the part is named by its ID.
fn keys_in_force(mets: &str) -> BTreeSet<String> {
    let document = roxmltree::Document::parse(mets).unwrap();
    let mut keys = BTreeSet::new();
    for key in document
        .descendants()
        .filter(|node| node.has_tag_name("key"))
    {
        let part = key
            .ancestors()
            .find_map(|node| node.attribute("ID"))
            .unwrap();
        let section = key.ancestors().nth(2).unwrap().attribute("id").unwrap();
        let (id, value) = (key.attribute("id").unwrap(), key.text().unwrap());
        keys.insert(format!("{part} {section} {id}={value}"));
    }
    keys
}

#[test]
fn another_tools_terms_are_in_force_after_any_chain_of_formats() {
    for format in FORMATS {
        let scratch = logbook_with_terms();
        scratch.run(&format!("pack log --to first --format {format}"), 0);
        scratch.run("pack first --to out", 0);
        scratch.assert_findings("out", &[]);
        let keys = keys_in_force(&scratch.read("out/log/content/ie1.xml"));
        for expected in [
            "ie-amd-tech generalIECharacteristics status=SUPPRESSED",
            "ie-amd-tech generalIECharacteristics submissionReason=gift",
            "ie-amd-tech retentionPolicy policyId=TEN_YEARS",
            "ie-amd-tech CMS recordId=77",
            "ie-amd-tech CMS mId=5",
            "ie-amd-rights accessRightsPolicy policyId=STAFF",
            "ie-amd-rights accessRightsPolicy policyDescription=Staff only",
            "rep1-amd-tech generalRepCharacteristics usageType=THUMBNAIL",
            "rep1-amd-tech generalRepCharacteristics DigitalOriginal=false",
            "fid1-1-amd-digiprov event eventIdentifierType=LOCAL",
        ] {
            assert!(keys.contains(expected), "{format}: {expected} in {keys:#?}");
        }
    }
}

#[test]
fn a_format_that_keeps_terms_only_in_its_inventory_names_them() {
    let scratch = logbook_with_terms();
    for format in ["tib", "bagit"] {
        assert_contains(
            &scratch.run(&format!("pack log --to {format} --format {format}"), 0),
            &[
                "status SUPPRESSED",
                "retentionPolicy",
                "access policy STAFF",
                "event",
            ],
        );
    }
    assert!(!scratch.run("pack log --to sips", 0).contains("[carried]"));
}

#[test]
fn what_no_format_can_keep_in_force_is_named() {
    let policy = |id| part("techMD", id, &[("retentionPolicy", &[("policyId", id)])]);
    let file_description = r#"<m:dmdSec ID="f"><m:mdWrap MDTYPE="DC"><m:xmlData><dc:record/></m:xmlData></m:mdWrap></m:dmdSec>"#;
    let first_amd_sec = "<m:amdSec";
    for (before, added, named) in [
        (
            "<m:sourceMD",
            policy("short") + &policy("long"),
            r#"retentionPolicy policyId "long""#,
        ),
        (
            first_amd_sec,
            format!(r#"<m:amdSec ID="entity">{}</m:amdSec>"#, policy("p")),
            "the amdSec entity",
        ),
        (first_amd_sec, file_description.to_owned(), "further dmdSec"),
        ("MIMETYPE", r#"GROUPID="pages" "#.to_owned(), "GROUPID"),
        (
            "<dc:title>",
            "<shelfmark>A 7</shelfmark>".to_owned(),
            "<shelfmark>",
        ),
    ] {
        let scratch = logbook();
        scratch.edit(METS, before, &(added + before));
        assert_contains(&scratch.run("pack log --to out", 0), &[named]);
        scratch.assert_findings("out", &[]);
    }
}

#[test]
fn the_converter_always_finds_an_iemd_xml_and_the_catalogue_link_in_it() {
    let scratch = Scratch::with(&[("4711.pdf", "1")]);
    scratch.run("pack 4711.pdf --to bare --format tib", 0);
    assert_contains(&scratch.read("bare/4711/ieMD.xml"), &["<metadata>"]);
    scratch.run("pack 4711.pdf --to tib --format tib --catalogue K10", 0);
    assert_contains(
        &scratch.read("tib/4711/ieMD.xml"),
        &["<CMSSystem>K10<", "<CMSRecordID>4711<"],
    );
    scratch.assert_findings("tib", &[]);
    // Version 0.1 wrote the file only for a harvested object.
    scratch.remove("tib/4711/ieMD.xml");
    scratch.assert_findings("tib", &[]);
}

#[test]
fn a_producers_iemd_xml_is_taken_over_or_named() {
    let ie_md = "<metadata><CMSSystem>K10</CMSSystem><CMSRecordID>9</CMSRecordID>\
                 <submissionReason>gift</submissionReason><shelf>1</shelf><retention>2</retention></metadata>";
    let scratch = Scratch::with(&[
        ("o/MASTER/a.pdf", "1"),
        ("o/dc.xml", DC),
        ("o/ieMD.xml", ie_md),
    ]);
    assert_contains(
        &scratch.run("pack o --to out", 0),
        &["its <retention>, <shelf> has"],
    );
    let keys = keys_in_force(&scratch.read("out/o/content/ie1.xml"));
    assert!(keys.contains("ie-amd-tech CMS recordId=9"));
    assert!(keys.contains("ie-amd-tech generalIECharacteristics submissionReason=gift"));
}

#[test]
fn folders_that_the_converter_may_skip_are_named() {
    let scratch = Scratch::with(&[
        ("o/MASTER/a", "1"),
        ("o/DERIVATIVE_COPY/a", "2"),
        ("o/DERIVATIVE_COPY_2/a", "3"),
    ]);
    assert_contains(
        &scratch.run("pack o --to out --format tib", 0),
        &["a further DERIVATIVE_COPY"],
    );
}

#[test]
fn source_records_have_fixed_types_and_keep_their_names() {
    let scratch = Scratch::with(&[
        ("o/dc.xml", DC),
        ("o/MASTER/a.pdf", "1"),
        ("o/MASTER/a.pdf.fileMD.xml", "<fileMD/>"),
        ("o/SOURCE_MD/xoai.xml", "<a/>"),
        ("o/SOURCE_MD/scanner-7.xml", "<b/>"),
        ("o/SOURCE_MD/Prüfung 1.xml", "<c/>"),
        ("o/SOURCE_MD/notes.txt", "text"),
    ]);
    scratch.run("pack o --to sip", 0);
    let mets = scratch.read("sip/o/content/ie1.xml");
    let types: BTreeSet<_> = mets
        .split("OTHERMDTYPE=\"")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap())
        .collect();
    assert_eq!(
        Vec::from_iter(types),
        ["base64", "dnx", "file", "xml", "xoai"]
    );
    scratch.run("pack sip --to bag --format bagit", 0);
    scratch.run("pack bag --to again --format bagit", 0);
    for name in ["xoai.xml", "scanner-7.xml", "Prüfung 1.xml", "notes.txt"] {
        let original = scratch.read(&format!("o/SOURCE_MD/{name}"));
        assert_contains(&scratch.read(&format!("again/o/meta/{name}")), &[&original]);
    }
}

#[test]
fn only_the_files_that_this_run_renames_are_printed() {
    let scratch = Scratch::with(&[
        ("o/MASTER/a#1.pdf", "1"),
        ("o/MASTER/50%/b.pdf", "2"),
        ("o/MASTER/c/d.pdf", "3"),
    ]);
    let output = scratch.run("pack o --to out --format tib", 0);
    assert_contains(
        &output,
        &[
            "[renamed] MASTER/a#1.pdf: it is stored as MASTER/a_1.pdf",
            "[renamed] MASTER/50%/b.pdf: it is stored as MASTER/50_/b.pdf",
        ],
    );
    assert_eq!(output.matches("[renamed]").count(), 2);
    assert!(!scratch.run("pack out --to again", 0).contains("[renamed]"));
}

#[test]
fn a_batch_of_several_groups_is_reported_in_order_and_whole() {
    let scratch = Scratch::new();
    for number in 100..400 {
        scratch.write(&format!("in/{number}.pdf"), number.to_string());
    }
    scratch.write("out/250/taken", "");
    let rows = scratch.json("pack in --to out", 1);
    for (row, number) in rows.as_array().unwrap().iter().zip(100..) {
        assert_eq!(row["path"], format!("in/{number}.pdf"));
        assert_eq!(row["package"].is_null(), number == 250);
    }
    assert_eq!(scratch.names("out").len(), 300);
    assert_eq!(
        scratch.read("out/399/content/streams/MASTER/399.pdf"),
        "399"
    );
}
