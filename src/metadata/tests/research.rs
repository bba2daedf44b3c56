//! OpenAIRE, DataCite, the Dutch DIDL profile and EPrints' METS.

use jiff::civil::date;

use super::*;

pub fn openaire(inner: &str) -> String {
    payload(
        "resource",
        "http://namespace.openaire.eu/schema/oaire/",
        inner,
    )
}

#[test]
fn openaire_separates_licence_from_access_and_files_from_thumbnails() {
    let inner = format!(
        r#"<datacite:titles>
             <datacite:title titleType="Subtitle">A study</datacite:title><datacite:title>Tides</datacite:title>
           </datacite:titles>
           <datacite:rights rightsURI="http://purl.org/coar/access_right/c_f1cf">embargoed access</datacite:rights>
           <datacite:dates><datacite:date dateType="Available">2031-03-01</datacite:date></datacite:dates>
           <licenseCondition uri="{CC_BY}">Attribution</licenseCondition>
           <datacite:relatedIdentifier relationType="HasPart">{HOST}/same-again.pdf</datacite:relatedIdentifier>
           <file objectType=" fulltext " mimeType="application/pdf" accessRightsURI="">{HOST}/get/1</file>
           <file objectType="other">{HOST}/get/2</file>
           <file objectType="other">{HOST}/a.pdf.jpg</file>
           <file objectType="dataset"/>"#
    );
    let record = record(PLAIN_ID, &openaire(&inner));
    assert_eq!(paths(&record), ["/get/1", "/get/2", ""]);
    assert_eq!(record.description.title(), Some("Tides"));
    assert_eq!(record.licenses, ["Attribution", CC_BY]);
    assert_eq!(
        (record.access_level.as_deref(), embargo_day(&record)),
        (Some("embargoed access"), Some(date(2031, 3, 1)))
    );
}

pub fn datacite() -> String {
    let inner = format!(
        r#"<identifier identifierType="DOI">10.5555/own</identifier>
           <alternateIdentifiers>
             <alternateIdentifier alternateIdentifierType="DOI">10.1000/elsewhere</alternateIdentifier>
             <alternateIdentifier alternateIdentifierType="oai">{PLAIN_ID}</alternateIdentifier>
           </alternateIdentifiers>
           <titles><title>Tides</title></titles>
           <creators><creator><givenName>Jo</givenName><familyName>Roe</familyName></creator></creators>
           <dates><date dateType="Issued">2021</date><date dateType="Updated">2024-01-01</date></dates>
           <relatedIdentifiers>
             <relatedIdentifier relationType="Cites">https://other.example/cited.pdf</relatedIdentifier>
             <relatedIdentifier relationType="HasPart">{HOST}/8/1/a.pdf</relatedIdentifier>
             <relatedIdentifier relationType="HasPart">hdl:4711/9</relatedIdentifier>
           </relatedIdentifiers>
           <rightsList><rights rightsURI="info:eu-repo/semantics/openAccess"/><rights rightsIdentifier="mit"/></rightsList>"#
    );
    let resource = payload("resource", "http://datacite.org/schema/kernel-3", &inner);
    payload(
        "oai_datacite",
        "http://schema.datacite.org/oai/oai-1.1/",
        &format!("<payload>{resource}</payload>"),
    )
}

#[test]
fn datacite_takes_parts_as_files_and_never_a_cited_work() {
    let record = record(PLAIN_ID, &datacite());
    assert_eq!(paths(&record), ["/8/1/a.pdf"]);
    assert_eq!(
        (record.doi.as_deref(), record.handle.as_deref()),
        (Some("10.5555/own"), None)
    );
    assert_eq!(record.licenses, ["mit"]);
    let expected = [
        "dc:title=Tides",
        "dc:creator=Roe, Jo",
        "dc:identifier=10.5555/own",
        "dc:identifier=10.1000/elsewhere",
        "dcterms:hasPart=hdl:4711/9",
        "dcterms:issued=2021",
        "dcterms:references=https://other.example/cited.pdf",
    ];
    assert_eq!(described(&record), expected);
}

pub fn dutch_didl() -> String {
    let item = |kind: &str, statement: &str, resources: &str| {
        format!(
            r#"<Item>
                 <Descriptor><Statement><rdf:type rdf:resource="info:eu-repo/semantics/{kind}"/></Statement></Descriptor>
                 <Descriptor><Statement>{statement}</Statement></Descriptor>
                 <Component>{resources}</Component>
               </Item>"#
        )
    };
    let mods = format!(
        r#"<Resource><m:mods>
             <m:titleInfo xlink:type="simple"><m:title>Tides</m:title></m:titleInfo>
             <m:physicalDescription>
               <m:extent unit="bytes">3</m:extent><m:note type="location" xlink:href="{HOST}/get/1"/>
               <m:note type="license">taverne</m:note>
             </m:physicalDescription>
             <m:physicalDescription><m:note type="location" xlink:href="https://publisher.example/tides"/></m:physicalDescription>
             <m:accessCondition type="info:eu-repo/semantics/embargoedAccess"/>
           </m:mods></Resource>"#
    );
    let items = [
        item(
            "descriptiveMetadata",
            "<x:Identifier>urn:nbn:nl:0-8-mods</x:Identifier>",
            &mods,
        ),
        item(
            "objectFile",
            "<dcterms:available>2031-03-01</dcterms:available>",
            &format!(r#"<Resource ref="{HOST}/get/1"/><Resource ref="{HOST}/get/2"/>"#),
        ),
        item("objectFile", "", ""),
        item(
            "humanStartPage",
            "",
            &format!(r#"<Resource ref="{HOST}/page"/>"#),
        ),
    ];
    let inner = format!(
        r#"<Item>
             <Descriptor><Statement><x:Identifier>urn:nbn:nl:0-8</x:Identifier></Statement></Descriptor>
             <Component><Resource mimeType="application/xml">{HOST}/page</Resource></Component>{}
           </Item>"#,
        items.concat()
    );
    payload("DIDL", "urn:mpeg:mpeg21:2002:02-DIDL-NS", &inner)
}

#[test]
fn dutch_didl_takes_object_files_alone_with_what_pure_says_of_them() {
    let record = record(PLAIN_ID, &dutch_didl());
    assert_eq!(paths(&record), ["/get/1", "/get/2", ""]);
    assert_eq!(record.files[0].size, Some(3));
    assert_eq!(
        (record.description.title(), record.urn.as_deref()),
        (Some("Tides"), Some("urn:nbn:nl:0-8"))
    );
    assert_eq!(record.licenses, ["taverne"]);
    assert_eq!(
        record.access_level.as_deref(),
        Some("info:eu-repo/semantics/embargoedAccess")
    );
    assert_eq!(embargo_day(&record), Some(date(2031, 3, 1)));
}

#[test]
fn eprints_mets_has_a_group_per_document_and_its_rights_are_the_deposit_agreement() {
    let group = |name| {
        format!(
            r#"<fileGrp USE="reference"><file SIZE="3"><FLocat xlink:href="{HOST}/{name}"/></file></fileGrp>"#
        )
    };
    let inner = format!(
        "<amdSec><rightsMD><mdWrap><xmlData><m:useAndReproduction>We may keep a copy.</m:useAndReproduction></xmlData>\
         </mdWrap></rightsMD></amdSec><fileSec>{}{}</fileSec>",
        group("a.pdf"),
        group("b.csv"),
    );
    let record = record(
        PLAIN_ID,
        &payload(
            r#"mets OBJID="eprint_8""#,
            "http://www.loc.gov/METS/",
            &inner,
        ),
    );
    assert_eq!(paths(&record), ["/a.pdf", "/b.csv"]);
    assert_eq!((record.licenses.len(), record.handle), (0, None));
}

#[test]
fn a_landing_page_that_is_listed_as_an_html_file_is_none() {
    let (pages, text) = (
        [
            "/handle/4711/8",
            "/items/0a",
            "/j/article/view/8",
            "/urn:nbn:nl:0-8",
        ],
        "/texts/8",
    );
    let listed = |element: &str| -> String {
        let urls = pages
            .iter()
            .chain([&text])
            .map(|path| format!("{HOST}{path}"));
        urls.map(|url| format!(r#"<{element} mimeType="text/html">{url}</{element}>"#))
            .collect()
    };
    let item = format!(
        "<Item><Descriptor><Statement><x:ObjectType>objectFile</x:ObjectType></Statement></Descriptor>\
         <Component>{}</Component></Item>",
        listed("Resource")
    );
    for item in [
        openaire(&listed("file")),
        payload("DIDL", "urn:mpeg:mpeg21:2002:02-DIDL-NS", &item),
    ] {
        assert_eq!(paths(&record(PLAIN_ID, &item)), [text]);
    }
}

#[test]
fn a_wrapper_without_files_gets_none_from_the_description_inside() {
    let mods = "<m:mods><m:identifier>https://publisher.example/tides.pdf</m:identifier></m:mods>";
    let mets = format!("<dmdSec><mdWrap><xmlData>{mods}</xmlData></mdWrap></dmdSec>");
    let didl = format!("<Item><Component><Resource>{mods}</Resource></Component></Item>");
    for item in [
        payload("mets", "http://www.loc.gov/METS/", &mets),
        payload("DIDL", "urn:mpeg:mpeg21:2002:02-DIDL-NS", &didl),
    ] {
        assert_eq!(record(PLAIN_ID, &item).files, []);
    }
}

#[test]
fn an_early_draft_of_openaire_names_the_licences_address_otherwise() {
    assert_eq!(
        record(
            PLAIN_ID,
            &openaire(&format!(r#"<licenseCondition licenseURI="{CC_BY}"/>"#))
        )
        .licenses,
        [CC_BY]
    );
}
