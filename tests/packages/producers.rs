//! TIB's input structures as producers really deliver them.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use crate::desk::{DC, Desk, TITLE, as_people_save, assert_has, md5};

pub fn streams(desk: &Desk, id: &str) -> Vec<String> {
    desk.tree(&format!("out/{id}/content/streams"))
        .into_keys()
        .collect()
}

#[test]
fn a_dc_xml_reads_the_same_however_it_was_saved() {
    for saved in as_people_save(&format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{DC}\n"
    )) {
        let desk = Desk::with(&[("id/MASTER/a.pdf", "a")]);
        desk.write("id/dc.xml", &saved);
        let said = desk.run("pack id --to out", 0);
        assert_eq!(
            said.contains("dc.xml: it is read as"),
            saved[0] != b'\r',
            "{said}"
        );
        assert_has(&desk.read("out/id/dc.xml"), &[TITLE]);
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
    let desk = Desk::with(&[
        ("in/sums.md5", &list),
        ("in/listed/MASTER/a.pdf", "a"),
        ("in/listed/MASTER/a.pdf.md5", &sidecar),
        ("in/lone/MASTER/essay.md5", "On a broken hash function"),
        ("in/lone/MASTER/x.fileMD.xml", "<about-nothing/>"),
        ("in/real/MASTER/a.pdf", "a"),
        ("in/real/MASTER/a.pdf.fileMD.xml", "<label>Cover</label>"),
    ]);
    desk.run("pack in --to tib --format tib", 0);
    assert_eq!(
        desk.names("tib/listed/MASTER"),
        ["a.pdf", "a.pdf.md5", "a.pdf_md5", "a.pdf_md5.md5"]
    );
    desk.run("pack tib --to out", 0);
    assert_eq!(
        streams(&desk, "listed"),
        ["MASTER/a.pdf", "MASTER/a.pdf.md5"]
    );
    assert_eq!(
        streams(&desk, "lone"),
        ["MASTER/essay.md5", "MASTER/x.fileMD.xml"]
    );
    assert_eq!(streams(&desk, "real"), ["MASTER/a.pdf"]);
    assert_has(
        &desk.read("out/real/content/ie1.xml"),
        &["<label>Cover</label>"],
    );
}

#[test]
fn stray_files_and_other_spellings_are_handled_and_told() {
    let desk = Desk::with(&[
        ("in/.DS_Store", ""),
        ("in/id/DC.XML", DC),
        ("in/id/master/Thumbs.db", ""),
        ("in/id/master/._a.pdf", ""),
        ("in/id/Derivative Copy/a.pdf", "d"),
    ]);
    fs::write(
        desk.path("in/id/master")
            .join(OsStr::from_bytes(b"\xfcber.pdf")),
        "a",
    )
    .unwrap();
    desk.finds(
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
    desk.run("pack in --to out", 0);
    assert_eq!(
        streams(&desk, "id"),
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
        let desk = Desk::with(&[("id/MASTER/a.pdf", "a"), (&format!("id/{extra}"), "<")]);
        let spelling = extra
            .starts_with("master")
            .then_some("warning spelling master/");
        desk.finds(
            "id",
            &spelling.into_iter().chain([finding]).collect::<Vec<_>>(),
        );
    }
    let folders = ["MASTER", "DERIVATIVE_COPY", "DERIVATIVE_COPY_2", "OCR"];
    let desk = Desk::new();
    folders
        .iter()
        .for_each(|folder| desk.write(&format!("id/{folder}/a"), folder));
    desk.run("pack id --to out --allow-representation OCR", 0);
    assert_eq!(
        desk.read("out/id/content/ie1.xml")
            .matches(r#""preservationType">DERIVATIVE_COPY<"#)
            .count(),
        2
    );
    folders.iter().for_each(|folder| {
        assert_eq!(
            desk.read(&format!("out/id/content/streams/{folder}/a")),
            *folder
        )
    });
}

#[test]
fn metadata_without_a_place_is_kept_whole() {
    let desk = Desk::with_tides();
    desk.edit(
        "in/tides/dc.xml",
        "</record>",
        "<shelf>B 12</shelf></record>",
    );
    desk.edit(
        "in/tides/harvest.xml",
        "</harvest>",
        "<harvestTime>noon</harvestTime></harvest>",
    );
    desk.edit(
        "in/tides/collection.xml",
        "</collection>",
        "<dc:creator>Tide Office</dc:creator></collection>",
    );
    assert_eq!(
        desk.run("pack in --to out", 0).matches("[carried]").count(),
        3
    );
    assert_has(
        &desk.read("out/tides/content/ie1.xml"),
        &["B 12", "noon", "Tide Office"],
    );
}

#[test]
fn whatever_is_no_object_is_named() {
    let desk = Desk::with(&[
        ("in/1.PDF", "1"),
        ("in/2.tif", "2"),
        ("in/open/3.pdf", "3"),
        ("empty/", ""),
        ("secret", "s"),
    ]);
    desk.write("in/linked/MASTER/a.pdf", "a");
    desk.write(&format!("in/deep/MASTER/{}a.pdf", "d/".repeat(70)), "a");
    symlink(desk.path("secret"), desk.path("in/linked/MASTER/b.pdf")).unwrap();
    symlink(desk.path("secret"), desk.path("in/4.pdf")).unwrap();
    rustix::fs::mkfifoat(
        rustix::fs::CWD,
        desk.path("in/5.pdf"),
        rustix::fs::Mode::RWXU,
    )
    .unwrap();
    let said = desk.run("pack in empty --to out", 1);
    assert_has(
        &said,
        &[
            "1 object packed, 7 refused",
            "MASTER/b.pdf: it is a symbolic link",
            "more than 64 deep",
        ],
    );
    assert_eq!(desk.names("out"), ["1"]);
}

#[test]
fn a_listed_stray_file_beside_the_representations_is_still_stray() {
    let list = format!("{0}  id/MASTER/a\n{0}  id/Thumbs.db\n", md5("a"));
    let desk = Desk::with(&[
        ("sums.md5", &list),
        ("id/MASTER/a", "a"),
        ("id/Thumbs.db", "rewritten by Windows"),
    ]);
    desk.finds("id", &["warning stray Thumbs.db"]);
}

#[test]
fn a_dc_xml_in_the_wrong_namespace_is_not_taken_for_an_empty_one() {
    let desk = Desk::with(&[
        ("id/MASTER/a", "a"),
        ("id/dc.xml", &DC.replace("1.1/", "1.1")),
    ]);
    desk.finds("id", &["warning carried dc.xml", "error vocabulary dc.xml"]);
}

#[test]
fn text_in_two_encodings_is_refused_in_a_description_but_not_in_a_list() {
    let desk = Desk::with(&[("in/id/MASTER/ä", "a"), ("in/id/MASTER/ö", "a")]);
    let sum = md5("a");
    desk.write(
        "in/sums.md5",
        [
            format!("{sum} id/MASTER/ä\n{sum} id/MASTER/").as_bytes(),
            b"\xf6",
        ]
        .concat(),
    );
    desk.write(
        "in/id/dc.xml",
        encoding_rs::WINDOWS_1252
            .encode(&DC.replace(TITLE, "„Fuß“"))
            .0,
    );
    desk.run("pack in --to out", 0);
    assert_has(&desk.read("out/id/dc.xml"), &["„Fuß“"]);
    desk.write("in/id/dc.xml", [DC.as_bytes(), b"\n<!-- \xeb -->"].concat());
    assert_has(
        &desk.run("verify in", 1),
        &["dc.xml: it cannot be read: it is UTF-8, but line 2"],
    );
}

#[test]
fn what_passes_unchecked_against_expectation_is_told() {
    let desk = Desk::with(&[
        ("in/sums.md5", &format!("{}  listed.pdf\n", md5(""))),
        ("in/listed.pdf", ""),
        ("in/unlisted.pdf", "a"),
        ("id/MASTER/a.pdf", "a"),
        ("id/MASTER/a.pdf.sha256", "0123"),
        ("id/MASTER/b.pdf", ""),
    ]);
    desk.finds("in", &["warning unchecked"]);
    desk.finds(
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
        let desk = Desk::with(&[("id/MASTER/a.pdf", "a"), (&format!("id/{name}"), "")]);
        assert_has(&desk.run("verify id", 1), &[advice]);
    }
}
