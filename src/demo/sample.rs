//! The demo's invented holdings: what a small university repository has, flaws included.

use super::{File, Holdings, Item};

/// The title, the type and the year of each work.
const WORKS: [(&str, &str, &str); 11] = [
    (
        "Sediment transport in tidal inlets",
        "doctoralThesis",
        "2019",
    ),
    (
        "Ermüdung geschweißter Knoten in Offshore-Tragwerken",
        "doctoralThesis",
        "2020",
    ),
    (
        "Street trees and summer heat: a survey of 40 districts",
        "article",
        "2021",
    ),
    (
        "A frequency comb for the teaching laboratory",
        "conferenceObject",
        "2021",
    ),
    (
        "Jahresbericht des Instituts für Bodenkunde",
        "report",
        "2022",
    ),
    ("Peat soils after rewetting", "article", "2022"),
    (
        "Lecture notes on numerical linear algebra",
        "lecture",
        "2018",
    ),
    ("Wear of coated milling tools", "masterThesis", "2023"),
    (
        "Groundwater levels 1990 to 2020 (superseded)",
        "dataset",
        "2021",
    ),
    (
        "Additive manufacturing of turbine seals",
        "doctoralThesis",
        "2024",
    ),
    ("Digital editions & their readers", "bookPart", "2024"),
];

const AUTHOR: &str = "Example University, Faculty of Engineering";
const ABSTRACT: &str = "An invented work that exists only to be harvested.";
const DEPOSIT_LICENSE: &[u8] = b"The author lets the library distribute this work.\n";
const MEASUREMENTS: &[u8] = b"station,depth_m,value\nA,0.5,12.1\nB,1.5,9.4\n";
const DRAWING: &str = concat!(
    r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 90 60">"#,
    r#"<path d="M5 50h80M15 10l30 40 30-40" fill="none" stroke="black"/></svg>"#,
);

/// Eleven items. One has no licence, one no content, one is deleted and one is under embargo.
pub fn sample() -> Holdings {
    let mut holdings = Holdings::default();
    for (number, (title, kind, year)) in (1..).zip(WORKS) {
        let files = usual_files(&format!("{kind}-{year}.pdf"), title);
        let language = if matches!(number, 2 | 5) {
            "ger"
        } else {
            "eng"
        };
        let mut item = Item::new(number, title, files)
            .with("contributor.author", AUTHOR)
            .with("date.issued", year)
            .with("description.abstract", ABSTRACT)
            .with("identifier.doi", &format!("10.5555/demo.{number}"))
            .with("language.iso", language)
            .with("publisher", "Example University")
            .with("rights.accessRights", "openAccess")
            .with("type", kind);
        match number {
            1 | 3 | 6 => item.files.push(File::new("measurements.csv", MEASUREMENTS)),
            2 => item.files.extend([
                File::new("Anhang (Prüfprotokolle).pdf", pdf("Anhang")),
                File::new("Knoten.svg", DRAWING.as_bytes()),
            ]),
            7 => item.set("rights.uri", None),
            8 => item.files.retain(|file| file.bundle == "LICENSE"),
            9 => item.deleted = true,
            10 => item.set("date.embargoEnd", Some("2099-01-01")),
            _ => {}
        }
        holdings.items.insert(number, item);
    }
    holdings
}

/// A PDF, and the two files that DSpace adds to it: its extracted text and the deposit licence.
fn usual_files(name: &str, title: &str) -> Vec<File> {
    let mut extracted_text = File::new(&format!("{name}.txt"), title.as_bytes());
    extracted_text.bundle = "TEXT";
    let mut license = File::new("license.txt", DEPOSIT_LICENSE);
    license.bundle = "LICENSE";
    vec![File::new(name, pdf(title)), extracted_text, license]
}

/// A valid PDF of one page with this line of text.
pub fn pdf(line: &str) -> Vec<u8> {
    let text: String = line
        .chars()
        .map(|c| format!("{:02X}", u8::try_from(c).unwrap_or(b'?')))
        .collect();
    let content = format!("BT /F 16 Tf 60 760 Td <{text}> Tj ET");
    let objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R\
         /Resources<</Font<</F 5 0 R>>>>>>",
        &format!(
            "<</Length {}>>\nstream\n{content}\nendstream",
            content.len()
        ),
        "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>",
    ];
    let mut file = String::from("%PDF-1.4\n");
    let mut table = String::from("xref\n0 6\n0000000000 65535 f \n");
    for (number, object) in (1..).zip(objects) {
        table += &format!("{:010} 00000 n \n", file.len());
        file += &format!("{number} 0 obj\n{object}\nendobj\n");
    }
    format!(
        "{file}{table}trailer\n<</Size 6/Root 1 0 R>>\nstartxref\n{}\n%%EOF\n",
        file.len()
    )
    .into()
}
