//! Finds the Dublin Core term that an XML element or a qualified field stands for.

use crate::metadata::dublin_core::term_named;
use crate::metadata::values::{is_in, is_one_of, mentions, namespace};
use crate::support::xml::{Node, NodeExt};

/// Parts of the qualifiers of counters and time stamps, which change when nothing else does.
const VOLATILE: [&str; 10] = [
    "downloads",
    "downloadcount",
    "viewcount",
    "citedby",
    "timescited",
    "citationcount",
    "altmetric",
    "modified",
    "updated",
    "harvest",
];

/// The term of an element in one of Dublin Core's namespaces.
pub fn term(node: Node) -> Option<&'static str> {
    if is_dublin_core(node) {
        term_by_name(node)
    } else {
        None
    }
}

/// The term that an element's name stands for, whatever its namespace.
pub fn term_by_name(node: Node) -> Option<&'static str> {
    let (element, qualifier) = element_and_qualifier(node);
    qualified_term(element, qualifier)
}

/// Digital Commons and DSpace write `date.created` where they mean a refinement.
pub fn element_and_qualifier<'a>(node: Node<'a, '_>) -> (&'a str, &'a str) {
    let name = node.tag_name().name();
    name.split_once('.').unwrap_or((name, ""))
}

fn is_dublin_core(node: Node) -> bool {
    is_in(namespace(node), "purl.org/dc/")
}

/// The namespace that stands in for Dublin Core's among the children of `root`, if there is one.
/// Some platforms put the elements into the namespace of oai_dc, or into their own.
pub fn substitute_namespace<'a>(root: Node<'a, '_>) -> Option<&'a str> {
    if root.all("title").any(is_dublin_core) {
        return None;
    }
    let has_dc_root = is_one_of(
        root.name(),
        "dc oai_dc qdc oai_qdc qualifieddc dcterms oai_dcterms dublincore",
    );
    root.all("title").map(namespace).find(|used| {
        is_in(used, "openarchives.org/OAI/2.0/oai_dc") || has_dc_root && *used == namespace(root)
    })
}

/// The element whose children are Dublin Core: `root`, or its only child, as in RDF.
pub fn parent_of_elements<'a, 'input>(root: Node<'a, 'input>) -> Option<Node<'a, 'input>> {
    let only_child = match root.elements().nth(1) {
        None => root.elements().next(),
        Some(_) => None,
    };
    [root].into_iter().chain(only_child).find(|parent| {
        parent.elements().any(is_dublin_core) || substitute_namespace(*parent).is_some()
    })
}

/// The term for a Dublin Core element with a qualifier, unless its values are left out.
pub fn qualified_term(element: &str, qualifier: &str) -> Option<&'static str> {
    let is = |words| is_one_of(qualifier, words);
    let has = |word| mentions(qualifier, word);
    match element {
        _ if qualifier.is_empty() || is("none") => term_named(element),
        "rights" if has("holder") || has("owner") => Some("dcterms:rightsHolder"),
        "rights" if has("access") => Some("dcterms:accessRights"),
        "rights" if is_not_for_work(qualifier) => None,
        "rights" if is("uri url license licence") => Some("dcterms:license"),
        "rights" => Some("dc:rights"),
        _ if VOLATILE.into_iter().any(has) || is("views citations") => None,
        "identifier" if is("bibliographicCitation") => Some("dcterms:bibliographicCitation"),
        "title" => Some("dcterms:alternative"),
        "contributor" if is("author") => Some("dc:creator"),
        "date" if is("accessioned") => None,
        "date" if is("submitted") => Some("dcterms:dateSubmitted"),
        "date" if is("accepted") => Some("dcterms:dateAccepted"),
        "date" if is("copyright") => Some("dcterms:dateCopyrighted"),
        "relation" if is("ispartofseries") => Some("dcterms:isPartOf"),
        "date" | "description" | "relation" | "coverage" | "format" => {
            // Qualifiers such as `issued`, `abstract` and `ispartof` are terms themselves.
            term_named(qualifier)
                .filter(|term| term.starts_with("dcterms:"))
                .or_else(|| term_named(element))
        }
        _ => term_named(element),
    }
}

/// Whether a rights field with this qualifier holds the deposit agreement or the metadata's terms.
pub fn is_not_for_work(qualifier: &str) -> bool {
    mentions(qualifier, "deposit") || mentions(qualifier, "metadata")
}
