//! What each receiver has yet to be told, which goes into the outbox.

use std::collections::BTreeSet;

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::digest::{self, Totals};
use super::situation::Topic;
use super::{Disks, Situation, message};
use crate::config::Receiver;
use crate::ledger::{DepositRow, Ledger, Notification, ReceiverRow, RepositoryRow};

/// All repositories share the disks. A receiver that has heard of them through one repository does
/// not hear of them through another for this long.
const ONE_DISK_MESSAGE_IN: SignedDuration = SignedDuration::from_hours(24);

/// Deposit runs follow each other within minutes, so a Rosetta that comes and goes has many outages.
/// After one has been told, the next is told only if it is going on this long after that message.
const ONE_OUTAGE_MESSAGE_IN: SignedDuration = SignedDuration::from_hours(24);

/// A message names this many deposits, and counts the rest.
const MAX_DEPOSITS_NAMED: usize = 20;

/// What a receiver's messages have said so far. The ledger keeps it as JSON.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Told {
    failure: Option<ToldFailure>,
    low_disk: Option<Timestamp>,
    /// The deposits that still need a person.
    deposits: BTreeSet<String>,
    deposit_outage: Option<DepositOutage>,
    last_outage_message: Option<Timestamp>,
    /// Where the next digest starts.
    digest: Option<Totals>,
}

/// A failure that a receiver has been told of.
#[derive(Clone, Serialize, Deserialize)]
pub struct ToldFailure {
    pub since: Timestamp,
    pub cause: String,
}

/// A row of deposit runs that have all ended with an error.
#[derive(Serialize, Deserialize)]
struct DepositOutage {
    since: Timestamp,
    is_told: bool,
}

impl Told {
    fn of(row: &ReceiverRow) -> Self {
        serde_json::from_str(row.told.as_deref().unwrap_or_default()).unwrap_or_default()
    }
}

/// How much room the disks have.
pub enum Room {
    /// Each text names a shortage.
    Low(Vec<String>),
    /// There is little more than enough, or the limit is unknown.
    Unclear,
    Ample,
}

impl Room {
    /// Looks at the disks. This blocks.
    pub fn measure(disks: &Disks, situation: &Situation) -> Self {
        let Some(min_free_space) = situation.min_free_space else {
            return Self::Unclear;
        };
        if disks.have_ample_room(min_free_space) {
            return Self::Ample;
        }
        match disks.shortages(min_free_space) {
            shortages if shortages.is_empty() => Self::Unclear,
            shortages => Self::Low(shortages),
        }
    }
}

/// Queues the messages that are due, and gives the row of each receiver. `told_directly` is a
/// failure that the receivers heard of while the ledger could not be written.
pub fn queue(
    ledger: &Ledger,
    situation: &Situation,
    room: &Room,
    told_directly: Option<ToldFailure>,
) -> Result<Vec<(Receiver, ReceiverRow)>> {
    let name = &situation.repository;
    let repository = ledger.repository(name)?.unwrap_or_else(|| RepositoryRow {
        name: name.clone(),
        ..RepositoryRow::default()
    });
    let news = News {
        ledger,
        failure: situation.config_error.clone().or(repository.failure()),
        repository,
        deposits: situation.deposits,
        room,
    };
    let receivers = match_receivers(ledger, situation)?;
    for (receiver, row) in &receivers {
        let mut told = Told::of(row);
        let mut messages = vec![news.of_disks(&mut told, row)?];
        match situation.topic {
            Topic::Harvests => {
                told.failure = told.failure.or(told_directly.clone());
                messages.push(news.of_health(&mut told));
                messages.push(news.of_the_week(&mut told, receiver)?);
            }
            Topic::Deposits => {
                let paragraphs = [
                    news.of_deposit_outage(&mut told)?,
                    news.of_deposits(&mut told)?,
                ];
                messages.push(message::deposit(paragraphs));
            }
        }
        for message in messages.iter().flatten() {
            ledger.queue_notification(row.id, message)?;
        }
        ledger.note_told(row.id, &serde_json::to_string(&told)?)?;
    }
    Ok(receivers)
}

/// Makes the ledger's receivers those of the config, and pairs each with its row.
fn match_receivers(ledger: &Ledger, situation: &Situation) -> Result<Vec<(Receiver, ReceiverRow)>> {
    let name = &situation.repository;
    let keys: Vec<String> = situation.receivers.iter().map(Receiver::key).collect();
    let (kept, mut removed): (Vec<_>, Vec<_>) = ledger
        .receivers(name)?
        .into_iter()
        .partition(|row| keys.contains(&row.key));
    if situation.config_error.is_some() {
        removed.clear();
    }
    for (receiver, key) in situation.receivers.iter().zip(&keys) {
        if kept.iter().any(|row| row.key == *key) {
            continue;
        }
        // A receiver that comes as another goes is that one with a corrected address.
        let is_same_kind = |row: &ReceiverRow| row.key.starts_with(receiver.kind());
        match removed.iter().position(is_same_kind) {
            Some(index) => ledger.readdress_receiver(removed.remove(index).id, key)?,
            None => ledger.add_receiver(name, key)?,
        }
    }
    for row in removed {
        ledger.remove_receiver(row.id)?;
    }
    let mut pairs = Vec::new();
    for row in ledger.receivers(name)? {
        if let Some(index) = keys.iter().position(|key| *key == row.key) {
            pairs.push((situation.receivers[index].clone(), row));
        }
    }
    Ok(pairs)
}

/// How a repository stands. Each method brings one part of `Told` up to date, and gives the
/// message or paragraph that says so, if one is due.
struct News<'a> {
    ledger: &'a Ledger,
    repository: RepositoryRow,
    failure: Option<String>,
    deposits: bool,
    room: &'a Room,
}

impl News<'_> {
    fn of_health(&self, told: &mut Told) -> Option<Notification> {
        let name = &self.repository.name;
        let Some(cause) = &self.failure else {
            let failure = told.failure.take()?;
            return Some(message::recovered(name, failure.since, &failure.cause));
        };
        if told.failure.is_some() {
            return None;
        }
        told.failure = Some(ToldFailure {
            since: Timestamp::now(),
            cause: message::quote(cause),
        });
        Some(message::failing(name, cause, self.repository.last_success))
    }

    fn of_disks(&self, told: &mut Told, row: &ReceiverRow) -> Result<Option<Notification>> {
        let shortages = match self.room {
            Room::Low(shortages) if told.low_disk.is_none() => shortages,
            Room::Low(_) | Room::Unclear => return Ok(None),
            Room::Ample => {
                told.low_disk = None;
                return Ok(None);
            }
        };
        let now = Timestamp::now();
        for other in self.ledger.receivers_with_key(&row.key)? {
            if let Some(time) = Told::of(&other).low_disk
                && now.duration_since(time).abs() < ONE_DISK_MESSAGE_IN
            {
                told.low_disk = Some(time);
                return Ok(None);
            }
        }
        told.low_disk = Some(now);
        Ok(Some(message::disk(&self.repository.name, shortages)))
    }

    /// The paragraph on deposit runs that fail.
    fn of_deposit_outage(&self, told: &mut Told) -> Result<Option<String>> {
        let Some(cause) = self.ledger.deposit_error(self.repository.id)? else {
            told.deposit_outage = None;
            return Ok(None);
        };
        let now = Timestamp::now();
        let outage = told.deposit_outage.get_or_insert(DepositOutage {
            since: now,
            is_told: false,
        });
        let is_too_soon = told
            .last_outage_message
            .is_some_and(|time| now.duration_since(time).abs() < ONE_OUTAGE_MESSAGE_IN);
        if outage.is_told || is_too_soon {
            return Ok(None);
        }
        outage.is_told = true;
        told.last_outage_message = Some(now);
        let name = &self.repository.name;
        Ok(Some(message::depositing_fails(name, outage.since, &cause)))
    }

    /// The paragraphs on the deposits that newly need a person.
    fn of_deposits(&self, told: &mut Told) -> Result<Option<String>> {
        let name = &self.repository.name;
        let known = std::mem::take(&mut told.deposits);
        let mut new_rows = Vec::new();
        for (row, case) in self.ledger.deposits_needing_person(self.repository.id)? {
            if !known.contains(&case) {
                new_rows.push(row);
            }
            told.deposits.insert(case);
        }
        if new_rows.is_empty() {
            return Ok(None);
        }
        let mut named = Vec::new();
        for row in new_rows.iter().take(MAX_DEPOSITS_NAMED) {
            let deposit = self.ledger.deposit_in_row(*row)?;
            named.extend(deposit.map(|deposit| DepositRow::new(name, &deposit)));
        }
        Ok(Some(message::person_needed(name, &named, new_rows.len())))
    }

    fn of_the_week(&self, told: &mut Told, receiver: &Receiver) -> Result<Option<Notification>> {
        if !receiver.wants_digest {
            told.digest = None;
            return Ok(None);
        }
        if told.digest.is_some_and(|start| !start.are_a_week_old()) {
            return Ok(None);
        }
        let end = Totals::now(self.ledger, &self.repository)?;
        let Some(start) = told.digest.replace(end) else {
            return Ok(None);
        };
        let failure = self.failure.as_deref();
        let mut text = digest::of_harvests(self.ledger, &self.repository, failure, (start, end))?;
        if self.deposits {
            text += &digest::of_deposits(self.ledger, &self.repository)?;
        }
        Ok(Some(message::new("digest", text)))
    }
}
