//! MODS, MARCXML, xMetaDissPlus, epicur and the METS of digitised works.

use super::*;
use crate::support::fixity::{Algorithm, Checksum};

fn mods(inner: &str) -> Record {
    record(
        PLAIN_ID,
        &payload("mods", "http://www.loc.gov/mods/v3", inner),
    )
}

#[test]
fn mods_describes_the_item_and_not_its_host() {
    let record = mods(
        r#"<relatedItem type="host">
             <titleInfo><title>Journal</title></titleInfo><identifier type="doi">10.1000/journal</identifier>
             <location><url access="raw object">https://repo.example.org/issue.pdf</url></location>
             <accessCondition>CC0</accessCondition>
           </relatedItem>
           <titleInfo type="translated"><title>Gezeiten</title></titleInfo>
           <titleInfo xlink:type="simple"><nonSort>The</nonSort><title>tides</title><subTitle>a study</subTitle></titleInfo>
           <name><namePart type="given">Jo</namePart><namePart type="family">Roe</namePart><role><roleTerm>aut</roleTerm></role></name>
           <name><displayForm>Poe, Em</displayForm><role><roleTerm>ths</roleTerm></role></name>
           <originInfo><dateIssued>2021</dateIssued><dateModified>2024-01-01</dateModified></originInfo>
           <subject><topic>Sea</topic><geographic>Baltic</geographic></subject>
           <identifier type="doi" invalid="yes">10.5555/withdrawn</identifier>
           <recordInfo><recordChangeDate>2024-01-01</recordChangeDate></recordInfo>"#,
    );
    let expected = [
        "dc:title=The tides : a study",
        "dc:contributor=Poe, Em",
        "dc:creator=Roe, Jo",
        "dc:subject=Sea",
        "dcterms:alternative=Gezeiten",
        "dcterms:isPartOf=Journal",
        "dcterms:issued=2021",
        "dcterms:spatial=Baltic",
    ];
    assert_eq!(described(&record), expected);
    assert_eq!(
        (record.doi, record.files.len(), record.licenses.len()),
        (None, 0, 0)
    );
}

#[test]
fn mods_raw_objects_are_files_unless_they_are_previews() {
    let other_copy = "<url>https://other.example/copy.pdf</url>";
    let record = mods(&format!(
        r#"<location>
             <url access="object in context">{HOST}/page.pdf</url><url access="preview">{HOST}/small.png</url>
             <url access="raw object" displayLabel="preview image">{HOST}/front.jpg</url>
             <url access="raw object">{HOST}/get/1</url><url>{HOST}/data.csv</url><url>{HOST}/course</url>{other_copy}
           </location>"#
    ));
    assert_eq!(paths(&record), ["/get/1", "/data.csv"]);
    assert_eq!(
        paths(&mods(&format!("<location>{other_copy}</location>"))),
        ["https://other.example/copy.pdf"]
    );
}

#[test]
fn mods_conditions_of_use_are_licences_and_those_of_access_are_not() {
    let record = mods(&format!(
        r#"<accessCondition type="use and reproduction" xlink:href="{CC_BY}"/>
           <accessCondition type="restriction on access">Ask at the desk.</accessCondition>
           <accessCondition>The papers can be seen by appointment.</accessCondition>"#
    ));
    assert_eq!(record.licenses, [CC_BY]);
    assert_eq!(record.access_level.as_deref(), Some("Ask at the desk."));
}

/// Fields as `tag`, second indicator and `$`-separated subfields: `"245 $aTitle"`, `"8562$u…"`.
pub fn marc(fields: &[&str]) -> String {
    let field = |field: &&str| {
        let subfields: String = field
            .split('$')
            .skip(1)
            .map(|part| {
                format!(
                    r#"<subfield code="{}">{}</subfield>"#,
                    &part[..1],
                    &part[1..]
                )
            })
            .collect();
        format!(
            r#"<datafield tag="{}" ind2="{}">{subfields}</datafield>"#,
            &field[..3],
            &field[3..4]
        )
    };
    payload(
        "record",
        "http://www.loc.gov/MARC21/slim",
        &fields.iter().map(field).collect::<String>(),
    )
}

#[test]
fn marc_loses_its_punctuation_and_a_rights_holder_is_no_licence() {
    let item = marc(&[
        "024 $a10.5555/own$2doi",
        "024 $a10.1000/elsewhere$2doi$qalternateidentifier",
        "100 $aRoe, Jo,",
        "245 $aTides :$ba study /$cby Jo Roe",
        "540 $aCC-BY-4.0$3Preprint",
        "542 $fThe Press$lopen",
        "700 $aPoe, Em$4ths",
        "773 $c1-9$pJournal$v4",
    ]);
    let record = record(PLAIN_ID, &item);
    let expected = [
        "dc:title=Tides : a study",
        "dc:contributor=Poe, Em",
        "dc:creator=Roe, Jo",
        "dc:identifier=10.5555/own",
        "dc:identifier=10.1000/elsewhere",
        "dcterms:isPartOf=Journal, 4, 1-9",
        "dcterms:rightsHolder=The Press",
    ];
    assert_eq!(described(&record), expected);
    assert_eq!(
        (record.doi.as_deref(), record.access_level.as_deref()),
        (Some("10.5555/own"), Some("open"))
    );
    assert_eq!(record.licenses, ["CC-BY-4.0"]);
}

#[test]
fn marc_links_are_files_unless_they_are_pages_figures_covers_or_related() {
    let item = marc(&[
        &format!("856 $u{HOST}/get/1$s3$fa.bin$zmd5:{MD5}"),
        &format!("856 $u{HOST}/get/2$qapplication/pdf$s1.2 MB"),
        &format!("856 $u{HOST}/photo.png$yPhotograph"),
        &format!("856 $u{HOST}/record/9$yEarlier version"),
        &format!("856 $u{HOST}/plot.png$s3$y00001 A plot"),
        &format!("856 $u{HOST}/a.gif?subformat=icon$s3"),
        &format!("856 $u{HOST}/toc.pdf$3Inhaltsverzeichnis"),
        &format!("8562$u{HOST}/review.pdf"),
        "856 $uhttps://hdl.handle.net/4711/8$qapplication/pdf",
    ]);
    let record = record(PLAIN_ID, &item);
    assert_eq!(paths(&record), ["/get/1", "/get/2", "/photo.png"]);
    let [first, second, _] = &record.files[..] else {
        unreachable!()
    };
    assert_eq!(
        (first.name.as_deref(), first.size, second.size),
        (Some("a.bin"), Some(3), None)
    );
    assert_eq!(first.checksum, Checksum::new(Algorithm::Md5, MD5));
    assert_eq!(record.handle.as_deref(), Some("4711/8"));
}

pub fn xmetadiss(names: &[&str]) -> String {
    let properties: String = names
        .iter()
        .map(|name| format!(r#"<x:fileProperties x:fileName="{name}" x:fileSize="3"/>"#))
        .collect();
    let inner = format!(
        r#"<dc:title rdf:type="titleISO639-2" x:type="translated">Tides</dc:title><dc:title lang="ger">Gezeiten</dc:title>
           <dc:creator><x:person><x:name><x:foreName>Jo</x:foreName><x:surName>Roe</x:surName></x:name></x:person></dc:creator>
           <dc:publisher><x:institution><x:name>Library</x:name><x:place>Kiel</x:place></x:institution></dc:publisher>
           <dc:identifier>urn:nbn:de:0-8</dc:identifier>
           {properties}<x:checksum x:type="MD5">{MD5}</x:checksum><x:transfer>{HOST}/container/8</x:transfer>
           <x:rights x:kind="free"/>
           <x:licence x:licenceType="access">OA</x:licence><x:licence x:licenceType="URL">{CC_BY}</x:licence>"#
    );
    payload(
        "xMetaDiss",
        "http://www.d-nb.de/standards/xmetadissplus/",
        &inner,
    )
}

#[test]
fn xmetadiss_describes_a_single_file_but_not_a_container() {
    let single = record(PLAIN_ID, &xmetadiss(&["a.pdf"]));
    let expected = [
        "dc:title=Gezeiten",
        "dc:creator=Roe, Jo",
        "dc:identifier=urn:nbn:de:0-8",
        "dc:publisher=Library",
        "dcterms:alternative=Tides",
    ];
    assert_eq!(described(&single), expected);
    assert_eq!(single.licenses, [CC_BY]);
    let file = &single.files[0];
    assert_eq!(
        (file.name.as_deref(), file.size, file.checksum.is_some()),
        (Some("a.pdf"), Some(3), true)
    );

    let several = record(PLAIN_ID, &xmetadiss(&["a.pdf", "b.csv"]));
    assert_eq!(
        several.files,
        [crate::metadata::FileLink::at(&format!(
            "{HOST}/container/8"
        ))]
    );
}

pub fn epicur() -> String {
    let resource = |attributes: &str, path: &str, format: &str| {
        format!(
            "<resource><identifier {attributes}>{HOST}{path}</identifier><format>{format}</format></resource>"
        )
    };
    let inner = format!(
        "<record><identifier>urn:nbn:de:0-8</identifier>{}{}{}<isPartOf><identifier>urn:nbn:de:0-8-1</identifier>{}</isPartOf></record>",
        resource(r#"role="primary""#, "/frontdoor/8", "text/html"),
        resource(r#"target="transfer""#, "/container/8", "application/zip"),
        resource(r#"target="transfer""#, "/files/8/a.pdf", "application/pdf"),
        resource("", "/get/2", "text/csv"),
    );
    payload("epicur", "urn:nbn:de:1111-2004033116", &inner)
}

#[test]
fn epicur_lists_files_beside_the_landing_page() {
    let record = record(PLAIN_ID, &epicur());
    assert_eq!(paths(&record), ["/files/8/a.pdf", "/get/2"]);
    assert_eq!(
        (record.urn.as_deref(), record.description.title()),
        (Some("urn:nbn:de:0-8"), None)
    );
}

/// One volume of a digitised series, with one file per group; groups in lower case are on the
/// library's disk.
pub fn digitised(groups: &[&str]) -> String {
    let group = |name: &&str| {
        let place = if name.starts_with(char::is_lowercase) {
            "file://"
        } else {
            HOST
        };
        format!(
            r#"<fileGrp USE="{}"><file><FLocat xlink:href="{place}/{name}"/></file></fileGrp>"#,
            name.to_uppercase()
        )
    };
    let section = |id, title| {
        format!(
            r#"<dmdSec ID="{id}"><mdWrap><xmlData><m:mods><m:titleInfo><m:title>{title}</m:title></m:titleInfo></m:mods></xmlData></mdWrap></dmdSec>"#
        )
    };
    let inner = format!(
        r#"{}{}{}<amdSec><rightsMD><mdWrap><xmlData>
             <rights xmlns="http://dfg-viewer.de/"><owner>Library</owner><license>pdm</license></rights>
           </xmlData></mdWrap></rightsMD></amdSec>
           <fileSec>{}</fileSec>
           <structMap TYPE="LOGICAL"><div DMDID="S"><mptr/><div DMDID="V"><div DMDID="C"/></div></div></structMap>"#,
        section("S", "Series"),
        section("C", "Chapter"),
        section("V", "Volume"),
        groups.iter().map(group).collect::<String>(),
    );
    payload("mets", "http://www.loc.gov/METS/", &inner)
}

#[test]
fn a_digitised_volume_is_its_pdf_and_its_largest_images_on_the_web() {
    let record = record(
        PLAIN_ID,
        &digitised(&[
            "master", "local", "THUMBS", "DEFAULT", "MAX", "FULLTEXT", "DOWNLOAD", "MAPS",
        ]),
    );
    assert_eq!(paths(&record), ["/MAX", "/DOWNLOAD"]);
    assert_eq!(described(&record), ["dc:title=Volume"]);
    assert_eq!(record.licenses, ["pdm"]);
    assert_eq!(record.unknown_bundles, ["MAPS"]);
}

#[test]
fn a_digitised_work_falls_back_to_smaller_images_and_then_fails() {
    assert_eq!(
        paths(&record(PLAIN_ID, &digitised(&["MIN", "DEFAULT", "max"]))),
        ["/DEFAULT"]
    );
    assert_eq!(
        paths(&record(PLAIN_ID, &digitised(&["THUMBS", "max"]))),
        ["file:///max"]
    );
}

#[test]
fn ignoring_the_largest_images_leaves_the_pdf_alone() {
    let mapping = Mapping {
        ignored_bundles: vec!["MAX".into()],
        ..Mapping::default()
    };
    assert_eq!(
        paths(&mapped(
            PLAIN_ID,
            &[&digitised(&["DEFAULT", "MAX", "DOWNLOAD"])],
            &mapping
        )),
        ["/DOWNLOAD"]
    );
}

#[test]
fn marc_keeps_supplements_and_deposited_files_that_are_named_like_previews() {
    let item = marc(&[
        &format!("8562$u{HOST}/tables.xlsx$3Supplementary tables"),
        "8562$uhttps://hdl.handle.net/99/1$3Supplementary data",
        &format!("856 $u{HOST}/get/thumbnail.png$zmd5:{MD5}"),
        &format!("856 $u{HOST}/records/8/files/preview.png"),
        &format!("856 $u{HOST}/records/8/files/a.gif?subformat=icon"),
        &format!("856 $u{HOST}/toc.pdf$3Table of contents only."),
    ]);
    let record = record(PLAIN_ID, &item);
    assert_eq!(
        paths(&record),
        [
            "/tables.xlsx",
            "/get/thumbnail.png",
            "/records/8/files/preview.png"
        ]
    );
    assert_eq!(record.handle, None);
}

#[test]
fn each_address_of_an_epicur_resource_has_its_own_format() {
    let inner = format!(
        r#"<record><resource>
             <identifier role="primary">{HOST}/page</identifier><format>text/html</format>
             <identifier>{HOST}/get/1</identifier><format>application/pdf</format>
           </resource></record>"#
    );
    assert_eq!(
        paths(&record(
            PLAIN_ID,
            &payload("epicur", "urn:nbn:de:1111-2004033116", &inner)
        )),
        ["/get/1"]
    );
}

#[test]
fn a_mets_file_in_a_nameless_group_states_its_own_use() {
    let file =
        |kind, name| format!(r#"<file USE="{kind}"><FLocat xlink:href="{HOST}/{name}"/></file>"#);
    let inner = format!(
        "<fileSec><fileGrp>{}{}</fileGrp></fileSec>",
        file("master", "a"),
        file("thumbnail", "b")
    );
    assert_eq!(
        paths(&record(
            PLAIN_ID,
            &payload("mets", "http://www.loc.gov/METS/", &inner)
        )),
        ["/a"]
    );
}

#[test]
fn an_unmarked_mods_link_gives_no_handle() {
    let handle = |attributes| {
        mods(&format!(
            "<location><url {attributes}>https://hdl.handle.net/99/1</url></location>"
        ))
        .handle
    };
    assert_eq!(handle(r#"displayLabel="Full text""#), None);
    assert_eq!(
        handle(r#"access="object in context""#).as_deref(),
        Some("99/1")
    );
}

#[test]
fn joining_a_zenodo_community_changes_nothing() {
    assert_eq!(
        described(&record(
            PLAIN_ID,
            &marc(&["980 $auser-tides", "980 $adataset"])
        )),
        ["dc:type=dataset"]
    );
}

#[test]
fn one_of_several_files_does_not_pass_as_their_container() {
    let with = |path| {
        record(
            PLAIN_ID,
            &xmetadiss(&["a.pdf", "b.csv"]).replace("/container/8", path),
        )
    };
    assert_eq!(paths(&with("/a.pdf")), ["/a.pdf", ""]);
    assert_eq!(paths(&with("/all.zip")), ["/all.zip"]);
}
