//! The MD5 lists that producers supply: each line reaches its file, and no other.

use crate::desk::{DC, Desk, as_people_save, assert_has, md5};
use crate::producers::streams;

/// A list of files that all have the content `a`.
fn list(paths: &[&str]) -> String {
    paths
        .iter()
        .map(|path| format!("{}  {path}\n", md5("a")))
        .collect()
}

#[test]
fn an_md5_list_reads_the_same_however_it_was_saved() {
    for saved in as_people_save(&format!(
        "{}\tid\\MASTER\\Größe.pdf \n{} *b.pdf\n",
        md5("a").to_uppercase(),
        md5("b")
    )) {
        let desk = Desk::with(&[("in/id/MASTER/Gro\u{308}ße.pdf", "a"), ("in/b.pdf", "b")]);
        desk.write("in/Sums.MD5", saved);
        assert_has(&desk.run("verify in", 0), &["2 valid"]);
        desk.write("in/id/MASTER/Gro\u{308}ße.pdf", "x");
        desk.write("in/b.pdf", "x");
        assert_has(
            &desk.run("verify in", 1),
            &["0 valid, 2 invalid", "[altered] b.pdf", "[altered] MASTER/"],
        );
    }
}

#[test]
fn sums_are_found_wherever_tools_put_them() {
    for (list, line) in [
        ("in/all.md5", "SUM  ./id/MASTER/a.pdf"),
        ("in/all.md5", "MD5  SUM  D:\\delivery\\id\\MASTER\\a.pdf"),
        ("in/all.md5", "SUM  in/id/MASTER/a.pdf"),
        ("in/id.md5", "SUM  MASTER/a.pdf"),
        ("in/id/sums.md5", "SUM  id/MASTER/a.pdf"),
        ("in/id/MASTER/a.md5", "SUM *a.pdf"),
        ("in/id/MASTER/a.pdf.MD5", "SUM"),
    ] {
        let desk = Desk::with(&[
            ("in/id/MASTER/a.pdf", "a"),
            (list, &line.replace("SUM", &md5("a"))),
        ]);
        desk.run("pack in/id --to out", 0);
        assert_eq!(streams(&desk, "id"), ["MASTER/a.pdf"], "{list}");
        desk.write("in/id/MASTER/a.pdf", "x");
        desk.finds("in/id", &["error altered MASTER/a.pdf"]);
    }
}

#[test]
fn sums_are_all_or_nothing_and_a_garbled_one_is_not_skipped() {
    let list = format!(
        "{0}  part/MASTER/a.pdf\n{0}  gone/MASTER/a.pdf\nabc  garbled one/MASTER/a.pdf\n",
        md5("a")
    );
    let files = [
        "part/MASTER/a.pdf",
        "part/MASTER/b.pdf",
        "garbled one/MASTER/a.pdf",
        "none/MASTER/a.pdf",
    ];
    let desk = Desk::with(&[("in/sums.md5", &list)]);
    files
        .iter()
        .for_each(|path| desk.write(&format!("in/{path}"), "a"));
    desk.finds(
        "in",
        &[
            "error unreadable",
            "warning unchecked",
            "error unlisted MASTER/b.pdf",
            "error dangling",
            "error unreadable",
        ],
    );
    assert_has(
        &desk.run("pack in --to out", 1),
        &["line 2 lists gone/MASTER/a.pdf", "line 3 of sums.md5"],
    );
    assert_eq!(desk.names("out"), ["none"]);
}

#[test]
fn an_empty_list_does_not_pass_for_none() {
    let desk = Desk::with(&[("in/id/MASTER/a", "a"), ("in/sums.md5", "")]);
    assert_has(
        &desk.run("verify in", 1),
        &["in/sums.md5", "it states no sum"],
    );
}

#[test]
fn a_list_beside_a_batch_counts_for_its_objects() {
    let desk = Desk::with(&[
        ("in/sums.md5", &format!("{}  pdfs/1.pdf\n", md5("sound"))),
        ("in/pdfs/1.pdf", "broken"),
    ]);
    desk.finds("in/pdfs", &["error altered 1.pdf"]);
}

#[test]
fn a_list_beside_a_zip_counts_for_what_is_in_it() {
    for (entry, list, listed) in [
        ("1.pdf", "batch.md5", "1.pdf"),
        ("1.pdf", "batch.zip.md5", "1.pdf"),
        ("1.pdf", "all.md5", "1.pdf"),
        ("1.pdf", "all.md5", "D:\\scans\\1.pdf"),
        ("1.pdf", "all.md5", "batch/1.pdf"),
        ("batch/1.pdf", "all.md5", "1.pdf"),
        ("folder/1.pdf", "all.md5", "folder/1.pdf"),
        ("MASTER/1.pdf", "all.md5", "batch/MASTER/1.pdf"),
        ("batch/MASTER/1.pdf", "batch.md5", "batch/MASTER/1.pdf"),
        ("id/MASTER/1.pdf", "all.md5", "id/MASTER/1.pdf"),
    ] {
        let desk = Desk::with(&[(
            &format!("in/{list}"),
            &format!("{}  {listed}\n", md5("sound")),
        )]);
        desk.zip("in/other.zip", &[("2.pdf", "other")]);
        desk.zip("in/batch.zip", &[(entry, "sound")]);
        desk.finds("in", &["warning unchecked"]);
        desk.zip("in/batch.zip", &[(entry, "broken")]);
        for input in ["in", "in/batch.zip"] {
            assert_has(
                &desk.run(&format!("verify {input}"), 1),
                &["[altered]", " 1 invalid"],
            );
        }
    }
    let desk = Desk::with(&[("batch.md5", &format!("{0}  1.pdf\n{0}  2.pdf\n", md5("a")))]);
    desk.zip("batch.zip", &[("1.pdf", "a")]);
    desk.finds("batch.zip", &["error missing 2.pdf"]);
}

#[test]
fn what_a_named_batch_has_lost_is_missed() {
    let desk = Desk::with(&[("sums.md5", &list(&["1.pdf", "2.pdf"]))]);
    desk.zip("reports.zip", &[("1.pdf", "a")]);
    assert_has(
        &desk.run("verify reports.zip", 1),
        &["INVALID sums.md5", "line 2 lists 2.pdf"],
    );

    let desk = Desk::with(&[
        ("sums.md5", &list(&["o1/MASTER/a", "o2/MASTER/a"])),
        ("batch/o1/MASTER/a", "x"),
    ]);
    desk.finds("batch", &["error altered MASTER/a", "error dangling"]);
}

#[test]
fn a_named_object_does_not_answer_for_the_others_in_its_list() {
    let desk = Desk::with(&[
        ("in/sums.md5", &list(&["o1/MASTER/a", "gone/MASTER/a"])),
        ("in/o1/MASTER/a", "a"),
    ]);
    desk.finds("in/o1", &[]);
    assert_has(
        &desk.run("verify in/sums.md5", 1),
        &["it is an MD5 list", "name them or their folder"],
    );
}

#[test]
fn a_garbled_line_beside_a_zip_is_not_skipped() {
    let desk = Desk::with(&[("r.md5", &(list(&["1.pdf"]) + "abc  2.pdf\n"))]);
    desk.zip("r.zip", &[("1.pdf", "a"), ("2.pdf", "a")]);
    assert_has(
        &desk.run("pack r.zip --to out", 1),
        &["line 2 of r.md5", "0 objects packed"],
    );
}

#[test]
fn a_zip_and_its_unpacked_copy_are_both_checked() {
    for (name, listed) in [
        ("r", "MASTER/a"),
        ("r", "r/MASTER/a"),
        ("all", "r/MASTER/a"),
        ("all", "MASTER/a"),
    ] {
        for entry in ["MASTER/a", "r/MASTER/a"] {
            let desk = Desk::with(&[
                (&format!("in/{name}.md5"), &list(&[listed])),
                ("in/r/MASTER/a", "a"),
            ]);
            desk.zip("in/r.zip", &[(entry, "a")]);
            desk.finds("in", &[]);
            desk.zip("in/r.zip", &[(entry, "x")]);
            desk.write("in/r/MASTER/a", "x");
            desk.finds("in", &["error altered MASTER/a"; 2]);
        }
    }
}

#[test]
fn a_zip_of_the_listed_files_beside_it_is_told_to_have_no_sums() {
    let desk = Desk::with(&[("sums.md5", &list(&["1.pdf"])), ("1.pdf", "a")]);
    desk.zip("r.zip", &[("r/1.pdf", "x")]);
    desk.finds("r.zip", &["warning unchecked"]);
}

#[test]
fn a_line_does_not_go_to_a_file_of_a_like_name() {
    let desk = Desk::with(&[("r.md5", &list(&["MASTER/data.zip"]))]);
    desk.zip("r.zip", &[("MASTER/data.zip", "a")]);
    assert_has(&desk.run("verify r.zip", 0), &["1 B; MD5)"]);

    let desk = Desk::with(&[("in/all.md5", &list(&["r/1.pdf"])), ("in/1.pdf", "other")]);
    desk.zip("in/r.zip", &[("1.pdf", "a")]);
    desk.finds("in", &["warning unchecked"]);

    let desk = Desk::with(&[("in/1.md5", &md5("a")), ("in/1.pdf", "a")]);
    desk.zip("in/1.zip", &[("MASTER/b", "b")]);
    assert_has(
        &desk.run("verify in", 0),
        &["in/1.pdf (single file, 1 file, 1 B; MD5)"],
    );

    let desk = Desk::with(&[("2026.md5", &list(&["2026/MASTER/a", "2027/MASTER/a"]))]);
    desk.zip(
        "2026.zip",
        &[("2026/MASTER/a", "a"), ("2027/MASTER/a", "a")],
    );
    desk.finds("2026.zip", &[]);
}

#[test]
fn a_lost_object_is_not_stood_in_for_by_another() {
    for lost in ["o2/MASTER/1.pdf", "o2/MASTER/sub/1.pdf", "o2/dc.xml"] {
        let desk = Desk::with(&[
            ("in/all.md5", &list(&["o1/MASTER/1.pdf", "1.pdf", lost])),
            ("in/1.pdf", "a"),
        ]);
        desk.zip("in/r.zip", &[("o1/MASTER/1.pdf", "a"), ("o1/dc.xml", DC)]);
        desk.finds("in", &["error dangling"]);
    }
}

#[test]
fn a_zips_sidecar_counts_whatever_it_calls_the_zip() {
    for (sidecar, path) in [
        ("r.zip.md5", "-"),
        ("r.zip.md5", "upload.tmp"),
        ("r.md5", "-"),
        ("r.md5", "old.zip"),
    ] {
        let desk = Desk::new();
        desk.zip("r.zip", &[("1.pdf", "a")]);
        desk.write(
            sidecar,
            format!(
                "{}  {path}\n",
                md5(std::fs::read(desk.path("r.zip")).unwrap())
            ),
        );
        desk.finds("r.zip", &[]);
        desk.zip("r.zip", &[("1.pdf", "b")]);
        desk.finds("r.zip", &["error altered r.zip"]);
    }
}

#[test]
fn a_batch_may_be_zipped_together_with_its_list() {
    for listed in ["batch/1.pdf", "1.pdf"] {
        let desk = Desk::new();
        desk.zip(
            "in.zip",
            &[("batch/1.pdf", "a"), ("sums.md5", &list(&[listed]))],
        );
        assert_has(&desk.run("pack in.zip --to out", 0), &["MD5) -> out/1"]);
    }
}

#[test]
fn a_zip_that_was_unpacked_in_place_shares_its_list() {
    let desk = Desk::with(&[
        ("delivery.md5", &list(&["scans/1.pdf", "scans/2.pdf"])),
        ("scans/1.pdf", "x"),
    ]);
    desk.zip(
        "delivery.zip",
        &[("scans/1.pdf", "a"), ("scans/2.pdf", "a")],
    );
    desk.finds("scans", &["error missing 2.pdf", "error altered 1.pdf"]);
    desk.finds("delivery.zip", &[]);
}

#[test]
fn a_batchs_own_list_stays_with_it() {
    let desk = Desk::with(&[
        ("a.md5", &list(&["1.pdf", "2.pdf"])),
        ("a/1.pdf", "a"),
        ("b/2.pdf", "b"),
    ]);
    desk.finds("a", &["error missing 2.pdf"]);
    desk.finds("b", &[]);
    desk.remove("a");
    desk.write("b.md5", format!("{}  b/2.pdf\n", md5("b")));
    desk.finds("b", &[]);
}

#[test]
fn a_list_that_fits_two_batches_asks_for_a_name() {
    let desk = Desk::with(&[
        ("sums.md5", &list(&["1.pdf"])),
        ("scans/1.pdf", "x"),
        ("backup/1.pdf", "a"),
    ]);
    assert_has(
        &desk.run("verify scans", 1),
        &["may be in backup or in scans; name the list after"],
    );
    desk.rename("sums.md5", "scans.md5");
    desk.finds("scans", &["error altered 1.pdf"]);
}

#[test]
fn a_list_of_another_algorithm_is_held_against_each_object_once() {
    let desk = Desk::with(&[
        ("b.md5", &"abc  b/1.pdf\n".repeat(3)),
        ("b/1.pdf", "a"),
        ("b/2.pdf", "a"),
    ]);
    // Once for each object, and once for each line.
    desk.finds("b", &["error unreadable"; 2 + 3]);
}

#[test]
fn an_object_does_not_pass_for_listed_because_a_list_has_its_name() {
    let desk = Desk::with(&[
        ("in/1.md5", &list(&["1.pdf"])),
        ("in/1.pdf", "a"),
        ("in/1/MASTER/b", "b"),
    ]);
    desk.finds("in/1", &["warning unchecked"]);
}
