//! Reads and writes the two files that say where and when an object was harvested.
//!
//! TIB's specification asks for `harvest.xml`, but its converter reads `ieMD.xml`, so we write
//! both. They differ only in their root element and in the identifiers that they hold.

use super::converter::for_converter;
use crate::package::formats::metadata_files::ExtraElement;
use crate::package::model::{Entity, Harvest, Identifier};
use crate::support::text::squeeze;
use crate::support::xml::writer::{Writer, as_written};
use crate::support::xml::{Node, NodeExt};

/// The form of one of the two files.
pub struct HarvestFile {
    pub name: &'static str,
    root: &'static str,
    /// The elements that hold identifiers, each with the kind of its identifier.
    identifiers: &'static [(&'static str, &'static str)],
}

pub const HARVEST_FILES: [HarvestFile; 2] = [
    HarvestFile {
        name: "harvest.xml",
        root: "harvest",
        identifiers: &[("objectIdentifier", "OAI")],
    },
    HarvestFile {
        name: "ieMD.xml",
        root: "metadata",
        identifiers: &[
            ("oaiObjectIdentifier", "OAI"),
            ("urnObjectIdentifier", "URN"),
            ("uriObjectIdentifier", "URI"),
        ],
    },
];

/// TIB's own harvester writes the identifiers after this many of [`Harvest::KEYS`].
const KEYS_BEFORE_IDENTIFIERS: usize = 3;

impl HarvestFile {
    /// Whether `entity` has anything to put into this file.
    pub fn is_needed_for(&self, entity: &Entity) -> bool {
        !self.fields(entity).is_empty()
    }

    /// Returns the elements that have a value, in the order of TIB's own harvester.
    fn fields<'a>(&self, entity: &'a Entity) -> Vec<(&'static str, &'a str)> {
        let harvest = entity
            .harvest
            .as_ref()
            .map(Harvest::fields)
            .unwrap_or_default();
        let (before, after) = harvest.split_at(KEYS_BEFORE_IDENTIFIERS);
        let mut fields = before.to_vec();
        for (element, kind) in self.identifiers {
            fields.push((element, entity.identifier(kind)));
        }
        fields.extend(after);
        fields
            .into_iter()
            .map(|(name, value)| (name, value.unwrap_or_default()))
            .filter(|(_, value)| !value.is_empty())
            .collect()
    }

    /// Writes the file's root element.
    pub fn write(&self, xml: &mut Writer, entity: &Entity) {
        xml.element(self.root, &[], |xml| {
            for (name, value) in self.fields(entity) {
                xml.leaf(name, &[], &for_converter(value));
            }
        });
    }

    /// Adds what the file says to `entity`. Values that the entity already has are kept.
    pub fn read(&self, root: Node, entity: &mut Entity) -> ExtraElement {
        if entity.harvest.is_none() {
            entity.harvest = Harvest::from_values(Harvest::KEYS.map(|key| child_value(root, key)));
        }
        for (element, kind) in self.identifiers {
            if entity.identifier(kind).is_none()
                && let Some(value) = child_value(root, element)
            {
                let kind = kind.to_string();
                entity.identifiers.push(Identifier { kind, value });
            }
        }
        self.first_extra_element(root, entity)
    }

    /// Finds an element whose value we would not write again for `entity`.
    fn first_extra_element(&self, root: Node, entity: &Entity) -> ExtraElement {
        let fields = self.fields(entity);
        for element in root.elements() {
            let stated = element.content();
            let field = fields
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(element.name()));
            let ours = for_converter(field.map_or("", |(_, value)| value));
            if !stated.is_empty() && squeeze(&as_written(&ours)) != for_converter(&stated) {
                return Some(element.name().to_owned());
            }
        }
        None
    }
}

/// Returns the text of the first child that has `name` in any letter case, unless it is empty.
fn child_value(root: Node, name: &str) -> Option<String> {
    let child = root
        .elements()
        .find(|child| child.name().eq_ignore_ascii_case(name))?;
    let value = child.content();
    (!value.is_empty()).then_some(value)
}
