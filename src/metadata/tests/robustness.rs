//! Very large records, and records that hold anything at all.

use proptest::prelude::*;

use super::*;

#[test]
fn twenty_thousand_files_authors_and_licences_are_all_kept() {
    const MANY: usize = 20_000;
    let names: Vec<_> = (0..MANY).map(|n| format!("8/{n}/terms.pdf")).collect();
    let urls: Vec<_> = names.iter().map(|name| format!("{HOST}/{name}")).collect();
    let authors: Vec<_> = names.iter().map(|name| ("value", name.as_str())).collect();
    let bitstreams: Vec<_> = names.iter().map(|name| bitstream(name)).collect();
    let first = xoai(
        &(nested("dc/contributor/author/none", &fields(&authors))
            + &bundles(&[("ORIGINAL", &bitstreams)])),
    );
    let second = oai_dc(
        &urls
            .iter()
            .flat_map(|url| [("identifier", url.as_str()), ("rights", url)])
            .collect::<Vec<_>>(),
    );

    let record = mapped(PLAIN_ID, &[&first, &second], &Mapping::default());
    assert_eq!(
        (
            record.files.len(),
            record.description.statements().len(),
            record.licenses.len()
        ),
        (MANY, MANY, MANY)
    );
}

#[test]
fn containers_within_containers_are_read_once_each() {
    let wrap = |inner: String, _| {
        let item = format!("<Item><Component><Resource>{inner}</Resource></Component></Item>");
        payload("DIDL", "urn:mpeg:mpeg21:2002:02-DIDL-NS", &item)
    };
    let nested = (0..24).fold(oai_dc(&[("title", "Tides")]), wrap);
    assert_eq!(record(PLAIN_ID, &nested).description.title(), Some("Tides"));
}

#[test]
fn a_payload_that_is_no_xml_is_an_error() {
    let error = read(PLAIN_ID, &["<dc>"], &Mapping::default()).unwrap_err();
    assert!(error.to_string().contains("not readable XML"));
}

/// One record of each format, with `text` wherever a value or an address can stand.
fn filled_with(text: &str) -> Vec<String> {
    let paths = [
        "dc/title/x",
        "dc/identifier/uri/x",
        "dc/identifier/urn/x",
        "dc/rights/x",
        "dc/embargo/x",
    ];
    let mut payloads = vec![
        xoai(
            &(xoai_values(&paths.map(|path| (path, text)))
                + &bundles(&[(text, &[bitstream(text)])])),
        ),
        oai_dc(
            &[
                "title",
                "identifier",
                "relation",
                "rights",
                "date",
                "description",
                "format",
            ]
            .map(|name| (name, text)),
        ),
        libraries::marc(&[
            "245 $aTides",
            "024 $aTides$2hdl",
            "506 $aTides$gTides",
            "856 $uTides$zTides",
        ]),
        research::openaire("<file>Tides</file><datacite:identifier>Tides</datacite:identifier>"),
        research::datacite(),
        research::dutch_didl(),
        dspace::ore(&["a"], &[("a", "Tides")]),
        dspace::mets(),
        libraries::xmetadiss(&["Tides"]),
        libraries::epicur(),
        libraries::digitised(&["MAX"]),
    ];
    for payload in &mut payloads[2..] {
        *payload = payload.replace("Tides", text).replace(HOST, text);
    }
    payloads
}

proptest! {
    #![proptest_config(crate::support::seeded())]

    #[test]
    fn any_values_give_a_clean_description(
        text in "(https://|ftp://|oai:|hdl:|urn:nbn:|doi\\.org|10\\.|2031-|/handle/|/bitstreams/|/article/view/|\\.pdf|%C3|[/:?#8 ßİ€a.-]){0,9}"
    ) {
        for payload in filled_with(&text) {
            let record = record(&text, &payload);
            let statements = record.description.statements();
            prop_assert!(statements.iter().all(|statement| !statement.value.is_empty() && statement.value.trim() == statement.value));
            prop_assert!(record.licenses.iter().chain(&record.handle).all(|value| !value.is_empty()));
        }
    }
}
