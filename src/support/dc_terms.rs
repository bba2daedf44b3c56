//! The names of the Dublin Core terms, which both configs and records use.

use std::sync::LazyLock;

/// The terms with this local name in any letter case, such as `dc:title` and `dcterms:title`.
pub fn terms_named(name: &str) -> impl Iterator<Item = &'static str> {
    static BY_NAME: LazyLock<Vec<(&str, &str)>> = LazyLock::new(|| {
        TERMS
            .split_ascii_whitespace()
            .filter_map(|term| Some((term.split_once(':')?.1, term)))
            .collect()
    });
    BY_NAME
        .iter()
        .filter(move |(local, _)| local.eq_ignore_ascii_case(name))
        .map(|(_, term)| *term)
}

const TERMS: &str = "dc:title dc:creator dc:subject dc:description dc:publisher dc:contributor \
    dc:date dc:type dc:format dc:identifier dc:source dc:language dc:relation dc:coverage \
    dc:rights dcterms:abstract dcterms:accessRights dcterms:accrualMethod \
    dcterms:accrualPeriodicity dcterms:accrualPolicy dcterms:alternative dcterms:audience \
    dcterms:available dcterms:bibliographicCitation dcterms:conformsTo dcterms:contributor \
    dcterms:coverage dcterms:created dcterms:creator dcterms:date dcterms:dateAccepted \
    dcterms:dateCopyrighted dcterms:dateSubmitted dcterms:description dcterms:educationLevel \
    dcterms:extent dcterms:format dcterms:hasFormat dcterms:hasPart dcterms:hasVersion \
    dcterms:identifier dcterms:instructionalMethod dcterms:isFormatOf dcterms:isPartOf \
    dcterms:isReferencedBy dcterms:isReplacedBy dcterms:isRequiredBy dcterms:issued \
    dcterms:isVersionOf dcterms:language dcterms:license dcterms:mediator dcterms:medium \
    dcterms:modified dcterms:provenance dcterms:publisher dcterms:references dcterms:relation \
    dcterms:replaces dcterms:requires dcterms:rights dcterms:rightsHolder dcterms:source \
    dcterms:spatial dcterms:subject dcterms:tableOfContents dcterms:temporal dcterms:title \
    dcterms:type dcterms:valid";

/// The local names of all terms.
pub fn local_names() -> impl Iterator<Item = &'static str> {
    let terms = TERMS.split_ascii_whitespace();
    terms.filter_map(|term| Some(term.split_once(':')?.1))
}
