//! The MD5 lists that producers supply: each line reaches its file, and no other.

use crate::producers::streams;
use crate::scratch::{DC, Scratch, assert_contains, in_common_encodings, md5};

/// Returns an MD5 list which states that each of these files has the content `a`.
fn list(paths: &[&str]) -> String {
    paths
        .iter()
        .map(|path| format!("{}  {path}\n", md5("a")))
        .collect()
}

#[test]
fn an_md5_list_reads_the_same_however_it_was_saved() {
    let sum_a = md5("a").to_uppercase();
    let sum_b = md5("b");
    let text = format!("{sum_a}\tid\\MASTER\\Größe.pdf \n{sum_b} *b.pdf\n");
    for saved in in_common_encodings(&text) {
        let scratch = Scratch::with(&[("in/id/MASTER/Gro\u{308}ße.pdf", "a"), ("in/b.pdf", "b")]);
        scratch.write("in/Sums.MD5", saved);
        assert_contains(&scratch.run("verify in", 0), &["2 valid"]);
        scratch.write("in/id/MASTER/Gro\u{308}ße.pdf", "x");
        scratch.write("in/b.pdf", "x");
        assert_contains(
            &scratch.run("verify in", 1),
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
        let scratch = Scratch::with(&[
            ("in/id/MASTER/a.pdf", "a"),
            (list, &line.replace("SUM", &md5("a"))),
        ]);
        scratch.run("pack in/id --to out", 0);
        assert_eq!(streams(&scratch, "id"), ["MASTER/a.pdf"], "{list}");
        scratch.write("in/id/MASTER/a.pdf", "x");
        scratch.assert_findings("in/id", &["error altered MASTER/a.pdf"]);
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
    let scratch = Scratch::with(&[("in/sums.md5", &list)]);
    for path in files {
        scratch.write(&format!("in/{path}"), "a");
    }
    scratch.assert_findings(
        "in",
        &[
            "error unreadable",
            "warning unchecked",
            "error unlisted MASTER/b.pdf",
            "error dangling",
            "error unreadable",
        ],
    );
    assert_contains(
        &scratch.run("pack in --to out", 1),
        &["line 2 lists gone/MASTER/a.pdf", "line 3 of sums.md5"],
    );
    assert_eq!(scratch.names("out"), ["none"]);
}

#[test]
fn an_empty_list_does_not_pass_for_none() {
    let scratch = Scratch::with(&[("in/id/MASTER/a", "a"), ("in/sums.md5", "")]);
    assert_contains(
        &scratch.run("verify in", 1),
        &["in/sums.md5", "it states no sum"],
    );
}

#[test]
fn a_list_beside_a_batch_counts_for_its_objects() {
    let scratch = Scratch::with(&[
        ("in/sums.md5", &format!("{}  pdfs/1.pdf\n", md5("sound"))),
        ("in/pdfs/1.pdf", "broken"),
    ]);
    scratch.assert_findings("in/pdfs", &["error altered 1.pdf"]);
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
        let scratch = Scratch::with(&[(
            &format!("in/{list}"),
            &format!("{}  {listed}\n", md5("sound")),
        )]);
        scratch.zip("in/other.zip", &[("2.pdf", "other")]);
        scratch.zip("in/batch.zip", &[(entry, "sound")]);
        scratch.assert_findings("in", &["warning unchecked"]);
        scratch.zip("in/batch.zip", &[(entry, "broken")]);
        for input in ["in", "in/batch.zip"] {
            assert_contains(
                &scratch.run(&format!("verify {input}"), 1),
                &["[altered]", " 1 invalid"],
            );
        }
    }
    let scratch = Scratch::with(&[("batch.md5", &format!("{0}  1.pdf\n{0}  2.pdf\n", md5("a")))]);
    scratch.zip("batch.zip", &[("1.pdf", "a")]);
    scratch.assert_findings("batch.zip", &["error missing 2.pdf"]);
}

#[test]
fn a_file_that_a_named_batch_has_lost_is_reported() {
    let scratch = Scratch::with(&[("sums.md5", &list(&["1.pdf", "2.pdf"]))]);
    scratch.zip("reports.zip", &[("1.pdf", "a")]);
    assert_contains(
        &scratch.run("verify reports.zip", 1),
        &["INVALID sums.md5", "line 2 lists 2.pdf"],
    );

    let scratch = Scratch::with(&[
        ("sums.md5", &list(&["o1/MASTER/a", "o2/MASTER/a"])),
        ("batch/o1/MASTER/a", "x"),
    ]);
    scratch.assert_findings("batch", &["error altered MASTER/a", "error dangling"]);
}

#[test]
fn a_named_object_does_not_answer_for_the_others_in_its_list() {
    let scratch = Scratch::with(&[
        ("in/sums.md5", &list(&["o1/MASTER/a", "gone/MASTER/a"])),
        ("in/o1/MASTER/a", "a"),
    ]);
    scratch.assert_findings("in/o1", &[]);
    assert_contains(
        &scratch.run("verify in/sums.md5", 1),
        &["it is an MD5 list", "name them or their folder"],
    );
}

#[test]
fn a_garbled_line_beside_a_zip_is_not_skipped() {
    let scratch = Scratch::with(&[("r.md5", &(list(&["1.pdf"]) + "abc  2.pdf\n"))]);
    scratch.zip("r.zip", &[("1.pdf", "a"), ("2.pdf", "a")]);
    assert_contains(
        &scratch.run("pack r.zip --to out", 1),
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
            let scratch = Scratch::with(&[
                (&format!("in/{name}.md5"), &list(&[listed])),
                ("in/r/MASTER/a", "a"),
            ]);
            scratch.zip("in/r.zip", &[(entry, "a")]);
            scratch.assert_findings("in", &[]);
            scratch.zip("in/r.zip", &[(entry, "x")]);
            scratch.write("in/r/MASTER/a", "x");
            scratch.assert_findings("in", &["error altered MASTER/a"; 2]);
        }
    }
}

#[test]
fn a_zip_of_the_listed_files_beside_it_gets_a_warning_that_it_has_no_sums() {
    let scratch = Scratch::with(&[("sums.md5", &list(&["1.pdf"])), ("1.pdf", "a")]);
    scratch.zip("r.zip", &[("r/1.pdf", "x")]);
    scratch.assert_findings("r.zip", &["warning unchecked"]);
}

#[test]
fn a_line_does_not_go_to_a_file_of_a_like_name() {
    let scratch = Scratch::with(&[("r.md5", &list(&["MASTER/data.zip"]))]);
    scratch.zip("r.zip", &[("MASTER/data.zip", "a")]);
    assert_contains(&scratch.run("verify r.zip", 0), &["1 B; MD5)"]);

    let scratch = Scratch::with(&[("in/all.md5", &list(&["r/1.pdf"])), ("in/1.pdf", "other")]);
    scratch.zip("in/r.zip", &[("1.pdf", "a")]);
    scratch.assert_findings("in", &["warning unchecked"]);

    let scratch = Scratch::with(&[("in/1.md5", &md5("a")), ("in/1.pdf", "a")]);
    scratch.zip("in/1.zip", &[("MASTER/b", "b")]);
    assert_contains(
        &scratch.run("verify in", 0),
        &["in/1.pdf (single file, 1 file, 1 B; MD5)"],
    );

    let scratch = Scratch::with(&[("2026.md5", &list(&["2026/MASTER/a", "2027/MASTER/a"]))]);
    scratch.zip(
        "2026.zip",
        &[("2026/MASTER/a", "a"), ("2027/MASTER/a", "a")],
    );
    scratch.assert_findings("2026.zip", &[]);
}

#[test]
fn a_lost_object_is_not_confused_with_another() {
    for lost in ["o2/MASTER/1.pdf", "o2/MASTER/sub/1.pdf", "o2/dc.xml"] {
        let scratch = Scratch::with(&[
            ("in/all.md5", &list(&["o1/MASTER/1.pdf", "1.pdf", lost])),
            ("in/1.pdf", "a"),
        ]);
        scratch.zip("in/r.zip", &[("o1/MASTER/1.pdf", "a"), ("o1/dc.xml", DC)]);
        scratch.assert_findings("in", &["error dangling"]);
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
        let scratch = Scratch::new();
        scratch.zip("r.zip", &[("1.pdf", "a")]);
        let sum = md5(std::fs::read(scratch.path("r.zip")).unwrap());
        scratch.write(sidecar, format!("{sum}  {path}\n"));
        scratch.assert_findings("r.zip", &[]);
        scratch.zip("r.zip", &[("1.pdf", "b")]);
        scratch.assert_findings("r.zip", &["error altered r.zip"]);
    }
}

#[test]
fn a_batch_may_be_zipped_together_with_its_list() {
    for listed in ["batch/1.pdf", "1.pdf"] {
        let scratch = Scratch::new();
        scratch.zip(
            "in.zip",
            &[("batch/1.pdf", "a"), ("sums.md5", &list(&[listed]))],
        );
        assert_contains(&scratch.run("pack in.zip --to out", 0), &["MD5) -> out/1"]);
    }
}

#[test]
fn a_zip_that_was_unpacked_in_place_shares_its_list() {
    let scratch = Scratch::with(&[
        ("delivery.md5", &list(&["scans/1.pdf", "scans/2.pdf"])),
        ("scans/1.pdf", "x"),
    ]);
    scratch.zip(
        "delivery.zip",
        &[("scans/1.pdf", "a"), ("scans/2.pdf", "a")],
    );
    scratch.assert_findings("scans", &["error missing 2.pdf", "error altered 1.pdf"]);
    scratch.assert_findings("delivery.zip", &[]);
}

#[test]
fn a_batchs_own_list_stays_with_it() {
    let scratch = Scratch::with(&[
        ("a.md5", &list(&["1.pdf", "2.pdf"])),
        ("a/1.pdf", "a"),
        ("b/2.pdf", "b"),
    ]);
    scratch.assert_findings("a", &["error missing 2.pdf"]);
    scratch.assert_findings("b", &[]);
    scratch.remove("a");
    scratch.write("b.md5", format!("{}  b/2.pdf\n", md5("b")));
    scratch.assert_findings("b", &[]);
}

#[test]
fn a_list_that_fits_two_batches_asks_for_a_name() {
    let scratch = Scratch::with(&[
        ("sums.md5", &list(&["1.pdf"])),
        ("scans/1.pdf", "x"),
        ("backup/1.pdf", "a"),
    ]);
    assert_contains(
        &scratch.run("verify scans", 1),
        &["may be in backup or in scans; name the list after"],
    );
    scratch.rename("sums.md5", "scans.md5");
    scratch.assert_findings("scans", &["error altered 1.pdf"]);
}

#[test]
fn a_list_of_another_algorithm_is_held_against_each_object_once() {
    let scratch = Scratch::with(&[
        ("b.md5", &"abc  b/1.pdf\n".repeat(3)),
        ("b/1.pdf", "a"),
        ("b/2.pdf", "a"),
    ]);
    // Each of the two objects gets one error, and the list gets one for each of its three lines.
    scratch.assert_findings("b", &["error unreadable"; 2 + 3]);
}

#[test]
fn an_object_does_not_pass_for_listed_because_a_list_has_its_name() {
    let scratch = Scratch::with(&[
        ("in/1.md5", &list(&["1.pdf"])),
        ("in/1.pdf", "a"),
        ("in/1/MASTER/b", "b"),
    ]);
    scratch.assert_findings("in/1", &["warning unchecked"]);
}
