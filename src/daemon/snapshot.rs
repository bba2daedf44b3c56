//! What the scheduler knows and the ledger does not.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use crate::config::Config;
use crate::harvest::{Harvester, Progress, Task};
use crate::notify::Disks;

/// The scheduler's state, as the web pages see it.
pub struct Snapshot {
    /// Every repository that has a config file, by id.
    pub live_states: BTreeMap<String, LiveState>,
    /// When the scheduler last completed a round without an error.
    pub last_round: Instant,
    pub configs_folder: PathBuf,
    pub disks: Disks,
}

impl Snapshot {
    /// The snapshot before any config is read.
    pub fn new(harvester: &Harvester, configs_folder: &Path) -> Self {
        Self {
            live_states: BTreeMap::new(),
            last_round: Instant::now(),
            configs_folder: configs_folder.to_owned(),
            disks: Disks {
                output: harvester.output.clone(),
                state: harvester.state.clone(),
            },
        }
    }
}

/// A repository's config file and its current run.
#[derive(Clone, Default)]
pub struct LiveState {
    /// The config in use, which in the daemon is the last one without an error.
    pub config: Option<Arc<Config>>,
    /// What is wrong with the config file as it is now.
    pub config_error: Option<String>,
    pub is_running: bool,
    /// The run, if it belongs to this process.
    pub run: Option<(Task, Progress)>,
}
