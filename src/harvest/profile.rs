//! What earlier runs have learnt about a repository, so that later ones need not find it out again.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::config::Config;
use crate::ledger::{RepositoryId, SharedLedger};
use crate::oai::Granularity;

/// A rebuilt index gives all records new datestamps too, but not in so many harvests in a row.
const RESTAMPED_HARVESTS: u32 = 3;
/// Where datestamps are days, they cannot move between two harvests that are closer than this.
const OVER_A_DAY: SignedDuration = SignedDuration::from_hours(36);

/// The ledger stores this as JSON, so the field names must stay.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct EndpointProfile {
    endpoint: String,
    pub granularity: Option<Granularity>,
    /// The formats that were chosen for a config that names none. Other formats would describe the
    /// same objects differently, and so would make new versions of them all.
    pub prefixes: Vec<String>,
    /// Whether the formats were chosen without a sample. They are then chosen again until a
    /// package exists.
    pub prefixes_are_guessed: bool,
    /// The configured sets of the last run.
    pub sets: Vec<String>,
    /// Whether DSpace's search found more items than OAI-PMH lists, when it was last asked.
    pub hides_items: bool,
    /// In how many harvests in a row most unchanged records had a new datestamp, and when last.
    restamped_harvests: u32,
    last_restamped: Option<Timestamp>,
    /// For each field that an `<only>` names, some of the values that records have had.
    pub scope_values: BTreeMap<String, BTreeSet<String>>,
}

impl EndpointProfile {
    /// Reads the stored profile. If that is about another endpoint, what the server has shown of
    /// itself no longer holds, but the choice of formats does.
    pub fn of(endpoint: &Url, stored: Option<&str>) -> Self {
        let mut profile: Self =
            serde_json::from_str(stored.unwrap_or_default()).unwrap_or_default();
        if profile.endpoint != endpoint.as_str() {
            profile.endpoint = endpoint.to_string();
            profile.granularity = None;
            profile.restamped_harvests = 0;
        }
        profile
    }

    /// The formats to harvest. There are none if they are yet to be chosen.
    pub fn formats(&self, config: &Config) -> Vec<String> {
        if config.prefixes.is_empty() {
            self.prefixes.clone()
        } else {
            config.prefixes.clone()
        }
    }

    /// Whether the server gives its records new datestamps all the time, so that they say nothing.
    pub(super) fn has_restless_datestamps(&self) -> bool {
        self.restamped_harvests >= RESTAMPED_HARVESTS
    }

    /// Notes a harvest in which `restamped` of `total` records had nothing new but a datestamp.
    pub(super) fn note_restamped(&mut self, restamped: u64, total: u64) {
        let now = Timestamp::now();
        if restamped >= 2 && restamped * 2 >= total {
            self.restamped_harvests = self.restamped_harvests.saturating_add(1);
            self.last_restamped = Some(now);
            return;
        }
        let is_recent = |last| now.duration_since(last) < OVER_A_DAY;
        let could_not_move = self.granularity == Some(Granularity::Days)
            && self.last_restamped.is_some_and(is_recent);
        if !could_not_move {
            self.restamped_harvests = 0;
        }
    }

    pub(super) async fn store(&self, ledger: &SharedLedger, id: RepositoryId) -> Result<()> {
        let json = serde_json::to_string(self)?;
        ledger
            .write(move |ledger| ledger.keep_profile(id, &json))
            .await
    }
}
