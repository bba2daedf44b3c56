//! What DSpace does to its values: escaping them twice, joining them, and working out access.

use jiff::civil::date;

use super::dspace::ore;
use super::*;
use crate::metadata::is_own_address;

fn dim(values: &[(&str, &str)]) -> String {
    let field = |(element, value): &(&str, &str)| {
        format!(r#"<field mdschema="dc" element="{element}">{value}</field>"#)
    };
    let inner: String = values.iter().map(field).collect();
    payload("dim", "http://www.dspace.org/xmlns/dspace/dim", &inner)
}

#[test]
fn a_second_round_of_escaping_changes_nothing_in_any_format() {
    let escape = |text: &str| {
        text.replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('\'', "&apos;")
    };
    let formats: [fn(&str) -> String; 3] = [
        |text| {
            xoai(&xoai_values(&[
                ("dc/title/en", text),
                ("dc/rights/en", text),
            ]))
        },
        |text| dim(&[("title", text), ("rights", text)]),
        |text| oai_dc(&[("title", text), ("rights", text)]),
    ];
    for format in formats {
        for text in ["© Roe's R&D", "© a < b &amp; c", "© R&amp;D"] {
            let once = record(DSPACE_ID, &format(&escape(text)));
            assert_eq!(once, record(DSPACE_ID, &format(&escape(&escape(text)))));
            assert_eq!(
                once.description.title(),
                Some(&*text.replace("R&amp;D", "R&D"))
            );
        }
    }
}

#[test]
fn an_entity_stays_in_file_names_on_other_platforms_and_beside_a_bare_apostrophe() {
    let title = ("dc/title/en", "On &amp;amp;");
    let values = xoai_values(&[title, ("dc/subject/en", "Roe's")]);
    assert_eq!(
        record(DSPACE_ID, &xoai(&values)).description.title(),
        Some("On &amp;")
    );
    let elsewhere = record(PLAIN_ID, &oai_dc(&[("title", title.1)]));
    assert_eq!(elsewhere.description.title(), Some("On &amp;"));
    let files = bundles(&[("ORIGINAL", &[bitstream("a&amp;amp;b")])]);
    assert_eq!(
        record(DSPACE_ID, &xoai(&files)).files[0].name.as_deref(),
        Some("a&amp;b")
    );
}

/// A record with this `status`, and one file for each of the `policies`.
fn with_access(status: &[(&str, &str)], policies: &[String]) -> Record {
    let files: Vec<_> = (1..)
        .zip(policies)
        .map(|(n, policy)| bitstream(&format!("{n}.pdf")) + policy)
        .collect();
    let status = nested("others/access-status", &fields(status));
    record(
        DSPACE_ID,
        &xoai(&(bundles(&[("ORIGINAL", &files)]) + &status)),
    )
}

fn policy(group: &str, start: &str) -> String {
    let policy = fields(&[("group", group), ("action", "READ"), ("start-date", start)]);
    nested("resourcePolicies/resourcePolicy", &policy)
}

#[test]
fn the_level_follows_the_policies_and_the_day() {
    let today = date(2030, 1, 1);
    let stale = with_access(&[("value", "embargo"), ("embargo", "2030-01-01")], &[]);
    assert_eq!(stale.access_level, None);
    assert_eq!(stale.computed_access.as_deref(), Some("embargo"));
    assert_eq!(stale.access_level_on(date(2029, 12, 31)), Some("embargo"));
    assert_eq!(stale.access_level_on(today), Some("open.access"));

    let drm = |text| fields(&[("drm", text)]);
    for (second, level) in [
        (policy("Anonymous", "2020-01-01"), "open.access"),
        (policy("Campus", ""), "restricted"),
        (nested("resourcePolicies", ""), "restricted"),
        (policy("Anonymous", "10000-01-01"), "embargo"),
        (drm("open access"), "open.access"),
        (drm("restricted access"), "restricted"),
        (drm("embargoed access|||2031-01-01"), "embargo"),
    ] {
        let record = with_access(
            &[("value", "open.access")],
            &[policy("Anonymous", ""), second],
        );
        assert_eq!(record.access_level_on(today), Some(level));
        if level == "embargo" {
            assert_eq!(record.embargo.unwrap().file.as_deref(), Some("2.pdf"));
        }
    }
}

#[test]
fn an_ended_embargo_is_open_in_the_records_own_vocabulary() {
    let item = oai_dc(&[
        ("rights", "info:eu-repo/semantics/embargoedAccess"),
        ("date", "info:eu-repo/date/embargoEnd/2020-01-01"),
    ]);
    assert_eq!(
        record(PLAIN_ID, &item).access_level_on(date(2030, 1, 1)),
        Some("info:eu-repo/semantics/openAccess")
    );
}

#[test]
fn the_licence_that_dspace_repeats_counts_only_without_another() {
    let cc = nested("others/cc", &fields(&[("uri", CC_BY)]));
    assert_eq!(record(DSPACE_ID, &xoai(&cc)).licenses, [CC_BY]);
    let own = xoai_values(&[("dc/rights/en", "CC BY")]);
    assert_eq!(record(DSPACE_ID, &xoai(&(own + &cc))).licenses, ["CC BY"]);
}

#[test]
fn values_that_mets_joins_are_apart_in_any_order_of_formats() {
    let dim = dim(&[
        ("title", "Tides"),
        ("rights", "Open Access"),
        ("title", "Ebbe und Flut"),
        ("rights", "CC BY"),
    ]);
    let mods = "<dmdSec><mdWrap><xmlData><m:titleInfo>Tides Ebbe und Flut</m:titleInfo>\
        <m:accessCondition>Open Access CC BY</m:accessCondition></xmlData></mdWrap></dmdSec>";
    let mets = payload("mets", "http://www.loc.gov/METS/", mods);
    let ore = ore(&["a.pdf"], &[("a.pdf", "ORIGINAL")]);
    let mut payloads = [&*dim, &mets, &ore];
    for turn in 0..6 {
        payloads.swap(turn % 2, turn % 2 + 1);
        let record = mapped(DSPACE_ID, &payloads, &Mapping::default());
        let titles: Vec<_> = record.description.values("dc:title").collect();
        assert_eq!(titles, ["Tides", "Ebbe und Flut"]);
        assert_eq!(record.licenses, ["CC BY"]);
        assert_eq!(paths(&record), ["/a.pdf"]);
    }
}

#[test]
fn a_publishers_link_is_not_the_items_file() {
    let theirs = "https://publisher.example/tides.pdf";
    let item = oai_dc(&[
        ("identifier", "http://hdl.handle.net/4711/8"),
        ("identifier", theirs),
    ]);
    let record = record(DSPACE_ID, &item);
    assert_eq!(record.files, []);
    assert_eq!(record.doubtful_links, [theirs]);
}

#[test]
fn an_items_own_addresses_are_known_at_any_resolver() {
    let page = format!("{HOST}/items/0a1b");
    let identifiers = ["http://hdl.handle.net/4711/8", &page, "doi:10.5555/Own"];
    let record = record(
        DSPACE_ID,
        &oai_dc(&identifiers.map(|value| ("identifier", value))),
    );
    assert_eq!(record.landing_page.as_ref(), Some(&page));
    for own in [
        &page,
        "hdl:4711/8",
        "https://new.example.org/handle/4711/8",
        "https://resolver.example/?id=10.5555%2Fown",
    ] {
        assert!(is_own_address(own, &record), "{own}");
    }
    for other in [
        "https://hdl.handle.net/14711/8",
        "https://repo.example.org/items/ffff",
        "Roe (2020), doi:10.5555/own",
    ] {
        assert!(!is_own_address(other, &record), "{other}");
    }
}
