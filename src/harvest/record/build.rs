//! From a judged record and its downloads to the entity that a package is written from.

use jiff::Timestamp;

use crate::config::Config;
use crate::harvest::record::fetch::Fetched;
use crate::harvest::record::validate::unknown_bundles;
use crate::metadata::{Description, Record};
use crate::package::entity::{
    Administration, Entity, Event, Harvest, Identifier, Representation, SourceRecord,
};
use crate::package::object_name;
use crate::support::AGENT;

/// One format of a record as it goes into a package, with what was repaired in it.
pub struct Original {
    pub source: SourceRecord,
    pub repairs: Option<String>,
}

/// All that is known of an object when its package is built.
pub struct Parts {
    pub identifier: String,
    pub key: String,
    pub record: Record,
    pub originals: Vec<Original>,
    pub files: Vec<Fetched>,
    pub time: Timestamp,
}

impl Parts {
    pub fn into_entity(mut self, config: &Config) -> Entity {
        let date = self.time.strftime("%Y-%m-%d %H:%M:%S").to_string();
        let today = self.time.to_zoned_datetime(jiff::tz::TimeZone::UTC).date();
        let level = self.record.access_level_on(today).map(String::from);
        let (access_rights, access_policy) = config.rights.access(level.as_deref());
        let mut description = std::mem::take(&mut self.record.description);
        add_rights(
            &mut description,
            &self.record.licenses,
            access_rights,
            config,
        );
        Entity {
            name: object_name(&self.key),
            description,
            identifiers: self.identifiers(),
            administration: Administration {
                entity_type: config.filing.entity_type.clone(),
                user_defined: config.filing.user_defined.clone(),
                access_policy: access_policy.map(String::from),
                collection: config.filing.collection.clone(),
                ..Administration::default()
            },
            events: self.events(config, &date),
            harvest: Some(Harvest {
                seed_url: config.endpoint.to_string(),
                tool: AGENT.into(),
                target_name: Some(config.target_name.as_ref().unwrap_or(&config.id).clone()),
                group: config.group.clone(),
                date,
            }),
            sources: self
                .originals
                .into_iter()
                .map(|original| original.source)
                .collect(),
            representations: vec![Representation {
                name: Representation::MASTER.into(),
                files: self
                    .files
                    .into_iter()
                    .map(Fetched::into_content)
                    .map(Box::new)
                    .collect(),
                ..Representation::default()
            }],
        }
    }

    fn identifiers(&self) -> Vec<Identifier> {
        let Record {
            handle, urn, doi, ..
        } = &self.record;
        [
            ("HANDLE", handle.as_ref()),
            ("OAI", Some(&self.identifier)),
            ("URN", urn.as_ref()),
            ("DOI", doi.as_ref()),
        ]
        .into_iter()
        .filter_map(|(kind, value)| {
            Some(Identifier {
                kind: kind.into(),
                value: value?.clone(),
            })
        })
        .collect()
    }

    fn events(&self, config: &Config, date: &str) -> Vec<Event> {
        let event = |kind: &str, identifier: &str, description: String| Event {
            kind: kind.into(),
            identifier: identifier.into(),
            description,
            date: date.into(),
            outcome: "SUCCESS".into(),
            agent: AGENT.into(),
        };
        let mut events = vec![event(
            "CREATION",
            "harvest",
            format!("Harvested {} from {}", self.identifier, config.endpoint),
        )];
        let mut processing =
            |identifier, description| events.push(event("PROCESSING", identifier, description));
        for Original { source, repairs } in &self.originals {
            if let Some(repairs) = repairs {
                processing(
                    "xml-repair",
                    format!(
                        "The {} record was not well-formed and was repaired: {repairs}",
                        source.name
                    ),
                );
            }
        }
        for file in &self.files {
            if let Some(mismatch) = &file.waived {
                processing(
                    "fixity-waiver",
                    format!(
                        "{} was taken under the configured fixity waiver: {mismatch}",
                        file.name
                    ),
                );
            }
        }
        if self.record.licenses.is_empty() {
            processing(
                "default-license",
                "The record states no licence; the configured default was applied".into(),
            );
        }
        if unknown_bundles(&self.record).is_some() {
            let names = self.record.unknown_bundles.join(", ");
            processing(
                "bundles-left-out",
                format!("Not harvested, since not known to hold content: {names}"),
            );
        }
        events
    }
}

fn add_rights(
    description: &mut Description,
    licenses: &[String],
    access_rights: Option<&str>,
    config: &Config,
) {
    let default = config
        .default_license
        .as_ref()
        .filter(|_| licenses.is_empty());
    for statement in licenses
        .iter()
        .chain(default)
        .chain(&config.rights.archiving_right)
    {
        description.add("dc:rights", statement, None);
    }
    description.add(
        "dcterms:license",
        config.rights.agreement.as_deref().unwrap_or_default(),
        None,
    );
    description.add(
        "dcterms:accessRights",
        access_rights.unwrap_or_default(),
        None,
    );
}
