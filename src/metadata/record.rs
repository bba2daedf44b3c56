//! What we know of an item, whichever formats it came in.

use jiff::civil::Date;

use super::dublin_core::Description;
use super::file_link::FileLink;
use super::rights::{AccessFacts, Embargo};

/// An item as its repository describes it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// Everything but licences, access level, file addresses and the OAI identifier.
    pub description: Description,
    /// The record's own handle, bare: `123456789/42`.
    pub handle: Option<String>,
    /// The record's own DOI, bare and in lower case: `10.5555/42`.
    pub doi: Option<String>,
    /// The record's own URN: `urn:nbn:de:0000-42`.
    pub urn: Option<String>,
    /// The record's own page, or else the link to a resolver for its handle, DOI or URN.
    pub landing_page: Option<String>,
    /// Every licence or statement of copyright, as written.
    pub licenses: Vec<String>,
    /// The texts about rights that are neither a licence nor a known access level, as written.
    pub other_rights: Vec<String>,
    /// The most restrictive access level that the record itself states, as written: `openAccess`.
    pub access_level: Option<String>,
    /// The access level that DSpace worked out when it last indexed the item. It may be stale.
    pub computed_access: Option<String>,
    /// The embargo on the item or on a content file that ends last. It may have ended.
    pub embargo: Option<Embargo>,
    /// The content files, supplements included.
    pub files: Vec<FileLink>,
    /// Links that look like files, but that the record's type or their label speaks against.
    pub doubtful_links: Vec<String>,
    /// DSpace bundles and METS file groups whose files are known neither as content nor as derived.
    pub unknown_bundles: Vec<String>,
    pub(super) access_facts: AccessFacts,
    /// The addresses that have the form of this item's page on a known platform.
    pub(super) own_pages: Vec<String>,
}

impl Record {
    /// The access level under which a package of this record is filed on `today`.
    ///
    /// It is never an embargo that has ended, and never open if a content file is not public.
    pub fn access_level_on(&self, today: Date) -> Option<&str> {
        self.access_facts.level_on(
            today,
            self.access_level.as_deref(),
            self.computed_access.as_deref(),
            self.embargo.as_ref().map(|embargo| &embargo.end),
        )
    }
}
