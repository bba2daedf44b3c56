//! When the ledger was backed up, so that monitoring can tell when that has stopped.

use anyhow::Result;
use jiff::Timestamp;

use super::Ledger;
use super::ids::{now, time};

impl Ledger {
    /// Notes that a backup has just been completed.
    pub fn note_backup(&mut self) -> Result<()> {
        self.transaction(|ledger| {
            ledger.execute("DELETE FROM backups", [])?;
            ledger.execute("INSERT INTO backups VALUES (?1)", [now()])
        })
    }

    /// When the last backup was completed.
    pub fn last_backup(&self) -> Result<Option<Timestamp>> {
        Ok(time(self.value("SELECT max(time) FROM backups", [])?))
    }
}
