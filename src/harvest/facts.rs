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
pub struct Facts {
    endpoint: String,
    pub granularity: Option<Granularity>,
    /// The formats that were chosen for a config that names none. Other formats would describe the
    /// same objects differently and so make new versions of them all.
    pub prefixes: Vec<String>,
}

impl Facts {
    /// The stored facts, unless they are those of another endpoint.
    pub fn of(endpoint: &Url, stored: Option<&str>) -> Self {
        let stored = stored.and_then(|json| serde_json::from_str::<Self>(json).ok());
        stored
            .filter(|facts| facts.endpoint == endpoint.as_str())
            .unwrap_or(Self { endpoint: endpoint.to_string(), ..Self::default() })
    }

    /// The formats to harvest. Empty if they are yet to be chosen.
    pub fn formats(&self, config: &Config) -> Vec<String> {
        if config.prefixes.is_empty() { &self.prefixes } else { &config.prefixes }.clone()
    }

    pub(super) async fn keep(&self, ledger: &SharedLedger, repository: RepositoryId) -> Result<()> {
        let json = serde_json::to_string(self)?;
        ledger.with(move |ledger| ledger.keep_facts(repository, &json)).await
    }
}
