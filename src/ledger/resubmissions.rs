//! The actions that ask for a refused package to be submitted again.

use anyhow::Result;

use super::actions::read_action;
use super::{Action, Ledger, RecordId};

const IS_OPEN: &str = "kind = 'resubmit' AND repository = ?1 AND outcome IS NULL";

impl Ledger {
    /// The record of the package with this folder name, if the package is refused.
    pub fn record_of_refused(&self, repository: &str, package: &str) -> Result<Option<RecordId>> {
        let sql = "SELECT owner FROM deposits CROSS JOIN objects USING (key, repository)
            WHERE deposits.repository = (SELECT id FROM repositories WHERE name = ?1)
                AND state = 'refused' AND state <> '' AND package = ?2";
        self.first(sql, [repository, package], |row| row.get(0))
    }

    pub fn has_new_resubmission(&self, repository: &str) -> Result<bool> {
        let sql = format!("SELECT EXISTS (SELECT 1 FROM actions WHERE {IS_OPEN} AND NOT taken)");
        self.value(&sql, [repository])
    }

    /// Takes the new actions. None is taken twice, not even after a crash.
    pub fn take_resubmissions(&mut self, repository: &str) -> Result<Vec<Action>> {
        if !self.has_new_resubmission(repository)? {
            return Ok(Vec::new());
        }
        let sql = format!("UPDATE actions SET taken = 1 WHERE {IS_OPEN} AND NOT taken RETURNING *");
        self.durable_transaction(|ledger| ledger.all(&sql, [repository], read_action))
    }

    /// The actions that were taken and have not ended.
    pub fn taken_resubmissions(&self, repository: &str) -> Result<Vec<Action>> {
        let sql = format!("SELECT * FROM actions WHERE {IS_OPEN} AND taken");
        self.all(&sql, [repository], read_action)
    }

    pub fn end_action(&mut self, action: i64, outcome: &str) -> Result<()> {
        self.execute(
            "UPDATE actions SET outcome = ?2 WHERE id = ?1",
            (action, outcome),
        )
    }
}
