//! The daemon's messages. They are sent beside the runs, so a slow receiver holds up no harvest.

use std::time::{Duration, Instant};

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::configs::ConfigSet;
use crate::harvest::Harvester;
use crate::notify::{Notifier, Situation};
use crate::support::text::printable;

/// Between runs, kept messages are tried again this often, and disks and digests are looked at.
const TELL_EVERY: Duration = Duration::from_mins(5);

/// The tasks that queue and send messages.
pub struct Messenger {
    notifier: Notifier,
    tasks: JoinSet<()>,
    stop: CancellationToken,
    /// `None` at the start, and when a config has changed.
    told_all_at: Option<Instant>,
}

impl Messenger {
    pub fn new(harvester: &Harvester) -> Self {
        Self {
            notifier: Notifier::new(harvester),
            tasks: JoinSet::new(),
            stop: CancellationToken::new(),
            told_all_at: None,
        }
    }

    /// Has the next round tell of every repository, since a config may have broken or been mended.
    pub fn note_changed_configs(&mut self) {
        self.told_all_at = None;
    }

    /// Tells of every repository if that is due.
    pub fn round(&mut self, configs: &ConfigSet) {
        while self.tasks.try_join_next().is_some() {}
        if self.told_all_at.is_none_or(|at| at.elapsed() >= TELL_EVERY) {
            self.told_all_at = Some(Instant::now());
            for repository in configs.by_id.keys() {
                self.tell(repository, configs);
            }
        }
    }

    /// Starts to tell a repository's receivers what is new.
    pub fn tell(&mut self, repository: &str, configs: &ConfigSet) {
        let watched = configs.by_id.get(repository);
        let Some(situation) = watched.and_then(|watched| watched.situation.clone()) else {
            return;
        };
        let (notifier, stop) = (self.notifier.clone(), self.stop.clone());
        self.tasks.spawn(tell_and_log(notifier, situation, stop));
    }

    /// Lets the messages that are on their way arrive, and sends no further one.
    pub async fn stop(mut self) {
        self.stop.cancel();
        while self.tasks.join_next().await.is_some() {}
    }
}

/// Tells a repository's receivers what is new, and logs any trouble with that.
pub async fn tell_and_log(notifier: Notifier, situation: Situation, stop: CancellationToken) {
    let repository = situation.repository.clone();
    for warning in notifier.tell(situation, &stop).await {
        tracing::warn!(repository, "{repository}: {}", printable(&warning));
    }
}
