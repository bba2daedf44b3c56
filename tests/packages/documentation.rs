//! The folder `submissionDocumentation` stays with its object through `pack` and `transfer`.

use crate::bags::bag;
use crate::rosetta::logbook;
use crate::scratch::{DC, FORMATS, Scratch};
use crate::transfer::{DRAFT, layouts_and_containers};

const LETTER: &str = "submissionDocumentation/letters/gift.txt";

fn with_documentation() -> Scratch {
    Scratch::with(&[
        ("draft.txt", DRAFT),
        ("in/o/dc.xml", DC),
        ("in/o/MASTER/a.pdf", "content"),
        (&format!("in/o/{LETTER}"), "Dear archive"),
        ("in/o/submissionDocumentation/scanner.xml", "<scanner/>"),
        ("in/p/MASTER/b.pdf", "other"),
    ])
}

#[test]
fn every_format_keeps_it_apart_from_the_content() {
    for format in FORMATS {
        let scratch = with_documentation();
        scratch.run(&format!("pack in --to first --format {format}"), 0);
        scratch.assert_findings("first", &[]);
        scratch.run("pack first --to tib --format tib", 0);
        assert_eq!(
            scratch.tree("tib/o/submissionDocumentation"),
            scratch.tree("in/o/submissionDocumentation")
        );
        assert_eq!(scratch.names("tib/o/MASTER"), ["a.pdf", "a.pdf.md5"]);
    }
}

#[test]
fn every_layout_has_it_as_a_folder_and_gives_it_back() {
    for (layout, container) in layouts_and_containers() {
        let scratch = with_documentation();
        scratch.run("pack in --to sips", 0);
        scratch.run(&format!("transfer sips --to out --manifest draft.txt --layout {layout} --container {container}"), 0);
        scratch.assert_findings("out", &[]);
        let path = match layout {
            "flat" => "submissionDocumentation/o/letters/gift.txt".to_owned(),
            _ => format!("o/{LETTER}"),
        };
        if container == "bag" && layout != "zip" {
            assert_eq!(
                scratch.read(&format!("out/KB-1/data/{path}")),
                "Dear archive"
            );
        }
        scratch.run("pack out --to back --format tib", 0);
        assert_eq!(scratch.read(&format!("back/o/{LETTER}")), "Dear archive");
    }
}

#[test]
fn it_is_found_in_the_bags_and_sips_of_other_tools() {
    for parent in ["", "data/", "meta/"] {
        let scratch = bag(
            "1.0",
            "",
            &[
                ("data/a", "a"),
                (&format!("{parent}{LETTER}"), "Dear archive"),
            ],
        );
        scratch.run("pack bag --to out --format bagit", 0);
        assert_eq!(scratch.names("out/bag/data"), ["a"]);
        assert_eq!(
            scratch.read(&format!("out/bag/meta/{LETTER}")),
            "Dear archive"
        );
    }
    let scratch = logbook();
    scratch.write(&format!("log/{LETTER}"), "Dear archive");
    scratch.run("pack log --to out --format tib", 0);
    assert_eq!(scratch.read(&format!("out/log/{LETTER}")), "Dear archive");
}

#[test]
fn content_of_that_name_stays_content_in_a_transfer_package() {
    let scratch = Scratch::with(&[
        ("draft.txt", DRAFT),
        (&format!("o/MASTER/{LETTER}"), "content"),
    ]);
    scratch.run("transfer o --to out --manifest draft.txt", 0);
    scratch.run("pack out --to back --format tib", 0);
    assert_eq!(scratch.read(&format!("back/o/MASTER/{LETTER}")), "content");
}
