//! What the scheduler knows and the ledger does not.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use crate::config::Config;
use crate::harvest::{Progress, Task};

/// The scheduler's state, as the web pages see it.
pub struct Snapshot {
    /// Every repository that has a config file, by id.
    pub live_states: BTreeMap<String, LiveState>,
    /// When the scheduler last completed a round without an error.
    pub last_round: Instant,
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
