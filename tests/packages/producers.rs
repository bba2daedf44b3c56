//! TIB's input structures as producers really hand them over.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use crate::scratch::{DC, Scratch, TITLE, assert_contains, in_common_encodings, md5};

/// Returns the paths of the content files in the Rosetta SIP `out/<id>`.
pub fn streams(scratch: &Scratch, id: &str) -> Vec<String> {
    scratch
        .tree(&format!("out/{id}/content/streams"))
        .into_keys()
        .collect()
}

#[test]
fn a_dc_xml_reads_the_same_however_it_was_saved() {
    for saved in in_common_encodings(&format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{DC}\n"
    )) {
        let scratch = Scratch::with(&[("id/MASTER/a.pdf", "a")]);
        scratch.write("id/dc.xml", &saved);
        let output = scratch.run("pack id --to out", 0);
        // Only the form for old Macs, which starts with a line end, is plain UTF-8.
        let is_plain_utf8 = saved[0] == b'\r';
        let has_warning = output.contains("dc.xml: it is read as");
        assert_eq!(has_warning, !is_plain_utf8, "{output}");
        assert_contains(&scratch.read("out/id/dc.xml"), &[TITLE]);
    }
}

#[test]
fn content_that_looks_like_a_sidecar_stays_content() {
    let sidecar = format!("{}  a.pdf\n", md5("a"));
    let list = format!(
        "{}  listed/MASTER/a.pdf\n{}  listed/MASTER/a.pdf.md5\n",
        md5("a"),
        md5(&sidecar)
    );
    let scratch = Scratch::with(&[
        ("in/sums.md5", &list),
        ("in/listed/MASTER/a.pdf", "a"),
        ("in/listed/MASTER/a.pdf.md5", &sidecar),
        ("in/lone/MASTER/essay.md5", "On a broken hash function"),
        ("in/lone/MASTER/x.fileMD.xml", "<about-nothing/>"),
        ("in/real/MASTER/a.pdf", "a"),
        ("in/real/MASTER/a.pdf.fileMD.xml", "<label>Cover</label>"),
    ]);
    scratch.run("pack in --to tib --format tib", 0);
    assert_eq!(
        scratch.names("tib/listed/MASTER"),
        ["a.pdf", "a.pdf.md5", "a.pdf_md5_", "a.pdf_md5_.md5"]
    );
    scratch.run("pack tib --to out", 0);
    assert_eq!(
        streams(&scratch, "listed"),
        ["MASTER/a.pdf", "MASTER/a.pdf.md5"]
    );
    assert_eq!(
        streams(&scratch, "lone"),
        ["MASTER/essay.md5", "MASTER/x.fileMD.xml"]
    );
    assert_eq!(streams(&scratch, "real"), ["MASTER/a.pdf"]);
    assert_contains(
        &scratch.read("out/real/content/ie1.xml"),
        &["<label>Cover</label>"],
    );
}

#[test]
fn stray_files_and_other_spellings_are_handled_and_reported() {
    let scratch = Scratch::with(&[
        ("in/.DS_Store", ""),
        ("in/id/DC.XML", DC),
        ("in/id/master/Thumbs.db", ""),
        ("in/id/master/._a.pdf", ""),
        ("in/id/Derivative Copy/a.pdf", "d"),
    ]);
    let windows_1252_name = OsStr::from_bytes(b"\xfcber.pdf");
    fs::write(scratch.path("in/id/master").join(windows_1252_name), "a").unwrap();
    scratch.assert_findings(
        "in",
        &[
            "warning stray",
            "warning spelling master/über.pdf",
            "warning spelling Derivative Copy/",
            "warning spelling master/",
            "warning spelling DC.XML",
            "warning stray master/._a.pdf",
            "warning stray master/Thumbs.db",
        ],
    );
    scratch.run("pack in --to out", 0);
    assert_eq!(
        streams(&scratch, "id"),
        ["DERIVATIVE_COPY/a.pdf", "MASTER/über.pdf"]
    );
}

#[test]
fn the_rules_on_representations_hold() {
    for (extra, finding) in [
        ("master/b.pdf", "error structure"),
        ("DERIVATE_COPY/b.pdf", "error vocabulary"),
        ("MODIFIED_MASTER/", "error structure MODIFIED_MASTER/"),
        ("b.pdf", "error unlisted b.pdf"),
        ("SOURCE_MD/", "error missing dc.xml"),
        ("dc.xml", "error unreadable dc.xml"),
    ] {
        let scratch = Scratch::with(&[("id/MASTER/a.pdf", "a"), (&format!("id/{extra}"), "<")]);
        if extra.starts_with("master") {
            scratch.assert_findings("id", &["warning spelling master/", finding]);
        } else {
            scratch.assert_findings("id", &[finding]);
        }
    }
}

#[test]
fn numbered_and_agreed_representations_are_packed() {
    let folders = ["MASTER", "DERIVATIVE_COPY", "DERIVATIVE_COPY_2", "OCR"];
    let scratch = Scratch::new();
    for folder in folders {
        scratch.write(&format!("id/{folder}/a"), folder);
    }
    scratch.run("pack id --to out --allow-representation OCR", 0);
    let mets = scratch.read("out/id/content/ie1.xml");
    let derivative_copies = mets.matches(r#""preservationType">DERIVATIVE_COPY<"#);
    assert_eq!(derivative_copies.count(), 2);
    for folder in folders {
        let content = scratch.read(&format!("out/id/content/streams/{folder}/a"));
        assert_eq!(content, folder);
    }
}

#[test]
fn metadata_without_a_place_is_kept_whole() {
    let scratch = Scratch::with_full_example();
    scratch.edit(
        "in/tides/dc.xml",
        "</record>",
        "<shelf>B 12</shelf></record>",
    );
    scratch.edit(
        "in/tides/harvest.xml",
        "</harvest>",
        "<harvestTime>noon</harvestTime></harvest>",
    );
    scratch.edit(
        "in/tides/collection.xml",
        "</collection>",
        "<dc:creator>Tide Office</dc:creator></collection>",
    );
    assert_eq!(
        scratch
            .run("pack in --to out", 0)
            .matches("[carried]")
            .count(),
        3
    );
    assert_contains(
        &scratch.read("out/tides/content/ie1.xml"),
        &["B 12", "noon", "Tide Office"],
    );
}

#[test]
fn whatever_is_no_object_is_named() {
    let scratch = Scratch::with(&[
        ("in/1.PDF", "1"),
        ("in/2.tif", "2"),
        ("in/open/3.pdf", "3"),
        ("empty/", ""),
        ("secret", "s"),
    ]);
    scratch.write("in/linked/MASTER/a.pdf", "a");
    scratch.write(&format!("in/deep/MASTER/{}a.pdf", "d/".repeat(70)), "a");
    symlink(
        scratch.path("secret"),
        scratch.path("in/linked/MASTER/b.pdf"),
    )
    .unwrap();
    symlink(scratch.path("secret"), scratch.path("in/4.pdf")).unwrap();
    rustix::fs::mkfifoat(
        rustix::fs::CWD,
        scratch.path("in/5.pdf"),
        rustix::fs::Mode::RWXU,
    )
    .unwrap();
    let output = scratch.run("pack in empty --to out", 1);
    assert_contains(
        &output,
        &[
            "1 object packed, 7 refused",
            "MASTER/b.pdf: it is a symbolic link",
            "more than 64 deep",
        ],
    );
    assert_eq!(scratch.names("out"), ["1"]);
}

#[test]
fn a_listed_stray_file_beside_the_representations_is_still_stray() {
    let list = format!("{0}  id/MASTER/a\n{0}  id/Thumbs.db\n", md5("a"));
    let scratch = Scratch::with(&[
        ("sums.md5", &list),
        ("id/MASTER/a", "a"),
        ("id/Thumbs.db", "rewritten by Windows"),
    ]);
    scratch.assert_findings("id", &["warning stray Thumbs.db"]);
}

#[test]
fn a_dc_xml_in_the_wrong_namespace_is_not_taken_for_an_empty_one() {
    let scratch = Scratch::with(&[
        ("id/MASTER/a", "a"),
        ("id/dc.xml", &DC.replace("1.1/", "1.1")),
    ]);
    scratch.assert_findings("id", &["warning carried dc.xml", "error vocabulary dc.xml"]);
}

#[test]
fn text_in_two_encodings_is_refused_in_a_description_but_not_in_a_list() {
    let scratch = Scratch::with(&[("in/id/MASTER/ä", "a"), ("in/id/MASTER/ö", "a")]);
    let sum = md5("a");
    scratch.write(
        "in/sums.md5",
        [
            format!("{sum} id/MASTER/ä\n{sum} id/MASTER/").as_bytes(),
            b"\xf6",
        ]
        .concat(),
    );
    scratch.write(
        "in/id/dc.xml",
        encoding_rs::WINDOWS_1252
            .encode(&DC.replace(TITLE, "„Fuß“"))
            .0,
    );
    scratch.run("pack in --to out", 0);
    assert_contains(&scratch.read("out/id/dc.xml"), &["„Fuß“"]);
    scratch.write("in/id/dc.xml", [DC.as_bytes(), b"\n<!-- \xeb -->"].concat());
    assert_contains(
        &scratch.run("verify in", 1),
        &["dc.xml: it cannot be read: it is UTF-8, but line 2"],
    );
}

#[test]
fn what_passes_unchecked_against_expectation_is_reported() {
    let scratch = Scratch::with(&[
        ("in/sums.md5", &format!("{}  listed.pdf\n", md5(""))),
        ("in/listed.pdf", ""),
        ("in/unlisted.pdf", "a"),
        ("id/MASTER/a.pdf", "a"),
        ("id/MASTER/a.pdf.sha256", "0123"),
        ("id/MASTER/b.pdf", ""),
    ]);
    scratch.assert_findings("in", &["warning unchecked"]);
    scratch.assert_findings(
        "id",
        &[
            "warning unchecked MASTER/a.pdf.sha256",
            "warning unchecked MASTER/b.pdf",
        ],
    );
}

#[test]
fn a_misnamed_or_empty_file_gets_advice_that_loses_nothing() {
    for (name, advice) in [
        ("md5sums.txt", "give it the ending .md5"),
        ("dc.xml.txt", "as dc.xml"),
        ("dc.xml", "dc.xml: it is empty"),
        ("MASTER/a.pdf.md5", "it states no sum"),
    ] {
        let scratch = Scratch::with(&[("id/MASTER/a.pdf", "a"), (&format!("id/{name}"), "")]);
        assert_contains(&scratch.run("verify id", 1), &[advice]);
    }
}
