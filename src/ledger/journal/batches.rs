//! Reads the journal in batches of the entries that can be applied to a ledger.

use std::sync::mpsc::SyncSender;

use anyhow::{Result, anyhow};

use super::{JournalEntry, JournalFile, ObjectEntry};
use crate::ledger::checkpointer::Checkpointer;

/// This bounds the memory of a long catch-up, and what an interrupted one must do again.
const ENTRIES_PER_TRANSACTION: usize = 1000;

/// Entries of which the journal says all that there is to say.
#[derive(Default)]
pub(super) struct ReadyEntries {
    pub entries: Vec<JournalEntry>,
    /// Once these are applied, so is the whole journal up to this offset.
    pub resolved_up_to: Option<u64>,
}

/// Sends the entries from the offset `start` on. Returns the staged packages of which the journal
/// does not say whether they went out.
pub(super) fn read_batches(
    journal: &JournalFile,
    start: u64,
    sender: &SyncSender<ReadyEntries>,
    mut checkpointer: Checkpointer,
) -> Result<Vec<ObjectEntry>> {
    let send = |batch| {
        sender
            .send(batch)
            .map_err(|_| anyhow!("the catch-up has stopped"))
    };
    let mut batch = ReadyEntries::default();
    let mut unresolved = Vec::new();
    journal.read_with(start..u64::MAX, JournalEntry::parse, |entry, offset| {
        sort_entry(entry, &mut batch.entries, &mut unresolved);
        if unresolved.is_empty() {
            batch.resolved_up_to = Some(offset);
        }
        if batch.entries.len() >= ENTRIES_PER_TRANSACTION {
            send(std::mem::take(&mut batch))?;
            // The ledger has taken this batch, so it has committed the one before.
            checkpointer.checkpoint();
        }
        Ok(())
    })?;
    if !batch.entries.is_empty() || batch.resolved_up_to.is_some() {
        send(batch)?;
    }
    Ok(unresolved)
}

/// Puts an entry among those that are `ready` to be applied, or among the `unresolved` ones until
/// a later entry says whether its package went out.
fn sort_entry(
    entry: JournalEntry,
    ready: &mut Vec<JournalEntry>,
    unresolved: &mut Vec<ObjectEntry>,
) {
    match entry {
        JournalEntry::Version(entry) if entry.staged.is_some() => {
            unresolved.retain(|earlier| earlier.staged != entry.staged);
            unresolved.push(*entry);
        }
        JournalEntry::Published {
            not_published,
            in_doubt,
        } => {
            for mut entry in unresolved.drain(..) {
                let name = entry.package_name().to_owned();
                if !not_published.contains(&name) {
                    entry.in_doubt = in_doubt.contains(&name);
                    ready.push(JournalEntry::Version(entry.into()));
                }
            }
        }
        other => ready.push(other),
    }
}
