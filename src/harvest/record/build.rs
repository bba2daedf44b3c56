//! Makes the entity from which a package is written, out of a record and its downloads. No I/O.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::fetch::Fetched;
use crate::config::Config;
use crate::metadata::{Description, Record};
use crate::package::{
    Administration, Entity, Event, Harvest, Identifier, Representation, SourceRecord, object_name,
};
use crate::support::AGENT;
use crate::support::text::abridge;

/// One format of a record as it goes into a package, with what was repaired in it.
pub struct Original {
    pub source: SourceRecord,
    pub repairs: Option<String>,
}

/// All that goes into one package.
pub struct PackageInput {
    pub oai_identifier: String,
    pub key: String,
    pub record: Record,
    pub originals: Vec<Original>,
    pub files: Vec<Fetched>,
    pub time: Timestamp,
}

impl PackageInput {
    pub fn into_entity(mut self, config: &Config) -> Entity {
        let today = TimeZone::UTC.to_datetime(self.time).date();
        let mut description = std::mem::take(&mut self.record.description);
        let (access_rights, access_policy) =
            config.rights.access(self.record.access_level_on(today));
        add_rights(
            &mut description,
            &self.record.licenses,
            access_rights,
            config,
        );
        let access_policy = access_policy.map(String::from);
        let identifiers = self.identifiers();
        let events = self.events(config);
        // The links are dropped first, so that the content files can take their memory.
        drop(self.record);
        let mut files = Vec::with_capacity(self.files.len());
        for file in self.files {
            files.push(Box::new(file.into_content_file()));
        }
        Entity {
            name: object_name(&self.key),
            description,
            identifiers,
            administration: Administration {
                entity_type: config.filing.entity_type.clone(),
                user_defined: config.filing.user_defined.clone(),
                access_policy,
                collection: config.filing.collection.clone(),
                ..Administration::default()
            },
            events,
            harvest: Some(Harvest {
                seed_url: config.endpoint.to_string(),
                tool: AGENT.into(),
                target_name: Some(config.target_name.as_ref().unwrap_or(&config.id).clone()),
                group: config.group.clone(),
                date: rosetta_time(self.time),
            }),
            representations: vec![Representation {
                name: Representation::MASTER.into(),
                files,
                ..Representation::default()
            }],
            sources: self
                .originals
                .into_iter()
                .map(|original| original.source)
                .collect(),
        }
    }

    fn identifiers(&self) -> Vec<Identifier> {
        let mut identifiers = Vec::new();
        for (kind, value) in [
            ("HANDLE", self.record.handle.as_ref()),
            ("OAI", Some(&self.oai_identifier)),
            ("URN", self.record.urn.as_ref()),
            ("DOI", self.record.doi.as_ref()),
        ] {
            if let Some(value) = value {
                identifiers.push(Identifier {
                    kind: kind.into(),
                    value: value.clone(),
                });
            }
        }
        identifiers
    }

    /// The harvest, and each way in which the package is not simply what the repository stated.
    fn events(&self, config: &Config) -> Vec<Event> {
        let harvested = format!("Harvested {} from {}", self.oai_identifier, config.endpoint);
        let mut events = vec![event("CREATION", "harvest", harvested, self.time)];
        let mut note = |identifier, description| {
            events.push(event("PROCESSING", identifier, description, self.time));
        };
        for original in &self.originals {
            if let Some(repairs) = &original.repairs {
                let format = &original.source.name;
                let text = format!("The {format} record was not well-formed and was repaired");
                note("xml-repair", format!("{text}: {repairs}"));
            }
        }
        for file in &self.files {
            if let Some(mismatch) = &file.waived_mismatch {
                let text = format!("{} was taken under the configured fixity waiver", file.name);
                note("fixity-waiver", format!("{text}: {mismatch}"));
            }
        }
        if self.record.licenses.is_empty() {
            let text = "The record states no licence; the configured default was applied";
            note("default-license", text.into());
        }
        if !self.record.unknown_bundles.is_empty() {
            let names = self.record.unknown_bundles.join(", ");
            let text = format!("Not harvested, since not known to hold content: {names}");
            note("bundles-left-out", text);
        }
        events
    }
}

/// The one licence under which a package is counted. A link goes before a text, because records
/// often give both for one licence, and links are spelt more alike.
pub fn main_license(record: &Record, config: &Config) -> Option<String> {
    let stated = &record.licenses;
    let link = stated.iter().find(|license| license.starts_with("http"));
    let license = link
        .or(stated.first())
        .or(config.default_license.as_ref())?;
    Some(abridge(license, 300).into())
}

/// The event by which a later version says which one it is, why it was written and what it follows.
pub fn version_event(number: u32, cause: &str, follows: &str, time: Timestamp) -> Event {
    let description = format!("Version {number}, which follows {follows}; cause: {cause}");
    event("PROCESSING", "new-version", description, time)
}

fn event(kind: &str, identifier: &str, description: String, time: Timestamp) -> Event {
    Event {
        kind: kind.into(),
        identifier: identifier.into(),
        description,
        date: rosetta_time(time),
        outcome: "SUCCESS".into(),
        agent: AGENT.into(),
    }
}

fn rosetta_time(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M:%S").to_string()
}

fn add_rights(
    description: &mut Description,
    licenses: &[String],
    access_rights: Option<&str>,
    config: &Config,
) {
    let mut statements = licenses.to_vec();
    if statements.is_empty() {
        statements.extend(config.default_license.clone());
    }
    statements.extend(config.rights.archiving_right.clone());
    for statement in statements {
        description.add("dc:rights", statement, None);
    }
    if let Some(agreement) = &config.rights.agreement {
        description.add("dcterms:license", agreement, None);
    }
    if let Some(access_rights) = access_rights {
        description.add("dcterms:accessRights", access_rights, None);
    }
}
