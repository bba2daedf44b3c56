//! What the operator wrote, checked once into typed values.

mod folder;
mod mapping;
mod packaging;
mod read;
mod schedule;
mod schema;
mod template;
mod transport;

use std::time::Duration;

pub use folder::{ConfigFile, check_id, files_in};
pub use mapping::Mapping;
pub use packaging::{FileNames, Format, Packaging};
pub use read::{parse, parse_endpoint, plain};
pub use schedule::Schedule;
pub use schema::ConfigError;
pub use template::ConfigTemplate;
pub use transport::{Credentials, Limits, Rewrite, Transport};
use url::Url;

/// One repository's settings. `harvest-configs/reference.xml.example` explains each.
#[derive(Clone, Debug)]
pub struct Config {
    /// The stem of the config file.
    pub id: String,
    /// Changes when the file does, so that held records get another try.
    pub digest: String,
    pub endpoint: Url,
    pub target_name: Option<String>,
    pub group: Option<String>,
    /// Empty: the best on offer.
    pub prefixes: Vec<String>,
    /// Empty: the whole repository.
    pub sets: Vec<String>,
    pub key: KeyKind,
    pub mapping: Mapping,
    pub schedule: Schedule,
    pub intervals: Intervals,
    pub transport: Transport,
    pub rewrites: Vec<Rewrite>,
    /// Whether a file may differ from the size and checksum that its record states.
    pub fixity_waived: bool,
    /// Whether `completeListSize` is known to be wrong.
    pub size_ignored: bool,
    pub default_license: Option<String>,
    pub rights: Rights,
    pub packaging: Packaging,
    pub filing: Filing,
}

/// Which identifier makes two records the same object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum KeyKind {
    #[default]
    Handle,
    Urn,
    Doi,
    Oai,
}

impl KeyKind {
    pub const ALL: [Self; 4] = [Self::Handle, Self::Urn, Self::Doi, Self::Oai];

    /// The word in a config.
    pub fn name(self) -> &'static str {
        match self {
            Self::Handle => "handle",
            Self::Urn => "urn",
            Self::Doi => "doi",
            Self::Oai => "oai",
        }
    }
}

/// How far back lists start, and how often things are looked at again.
#[derive(Clone, Debug)]
pub struct Intervals {
    pub overlap: Duration,
    /// `None`: the daemon never audits.
    pub audit: Option<Duration>,
    pub restricted: Duration,
}

/// What the archive may do with the objects.
#[derive(Clone, Debug, Default)]
pub struct Rights {
    /// For records that state no access level.
    pub access_rights: Option<String>,
    pub access_policy: Option<String>,
    pub archiving_right: Option<String>,
    pub agreement: Option<String>,
    pub levels: Vec<AccessLevel>,
}

/// The archive's word and policy for one of the repository's access levels.
#[derive(Clone, Debug)]
pub struct AccessLevel {
    pub from: String,
    pub to: Option<String>,
    pub policy: Option<String>,
}

impl Rights {
    /// The access rights and Rosetta policy for a record that states this access level.
    pub fn access<'a>(&'a self, stated: Option<&'a str>) -> (Option<&'a str>, Option<&'a str>) {
        let level = stated.or(self.access_rights.as_deref());
        let rule = level.and_then(|level| {
            // `openAccess` also stands for `info:eu-repo/semantics/openAccess`.
            let last_word = level.rsplit('/').next().unwrap_or(level);
            self.levels.iter().find(|rule| {
                [level, last_word]
                    .iter()
                    .any(|word| word.eq_ignore_ascii_case(&rule.from))
            })
        });
        (
            rule.and_then(|rule| rule.to.as_deref()).or(level),
            rule.and_then(|rule| rule.policy.as_deref())
                .or(self.access_policy.as_deref()),
        )
    }
}

/// Where the archive files the objects.
#[derive(Clone, Debug, Default)]
pub struct Filing {
    pub entity_type: Option<String>,
    pub user_defined: [Option<String>; 3],
    pub collection: Vec<String>,
}
