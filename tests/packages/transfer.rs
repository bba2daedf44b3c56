//! Transfer packages: layouts, containers, splitting, and the manifest.

use std::fs::File;
use std::io::Read;

use crate::scratch::{DC, Scratch, assert_contains, in_common_encodings, md5};

pub const DRAFT: &str = "\
SubmittingOrganization: Küstenbibliothek
ContractNumber: 12/2026
Contact: Inga Möller
ContactEmail: inga@example.org
SubmissionIdentifier: KB-1
SubmissionDescription: Reports
  on tides
Rights: as each object states
";
pub const TRANSFER: &str = "transfer in --to out --manifest draft.txt";
pub const LAYOUTS: [&str; 5] = ["flat", "folders", "zip", "csv", "mets"];

/// Yields every layout together with every container.
pub fn layouts_and_containers() -> impl Iterator<Item = (&'static str, &'static str)> {
    LAYOUTS
        .into_iter()
        .flat_map(|layout| [(layout, "bag"), (layout, "zip")])
}

/// Creates a draft of the manifest, and in `in` one object with one file for each of these sizes.
pub fn with_reports(sizes: &[usize]) -> Scratch {
    let scratch = Scratch::with(&[("draft.txt", DRAFT)]);
    for (number, size) in sizes.iter().enumerate() {
        scratch.write(
            &format!("in/report {number}/MASTER/Größe.pdf"),
            "x".repeat(*size),
        );
        scratch.write(&format!("in/report {number}/dc.xml"), DC);
    }
    scratch
}

#[test]
fn each_layout_is_written_as_documented() {
    let mut trees = String::new();
    for layout in LAYOUTS {
        let scratch = with_reports(&[1]);
        if layout != "flat" {
            scratch.write("in/report 0/MASTER/metadata.xml", "<content/>");
        }
        scratch.run(&format!("{TRANSFER} --layout {layout}"), 0);
        scratch.assert_findings("out", &[]);
        let files = scratch.tree("out/KB-1");
        let mut expected_list: Vec<_> = files
            .iter()
            .map(|(path, bytes)| format!("{}  {path}", md5(bytes)))
            .collect();
        let written = scratch.read("out/KB-1.checksums.txt");
        let mut written_list: Vec<_> = written.lines().collect();
        expected_list.sort();
        written_list.sort();
        assert_eq!(written_list, expected_list);

        let paths: Vec<_> = files
            .keys()
            .filter_map(|path| path.strip_prefix("data/"))
            .collect();
        let manifest = scratch.dump("out/KB-1/data/submission-manifest.txt");
        trees += &format!(
            "{layout}: {}\n{}\n",
            paths.join(" "),
            manifest.trim_start_matches("==> \n")
        );
    }
    insta::assert_snapshot!(trees);
}

#[test]
fn table_and_overview_describe_every_representation() {
    let scratch = Scratch::with_full_example();
    scratch.write("draft.txt", DRAFT);
    scratch.run("transfer in --to csv --manifest draft.txt --layout csv", 0);
    insta::assert_snapshot!(
        "table",
        scratch.read("csv/KB-1/data/tides/metadata/metadata.csv")
    );
    scratch.run(
        "transfer in --to mets --manifest draft.txt --layout mets",
        0,
    );
    insta::assert_snapshot!("overview", scratch.read("mets/KB-1/data/mets.xml"));
    assert_contains(
        &scratch.read("mets/KB-1/data/tides/metadata.xml"),
        &["Pegel 100% 🌊.csv", "<titleInfo>", r#"OBJID="tides""#],
    );
}

#[test]
fn no_part_is_larger_than_asked_and_each_object_is_in_one() {
    for (layout, container) in layouts_and_containers() {
        let scratch = with_reports(&[40_000, 40_000, 55_000, 55_000]);
        let options = format!("--layout {layout} --container {container}");
        let submission = scratch.json(&format!("{TRANSFER} {options} --max-size 112kB"), 0);
        let parts = submission["packages"].as_array().unwrap();
        let objects: Vec<_> = parts
            .iter()
            .map(|part| part["objects"].to_string())
            .collect();
        assert_eq!(
            objects,
            [r#"["report_0","report_2"]"#, r#"["report_1","report_3"]"#],
            "{options}"
        );
        assert_eq!(parts[1]["identifier"], "KB-1_2");
        scratch.assert_findings("out", &[]);

        // A limit of one byte less than a part really has must never give that part again.
        let size: usize = scratch
            .tree(parts[0]["path"].as_str().unwrap())
            .values()
            .map(Vec::len)
            .sum();
        assert_eq!(parts[0]["bytes"], size);
        scratch.remove("out");
        let tighter = scratch.json(&format!("{TRANSFER} {options} --max-size {}", size - 1), 0);
        assert_eq!(
            tighter["packages"].as_array().unwrap().len(),
            3,
            "{options}"
        );
    }
}

#[test]
fn a_zip_has_the_layout_at_its_root_and_is_checked_against_its_list() {
    let scratch = with_reports(&[3]);
    scratch.run(&format!("{TRANSFER} --container zip --layout csv"), 0);
    let mut zip = zip::ZipArchive::new(File::open(scratch.path("out/KB-1.zip")).unwrap()).unwrap();
    let mut content = String::new();
    zip.by_name("report_0/objects/Grosse.pdf")
        .unwrap()
        .read_to_string(&mut content)
        .unwrap();
    assert_eq!(content, "xxx");
    scratch.edit("out/KB-1.checksums.txt", "Grosse.pdf", "other.pdf");
    scratch.assert_findings(
        "out",
        &[
            "error missing report_0/objects/other.pdf",
            "error unlisted report_0/objects/Grosse.pdf",
        ],
    );
    scratch.remove("out/KB-1.checksums.txt");
    scratch.assert_findings("out", &["warning unchecked"]);
}

#[test]
fn a_plain_folder_is_checked_by_its_mets_and_its_manifest() {
    let scratch = with_reports(&[3, 4]);
    scratch.run(&format!("{TRANSFER} --layout folders"), 0);
    scratch.rename("out/KB-1/data", "plain");
    scratch.write("plain/report_0/submissionDocumentation/letter.txt", "");
    scratch.assert_findings("plain", &["warning unchecked"]);
    scratch.write("plain/report_0/Grosse.pdf", "yyy");
    scratch.write("plain/report_1/more.pdf", "");
    scratch.edit(
        "plain/submission-manifest.txt",
        "ContractNumber: 12/2026\n",
        "",
    );
    let found = [
        "error structure submission-manifest.txt",
        "error unlisted report_1/more.pdf",
        "warning unchecked",
        "error altered report_0/Grosse.pdf",
    ];
    scratch.assert_findings("plain", &found);
}

#[test]
fn a_submission_that_cannot_be_whole_leaves_nothing() {
    for (path, options, named) in [
        (
            "in/report 1/MASTER/second.pdf",
            "--layout flat",
            "several files",
        ),
        (
            "in/data/MASTER/table.XML",
            "--layout flat",
            "its file is XML",
        ),
        (
            "in/submission-manifest/MASTER/a.txt",
            "--layout flat",
            "the package's own file",
        ),
        (
            "in/Report_1/MASTER/a.pdf",
            "--layout folders",
            "like in/Report_1",
        ),
        (
            "in/report 1/MASTER/second.pdf",
            "--max-size 30kB",
            "exceeds --max-size",
        ),
        (
            "in/report 1/MASTER/Größe.pdf.md5",
            "--max-size 70kB",
            "[altered] MASTER/Größe.pdf",
        ),
        (
            "in/report 1/MASTER/Größe.pdf.md5",
            "--container zip --layout zip",
            "[altered] MASTER/Größe.pdf",
        ),
        (
            "in/report 1/MASTER/Größe.pdf.md5",
            "--layout mets",
            "[altered] MASTER/Größe.pdf",
        ),
    ] {
        let scratch = with_reports(&[50_000, 50_000]);
        scratch.write(path, md5("something else"));
        assert_contains(
            &scratch.run(&format!("{TRANSFER} {options}"), 1),
            &[named, "Nothing was written"],
        );
        assert_eq!(scratch.names("out"), [""; 0]);
    }
}

#[test]
fn an_identifier_is_used_only_once() {
    let scratch = with_reports(&[50_000, 50_000]);
    scratch.run(&format!("{TRANSFER} --max-size 70kB"), 0);
    let before = scratch.tree("out");
    assert_contains(
        &scratch.run(&format!("{TRANSFER} --container zip"), 1),
        &["out/KB-1_1 exists"],
    );
    assert_eq!(scratch.tree("out"), before);
}

#[test]
fn a_draft_reads_the_same_however_it_was_saved() {
    let scratch = with_reports(&[1]);
    scratch.run(TRANSFER, 0);
    let clean = scratch.read("out/KB-1/data/submission-manifest.txt");
    for saved in in_common_encodings(&DRAFT.replace("Contact:", " contact : ")) {
        scratch.remove("out");
        scratch.write("draft.txt", saved);
        scratch.run(TRANSFER, 0);
        assert_eq!(scratch.read("out/KB-1/data/submission-manifest.txt"), clean);
    }
}

#[test]
fn a_draft_that_the_archive_would_refuse_is_wrong_usage() {
    for (old, new, named) in [
        ("12/2026", "", "ContractNumber is missing"),
        ("KB-1", "../KB", "SubmissionIdentifier"),
        ("inga@", "inga at ", "ContactEmail"),
        (
            "Rights:",
            "DataCurater: Ren\nRights:",
            "did you mean DataCurator",
        ),
        ("Rights:", "Contact: Ren\nRights:", "Contact is given twice"),
        ("  on tides", "on tides", "line 7"),
        ("  on tides", "https://example.org/tides", "line 7"),
    ] {
        let scratch = with_reports(&[1]);
        scratch.edit("draft.txt", old, new);
        assert_contains(&scratch.run(TRANSFER, 2), &[named]);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn a_manifest_among_content_or_beside_objects_makes_no_transfer_package() {
    let scratch = Scratch::with(&[
        ("data/submission-manifest.txt", DRAFT),
        ("data/id/MASTER/submission-manifest.txt", DRAFT),
    ]);
    scratch.run("pack data --to bags --format bagit", 0);
    assert_eq!(scratch.json("verify bags", 0)[0]["structure"], "bagit");
    scratch.run(
        "transfer data --to out --manifest data/submission-manifest.txt",
        0,
    );
    scratch.assert_findings("out", &[]);
}

#[test]
fn a_line_in_two_encodings_is_not_garbled() {
    let scratch = with_reports(&[1]);
    scratch.run("pack in --to bags --format bagit", 0);
    scratch.patch("bags/report 0/bag-info.txt", "der", b"d\xe9r");
    assert_contains(
        &scratch.run("verify bags", 1),
        &["bag-info.txt: it cannot be read: line 1 mixes"],
    );
    scratch.patch("draft.txt", "Inga", b"Ing\xe9");
    assert_contains(&scratch.run(TRANSFER, 2), &["draft.txt: line 3 mixes"]);
}
