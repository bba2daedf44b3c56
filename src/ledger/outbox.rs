//! The messages that wait for each receiver, and what each receiver has been told.

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::params;

use super::Ledger;
use super::ids::time;

/// Beyond this many messages for one receiver about one repository, the oldest are dropped.
const MAX_WAITING: u32 = 1000;

/// The row of one receiver of one repository's messages.
pub type ReceiverId = i64;

/// What the ledger knows of a receiver.
pub struct ReceiverRow {
    pub id: ReceiverId,
    pub key: String,
    /// JSON that the notifier reads and writes.
    pub told: Option<String>,
    /// Why the oldest message could not be sent.
    pub error: Option<String>,
    /// How many messages wait.
    pub waiting: u64,
}

/// One message for one receiver.
#[derive(Clone, Debug)]
pub struct Notification {
    /// Stays the same in every attempt, so that a receiver can tell a repetition.
    pub uid: String,
    pub time: Timestamp,
    pub event: String,
    pub text: String,
}

impl Ledger {
    /// Runs `work` in one durable transaction, so that a message is queued together with the note
    /// that it has been, and two processes never both queue it.
    pub fn fill_outbox<T>(&mut self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.durable_transaction(work)
    }

    /// The receivers of a repository's messages, oldest first.
    pub fn receivers(&self, repository: &str) -> Result<Vec<ReceiverRow>> {
        self.receivers_where("repository = ?1", repository)
    }

    /// One receiver's rows in all repositories.
    pub fn receivers_with_key(&self, key: &str) -> Result<Vec<ReceiverRow>> {
        self.receivers_where("key = ?1", key)
    }

    fn receivers_where(&self, condition: &str, value: &str) -> Result<Vec<ReceiverRow>> {
        let sql = format!(
            "SELECT id, key, told, error, (SELECT count(*) FROM outbox WHERE receiver = receivers.id)
             FROM receivers WHERE {condition} ORDER BY id"
        );
        self.all(&sql, [value], |row| {
            Ok(ReceiverRow {
                id: row.get(0)?,
                key: row.get(1)?,
                told: row.get(2)?,
                error: row.get(3)?,
                waiting: row.get(4)?,
            })
        })
    }

    pub fn add_receiver(&self, repository: &str, key: &str) -> Result<()> {
        let sql = "INSERT INTO receivers (repository, key) VALUES (?1, ?2)";
        self.execute(sql, [repository, key])
    }

    /// Gives a receiver another address. It keeps its messages.
    pub fn readdress_receiver(&self, id: ReceiverId, key: &str) -> Result<()> {
        let sql = "UPDATE receivers SET key = ?2, error = NULL WHERE id = ?1";
        self.execute(sql, (id, key))
    }

    /// Forgets a receiver and its messages.
    pub fn remove_receiver(&self, id: ReceiverId) -> Result<()> {
        self.execute("DELETE FROM receivers WHERE id = ?1", [id])
    }

    /// Stores what a receiver has been told.
    pub fn note_told(&self, id: ReceiverId, json: &str) -> Result<()> {
        let sql = "UPDATE receivers SET told = ?2 WHERE id = ?1 AND told IS NOT ?2";
        self.execute(sql, (id, json))
    }

    /// Puts a message at the end of a receiver's queue.
    pub fn queue_notification(&self, id: ReceiverId, message: &Notification) -> Result<()> {
        let sql = "INSERT INTO outbox (receiver, uid, time, event, text)
            VALUES (?1, ?2, ?3, ?4, ?5)";
        let time = message.time.as_millisecond();
        self.execute(
            sql,
            params![id, message.uid, time, message.event, message.text],
        )?;
        let sql = "DELETE FROM outbox WHERE receiver = ?1 AND id <= (
            SELECT id FROM outbox WHERE receiver = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2
        )";
        self.execute(sql, (id, MAX_WAITING))
    }

    /// The oldest message that waits for a receiver.
    pub fn next_notification(&self, id: ReceiverId) -> Result<Option<Notification>> {
        let sql = "SELECT uid, time, event, text FROM outbox WHERE receiver = ?1
            ORDER BY id LIMIT 1";
        self.first(sql, [id], |row| {
            Ok(Notification {
                uid: row.get(0)?,
                time: time(row.get(1)?).unwrap_or_default(),
                event: row.get(2)?,
                text: row.get(3)?,
            })
        })
    }

    /// Removes a message that its receiver has taken, durably.
    pub fn note_sent(&mut self, id: ReceiverId, uid: &str) -> Result<()> {
        self.durable_transaction(|ledger| {
            let sql = "DELETE FROM outbox WHERE receiver = ?1 AND uid = ?2";
            ledger.execute(sql, (id, uid))?;
            ledger.execute("UPDATE receivers SET error = NULL WHERE id = ?1", [id])
        })
    }

    /// Notes why a receiver's oldest message could not be sent.
    pub fn note_unsent(&mut self, id: ReceiverId, error: &str) -> Result<()> {
        let sql = "UPDATE receivers SET error = ?2 WHERE id = ?1 AND error IS NOT ?2";
        self.execute(sql, (id, error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_its_oldest_messages() {
        let mut ledger = Ledger::temporary().unwrap();
        let fill = |ledger: &Ledger| {
            ledger.add_receiver("uni", "mail-1")?;
            for number in 0..MAX_WAITING + 2 {
                let message = Notification {
                    uid: number.to_string(),
                    time: Timestamp::UNIX_EPOCH,
                    event: "failing".into(),
                    text: String::new(),
                };
                ledger.queue_notification(1, &message)?;
            }
            Ok(())
        };
        ledger.fill_outbox(fill).unwrap();
        assert_eq!(ledger.receivers("uni").unwrap()[0].waiting, 1000);
        assert_eq!(ledger.next_notification(1).unwrap().unwrap().uid, "2");
    }
}
