//! DSpace's `schema.element.qualifier` fields, as xoai and dim both carry them.

use super::dc_terms::{is_not_for_work, qualified_term};
use crate::metadata::builder::RecordBuilder;
use crate::metadata::values::{is_one_of, mentions};

/// What a field holds. This is decided once for all of the field's values.
#[derive(Clone, Copy)]
pub enum DspaceField<'a> {
    Term(&'static str),
    /// An identifier, with the source's word for its kind.
    Identifier(&'a str),
    EmbargoEnd,
    /// The reason for an embargo, or another remark on it.
    EmbargoNote,
    /// A field such as `dc.rights.embargo`, which sites fill with dates, levels and licences.
    RightsOrEmbargo,
    /// A site's own field about rights.
    LocalRights,
    /// The deposit agreement, or the terms for the metadata.
    RightsNotForWork,
}

impl<'a> DspaceField<'a> {
    /// The field of this name, unless it is left out. The qualifier may be empty.
    pub fn named(schema: &str, element: &str, qualifier: &'a str) -> Option<Self> {
        let either = |word| mentions(element, word) || mentions(qualifier, word);
        let is_about_rights = || either("rights") || either("licen");
        // Every site has its own name for the day on which an embargo is lifted.
        if either("embargo") {
            let is_start = either("start") || either("begin");
            let is_note = ["reason", "note", "comment", "justif", "motiv", "grund"]
                .into_iter()
                .any(either);
            match element {
                "rights" if is_start => Some(Self::LocalRights),
                _ if is_start => None,
                _ if is_note => Some(Self::EmbargoNote),
                "rights" => Some(Self::RightsOrEmbargo),
                _ => Some(Self::EmbargoEnd),
            }
        } else if is_one_of(schema, "dc dcterms") {
            match qualified_term(element, qualifier) {
                Some("dc:identifier") => Some(Self::Identifier(qualifier)),
                Some(term) => Some(Self::Term(term)),
                None => (element == "rights").then_some(Self::RightsNotForWork),
            }
        } else if element == "identifier" && is_one_of(qualifier, "doi urn") {
            Some(Self::Identifier(qualifier))
        } else if is_one_of(schema, "oaire datacite")
            && is_one_of(element, "rights license licenseCondition")
        {
            Some(Self::Term("dcterms:license"))
        } else if is_about_rights() && (is_not_for_work(element) || is_not_for_work(qualifier)) {
            Some(Self::RightsNotForWork)
        } else if is_about_rights() {
            Some(Self::LocalRights)
        } else if element == "abstract" {
            Some(Self::Term("dcterms:abstract"))
        } else if (schema, element, qualifier) == ("thesis", "degree", "grantor") {
            Some(Self::Term("dc:contributor"))
        } else {
            None
        }
    }

    /// Takes one value of this field, with its white space folded.
    pub fn read(self, value: String, language: &str, builder: &mut RecordBuilder) {
        match self {
            Self::Term(term) => builder.state(term, value, language),
            Self::Identifier(kind) => builder.identifier(value, kind),
            Self::EmbargoEnd => builder.rights.embargo(&value),
            Self::EmbargoNote => builder.rights.embargo_note(&value),
            Self::RightsOrEmbargo => builder.rights.rights_or_embargo(&value),
            Self::LocalRights => builder.rights.local_statement(&value),
            Self::RightsNotForWork => builder.rights.not_for_work(&value),
        }
    }
}
