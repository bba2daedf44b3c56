//! DSpace's `schema.element.qualifier` fields, as xoai and dim both carry them.

use crate::metadata::draft::Draft;
use crate::metadata::dublin_core::term_named;
use crate::metadata::values::{is_one_of, mentions};

/// The name of a field. The qualifier may be empty.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub schema: &'a str,
    pub element: &'a str,
    pub qualifier: &'a str,
}

impl Field<'_> {
    /// Takes one value of this field.
    pub fn read(self, value: String, language: &str, draft: &mut Draft) {
        let Self { schema, element, qualifier } = self;
        let either = |word| mentions(element, word) || mentions(qualifier, word);
        if either("embargo") {
            // Every site has its own name for the day on which an embargo is lifted.
            if !either("start") && !either("begin") {
                draft.rights.embargo(&value);
            }
            if element == "rights" && !draft.rights.if_license(&value) {
                draft.rights.if_access(&value);
            }
        } else if is_one_of(schema, "dc dcterms") {
            self.read_dublin_core(value, language, draft);
        } else if element == "identifier" && is_one_of(qualifier, "doi urn") {
            draft.identifier(value, qualifier);
        } else if is_one_of(schema, "oaire datacite") && is_one_of(element, "rights license licenseCondition") {
            draft.rights.statement(&value);
        } else if either("rights") || either("licen") {
            // A site's own fields also hold workflow notes, so only what is unmistakable counts.
            if !draft.rights.if_license(&value) {
                draft.rights.if_access(&value);
            }
        } else if element == "abstract" {
            draft.state("dcterms:abstract", value, language);
        } else if (schema, element, qualifier) == ("thesis", "degree", "grantor") {
            draft.state("dc:contributor", value, language);
        }
    }

    fn read_dublin_core(self, value: String, language: &str, draft: &mut Draft) {
        let Self { element, qualifier, .. } = self;
        let is = |words| is_one_of(qualifier, words);
        let term = match element {
            "identifier" => return draft.identifier(value, qualifier),
            _ if qualifier.is_empty() || is("none") => term_named(element),
            "title" => Some("dcterms:alternative"),
            "contributor" if is("author") => Some("dc:creator"),
            "date" if is("accessioned updated modified lastModified") => None,
            "date" if is("submitted") => Some("dcterms:dateSubmitted"),
            "date" if is("accepted") => Some("dcterms:dateAccepted"),
            "date" if is("copyright") => Some("dcterms:dateCopyrighted"),
            "relation" if is("ispartofseries") => Some("dcterms:isPartOf"),
            "rights" if mentions(qualifier, "holder") => Some("dcterms:rightsHolder"),
            "rights" if mentions(qualifier, "access") => Some("dcterms:accessRights"),
            "rights" => Some("dc:rights"),
            "date" | "description" | "relation" | "coverage" | "format" => {
                // Qualifiers such as `issued`, `abstract` and `ispartof` are terms themselves.
                term_named(qualifier).filter(|term| term.starts_with("dcterms:")).or_else(|| term_named(element))
            }
            _ => term_named(element),
        };
        if let Some(term) = term {
            draft.state(term, value, language);
        }
    }
}
