//! xoai, dim, ORE, METS and stock DIDL.

use jiff::civil::date;

use super::*;
use crate::metadata::FileLink;
use crate::support::fixity::{Algorithm, Checksum};

#[test]
fn xoai_fields_become_qualified_dublin_core() {
    let values = xoai_values(&[
        ("dc/title/alternative/en_US", "Ebb and flow"),
        ("dc/contributor/author/none", "Roe, Jo"),
        ("dc/contributor/author/none", "Doe, Al"),
        ("dc/contributor/advisor/none", "Poe, Em"),
        ("dc/date/issued/none", "2021"),
        ("dc/description/abstract/de", "Über\n  Wasser"),
        ("dc/identifier/isbn/none", "978-3-16-148410-0"),
        ("dc/identifier/uri/none", "https://doi.org/10.5555/Own"),
        ("dc/identifier/urn/none", "urn:nbn:de:0-8"),
        ("dc/relation/doi/none", "10.1000/cited"),
        ("dc/relation/ispartofseries/none", "Reports; 3"),
        ("dc/language/iso/none", "ger"),
        ("dc/subject/ddc/none", "550"),
        ("dc/type/none", "Report"),
        ("dc/rights/license/none", "CC BY 4.0"),
        ("dc/rights/uri/none", CC_BY),
        ("dcterms/accessRights/none", "openAccess"),
        ("dc/title/de_DE", "Ebbe und Flut"),
    ]);
    let record = record(DSPACE_ID, &xoai(&values));
    let expected = [
        "dc:title=Ebbe und Flut",
        "dc:contributor=Poe, Em",
        "dc:creator=Roe, Jo",
        "dc:creator=Doe, Al",
        "dc:identifier=ISBN 978-3-16-148410-0",
        "dc:identifier=https://doi.org/10.5555/Own",
        "dc:identifier=urn:nbn:de:0-8",
        "dc:language=ger",
        "dc:relation=10.1000/cited",
        "dc:subject=550",
        "dc:type=Report",
        "dcterms:abstract=Über Wasser",
        "dcterms:alternative=Ebb and flow",
        "dcterms:isPartOf=Reports; 3",
        "dcterms:issued=2021",
    ];
    assert_eq!(described(&record), expected);
    assert_eq!(
        record.description.statements()[0].language.as_deref(),
        Some("de-DE")
    );
    assert_eq!(
        (record.doi.as_deref(), record.urn.as_deref()),
        (Some("10.5555/own"), Some("urn:nbn:de:0-8"))
    );
    assert_eq!(record.licenses, ["CC BY 4.0", CC_BY]);
    assert_eq!(record.access_level.as_deref(), Some("openAccess"));
}

#[test]
fn an_alternative_title_or_a_deposit_licence_completes_no_record() {
    let inner = xoai_values(&[
        ("dc/title/alternative/en", "Other"),
        ("dc/rights/holder/none", "The University"),
    ]) + &nested("license", &fields(&[("bin", "Q0MgQlk=")]));
    let record = record(DSPACE_ID, &xoai(&inner));
    assert_eq!(
        (record.description.title(), record.licenses.len()),
        (None, 0)
    );
}

#[test]
fn a_restamped_moved_or_reordered_record_has_the_same_description() {
    let version = |identifier: &str, stamp: &str, host: &str, reversed: bool| {
        let url = format!("{host}/a.pdf");
        let mut values = vec![
            ("dc/title/en", "Tides"),
            ("dc/type/none", "Report"),
            ("dc/date/updated/none", stamp),
            ("dc/description/provenance/en", stamp),
            ("dcterms/modified/none", stamp),
            ("local/citations/none", stamp),
            ("dc/identifier/other/none", identifier),
            ("dc/relation/uri/none", &url),
        ];
        if reversed {
            values.reverse();
        }
        let inner = xoai_values(&values)
            + &bundles(&[("ORIGINAL", &[fields(&[("url", &url)])])])
            + &nested(
                "others",
                &fields(&[("identifier", identifier), ("lastModifyDate", stamp)]),
            );
        record(identifier, &xoai(&inner)).description
    };
    let before = version(DSPACE_ID, "2020-01-01", HOST, false);
    assert_eq!(before.statements().len(), 2);
    assert_eq!(
        before,
        version(
            "oai:new.example.org:4711/8",
            "2024-05-05",
            "https://new.example.org",
            true
        )
    );
}

#[test]
fn the_handle_of_xoai_is_taken_verbatim() {
    for handle in ["1/2", "1/../x y", "odd"] {
        let inner = xoai_values(&[("dc/identifier/uri/none", "http://hdl.handle.net/9/9")])
            + &nested("others", &fields(&[("handle", handle)]));
        assert_eq!(
            record(DSPACE_ID, &xoai(&inner)).handle.as_deref(),
            Some(handle)
        );
    }
}

#[test]
fn a_tombstone_has_the_handle_of_its_identifier() {
    let record = mapped(DSPACE_ID, &[], &Mapping::default());
    assert_eq!(
        record,
        Record {
            handle: Some("4711/8".into()),
            ..Record::default()
        }
    );
}

#[test]
fn stated_size_and_checksum_are_kept_and_malformed_ones_are_unstated() {
    let url = format!("{HOST}/bitstreams/0a1b/download");
    let good = fields(&[
        ("name", " a  b.pdf "),
        ("originalName", "/tmp/upload.pdf"),
        ("url", &format!("\n {url}\n")),
        ("format", "application/pdf"),
        ("size", "3"),
        ("checksum", &MD5.to_uppercase()),
        ("checksumAlgorithm", "MD5"),
    ]);
    let bad = fields(&[
        ("url", HOST),
        ("size", "-1"),
        ("checksum", &format!("{MD5}-6")),
        ("checksumAlgorithm", "MD5"),
    ]);
    let expected = FileLink {
        url,
        name: Some("a  b.pdf".into()),
        size: Some(3),
        checksum: Checksum::new(Algorithm::Md5, MD5),
        media_type: Some("application/pdf".into()),
    };
    assert_eq!(
        record(DSPACE_ID, &xoai(&bundles(&[("ORIGINAL", &[good, bad])]))).files,
        [expected, FileLink::at(HOST)]
    );
}

#[test]
fn malformed_and_internal_links_stay_as_stated_to_be_rewritten_or_to_fail() {
    let urls = [
        "",
        "",
        "file:///etc/a.pdf",
        "${ui.url}/bitstreams/1/download",
        "http://localhost:8080/größe%201.pdf",
    ];
    let bitstreams = urls.map(|url| fields(&[("name", "a.pdf"), ("url", url)]));
    assert_eq!(
        paths(&record(
            DSPACE_ID,
            &xoai(&bundles(&[("ORIGINAL", &bitstreams)]))
        )),
        urls
    );
}

#[test]
fn file_names_that_are_missing_repeated_or_hold_a_path_are_reported_as_stated() {
    let names = ["", "a.pdf", "a.pdf", "../b.pdf"];
    let bitstreams: Vec<_> = names
        .iter()
        .enumerate()
        .map(|(n, name)| fields(&[("name", name), ("url", &format!("{HOST}/{n}.pdf"))]))
        .collect();
    let record = record(DSPACE_ID, &xoai(&bundles(&[("ORIGINAL", &bitstreams)])));
    let stated: Vec<_> = record
        .files
        .iter()
        .map(|file| file.name.as_deref())
        .collect();
    assert_eq!(
        stated,
        [None, Some("a.pdf"), Some("a.pdf"), Some("../b.pdf")]
    );
}

#[test]
fn an_unknown_bundle_is_reported_until_the_config_decides() {
    let item = xoai(&bundles(&[
        ("THUMBNAIL", &[bitstream("a.jpg")]),
        ("ORIGINAL", &[bitstream("a.pdf")]),
        ("LICENSE", &[bitstream("license.txt")]),
        ("DATA", &[bitstream("b.csv")]),
        ("ORDERS", &[bitstream("c.pdf")]),
        ("EMPTY", &[]),
        ("ORIGINAL", &[bitstream("d.pdf")]),
    ]));
    let undecided = record(DSPACE_ID, &item);
    assert_eq!(paths(&undecided), ["/a.pdf", "/d.pdf"]);
    assert_eq!(undecided.unknown_bundles, ["DATA", "ORDERS"]);

    let mapping = Mapping {
        content_bundles: vec!["data".into()],
        ignored_bundles: vec!["ORDERS".into()],
        ..Mapping::default()
    };
    let decided = mapped(DSPACE_ID, &[&item], &mapping);
    assert_eq!(paths(&decided), ["/a.pdf", "/b.csv", "/d.pdf"]);
    assert!(decided.unknown_bundles.is_empty());
}

#[test]
fn only_content_files_give_a_licence() {
    let item = xoai(&bundles(&[
        (
            "ORIGINAL",
            &[bitstream("a.pdf") + &fields(&[("rightsuri", CC_BY)])],
        ),
        (
            "THUMBNAIL",
            &[bitstream("a.jpg") + &fields(&[("rights", "All rights reserved")])],
        ),
    ]));
    assert_eq!(record(DSPACE_ID, &item).licenses, [CC_BY]);
}

#[test]
fn an_embargo_is_the_publics_first_day_of_reading() {
    let until = |policies: &[(&str, &str)]| {
        let policy = |(group, start): &(&str, &str)| {
            nested(
                "resourcePolicy",
                &fields(&[("group", group), ("action", "READ"), ("start-date", start)]),
            )
        };
        let file = bitstream("a.pdf")
            + &nested(
                "resourcePolicies",
                &policies.iter().map(policy).collect::<String>(),
            );
        embargo_day(&record(
            DSPACE_ID,
            &xoai(&bundles(&[("ORIGINAL", &[file])])),
        ))
    };
    assert_eq!(
        until(&[("Staff", ""), ("Anonymous", "2031-03-01")]),
        Some(date(2031, 3, 1))
    );
    assert_eq!(
        until(&[("Anonymous", ""), ("Anonymous", "2031-03-01")]),
        None
    );
    assert_eq!(until(&[("Staff", "2031-03-01")]), None);
}

#[test]
fn dim_has_the_fields_of_xoai_and_no_files() {
    let inner = r#"<field mdschema="dc" element="title" lang="en">Tides</field>
        <field mdschema="dc" element="rights">All rights reserved</field>
        <field mdschema="local" element="embargo" qualifier="lift">2031-03-01</field>
        <field mdschema="local" element="license" qualifier="checkedBy">Roe</field>
        <field mdschema="dc" element="relation" qualifier="uri">https://other.example/cited.pdf</field>"#;
    let record = record(
        "oai:repo.example.org:doc/8",
        &payload("dim", "http://www.dspace.org/xmlns/dspace/dim", inner),
    );
    assert_eq!(
        described(&record),
        [
            "dc:title=Tides",
            "dc:relation=https://other.example/cited.pdf"
        ]
    );
    assert_eq!(
        (record.handle.as_deref(), embargo_day(&record)),
        (Some("doc/8"), Some(date(2031, 3, 1)))
    );
    assert_eq!(record.licenses, ["All rights reserved"]);
    assert!(record.files.is_empty());
}

/// An ORE entry with these files linked, and these in the triples with their bundles.
pub fn ore(linked: &[&str], triples: &[(&str, &str)]) -> String {
    let link = |name: &&str| {
        format!(
            r#"<link rel="http://www.openarchives.org/ore/terms/aggregates" href="{HOST}/{name}" title="{name}" length="3"/>"#
        )
    };
    let triple = |(name, bundle): &(&str, &str)| {
        format!(
            r#"<rdf:Description rdf:about="{HOST}/{name}">
                 <rdf:type rdf:resource="http://www.dspace.org/objectModel/DSpaceBitstream"/>
                 <dcterms:description>{bundle}</dcterms:description>
               </rdf:Description>"#
        )
    };
    let inner = format!(
        r#"<link rel="alternate" href="http://hdl.handle.net/4711/8"/><updated>2024-01-01T00:00:00Z</updated>
           <source><title>The repository</title></source><title>Tides</title><author><name>Roe, Jo</name></author>
           {}<x:triples>{}</x:triples>"#,
        linked.iter().map(link).collect::<String>(),
        triples.iter().map(triple).collect::<String>(),
    );
    payload("entry", "http://www.w3.org/2005/Atom", &inner)
}

#[test]
fn ore_gives_names_and_sizes_and_its_triples_give_the_bundles() {
    let item = ore(
        &["a.pdf", "a.txt"],
        &[
            ("a.pdf", "ORIGINAL"),
            ("a.txt", "TEXT"),
            ("license.txt", "LICENSE"),
            ("b.csv", "DATA"),
        ],
    );
    let record = record(PLAIN_ID, &item);
    assert_eq!(
        record.files,
        [FileLink {
            name: Some("a.pdf".into()),
            size: Some(3),
            ..FileLink::at(&format!("{HOST}/a.pdf"))
        }]
    );
    assert_eq!(
        described(&record),
        [
            "dc:title=Tides",
            "dc:creator=Roe, Jo",
            "dc:identifier=http://hdl.handle.net/4711/8"
        ]
    );
    assert_eq!(record.handle.as_deref(), Some("4711/8"));
    assert_eq!(record.unknown_bundles, ["DATA"]);

    let mapping = Mapping {
        content_bundles: vec!["DATA".into()],
        ..Mapping::default()
    };
    assert_eq!(
        paths(&mapped(PLAIN_ID, &[&item], &mapping)),
        ["/a.pdf", "/b.csv"]
    );
}

#[test]
fn ore_triples_add_an_unlinked_original_but_do_not_double_a_linked_one() {
    assert_eq!(
        paths(&record(
            PLAIN_ID,
            &ore(&["a"], &[("a", "ORIGINAL"), ("b", "ORIGINAL")])
        )),
        ["/a", "/b"]
    );
    assert_eq!(
        paths(&record(PLAIN_ID, &ore(&["a"], &[("old/a", "ORIGINAL")]))),
        ["/a"]
    );
}

pub fn mets() -> String {
    let inner = format!(
        r#"<dmdSec ID="D"><mdWrap><xmlData>
             <m:titleInfo>Tides</m:titleInfo>
             <m:accessCondition>{HOST}/bitstream/4711/8/license.txt?sequence=3</m:accessCondition>
           </xmlData></mdWrap></dmdSec>
           <amdSec ID="R"><rightsMD><mdWrap><xmlData><x:license>We may keep a copy.</x:license></xmlData></mdWrap></rightsMD></amdSec>
           <amdSec ID="A"><techMD><x:originalName>first.pdf</x:originalName></techMD></amdSec>
           <amdSec><techMD>
             <x:objectIdentifierValue>{HOST}/b</x:objectIdentifierValue><x:originalName>second.csv</x:originalName>
           </techMD></amdSec>
           <fileSec>
             <fileGrp USE="ORIGINAL">
               <file ADMID="A" SIZE="3" CHECKSUM="{MD5}" CHECKSUMTYPE="MD5"><FLocat xlink:href=" {HOST}/a.pdf "/></file>
               <file><FLocat xlink:href="file:///store/b"/><FLocat xlink:href="{HOST}/b"/></file>
             </fileGrp>
             <fileGrp USE="TEXT"><file><FLocat xlink:href="{HOST}/a.txt"/></file></fileGrp>
           </fileSec>"#
    );
    payload(
        r#"mets OBJID=" hdl:doc/8""#,
        "http://www.loc.gov/METS/",
        &inner,
    )
}

#[test]
fn dspace_mets_joins_names_to_originals_and_takes_no_deposit_licence() {
    let record = record(PLAIN_ID, &mets());
    assert_eq!(
        (record.description.title(), record.handle.as_deref()),
        (Some("Tides"), Some("doc/8"))
    );
    assert_eq!(paths(&record), ["/a.pdf", "/b"]);
    assert_eq!(
        record
            .files
            .iter()
            .flat_map(|file| &file.name)
            .collect::<Vec<_>>(),
        ["first.pdf", "second.csv"]
    );
    assert_eq!(
        (record.files[0].size, &record.files[0].checksum),
        (Some(3), &Checksum::new(Algorithm::Md5, MD5))
    );
    assert!(record.licenses.is_empty() && record.unknown_bundles.is_empty());
}

#[test]
fn stock_didl_has_one_component_per_file() {
    let inner = format!(
        r#"<Item>
             <Descriptor><Statement><x:Identifier>urn:hdl:4711/8</x:Identifier></Statement></Descriptor>
             <Descriptor><Statement>{}</Statement></Descriptor>
             <Component><Resource ref="{HOST}/bitstream/4711/8/1/survey.html" mimeType="text/html"/></Component>
             <Component><Resource ref="{HOST}/retrieve/2" mimeType="text/csv"/></Component>
             <Component><Resource ref="{HOST}/items/8" mimeType="text/html"/></Component>
           </Item>"#,
        oai_dc(&[("title", "Tides"), ("rights", CC_BY)]),
    );
    let record = record(
        PLAIN_ID,
        &payload("DIDL", "urn:mpeg:mpeg21:2002:02-DIDL-NS", &inner),
    );
    assert_eq!(
        paths(&record),
        ["/bitstream/4711/8/1/survey.html", "/retrieve/2"]
    );
    assert_eq!(
        (record.description.title(), record.handle.as_deref()),
        (Some("Tides"), Some("4711/8"))
    );
    assert_eq!(record.licenses, [CC_BY]);
}

#[test]
fn the_access_status_states_an_embargo_too() {
    let status = nested(
        "others/access-status",
        &fields(&[("value", "embargo"), ("embargo", "2031-03-01")]),
    );
    assert_eq!(
        embargo_day(&record(DSPACE_ID, &xoai(&status))),
        Some(date(2031, 3, 1))
    );
}

#[test]
fn counters_stamps_and_other_spellings_of_a_files_address_are_no_description() {
    let values = xoai_values(&[
        ("dc/title", "Tides"),
        ("dc/description/downloads/none", "12"),
        ("dc/identifier/citationCount/none", "3"),
        ("dc/date/lastUpdated/none", "2024-01-01"),
        (
            "dc/description/none",
            "Item reinstated by Roe on 2024-01-01T10:00:00Z (GMT)",
        ),
        (
            "dc/description/url/none",
            "http://old.example.org/bitstream/4711/8/1/a.pdf",
        ),
        ("dc/relation/uri/none", "http://repo.example.org/a.pdf"),
    ]);
    let record = record(
        DSPACE_ID,
        &xoai(&(values + &bundles(&[("ORIGINAL", &[bitstream("a.pdf")])]))),
    );
    assert_eq!(described(&record), ["dc:title=Tides"]);
}

#[test]
fn fields_for_the_owner_and_for_the_deposit_give_no_licence() {
    let values = [
        ("dc/rights/copyrightOwner/none", "The Press"),
        ("dc/rights/depositLicense/none", "Version 2"),
    ];
    assert!(
        record(DSPACE_ID, &xoai(&xoai_values(&values)))
            .licenses
            .is_empty()
    );
}
