//! Covers, programmes and smaller copies, and payloads that depart from their format.

use super::*;

/// The files of a Dublin Core record of this type, whose identifiers are these `links`.
fn files(kind: &str, links: &[&str]) -> Vec<String> {
    let urls: Vec<_> = links.iter().map(|path| format!("{HOST}{path}")).collect();
    let mut elements = vec![("type", kind)];
    elements.extend(urls.iter().map(|url| ("identifier", url.as_str())));
    let record = record(PLAIN_ID, &oai_dc(&elements));
    assert_eq!(
        record.files.len() + record.doubtful_links.len(),
        links.len()
    );
    paths(&record).into_iter().map(String::from).collect()
}

#[test]
fn a_picture_is_the_work_unless_its_type_or_address_speaks_against_it() {
    for (kind, link) in [
        ("Article", "/img/8.jpg"),
        ("Moving Image", "/img/8.jpg"),
        ("", "/portadas/8.png"),
        ("Photograph", "/img/8_thumb.jpg"),
    ] {
        assert_eq!(files(kind, &[link]), [""; 0], "{kind} {link}");
    }
    for (kind, link) in [
        ("Fotografie", "/img/8.jpg"),
        ("Map", "/img/land_cover.jpg"),
        ("", "/img/8.jpg"),
        ("Text", "/files/original/8.jpg"),
    ] {
        assert_eq!(files(kind, &[link]), [link]);
    }
}

#[test]
fn beside_a_document_a_figure_is_a_supplement_and_a_cover_is_not() {
    assert_eq!(
        files(
            "Article",
            &["/a/paper.pdf", "/a/figure.png", "/a/cover.png"]
        ),
        ["/a/paper.pdf", "/a/figure.png"]
    );
}

#[test]
fn a_picture_is_taken_in_its_largest_size() {
    let links = [
        "/files/medium/a.jpg",
        "/files/original/a.tif",
        "/files/medium/b.jpg",
    ];
    assert_eq!(files("Image", &links), links[1..]);
}

#[test]
fn a_label_counts_if_it_names_an_accessory_and_nothing_else() {
    let is_file = |title, label| {
        let inner = format!(
            r#"<titleInfo>{title}</titleInfo><location><url displayLabel="{label}">{HOST}/a.pdf</url></location>"#
        );
        !record(
            PLAIN_ID,
            &payload("mods", "http://www.loc.gov/mods/v3", &inner),
        )
        .files
        .is_empty()
    };
    for label in [
        "Workshop programme",
        "Tagungsprogramm",
        "Front cover",
        "Table of contents",
    ] {
        assert!(!is_file("Tides", label), "{label}");
    }
    for label in ["Full text", "Land cover map", "Program evaluation report"] {
        assert!(is_file("Tides", label), "{label}");
    }
    assert!(is_file(
        "Tides 2020: workshop programme",
        "Workshop programme"
    ));
}

#[test]
fn a_digitised_page_is_taken_once_and_never_lost() {
    let taken = |groups: &[(&str, &[&str])]| {
        let mut inner = String::new();
        for (name, files) in groups {
            let file = |file| format!(r#"<file><FLocat xlink:href="{HOST}/{file}"/></file>"#);
            let files: String = files.iter().map(file).collect();
            inner += &format!(r#"<fileGrp USE="{name}">{files}</fileGrp>"#);
        }
        let mets = payload(
            "mets",
            "http://www.loc.gov/METS/",
            &format!("<fileSec>{inner}</fileSec>"),
        );
        paths(&record(PLAIN_ID, &mets)).join(" ")
    };
    assert_eq!(
        taken(&[("ORIGINAL", &["1.tif"]), ("MAX", &["1.jpg"])]),
        "/1.tif"
    );
    assert_eq!(
        taken(&[("ORIGINAL", &["a.pdf"]), ("MAX", &["1.jpg"])]),
        "/a.pdf /1.jpg"
    );
    assert_eq!(
        taken(&[("ORIGINAL", &["1.tif"]), ("MAX", &["1.jpg", "2.jpg"])]),
        "/1.tif /1.jpg /2.jpg"
    );
    assert_eq!(
        taken(&[
            ("pdf document", &["a"]),
            ("master image", &["b"]),
            ("reference image", &["c"])
        ]),
        "/a /b"
    );
}

#[test]
fn known_elements_are_read_under_other_roots_and_namespaces() {
    let terms = format!("{HOST}/p/4");
    let datacite = format!(
        r#"<datacite:resource><datacite:title>Tides</datacite:title>
           <datacite:rights rightsURI="{terms}"/></datacite:resource>"#
    );
    let own = format!("<title>Tides</title><license>{terms}</license>");
    for item in [
        payload(
            "oai_datacite",
            "http://schema.datacite.org/oai/oai-1.1/",
            &datacite,
        ),
        payload(
            "item",
            "urn:example:own",
            &format!("<dc:title>Tides</dc:title><x:license_ref>{terms}</x:license_ref>"),
        ),
        payload("dc", "urn:example:own", &own),
        payload("dc", "http://www.openarchives.org/OAI/2.0/oai_dc/", &own),
    ] {
        let record = record(PLAIN_ID, &item);
        assert_eq!(record.description.title(), Some("Tides"));
        assert_eq!(record.licenses, [&*terms]);
    }
}
