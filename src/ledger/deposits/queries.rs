//! The questions that a deposit run asks. None reads more than one object's rows at a time.

use anyhow::Result;
use rusqlite::Params;
use rusqlite::types::Type;

use super::{Deposit, DepositState, DepositTask};
use crate::ledger::ids::time;
use crate::ledger::{Ledger, RepositoryId};

/// A place in the order of packages, oldest first. The default is before all of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct DepositCursor {
    written: i64,
    pub(super) id: i64,
}

/// What decides whether, and how, a package of an object may go to Rosetta.
#[derive(Clone, Debug, Default)]
pub struct ObjectInArchive {
    /// The deposits of all its versions, oldest first.
    pub deposits: Vec<Deposit>,
    pub is_adopted: bool,
    pub adopted_pid: Option<String>,
    /// Whether a harvest has found its record to be out of scope.
    pub is_excluded: bool,
    /// The handle and the OAI identifier of its record.
    pub other_names: Vec<String>,
}

impl ObjectInArchive {
    /// The first earlier version that is neither archived nor skipped.
    pub fn holding_back(&self, version: u32) -> Option<&Deposit> {
        self.deposits.iter().find(|earlier| {
            let is_settled = earlier.state == DepositState::Archived || earlier.is_skipped;
            earlier.version < version && !is_settled
        })
    }

    /// Whether the archive holds any version of the object.
    pub fn is_archived(&self) -> bool {
        let mut states = self.deposits.iter().map(|deposit| deposit.state);
        self.is_adopted || states.any(|state| state == DepositState::Archived)
    }

    /// The PID under which one of its packages is archived.
    pub fn pid_of<'a>(&'a self, deposit: &'a Deposit) -> Option<&'a str> {
        if deposit.state != DepositState::Archived {
            return None;
        }
        deposit.ie_pid.as_deref().or(self.adopted_pid.as_deref())
    }

    /// The PID of its newest version in the archive.
    pub fn newest_pid(&self) -> Option<&str> {
        let mut newest_first = self.deposits.iter().rev();
        let deposited = newest_first.find_map(|deposit| self.pid_of(deposit));
        deposited.or(self.adopted_pid.as_deref())
    }
}

fn read_deposit(row: &rusqlite::Row) -> rusqlite::Result<(DepositCursor, Deposit)> {
    let cursor = DepositCursor {
        id: row.get(0)?,
        written: row.get(1)?,
    };
    let deposit = match row.get::<_, Option<String>>(2)? {
        Some(json) => serde_json::from_str(&json).map_err(|error| {
            rusqlite::Error::FromSqlConversionFailure(2, Type::Text, error.into())
        })?,
        None => Deposit {
            key: row.get(3)?,
            version: row.get(4)?,
            package: row.get(5)?,
            written: time(Some(cursor.written)).unwrap_or_default(),
            ..Deposit::default()
        },
    };
    Ok((cursor, deposit))
}

impl Ledger {
    pub(super) fn deposits_where(
        &self,
        condition: &str,
        parameters: impl Params,
    ) -> Result<Vec<(DepositCursor, Deposit)>> {
        let sql = format!(
            "SELECT id, written, entry, key, number, package FROM deposits WHERE {condition}"
        );
        self.all(&sql, parameters, read_deposit)
    }

    /// The oldest package after `after` for which `task` is to be done.
    pub fn next_deposit(
        &self,
        repository: RepositoryId,
        task: DepositTask,
        after: DepositCursor,
    ) -> Result<Option<(DepositCursor, Deposit)>> {
        let condition = "repository = ?1 AND task = ?2 AND (written, id) > (?3, ?4)
            ORDER BY written, id LIMIT 1";
        let values = (repository, task.name(), after.written, after.id);
        Ok(self.deposits_where(condition, values)?.pop())
    }

    /// How many packages Rosetta has, or may have, without having finished with them.
    pub fn count_open_deposits(&self, repository: RepositoryId) -> Result<u64> {
        let sql = "SELECT count(*) FROM deposits WHERE repository = ?1 AND task = ?2";
        self.value(sql, (repository, DepositTask::Follow.name()))
    }

    /// The deposits that wait for a person, oldest first. Each comes as its row, and as a text that
    /// changes when its package has to be looked at anew.
    pub fn deposits_needing_person(&self, repository: RepositoryId) -> Result<Vec<(i64, String)>> {
        let sql = "SELECT id, concat_ws(' ', package, state, entry ->> 'sip_id') FROM deposits
            WHERE repository = ?1 AND state IN ('stalled', 'refused', 'unknown') AND NOT is_skipped
            ORDER BY id";
        self.all(sql, [repository], |row| row.try_into())
    }

    /// The deposit in this row.
    pub fn deposit_in_row(&self, row: i64) -> Result<Option<Deposit>> {
        let found = self.deposits_where("id = ?1", [row])?.pop();
        Ok(found.map(|(_, deposit)| deposit))
    }

    /// The deposit of the package whose folder has this name. This reads all deposits.
    pub fn deposit_of(&self, repository: RepositoryId, package: &str) -> Result<Option<Deposit>> {
        let found =
            self.deposits_where("repository = ?1 AND package = ?2", (repository, package))?;
        Ok(found.into_iter().map(|(_, deposit)| deposit).next())
    }

    /// The deposits of the object with this key, and what else bears on them.
    pub fn object_in_archive(
        &self,
        repository: RepositoryId,
        key: &str,
    ) -> Result<ObjectInArchive> {
        let sql = "SELECT is_adopted, ie_pid, reasons IS 'excluded', handle, oai_identifier
            FROM objects LEFT JOIN records ON records.id = owner
            WHERE objects.repository = ?1 AND objects.key = ?2";
        let found = self.first(sql, (repository, key), |row| {
            let names: [Option<String>; 2] = [row.get(3)?, row.get(4)?];
            Ok(ObjectInArchive {
                deposits: Vec::new(),
                is_adopted: row.get(0)?,
                adopted_pid: row.get(1)?,
                is_excluded: row.get(2)?,
                other_names: names.into_iter().flatten().collect(),
            })
        })?;
        let mut object = found.unwrap_or_default();
        let condition = "key = ?2 AND repository = ?1 ORDER BY number";
        for (_, deposit) in self.deposits_where(condition, (repository, key))? {
            object.deposits.push(deposit);
        }
        Ok(object)
    }

    /// The first key after `after` whose object has an `unknown` package, or neither a first
    /// version of ours nor a PID.
    pub fn next_key_to_search(
        &self,
        repository: RepositoryId,
        after: &str,
    ) -> Result<Option<String>> {
        let sql = "SELECT key FROM records WHERE key > ?2 AND +repository = ?1 AND (
                EXISTS (SELECT 1 FROM deposits
                    WHERE deposits.key = records.key AND repository = ?1 AND state = 'unknown')
                OR NOT EXISTS (SELECT 1 FROM deposits
                    WHERE deposits.key = records.key AND repository = ?1 AND number = 1)
                AND NOT EXISTS (SELECT 1 FROM objects
                    WHERE objects.key = records.key AND repository = ?1 AND ie_pid IS NOT NULL)
            ) ORDER BY key LIMIT 1";
        self.first(sql, (repository, after), |row| row.get(0))
    }
}
