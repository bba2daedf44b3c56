//! The configs as they are on disk now, and the last good version of each.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::config::{self, Config, ConfigFile};
use crate::notify::Situation;
use crate::support::text::printable;

/// Files that a config names, such as its credentials, may change while the config does not.
const READ_AGAIN_AFTER: Duration = Duration::from_secs(60);

/// Which config files are read again.
#[derive(Clone, Copy, PartialEq)]
pub enum Reload {
    Changed,
    All,
}

/// The configs in one folder.
#[derive(Clone)]
pub struct ConfigSet {
    pub folder: PathBuf,
    /// Why the folder could not be read last time. It is kept so that it is logged only once.
    folder_error: Option<String>,
    pub by_id: BTreeMap<String, WatchedConfig>,
}

impl ConfigSet {
    /// A set that is empty until it is reloaded.
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            folder_error: None,
            by_id: BTreeMap::new(),
        }
    }

    /// The last good config of this repository.
    pub fn get(&self, repository: &str) -> Option<&Arc<Config>> {
        self.by_id.get(repository)?.config.as_ref()
    }

    /// Reads the folder, and says whether anything has changed. This blocks.
    pub fn reload(&mut self, which: Reload) -> bool {
        let files = match config::files_in(&self.folder) {
            Ok(files) => files,
            Err(error) => {
                let folder = self.folder.display();
                let message = format!("cannot read the configs folder {folder}: {error}");
                if self.folder_error.as_ref() != Some(&message) {
                    tracing::error!("{message}");
                }
                self.folder_error = Some(message);
                return false;
            }
        };
        self.folder_error = None;
        let mut missing = std::mem::take(&mut self.by_id);
        let mut has_changed = false;
        for file in files {
            let mut watched = missing.remove(&file.id).unwrap_or_default();
            has_changed |= watched.reload(&file, which);
            self.by_id.insert(file.id, watched);
        }
        for repository in missing.keys() {
            tracing::info!(
                repository,
                "{}: its config is gone; its packages and its ledger stay",
                printable(repository)
            );
        }
        has_changed || !missing.is_empty()
    }
}

/// One config file, which an operator may edit at any time.
#[derive(Clone, Default)]
pub struct WatchedConfig {
    /// The last version that had no error.
    pub config: Option<Arc<Config>>,
    /// What is wrong with the file as it is now.
    pub error: Option<String>,
    /// Who is told of the repository, and of that error.
    pub situation: Option<Situation>,
    last_read: Option<(FileStamp, Instant)>,
}

impl WatchedConfig {
    /// Reads the file if need be, and says whether the config or its error has changed.
    fn reload(&mut self, file: &ConfigFile, which: Reload) -> bool {
        let stamp = FileStamp::of(file, self.config.as_deref());
        let is_current = self
            .last_read
            .as_ref()
            .is_some_and(|(known, time)| *known == stamp && time.elapsed() < READ_AGAIN_AFTER);
        // A broken config is always read again, since its cure may lie in a file that it names.
        if is_current && which == Reload::Changed && self.error.is_none() {
            return false;
        }
        let loaded = file.load();
        self.last_read = Some((stamp, Instant::now()));
        match loaded {
            Ok(config) => {
                self.situation = Some(Situation::of(&config));
                self.set_config(&file.id, config)
            }
            Err(error) => {
                let last_good = self.config.as_deref();
                self.situation = Some(Situation::of_broken(file, error.to_string(), last_good));
                self.set_error(&file.id, error.to_string())
            }
        }
    }

    fn set_config(&mut self, repository: &str, config: Config) -> bool {
        let is_new = self
            .config
            .as_ref()
            .is_none_or(|known| known.digest != config.digest);
        if is_new {
            let schedule = config.schedule.as_str();
            tracing::info!(
                repository,
                "{repository}: config loaded, schedule {schedule}"
            );
        }
        self.config = Some(config.into());
        let was_broken = self.error.take().is_some();
        is_new || was_broken
    }

    fn set_error(&mut self, repository: &str, message: String) -> bool {
        if self.error.as_ref() == Some(&message) {
            return false;
        }
        let effect = match self.config {
            Some(_) => "the last good version stays in use",
            None => "it is not harvested",
        };
        tracing::error!(repository, "{message} ({effect})");
        self.error = Some(message);
        true
    }
}

/// A value that changes whenever a config file does, or a file that it imports.
#[derive(Clone, PartialEq)]
struct FileStamp {
    file: ConfigFile,
    /// Each file's inode, size, and change time in seconds and nanoseconds.
    stats: Vec<Option<(u64, u64, i64, i64)>>,
}

impl FileStamp {
    /// The imports are those of the `known` config. If reading the file brings others, the next
    /// stamp differs, so that no edit in between is missed.
    fn of(file: &ConfigFile, known: Option<&Config>) -> Self {
        let imports = known.iter().flat_map(|config| &config.imports);
        let mut stats = Vec::new();
        for path in [&file.path].into_iter().chain(imports) {
            let stat = path.metadata().ok();
            stats.push(stat.map(|stat| (stat.ino(), stat.len(), stat.ctime(), stat.ctime_nsec())));
        }
        let file = file.clone();
        Self { file, stats }
    }
}
