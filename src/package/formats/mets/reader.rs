//! The state that the readers of a METS document's sections share.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt::Display;

use super::dnx::read::AmdValues;
use super::ids::ById;
use super::links::LinkBase;
use crate::package::base::FindingKind;
use crate::package::input::Listing;
use crate::package::model::Entity;

/// What has been read of a METS document so far.
pub struct MetsReader<'a> {
    pub listing: &'a mut Listing,
    pub links: LinkBase<'a>,
    pub entity: Entity,
    /// The values of each `amdSec`, until the `fileGrp` or `file` that refers to it takes them.
    pub amd_sections: ById<Box<AmdValues>>,
    /// The IDs of the `dmdSec`s.
    pub dmd_ids: HashSet<String>,
    /// The index in the entity's source records for the ID of each `sourceMD`.
    pub source_indices: HashMap<String, usize>,
    /// Whether the document says anything that the entity does not hold.
    pub has_extra_data: bool,
    /// Those of the extra data that Rosetta would act on, in words for a warning.
    pub left_out: BTreeSet<String>,
}

impl<'a> MetsReader<'a> {
    pub fn new(listing: &'a mut Listing, links: LinkBase<'a>) -> Self {
        Self {
            listing,
            links,
            entity: Entity::default(),
            amd_sections: ById::default(),
            dmd_ids: HashSet::new(),
            source_indices: HashMap::new(),
            has_extra_data: false,
            left_out: BTreeSet::new(),
        }
    }

    /// Notes something that Rosetta would act on but that the entity cannot hold.
    pub fn leave_out(&mut self, what: impl Into<String>) {
        self.has_extra_data = true;
        self.left_out.insert(what.into());
    }

    /// Reports an error about the METS document itself.
    pub fn error(&mut self, kind: FindingKind, message: impl Display) {
        self.listing
            .findings
            .error(kind, self.links.document, message);
    }
}
