//! What a repository's config file says, and the ledger does not know.

use crate::config::{Config, ConfigFile, Receiver};

/// A repository's config, as far as its messages depend on it.
#[derive(Clone)]
pub struct Situation {
    pub repository: String,
    pub(super) receivers: Vec<Receiver>,
    pub(super) min_free_space: Option<u64>,
    /// What is wrong with the config file. While it is broken, `receivers` may lack some.
    pub(super) config_error: Option<String>,
    pub(super) topic: Topic,
    /// Whether the config has `<deposit>`.
    pub(super) deposits: bool,
}

/// What is looked at, besides the disks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Topic {
    /// The repository's health and its digest.
    Harvests,
    /// Deposits are looked at only once a deposit run has ended. So all of a run's go into one
    /// message, and a package whose call is still under way does not count as `unknown`.
    Deposits,
}

impl Situation {
    /// The situation of a repository whose config is sound.
    pub fn of(config: &Config) -> Self {
        Self {
            repository: config.id.clone(),
            receivers: config.receivers.clone(),
            min_free_space: Some(config.transport.limits.min_free_space),
            config_error: None,
            topic: Topic::Harvests,
            deposits: config.deposit.is_some(),
        }
    }

    /// The situation when a deposit run with `config` has ended.
    pub fn after_deposit_run(config: &Config) -> Self {
        Self {
            topic: Topic::Deposits,
            ..Self::of(config)
        }
    }

    /// The situation when `file` has an error. The receivers are those of the `last_good` config,
    /// or else those that can still be read from the file. This blocks.
    pub fn of_broken(file: &ConfigFile, error: String, last_good: Option<&Config>) -> Self {
        let known = match last_good {
            Some(config) => Self::of(config),
            None => Self {
                repository: file.id.clone(),
                receivers: file.readable_receivers(),
                min_free_space: None,
                config_error: None,
                topic: Topic::Harvests,
                deposits: false,
            },
        };
        Self {
            config_error: Some(error),
            ..known
        }
    }

    /// Whether anybody wants to be told.
    pub fn has_receivers(&self) -> bool {
        !self.receivers.is_empty()
    }
}
