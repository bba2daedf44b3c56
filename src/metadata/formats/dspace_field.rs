//! DSpace's `schema.element.qualifier` fields, as xoai and dim both carry them.

use crate::metadata::builder::RecordBuilder;
use crate::metadata::dublin_core::term_named;
use crate::metadata::values::{is_one_of, mentions};
use crate::support::xml::{Node, NodeExt};

/// Parts of the qualifiers under which sites keep counters and stamps. They change when nothing else does.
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

/// What a field holds. It is decided once for all the field's values.
#[derive(Clone, Copy)]
pub enum DspaceField<'a> {
    Term(&'static str),
    /// With the source's word for its kind.
    Identifier(&'a str),
    Embargo {
        is_end: bool,
        is_rights: bool,
    },
    /// A site's own fields for rights also hold workflow notes, so only what is unmistakable counts.
    OwnRights,
}

impl<'a> DspaceField<'a> {
    /// The field of this name, unless it is left out. The qualifier may be empty.
    pub fn named(schema: &str, element: &str, qualifier: &'a str) -> Option<Self> {
        let either = |word| mentions(element, word) || mentions(qualifier, word);
        if either("embargo") {
            // Every site has its own name for the day on which an embargo is lifted.
            Some(Self::Embargo {
                is_end: !either("start") && !either("begin"),
                is_rights: element == "rights",
            })
        } else if is_one_of(schema, "dc dcterms") {
            let term = qualified_term(element, qualifier)?;
            Some(if term == "dc:identifier" {
                Self::Identifier(qualifier)
            } else {
                Self::Term(term)
            })
        } else if element == "identifier" && is_one_of(qualifier, "doi urn") {
            Some(Self::Identifier(qualifier))
        } else if is_one_of(schema, "oaire datacite")
            && is_one_of(element, "rights license licenseCondition")
        {
            Some(Self::Term("dc:rights"))
        } else if either("rights") || either("licen") {
            Some(Self::OwnRights)
        } else if element == "abstract" {
            Some(Self::Term("dcterms:abstract"))
        } else {
            ((schema, element, qualifier) == ("thesis", "degree", "grantor"))
                .then_some(Self::Term("dc:contributor"))
        }
    }

    /// Takes one value of this field.
    pub fn read(self, value: Node, language: &str, builder: &mut RecordBuilder) {
        let value = value.content();
        let may_be_rights = match self {
            Self::Term(term) => return builder.state(term, value, language),
            Self::Identifier(kind) => return builder.identifier(value, kind),
            Self::Embargo { is_end, is_rights } => {
                if is_end {
                    builder.rights.embargo(&value);
                }
                is_rights
            }
            Self::OwnRights => true,
        };
        if may_be_rights && !builder.rights.if_license(&value) {
            builder.rights.if_access(&value);
        }
    }
}

/// The term for a Dublin Core element with a qualifier, unless its values are left out.
pub fn qualified_term(element: &str, qualifier: &str) -> Option<&'static str> {
    let is = |words| is_one_of(qualifier, words);
    let has = |word| mentions(qualifier, word);
    match element {
        _ if qualifier.is_empty() || is("none") => term_named(element),
        "rights" if has("holder") || has("owner") => Some("dcterms:rightsHolder"),
        "rights" if has("access") => Some("dcterms:accessRights"),
        "rights" if has("deposit") => None,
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
