//! The transfer package that the tests send and confirm.

use crate::scratch::{DC, Scratch};

const DRAFT: &str = "\
SubmittingOrganization: Küstenbibliothek
ContractNumber: 12/2026
Contact: Inga Möller
ContactEmail: inga@example.org
SubmissionIdentifier: KB-1
SubmissionDescription: Reports on tides
Rights: as each object states
";

/// The size of `tides/report.pdf`, which takes several blocks and many SFTP requests.
pub const REPORT_SIZE: usize = 700_001;

/// Creates the package `out/KB-1` or `out/KB-1.zip`, and the empty folder `inbox`.
pub fn with_package(container: &str) -> Scratch {
    let report: String = (0..).flat_map(digits).take(REPORT_SIZE).collect();
    let scratch = Scratch::with(&[
        ("draft.txt", DRAFT),
        ("inbox/", ""),
        ("in/tides/dc.xml", DC),
        ("in/tides/MASTER/report.pdf", &report),
        ("in/tides/MASTER/empty.txt", ""),
        ("in/tides/MASTER/drafts/", ""),
        ("in/winds/dc.xml", DC),
        ("in/winds/MASTER/report.pdf", "west"),
        ("in/winds/MASTER/gusts.csv", "12"),
    ]);
    let line = format!("transfer in --to out --manifest draft.txt --container {container}");
    scratch.run(&line, 0);
    scratch
}

/// Creates another tool's package `out/KB-1`, whose one object `one` has files of these names.
pub fn with_foreign_package(names: &[&str]) -> Scratch {
    let scratch = Scratch::with(&[("inbox/", ""), ("out/KB-1/data/one/record.xml", "<r/>")]);
    let manifest = format!(
        "SubmissionManifestVersion: 1.0\n{DRAFT}DataSourceSystem: Other\n\
         MetadataFile: */record.xml\nMetadataSchema: dc\nDataEncoding: TXT\n"
    );
    scratch.write("out/KB-1/data/submission-manifest.txt", manifest);
    for name in names {
        scratch.write(&format!("out/KB-1/data/one/{name}"), name);
    }
    let mut lines = String::new();
    for (path, bytes) in scratch.tree("out/KB-1") {
        let path = path.replace('%', "%25");
        lines += &format!("{}  {path}\n", crate::scratch::md5(bytes));
    }
    scratch.write("out/KB-1/manifest-md5.txt", lines);
    let declaration = "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n";
    scratch.write("out/KB-1/bagit.txt", declaration);
    scratch
}

/// Asserts that `inbox` holds the package `name` and nothing else.
#[track_caller]
pub fn assert_arrived(scratch: &Scratch, name: &str) {
    assert_eq!(scratch.names("inbox"), [name]);
    let arrived = scratch.tree(&format!("inbox/{name}"));
    let original = scratch.tree(&format!("out/{name}"));
    assert_eq!(
        Vec::from_iter(arrived.keys()),
        Vec::from_iter(original.keys())
    );
    assert!(arrived == original, "the bytes differ");
}

/// Text that never repeats, so that pieces in the wrong order would show.
fn digits(number: u32) -> Vec<char> {
    format!("{number} ").chars().collect()
}
