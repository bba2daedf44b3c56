//! Filling the outbox and emptying it. Nothing here fails a harvest.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::future::join_all;
use jiff::Timestamp;
use tokio::sync::Mutex;
use tokio_util::sync::CancellationToken;

use super::news::{self, Room, ToldFailure};
use super::send::{SendError, send};
use super::situation::Topic;
use super::{Disks, Situation, message};
use crate::config::Receiver;
use crate::harvest::{Harvester, ProcessLock};
use crate::ledger::{Ledger, Notification, ReceiverId, ReceiverRow, SharedLedger};
use crate::support::blocking;
use crate::support::text::count;

/// How long to wait for another sender, who may be just about to find the outbox empty.
const LOCK_WAIT: Duration = Duration::from_secs(1);
/// After a stop, a message on its way has this long to be taken, so that it is not sent again.
const FINISH_WITHIN: Duration = Duration::from_secs(2);

/// Tells the receivers of all repositories that one process runs.
#[derive(Clone)]
pub struct Notifier {
    ledger: SharedLedger,
    disks: Disks,
    /// When each receiver, by key, last failed to answer. It is left alone for as long as its
    /// timeout, so that fifty repositories do not each wait for it.
    timed_out: Arc<Mutex<HashMap<String, Instant>>>,
    /// By repository, a failure of the ledger that was told without the outbox.
    told_directly: Arc<Mutex<HashMap<String, ToldFailure>>>,
}

impl Notifier {
    /// A notifier for the harvester's ledger and folders.
    pub fn new(harvester: &Harvester) -> Self {
        Self {
            ledger: harvester.ledger.clone(),
            disks: Disks {
                output: harvester.output.clone(),
                state: harvester.state.clone(),
            },
            timed_out: Arc::default(),
            told_directly: Arc::default(),
        }
    }

    /// Queues what is new about a repository, and sends all that waits. Gives a warning for each
    /// receiver that could not be reached.
    pub async fn tell(&self, situation: Situation, stop: &CancellationToken) -> Vec<String> {
        let repository = &situation.repository;
        let receivers = match self.queue(situation.clone()).await {
            Ok(receivers) => receivers,
            Err(error) => return self.tell_directly(&situation, &error, stop).await,
        };
        let deliveries = receivers
            .iter()
            .map(|(receiver, row)| self.deliver(repository, receiver, row.id, stop));
        let mut warnings = Vec::new();
        for result in join_all(deliveries).await {
            if let Err(error) = result {
                warnings.push(format!("a message is kept for the next run: {error:#}"));
            }
        }
        warnings
    }

    async fn queue(&self, situation: Situation) -> Result<Vec<(Receiver, ReceiverRow)>> {
        let name = situation.repository.clone();
        let mut room = Room::Unclear;
        if situation.has_receivers() {
            let (disks, situation) = (self.disks.clone(), situation.clone());
            room = blocking(move || Room::measure(&disks, &situation)).await;
        } else {
            let name = name.clone();
            let rows = self.ledger.read(move |ledger| ledger.receivers(&name));
            if rows.await?.is_empty() {
                return Ok(Vec::new());
            }
        }
        let told_directly = self.told_directly.lock().await.get(&name).cloned();
        let queueing = self.ledger.write(move |ledger| {
            ledger.fill_outbox(|ledger| news::queue(ledger, &situation, &room, told_directly))
        });
        let receivers = queueing.await?;
        self.told_directly.lock().await.remove(&name);
        Ok(receivers)
    }

    /// Sends one receiver's messages in order, up to the first that fails.
    async fn deliver(
        &self,
        repository: &str,
        receiver: &Receiver,
        id: ReceiverId,
        stop: &CancellationToken,
    ) -> Result<()> {
        let next = || self.ledger.read(move |ledger| ledger.next_notification(id));
        if next().await?.is_none() {
            return Ok(());
        }
        let lock_folder = self.disks.state.join("outbox").join(id.to_string());
        let Some(_lock) = ProcessLock::wait_for(lock_folder, LOCK_WAIT, stop).await? else {
            return Ok(());
        };
        while let Some(message) = next().await? {
            match self.attempt(repository, receiver, &message, stop).await {
                None => break,
                Some(Ok(())) => {
                    let noting = move |ledger: &mut Ledger| ledger.note_sent(id, &message.uid);
                    self.ledger.write(noting).await?;
                }
                Some(Err(error)) => {
                    let text = error.to_string();
                    let noting = move |ledger: &mut Ledger| ledger.note_unsent(id, &text);
                    self.ledger.write(noting).await?;
                    return Err(error.into());
                }
            }
        }
        Ok(())
    }

    /// Sends one message. Gives `None` if the process is stopped first.
    async fn attempt(
        &self,
        repository: &str,
        receiver: &Receiver,
        message: &Notification,
        stop: &CancellationToken,
    ) -> Option<Result<(), SendError>> {
        if stop.is_cancelled() {
            return None;
        }
        let timed_out = self.timed_out.lock().await.get(&receiver.key()).copied();
        if timed_out.is_some_and(|time| time.elapsed() < receiver.timeout) {
            return Some(Err(SendError::timed_out(receiver)));
        }
        let giving_up = async {
            stop.cancelled().await;
            tokio::time::sleep(FINISH_WITHIN).await;
        };
        let result = tokio::select! {
            result = send(repository, receiver, message) => result,
            () = giving_up => return None,
        };
        if let Err(SendError::TimedOut { .. }) = result {
            let mut timed_out = self.timed_out.lock().await;
            timed_out.insert(receiver.key(), Instant::now());
        }
        Some(result)
    }

    /// Says that the ledger has failed, once in each process. A full or broken disk is what the
    /// operator most needs to hear of, and it also takes the outbox away.
    async fn tell_directly(
        &self,
        situation: &Situation,
        error: &anyhow::Error,
        stop: &CancellationToken,
    ) -> Vec<String> {
        if !situation.has_receivers() {
            return Vec::new();
        }
        let name = &situation.repository;
        let cause = format!("{error:#}");
        let mut warnings = vec![format!("messages cannot be queued: {cause}")];
        if situation.topic == Topic::Deposits {
            return warnings;
        }
        let failure = ToldFailure {
            since: Timestamp::now(),
            cause: message::quote(&cause),
        };
        let mut told_directly = self.told_directly.lock().await;
        if told_directly.contains_key(name) {
            return warnings;
        }
        told_directly.insert(name.clone(), failure);
        drop(told_directly);

        let message = message::ledger_failing(name, &cause);
        let attempts = situation
            .receivers
            .iter()
            .map(|receiver| self.attempt(name, receiver, &message, stop));
        let mut is_told = false;
        for result in join_all(attempts).await.into_iter().flatten() {
            match result {
                Ok(()) => is_told = true,
                Err(error) => warnings.push(error.to_string()),
            }
        }
        if !is_told {
            self.told_directly.lock().await.remove(name);
        }
        warnings
    }
}

/// A warning for each receiver of a repository whose messages could not be sent.
pub fn unsent_warnings(ledger: &Ledger, repository: &str) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for row in ledger.receivers(repository)? {
        if let Some(error) = row.error {
            warnings.push(format!("{} unsent: {error}", count(row.waiting, "message")));
        }
    }
    Ok(warnings)
}
