//! Seeded changes to the METS of our own SIPs: those that Rosetta's schema refuses wherever they
//! are made, and those that only spell the same document differently.

use std::ops::Range;

use roxmltree::{Document, Node};

use crate::scratch::{Scratch, assert_contains};

const METS: &str = "content/ie1.xml";
/// The number of elements at which each kind of change is tried.
const PLACES_PER_CHANGE: usize = 12;

/// A range of the document, and the text that takes its place.
type Edit = (Range<usize>, String);
/// Returns the edit for an element, or `None` if the change does not apply to it.
type Change = fn(Node) -> Option<Edit>;

const REFUSED: [(&str, Change); 14] = [
    ("unknown attribute", |element| {
        Some(insert(after_name(element), r#" STATUS="new""#))
    }),
    ("unknown child", |element| {
        Some(insert(content_start(element)?, "<mets:remark/>"))
    }),
    ("child in another namespace", |element| {
        Some(insert(
            content_start(element)?,
            r#"<div xmlns="urn:other"/>"#,
        ))
    }),
    ("text between elements", |element| {
        Some(insert(
            element.first_element_child()?.range().start,
            "see below",
        ))
    }),
    ("required attribute removed", |element| {
        let attribute = attribute(element, &["ID", "id", "MDTYPE", "LOCTYPE", "FILEID"])?;
        Some((attribute.range(), String::new()))
    }),
    ("word outside its list", |element| {
        let attribute = attribute(element, &["id", "MDTYPE", "LOCTYPE"])?;
        Some(insert(attribute.range_value().end, "s"))
    }),
    ("div of another type", |element| {
        let attribute = attribute(named(element, &["div"])?, &["TYPE"])?;
        Some((attribute.range_value(), "file".into()))
    }),
    ("ID that is taken", |element| {
        let attribute = attribute(element, &["ID"]).filter(|id| id.value() != "ie-dmd")?;
        Some((attribute.range_value(), "ie-dmd".into()))
    }),
    ("ID that is no name", |element| {
        Some(insert(
            attribute(element, &["ID"])?.range_value().start,
            "7",
        ))
    }),
    ("reference to nothing", |element| {
        Some(insert(
            attribute(element, &["ADMID", "FILEID"])?.range_value().end,
            "x",
        ))
    }),
    ("doubled", |element| {
        let element = named(element, &["mdWrap", "xmlData", "section", "key", "fptr"])?;
        Some(insert(element.range().end, source_of(element)))
    }),
    ("emptied", |element| {
        let element = named(element, &["dmdSec", "fileGrp", "file", "structMap"])?;
        let children = element.first_child()?.range().start..element.last_child()?.range().end;
        Some((children, String::new()))
    }),
    ("swapped with the next kind", |element| {
        let next = element
            .next_sibling_element()
            .filter(|next| next.tag_name() != element.tag_name())?;
        Some((
            element.range().start..next.range().end,
            [source_of(next), source_of(element)].concat(),
        ))
    }),
    ("number with a sign", |element| {
        let is_number = matches!(element.attribute("id")?, "fileSizeBytes" | "RevisionNumber");
        is_number.then_some(insert(content_start(element)?, "+"))
    }),
];

const HARMLESS: [(&str, Change); 6] = [
    ("comment", |element| {
        Some(insert(content_start(element)?, "<!-- <mets:remark/> -->"))
    }),
    ("processing instruction", |element| {
        Some(insert(element.range().start, "<?editor fold?>"))
    }),
    ("space in the tag", |element| {
        Some(insert(after_name(element), "\r\n\t"))
    }),
    ("unused prefix", |element| {
        Some(insert(after_name(element), r#" xmlns:other="urn:other""#))
    }),
    ("hint at a schema", |element| {
        let hint = r#" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:schemaLocation="urn:a a.xsd""#;
        Some(insert(after_name(element), hint))
    }),
    ("character data", |element| {
        let text = named(element, &["key"])?.first_child()?;
        Some((text.range(), format!("<![CDATA[{}]]>", text.text()?)))
    }),
];

fn insert(position: usize, text: &str) -> Edit {
    (position..position, text.to_owned())
}

fn source_of<'a>(element: Node<'_, 'a>) -> &'a str {
    &element.document().input_text()[element.range()]
}

fn after_name(element: Node) -> usize {
    element.range().start + source_of(element).find([' ', '>', '/']).unwrap()
}

fn content_start(element: Node) -> Option<usize> {
    Some(element.first_child()?.range().start)
}

fn named<'a, 'input>(element: Node<'a, 'input>, names: &[&str]) -> Option<Node<'a, 'input>> {
    names
        .contains(&element.tag_name().name())
        .then_some(element)
}

fn attribute<'a, 'input>(
    element: Node<'a, 'input>,
    names: &[&str],
) -> Option<roxmltree::Attribute<'a, 'input>> {
    element
        .attributes()
        .find(|attribute| names.contains(&attribute.name()))
}

/// Whether the schema has a rule for the children of `element`, which it has not in a record.
fn has_strict_rule(element: Node) -> bool {
    let is_rosettas = |node: Node| {
        node.tag_name()
            .namespace()
            .is_some_and(|uri| uri.contains("exlibrisgroup"))
    };
    is_rosettas(element) && element.first_element_child().is_none_or(is_rosettas)
}

fn packed_example() -> Scratch {
    let scratch = Scratch::with_full_example();
    scratch.run("pack in --to sips --catalogue K10 --access-policy 7", 0);
    scratch
}

/// Verifies one copy of the SIP for each change at each chosen place, and returns the reports.
fn verify_changed(changes: &[(&str, Change)]) -> Vec<serde_json::Value> {
    let scratch = packed_example();
    let files = scratch.tree("sips/tides");
    let mets = scratch.read(&format!("sips/tides/{METS}"));
    let document = Document::parse(&mets).unwrap();
    let mut random = fastrand::Rng::with_seed(14);
    for (name, change) in changes {
        let elements = document.descendants().filter(|node| has_strict_rule(*node));
        let mut edits: Vec<_> = elements.filter_map(change).collect();
        assert!(!edits.is_empty(), "{name} applies nowhere");
        random.shuffle(&mut edits);
        for (number, (range, text)) in edits.into_iter().take(PLACES_PER_CHANGE).enumerate() {
            let folder = format!("changed/{name} at byte {} ({number})", range.start);
            for (path, bytes) in &files {
                scratch.write(&format!("{folder}/{path}"), bytes);
            }
            let mut changed = mets.clone();
            changed.replace_range(range, &text);
            scratch.write(&format!("{folder}/{METS}"), changed);
        }
    }
    let output = scratch.command("verify changed --json").output().unwrap();
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn each_refused_change_is_reported_as_a_fault_against_the_schema() {
    let reports = verify_changed(&REFUSED);
    assert!(reports.len() > 100);
    for report in reports {
        let is_violation = |finding: &serde_json::Value| {
            finding["severity"] == "error"
                && finding["path"] == METS
                && finding["message"]
                    .as_str()
                    .unwrap()
                    .contains("breaks Rosetta's schema")
        };
        let findings = report["findings"].as_array().unwrap();
        assert!(findings.iter().any(is_violation), "{report:#}");
    }
}

#[test]
fn no_harmless_change_gives_a_finding() {
    let reports = verify_changed(&HARMLESS);
    assert!(reports.len() > 50);
    for report in reports {
        assert_eq!(report["findings"], serde_json::json!([]), "{report:#}");
        assert_eq!(report["schema_validated"], true);
    }
}

#[test]
fn the_namespace_of_the_library_of_congress_is_judged_alike() {
    let scratch = packed_example();
    let path = format!("sips/tides/{METS}");
    scratch.edit(
        &path,
        "http://www.exlibrisgroup.com/xsd/dps/rosettaMets",
        "http://www.loc.gov/METS/",
    );
    scratch.assert_findings("sips", &[]);
    scratch.edit(&path, "<mets:mets ", r#"<mets:mets OBJID="1" "#);
    assert_contains(
        &scratch.run("verify sips", 1),
        &["line 2 breaks Rosetta's schema: <mets> may not have the attribute OBJID"],
    );
}

#[test]
fn a_misspelt_key_gets_a_suggestion_and_a_flood_of_faults_is_cut_short() {
    let scratch = packed_example();
    let keys = r#"<key id="Status"/>"#.repeat(60);
    scratch.edit(
        &format!("sips/tides/{METS}"),
        "<record>",
        &format!("<record>{keys}"),
    );
    assert_contains(
        &scratch.run("verify sips", 1),
        &["(did you mean status?)", "in 10 more places"],
    );
}

#[test]
fn xml_that_is_not_well_formed_is_refused() {
    for (old, new) in [
        (r#"LABEL="Table"#, r#"LABEL="<Table"#),
        (r#"LABEL="Table"#, r#"LABEL="&#1;Table"#),
        (">ACTIVE<", ">]]><"),
        ("<mets:fileSec>", "<!-- a -- b --><mets:fileSec>"),
        ("</mets:mets>", "</mets:mets>&amp;"),
        ("<dc:title", "<dc:1/><dc:title"),
    ] {
        let scratch = packed_example();
        scratch.edit(&format!("sips/tides/{METS}"), old, new);
        assert_contains(
            &scratch.run("verify sips", 1),
            &["error [unreadable] content/ie1.xml"],
        );
    }
}
