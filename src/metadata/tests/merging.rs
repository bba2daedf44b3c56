//! Several formats of one record, the choice among formats, and a config's own paths.

use super::dspace::{mets, ore};
use super::libraries::{epicur, xmetadiss};
use super::*;
use crate::metadata::rank;
use crate::support::xml::Path;

fn merged(payloads: &[&str]) -> Record {
    mapped(PLAIN_ID, payloads, &Mapping::default())
}

fn at(expression: &str) -> Vec<Path> {
    vec![Path::parse(expression).unwrap()]
}

#[test]
fn files_come_from_one_format_and_the_licence_from_another() {
    let dc = oai_dc(&[
        ("title", "Tides (print)"),
        ("creator", "Jo Roe"),
        ("subject", "Sea"),
        ("identifier", "10.5555/own"),
        ("identifier", &format!("{HOST}/bitstream/4711/8/1/a.pdf")),
        ("rights", CC_BY),
    ]);
    let record = merged(&[&ore(&["a.pdf"], &[("a.pdf", "ORIGINAL")]), &dc]);
    assert_eq!(paths(&record), ["/a.pdf"]);
    assert_eq!(record.licenses, [CC_BY]);
    let expected = [
        "dc:title=Tides",
        "dc:creator=Roe, Jo",
        "dc:identifier=http://hdl.handle.net/4711/8",
        "dc:identifier=10.5555/own",
        "dc:subject=Sea",
    ];
    assert_eq!(described(&record), expected);
}

#[test]
fn a_file_learns_its_checksum_from_a_later_format() {
    let record = merged(&[&ore(&["a.pdf", "b"], &[]), &mets()]);
    assert_eq!(paths(&record), ["/a.pdf", "/b"]);
    assert_eq!(
        (
            record.files[0].name.as_deref(),
            record.files[0].checksum.is_some()
        ),
        (Some("a.pdf"), true)
    );
}

#[test]
fn separate_files_replace_a_container() {
    let record = merged(&[&xmetadiss(&["a.pdf", "b.csv"]), &epicur()]);
    assert_eq!(paths(&record), ["/files/8/a.pdf", "/get/2"]);
    assert_eq!(record.description.title(), Some("Gezeiten"));
}

#[test]
fn an_item_whose_bundles_hold_no_content_gets_none_from_a_link() {
    let dc = oai_dc(&[("identifier", &format!("{HOST}/bitstreams/0a/download"))]);
    assert!(
        merged(&[
            &dc,
            &xoai(&bundles(&[("THUMBNAIL", &[bitstream("a.jpg")])]))
        ])
        .files
        .is_empty()
    );
    assert_eq!(merged(&[&dc, &xoai("")]).files.len(), 1);
}

#[test]
fn the_preferred_formats_doi_is_not_contested_by_a_later_one() {
    let [first, second] = ["10.5555/a", "10.5555/b"].map(|doi| oai_dc(&[("identifier", doi)]));
    assert_eq!(merged(&[&first, &second]).doi.as_deref(), Some("10.5555/a"));
}

#[test]
fn formats_with_checksums_and_files_rank_first() {
    let ranks = [
        rank("xoai", "http://www.lyncode.com/xoai"),
        rank("anything", "http://www.loc.gov/METS/"),
        rank("marc21", "https://www.loc.gov/standards/marcxml/"),
        rank("oai_dc", ""),
        rank(
            "XMetaDissPlus",
            "http://www.d-nb.de/standards/xmetadissplus/",
        ),
        rank("dim", "http://www.dspace.org/xmlns/dspace/dim"),
    ];
    assert!(
        ranks[0] == Some(0) && ranks.is_sorted_by(|a, b| a < b),
        "{ranks:?}"
    );
    assert_eq!(rank("dcat", "https://www.w3.org/ns/dcat"), None);
}

#[test]
fn an_unknown_format_is_an_error_unless_a_path_finds_something() {
    let item = payload(
        "work",
        "urn:example:own",
        &format!(r#"<name>Tides</name><terms>CC0</terms><a href="{HOST}/1"/><a href=""/>"#),
    );
    let vain = Mapping {
        title: at("heading"),
        ..Mapping::default()
    };
    let error = read(DSPACE_ID, &[&item], &vain).unwrap_err().to_string();
    assert!(
        ["<work>", "urn:example:own", "<mapping>"]
            .iter()
            .all(|part| error.contains(part)),
        "{error}"
    );

    let mapping = Mapping {
        title: at("name"),
        license: at("terms"),
        files: at("//a/@href"),
        ..Mapping::default()
    };
    let record = mapped(DSPACE_ID, &[&item], &mapping);
    assert_eq!(
        (record.description.title(), record.handle.as_deref()),
        (Some("Tides"), Some("4711/8"))
    );
    assert_eq!(paths(&record), ["/1", ""]);
    assert_eq!(record.licenses, ["CC0"]);
}

#[test]
fn paths_replace_only_what_they_find_and_files_keep_what_is_stated_of_them() {
    let values = [
        ("dc/title/en", "Tides"),
        ("dc/rights/en", CC_BY),
        ("local/name/en", "Ebb"),
        ("local/terms/en", "openAccess"),
    ];
    let item = xoai(
        &(xoai_values(&values)
            + &bundles(&[("ORIGINAL", &[bitstream("a.pdf"), bitstream("b.doc")])])),
    );
    let mapping = Mapping {
        title: at("//element[@name='name']//field"),
        license: at("//element[@name='terms']//field"),
        files: at("//field[@name='url'][ends-with(., '.pdf')]"),
        ..Mapping::default()
    };
    let record = mapped(DSPACE_ID, &[&item], &mapping);
    assert_eq!(described(&record), ["dc:title=Ebb"]);
    assert_eq!(record.licenses, [CC_BY]);
    assert_eq!(
        (paths(&record), record.files[0].name.as_deref()),
        (vec!["/a.pdf"], Some("a.pdf"))
    );
}

#[test]
fn no_handle_or_several_leave_the_record_without_until_a_path_says_which() {
    let item = oai_dc(&[
        ("identifier", "hdl:99/1"),
        ("identifier", "hdl:4711/8"),
        ("source", "doc/8"),
    ]);
    assert_eq!(record(PLAIN_ID, &item).handle, None);
    for (path, handle) in [
        ("identifier[contains(., '4711/')]", "4711/8"),
        ("source", "doc/8"),
    ] {
        let mapping = Mapping {
            identifier: at(path),
            ..Mapping::default()
        };
        assert_eq!(
            mapped(PLAIN_ID, &[&item], &mapping).handle.as_deref(),
            Some(handle)
        );
    }
}

#[test]
fn a_container_stays_if_the_links_are_fewer_than_its_files() {
    let dc = oai_dc(&[("identifier", &format!("{HOST}/a.pdf"))]);
    assert_eq!(
        paths(&merged(&[&dc, &xmetadiss(&["a.pdf", "b.csv"])])),
        ["/container/8"]
    );
}
