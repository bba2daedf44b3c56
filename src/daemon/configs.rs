//! The configs as they are on disk now, and the last good version of each.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::config::{self, Config, ConfigFile};
use crate::support::text::printable;

/// Files that a config names, such as its credentials, may change while it does not.
const READ_AGAIN_AFTER: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct ConfigSet {
    folder: PathBuf,
    folder_error: Option<String>,
    pub members: BTreeMap<String, WatchedConfig>,
}

#[derive(Clone, Default)]
pub struct WatchedConfig {
    pub config: Option<Arc<Config>>,
    /// What is wrong with the file as it is now.
    pub error: Option<String>,
    read: Option<(Stamp, Instant)>,
}

/// Changes whenever a file does.
type Stamp = (ConfigFile, Option<(u64, u64, i64, i64)>);

impl ConfigSet {
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            folder_error: None,
            members: BTreeMap::new(),
        }
    }

    /// Reads what has changed, or with `all` everything, and says whether anything is different. Blocks.
    pub fn refresh(&mut self, all: bool) -> bool {
        let entries = match config::files_in(&self.folder) {
            Ok(entries) => entries,
            Err(error) => {
                let message = format!(
                    "cannot read the configs folder {}: {error}",
                    self.folder.display()
                );
                if self.folder_error.replace(message.clone()).as_ref() != Some(&message) {
                    tracing::error!("{message}");
                }
                return false;
            }
        };
        self.folder_error = None;
        let mut former = std::mem::take(&mut self.members);
        let mut is_different = false;
        for entry in entries {
            let (id, mut member) = former
                .remove_entry(&entry.id)
                .unwrap_or_else(|| (entry.id.clone(), WatchedConfig::default()));
            is_different |= member.refresh(entry, all);
            self.members.insert(id, member);
        }
        for repository in former.keys() {
            tracing::info!(
                repository,
                "{}: its config is gone; its packages and its ledger stay",
                printable(repository)
            );
        }
        is_different || !former.is_empty()
    }
}

impl WatchedConfig {
    fn refresh(&mut self, entry: ConfigFile, always: bool) -> bool {
        let file = entry
            .path
            .metadata()
            .ok()
            .map(|file| (file.ino(), file.len(), file.ctime(), file.ctime_nsec()));
        let stamp = (entry, file);
        let is_fresh = self
            .read
            .as_ref()
            .is_some_and(|(known, time)| *known == stamp && time.elapsed() < READ_AGAIN_AFTER);
        if is_fresh && !always && self.error.is_none() {
            return false;
        }
        let (repository, loaded) = (stamp.0.id.clone(), stamp.0.load());
        self.read = Some((stamp, Instant::now()));
        match loaded {
            Ok(config) => {
                let is_new = self
                    .config
                    .as_ref()
                    .is_none_or(|known| known.digest != config.digest);
                if is_new {
                    tracing::info!(
                        repository,
                        "{repository}: config loaded, schedule {}",
                        config.schedule.as_str()
                    );
                }
                self.config = Some(config.into());
                self.error.take().is_some() || is_new
            }
            Err(error) => {
                let message = error.to_string();
                let is_new = self.error.replace(message.clone()).as_ref() != Some(&message);
                if is_new {
                    let effect = if self.config.is_some() {
                        "the last good version stays in use"
                    } else {
                        "it is not harvested"
                    };
                    tracing::error!(repository, "{message} ({effect})");
                }
                is_new
            }
        }
    }
}
