//! What a repository has told us once and need not be asked on every run.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::config::Config;
use crate::ledger::{RepositoryId, SharedLedger};
use crate::oai::Granularity;

/// As JSON in the ledger, it is part of the schema.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct EndpointProfile {
    endpoint: String,
    pub granularity: Option<Granularity>,
    /// The formats that were chosen for a config that names none. Other formats would describe the
    /// same objects differently and so make new versions of them all.
    pub prefixes: Vec<String>,
    /// Whether they were chosen without a sample, and so are chosen again until a package exists.
    pub prefixes_are_guessed: bool,
    /// The sets of the last run; none stands for the whole repository.
    pub sets: Vec<String>,
    /// The longest list that was shown to be whole although it announced more. Shorter ones that do
    /// the same have met no cap.
    pub miscounted_list: u64,
}

impl EndpointProfile {
    /// The stored facts. Of those about another endpoint, only the choice of formats holds.
    pub fn of(endpoint: &Url, stored: Option<&str>) -> Self {
        let stored: Self = stored
            .and_then(|json| serde_json::from_str(json).ok())
            .unwrap_or_default();
        match stored.endpoint == endpoint.as_str() {
            true => stored,
            false => Self {
                endpoint: endpoint.to_string(),
                granularity: None,
                miscounted_list: 0,
                ..stored
            },
        }
    }

    /// The formats to harvest. Empty if they are yet to be chosen.
    pub fn formats(&self, config: &Config) -> Vec<String> {
        if config.prefixes.is_empty() {
            &self.prefixes
        } else {
            &config.prefixes
        }
        .clone()
    }

    pub(super) async fn keep(&self, ledger: &SharedLedger, repository: RepositoryId) -> Result<()> {
        let json = serde_json::to_string(self)?;
        ledger
            .write(move |ledger| ledger.keep_facts(repository, &json))
            .await
    }
}
