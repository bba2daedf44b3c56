//! `harvest.xml`, which TIB's specification asks for, and `ieMD.xml`, which its converter reads instead.

use super::for_converter;
use crate::package::model::entity::{Entity, Harvest, Identifier};
use crate::support::text::squeeze;
use crate::support::xml::writer::{Writer, as_written};
use crate::support::xml::{Node, NodeExt};

/// One of the two files.
pub struct HarvestFile {
    pub file: &'static str,
    root: &'static str,
    /// Elements, each with the kind of identifier that it holds.
    identifiers: &'static [(&'static str, &'static str)],
}

pub const HARVEST_FILES: [HarvestFile; 2] = [
    HarvestFile {
        file: "harvest.xml",
        root: "harvest",
        identifiers: &[("objectIdentifier", "OAI")],
    },
    HarvestFile {
        file: "ieMD.xml",
        root: "metadata",
        identifiers: &[
            ("oaiObjectIdentifier", "OAI"),
            ("urnObjectIdentifier", "URN"),
            ("uriObjectIdentifier", "URI"),
        ],
    },
];

const HARVEST: [&str; 5] = [
    "primarySeedURL",
    "WCTIdentifier",
    "targetName",
    "group",
    "harvestDate",
];

impl HarvestFile {
    /// The elements that have a value, in the order of TIB's own harvester.
    pub fn fields<'a>(&self, entity: &'a Entity) -> Vec<(&'static str, &'a str)> {
        let values = entity.harvest.as_ref().map(|harvest| {
            let Harvest {
                seed_url,
                tool,
                target_name,
                group,
                date,
            } = harvest;
            [
                Some(&**seed_url),
                Some(tool),
                target_name.as_deref(),
                group.as_deref(),
                Some(date),
            ]
        });
        let mut fields: Vec<_> = HARVEST
            .into_iter()
            .zip(values.unwrap_or_default())
            .collect();
        fields.splice(
            3..3,
            self.identifiers
                .iter()
                .map(|(element, kind)| (*element, entity.identifier(kind))),
        );
        fields
            .into_iter()
            .filter_map(|(name, value)| Some((name, value.filter(|value| !value.is_empty())?)))
            .collect()
    }

    pub fn write(&self, xml: &mut Writer, fields: &[(&'static str, &str)]) {
        xml.element(self.root, &[], |xml| {
            fields
                .iter()
                .for_each(|(name, value)| xml.leaf(name, &[], &for_converter(value)))
        });
    }

    /// Adds what `root` says to `entity`, and names an element that the entity still does not hold.
    pub fn read(&self, root: Node, entity: &mut Entity) -> Option<String> {
        let value = |name: &str| {
            root.elements()
                .find(|it| it.name().eq_ignore_ascii_case(name))
                .map(NodeExt::content)
        };
        let value = |name: &str| value(name).filter(|value| !value.is_empty());
        if entity.harvest.is_none() {
            entity.harvest = Harvest::from_values(HARVEST.map(value));
        }
        for (element, kind) in self.identifiers {
            if let Some(value) = value(element).filter(|_| entity.identifier(kind).is_none()) {
                entity.identifiers.push(Identifier {
                    kind: (*kind).to_owned(),
                    value,
                });
            }
        }
        let fields = self.fields(entity);
        let is_held = |element: &Node| {
            let known = fields
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(element.name()));
            squeeze(&as_written(&for_converter(
                known.map_or("", |(_, value)| value),
            ))) == for_converter(&element.content())
        };
        let mut stated = root
            .elements()
            .filter(|element| !element.content().is_empty());
        stated
            .find(|element| !is_held(element))
            .map(|element| element.name().to_owned())
    }
}
