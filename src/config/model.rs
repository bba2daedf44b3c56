//! A whole config, as the rest of the program uses it.

use std::path::PathBuf;
use std::time::Duration;

use url::Url;

use super::{
    DepositSettings, Filing, Mapping, Packaging, Receiver, Rewrite, Rights, Schedule, Scope,
    Transport,
};

/// One repository's settings. `harvest-configs/reference.xml.example` explains each.
#[derive(Clone, Debug)]
pub struct Config {
    /// The stem of the config file.
    pub id: String,
    pub path: PathBuf,
    /// The files that it imports, directly or not.
    pub imports: Vec<PathBuf>,
    /// A hash of the text and of all that it imports. When it changes, held records get another try.
    pub digest: String,
    pub endpoint: Url,
    pub target_name: Option<String>,
    pub group: Option<String>,
    /// The metadata formats to ask for. If there is none, the best on offer are chosen.
    pub prefixes: Vec<String>,
    /// The sets to harvest. If there is none, the whole repository is harvested.
    pub sets: Vec<String>,
    pub key: KeyKind,
    pub mapping: Mapping,
    pub scope: Scope,
    /// How many later versions one run may write.
    pub max_updates: Option<u32>,
    pub schedule: Schedule,
    pub intervals: Intervals,
    pub transport: Transport,
    pub rewrites: Vec<Rewrite>,
    /// Whether a file may differ from the size and checksum that its record states.
    pub fixity_waived: bool,
    /// Whether `completeListSize` is known to be wrong.
    pub size_ignored: bool,
    /// The licence of records that state none.
    pub default_license: Option<String>,
    pub rights: Rights,
    /// The program that gives PRONOM ids. A bare name is looked for on the `PATH`.
    pub identify: Option<PathBuf>,
    pub packaging: Packaging,
    pub filing: Filing,
    /// With `None`, the archive's own ingest takes the packages.
    pub deposit: Option<DepositSettings>,
    pub receivers: Vec<Receiver>,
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
    /// Every kind, in the order of preference.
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
    /// How long before its bookmark a list starts.
    pub overlap: Duration,
    /// The time between audits. With `None`, the daemon never audits.
    pub audit: Option<Duration>,
    /// The time over which the daemon spreads one audit of all files, if it makes any.
    pub files: Option<Duration>,
    /// The time until a restricted record is tried again.
    pub restricted: Duration,
}
