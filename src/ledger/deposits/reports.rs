//! Deposits as people see them in `report`, `show` and `status`.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use super::{Deposit, DepositState};
use crate::ledger::{Ledger, RecordId, RepositoryId};

/// One package's deposit.
#[derive(Clone, Debug, Serialize)]
pub struct DepositRow {
    /// The path below the output folder.
    pub package: String,
    pub state: DepositState,
    pub sip_id: Option<String>,
    pub ie_pid: Option<String>,
    pub detail: Option<String>,
    pub skipped: bool,
}

impl DepositRow {
    pub fn new(repository: &str, deposit: &Deposit) -> Self {
        Self {
            package: format!("{repository}/{}", deposit.package),
            state: deposit.state,
            sip_id: deposit.sip_id.clone(),
            ie_pid: deposit.ie_pid.clone(),
            detail: deposit.detail.clone(),
            skipped: deposit.is_skipped,
        }
    }

    /// The words that follow the state's name: the PID, the SIP, the reason and the next step.
    pub fn explanation(&self) -> String {
        let mut text = String::new();
        if let Some(pid) = &self.ie_pid {
            text += &format!(" as {pid}");
        }
        if let Some(sip_id) = &self.sip_id {
            text += &format!(" (SIP {sip_id})");
        }
        if let Some(detail) = &self.detail {
            text += &format!(": {detail}");
        }
        if self.skipped {
            text += "; it is skipped";
        } else if self.state.needs_decision() {
            text += &format!(
                "; `oai2sip deposit --again {}` submits it anew, and `--skip` goes on without it",
                self.package
            );
        }
        text
    }
}

/// How many of a repository's packages are in each state.
#[derive(Clone, Debug, Default)]
pub struct DepositCounts {
    /// Zeros are included.
    pub by_state: BTreeMap<DepositState, u64>,
    /// The refused and unknown packages that have not been skipped.
    pub undecided: u64,
}

impl DepositCounts {
    pub fn of(&self, state: DepositState) -> u64 {
        self.by_state.get(&state).copied().unwrap_or(0)
    }
}

impl Ledger {
    pub fn deposit_counts(&self, repository: RepositoryId) -> Result<DepositCounts> {
        let sql = "SELECT state, is_skipped, packages FROM deposit_counts WHERE repository = ?1";
        let rows: Vec<(String, bool, u64)> = self.all(sql, [repository], |row| row.try_into())?;
        let mut counts = DepositCounts::default();
        for state in DepositState::ALL {
            let total = counts.by_state.entry(state).or_default();
            for (_, is_skipped, packages) in rows.iter().filter(|row| row.0 == state.name()) {
                *total += packages;
                if state.needs_decision() && !is_skipped {
                    counts.undecided += packages;
                }
            }
        }
        Ok(counts)
    }

    /// The deposits of a record's packages in the order of those, and the newest PID among them.
    pub(in crate::ledger) fn deposits_of_record(
        &self,
        record: RecordId,
        repository_name: &str,
    ) -> Result<(Vec<DepositRow>, Option<String>)> {
        let sql = "SELECT repository, key FROM objects WHERE id IN (
                SELECT object FROM records WHERE id = ?1
                UNION ALL SELECT id FROM objects WHERE owner = ?1
            ) ORDER BY id = (SELECT object FROM records WHERE id = ?1), id";
        let objects: Vec<(RepositoryId, String)> = self.all(sql, [record], |row| row.try_into())?;
        let mut rows = Vec::new();
        let mut newest_pid = None;
        for (repository, key) in objects {
            let object = self.object_in_archive(repository, &key)?;
            for deposit in &object.deposits {
                let mut row = DepositRow::new(repository_name, deposit);
                row.ie_pid = object.pid_of(deposit).map(String::from);
                newest_pid = row.ie_pid.clone().or(newest_pid);
                rows.push(row);
            }
        }
        Ok((rows, newest_pid))
    }
}
