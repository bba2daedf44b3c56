//! What a repository's config file says, and the ledger does not know.

use crate::config::{Config, ConfigFile, Receiver};

/// A repository's config, as far as its messages depend on it.
#[derive(Clone)]
pub struct Situation {
    pub(super) repository: String,
    pub(super) receivers: Vec<Receiver>,
    pub(super) min_free_space: Option<u64>,
    /// What is wrong with the config file. While it is broken, `receivers` may lack some.
    pub(super) config_error: Option<String>,
}

impl Situation {
    /// The situation of a repository whose config is sound.
    pub fn of(config: &Config) -> Self {
        Self {
            repository: config.id.clone(),
            receivers: config.receivers.clone(),
            min_free_space: Some(config.transport.limits.min_free_space),
            config_error: None,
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
