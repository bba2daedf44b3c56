//! oai_dc, platform by platform.

use jiff::civil::date;

use super::*;

/// A record whose values that start with `/` are addresses at [`HOST`].
fn dc(oai_identifier: &str, elements: &[(&str, &str)]) -> Record {
    let values: Vec<_> = elements
        .iter()
        .map(|(_, value)| format!("{}{value}", if value.starts_with('/') { HOST } else { "" }))
        .collect();
    let elements: Vec<_> = elements
        .iter()
        .zip(&values)
        .map(|((name, _), value)| (*name, value.as_str()))
        .collect();
    record(oai_identifier, &oai_dc(&elements))
}

#[test]
fn dspace_gives_no_file_and_its_stamps_are_no_dates() {
    let record = dc(
        DSPACE_ID,
        &[
            ("title", "Tides"),
            ("date", "2024-03-01T10:00:00Z"),
            ("date", "2021"),
            (
                "description",
                "Made available in DSpace on 2024-03-01T10:00:00Z (GMT).",
            ),
            (
                "relation",
                "https://repo.example.org/bitstream/4711/9/1/cited.pdf",
            ),
            ("rights", "info:eu-repo/semantics/openAccess"),
        ],
    );
    let expected = [
        "dc:title=Tides",
        "dc:date=2021",
        "dc:relation=https://repo.example.org/bitstream/4711/9/1/cited.pdf",
    ];
    assert_eq!(described(&record), expected);
    assert!(record.files.is_empty() && record.licenses.is_empty());
}

#[test]
fn dspace_7_links_are_files_without_names() {
    let record = dc(
        DSPACE_ID,
        &[
            ("identifier", "/items/0a1b"),
            ("identifier", "/bitstreams/2c3d/download"),
        ],
    );
    assert_eq!(paths(&record), ["/bitstreams/2c3d/download"]);
    assert_eq!(record.files[0].name, None);
}

#[test]
fn eprints_documents_are_files_whatever_their_names() {
    let record = dc(
        PLAIN_ID,
        &[
            ("relation", "/8/"),
            ("identifier", "/8/1/paper.pdf"),
            ("identifier", "/8/2/README"),
            ("identifier", "/8/3/survey.html"),
            ("identifier", "/8/1.hassmallThumbnailVersion/paper.pdf"),
            (
                "identifier",
                "Roe, Jo (2021) Tides. https://publisher.example/tides.pdf",
            ),
            ("relation", "/8/4/data.csv"),
            ("relation", "/9/1/cited.pdf"),
            ("relation", "https://publisher.example/8/1/tides.pdf"),
            ("relation", "10.1000/publishers"),
        ],
    );
    assert_eq!(
        paths(&record),
        [
            "/8/1/paper.pdf",
            "/8/2/README",
            "/8/3/survey.html",
            "/8/4/data.csv"
        ]
    );
    assert_eq!((record.handle, record.doi), (None, None));
}

#[test]
fn opus_lists_its_files_beside_its_front_door_and_urn() {
    let record = dc(
        PLAIN_ID,
        &[
            ("identifier", "/frontdoor/index/index/docId/8"),
            ("identifier", "urn:nbn:de:0-8"),
            ("identifier", "https://nbn-resolving.org/urn:nbn:de:0-8"),
            ("identifier", "/files/8/thesis.pdf"),
            ("identifier", "/files/8/model.stl"),
        ],
    );
    assert_eq!(
        paths(&record),
        ["/files/8/thesis.pdf", "/files/8/model.stl"]
    );
    assert_eq!(record.urn.as_deref(), Some("urn:nbn:de:0-8"));
}

#[test]
fn ojs_galleys_are_downloaded_and_cited_articles_are_not() {
    let record = dc(
        "oai:journal.example.org:article/8",
        &[
            ("format", "application/pdf"),
            ("format", "text/html"),
            ("identifier", "/j/en/article/view/8"),
            ("relation", "/j/article/view/8/20"),
            ("relation", "/j/en/article/view/8/21"),
            ("relation", "/j/article/view/3/5"),
        ],
    );
    assert_eq!(
        paths(&record),
        ["/j/article/download/8/20", "/j/en/article/download/8/21"]
    );
    assert_eq!(record.files[1].media_type.as_deref(), Some("text/html"));
    assert_eq!(record.handle, None);
}

#[test]
fn digital_commons_escapes_its_link_twice() {
    let record = dc(
        PLAIN_ID,
        &[
            ("date", "2004-12-14T08:00:00Z"),
            ("description", "/law/1008/thumbnail.jpg"),
            (
                "identifier",
                "/cgi/viewcontent.cgi?article=1008&amp;amp;context=law",
            ),
        ],
    );
    assert_eq!(
        paths(&record),
        ["/cgi/viewcontent.cgi?article=1008&context=law"]
    );
    assert_eq!(described(&record), ["dc:date=2004-12-14T08:00:00Z"]);
}

#[test]
fn hals_second_address_counts_only_without_the_first() {
    let links = [
        ("identifier", "/hal-08"),
        ("identifier", "/hal-08v2/document"),
        ("identifier", "/hal-08/file/a.pdf"),
    ];
    assert_eq!(
        paths(&dc("oai:HAL:hal-08v2", &links)),
        ["/hal-08/file/a.pdf"]
    );
    assert_eq!(
        paths(&dc("oai:HAL:hal-08v2", &links[..2])),
        ["/hal-08v2/document"]
    );
}

#[test]
fn librecat_has_nameless_files_and_states_its_embargo_as_a_date() {
    let record = dc(
        PLAIN_ID,
        &[
            ("date", "info:eu-repo/date/embargoEnd/2031-03-01"),
            ("identifier", "/publication/8"),
            ("identifier", "http://hdl.handle.net/4711/LU-8"),
            ("identifier", "/publication/8/file/9"),
        ],
    );
    assert_eq!(paths(&record), ["/publication/8/file/9"]);
    assert_eq!(
        (record.handle.as_deref(), embargo_day(&record)),
        (Some("4711/LU-8"), Some(date(2031, 3, 1)))
    );
    assert_eq!(record.description.values("dc:date").count(), 0);
}

#[test]
fn on_any_platform_an_odd_file_below_the_page_or_on_ftp_is_not_passed_over() {
    let links = [
        "/work/x8",
        "/work/x8/model.blend",
        "/work/x8/index.html",
        "ftp://ftp.example.org/data.zip",
    ];
    let record = dc(PLAIN_ID, &links.map(|link| ("identifier", link)));
    assert_eq!(
        paths(&record),
        ["/work/x8/model.blend", "ftp://ftp.example.org/data.zip"]
    );
}

#[test]
fn openaire_elements_inside_oai_dc_are_read_and_others_are_not() {
    let inner = format!(
        r#"<x:title>Not this</x:title><datacite:title>Tides</datacite:title>
           <o:licenseCondition xmlns:o="https://schemas.example/openaire4/oaire.xsd" uri="{CC_BY}">n/a</o:licenseCondition>"#
    );
    let record = record(
        PLAIN_ID,
        &payload("dc", "http://www.openarchives.org/OAI/2.0/oai_dc/", &inner),
    );
    assert_eq!(described(&record), ["dc:title=Tides"]);
    assert_eq!(record.licenses, [CC_BY]);
}

#[test]
fn qualified_dublin_core_keeps_its_refinements() {
    let inner = "<dcterms:title>Tides</dcterms:title><dc:date.created>2020</dc:date.created>\
        <dcterms:modified>2024-01-01</dcterms:modified><dcterms:license>ODbL</dcterms:license>";
    let record = record(
        PLAIN_ID,
        &payload("qualifieddc", "http://dspace.org/qualifieddc/", inner),
    );
    assert_eq!(
        described(&record),
        ["dc:title=Tides", "dcterms:created=2020"]
    );
    assert_eq!(record.licenses, ["ODbL"]);
}

#[test]
fn ojs_2_supplements_follow_the_galleys() {
    let record = dc(
        "oai:journal.example.org:article/8",
        &[
            ("format", "text/html"),
            ("identifier", "/j/article/view/8"),
            ("relation", "/j/article/view/8/20"),
            ("relation", "/j/article/downloadSuppFile/8/4"),
            ("relation", "/j/article/downloadSuppFile/3/1"),
        ],
    );
    assert_eq!(
        paths(&record),
        [
            "/j/article/download/8/20",
            "/j/article/downloadSuppFile/8/4"
        ]
    );
    assert_eq!(record.files[0].media_type.as_deref(), Some("text/html"));
}

#[test]
fn a_deposited_file_is_no_preview_whatever_its_name() {
    let links = [
        "/files/8/preview.png",
        "/files/8/scan.pdf.txt",
        "/files/8/README",
    ];
    assert_eq!(
        paths(&dc("oai:opus:8", &links.map(|link| ("identifier", link)))),
        links
    );
}

#[test]
fn an_unknown_kind_of_file_beside_a_known_one_is_a_supplement() {
    let links = [
        "/store/a.pdf",
        "/store/b.blend",
        "/show.php",
        "/work/8.v2",
        "https://other.example/j.tide",
    ];
    assert_eq!(
        paths(&dc(PLAIN_ID, &links.map(|link| ("identifier", link)))),
        links[..2]
    );
}

#[test]
fn digital_commons_qualifies_as_dspace_does_and_its_slips_are_no_values() {
    let record = dc(
        PLAIN_ID,
        &[
            ("rights.holder", "The Press"),
            ("contributor", "ARRAY(0x7f01ab)"),
        ],
    );
    assert_eq!(described(&record), ["dcterms:rightsHolder=The Press"]);
    assert!(record.licenses.is_empty());
}

#[test]
fn ojs_2_supplements_without_the_article_are_no_content() {
    let links = [
        ("identifier", "/j/article/view/8"),
        ("relation", "/j/article/downloadSuppFile/8/4"),
    ];
    assert_eq!(dc("oai:journal.example.org:article/8", &links).files, []);
}
