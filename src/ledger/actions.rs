//! What users ask for on the status page or by the API, and how it ended.
//!
//! An *action* does no work itself. A re-harvest leaves a request, as the command does, and a
//! *resubmission* waits for the next deposit run. The other kinds wait for the next harvest. The
//! daemon starts either run at once.

use anyhow::{Context, Result};
use jiff::Timestamp;
use rusqlite::params;
use serde::Serialize;

use super::ids::{PLACEHOLDER, now, time};
use super::{Ledger, Reason, RecordId, RepositoryRow};

/// What an action asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ActionKind {
    /// The target is a handle.
    Reharvest,
    /// The target is the reasons of the records to retry, or empty for all held records.
    Retry,
    Harvest,
    /// The target is the folder name of a refused package.
    Resubmit,
}

impl ActionKind {
    const ALL: [Self; 4] = [Self::Reharvest, Self::Retry, Self::Harvest, Self::Resubmit];

    fn name(self) -> &'static str {
        match self {
            Self::Reharvest => "reharvest",
            Self::Retry => "retry",
            Self::Harvest => "harvest",
            Self::Resubmit => "resubmit",
        }
    }
}

/// An action that is about to be queued.
pub struct NewAction {
    pub repository: String,
    pub kind: ActionKind,
    /// The target as the user gave it.
    pub target: String,
    /// The target as the ledger spells it.
    pub name: String,
}

/// An action that was queued.
#[derive(Clone, Debug, Serialize)]
pub struct Action {
    pub id: i64,
    pub time: Timestamp,
    pub user: String,
    pub repository: String,
    #[serde(rename = "action")]
    pub kind: ActionKind,
    pub target: String,
    /// How it ended, or `None` while it waits or runs.
    pub outcome: Option<String>,
    #[serde(skip)]
    pub record: Option<RecordId>,
}

impl Action {
    /// What was asked for, in words.
    pub fn description(&self) -> String {
        match self.kind {
            ActionKind::Reharvest => format!("re-harvest {}", self.target),
            ActionKind::Retry if self.target.is_empty() => "retry all held records".into(),
            ActionKind::Retry => {
                let meanings = Reason::meanings(&Reason::split(&self.target));
                format!("retry the records held for: {meanings}")
            }
            ActionKind::Harvest => "harvest now".into(),
            ActionKind::Resubmit => format!("submit {} again", self.target),
        }
    }

    /// The name by which `show` finds the action's record.
    pub fn object_name(&self) -> String {
        match self.kind {
            ActionKind::Resubmit => format!("{}/{}", self.repository, self.target),
            _ => self.target.clone(),
        }
    }
}

/// The open actions that a harvest serves.
const WAITS_FOR_HARVEST: &str = "request IS NULL AND outcome IS NULL AND kind <> 'resubmit'";

pub(super) fn read_action(row: &rusqlite::Row) -> rusqlite::Result<Action> {
    let name: String = row.get("kind")?;
    let kind = ActionKind::ALL.into_iter().find(|kind| kind.name() == name);
    Ok(Action {
        id: row.get("id")?,
        time: time(row.get("time")?).unwrap_or_default(),
        user: row.get("user")?,
        repository: row.get("repository")?,
        kind: kind.ok_or(rusqlite::types::FromSqlError::InvalidType)?,
        target: row.get("target")?,
        outcome: row.get("outcome")?,
        record: row.get("record")?,
    })
}

impl Ledger {
    /// Queues all of these actions durably, and returns the number of their *batch*.
    pub fn queue_actions(&mut self, user: &str, actions: &[NewAction]) -> Result<i64> {
        self.durable_transaction(|ledger| {
            ledger.drop_old_requests()?;
            let batch: i64 = ledger.value("SELECT ifnull(max(id), 0) + 1 FROM actions", [])?;
            for action in actions {
                let mut request = None;
                let mut record = None;
                if action.kind == ActionKind::Reharvest {
                    request =
                        Some(ledger.add_request(&action.repository, &action.target, false)?);
                    record = ledger.record_named(&action.repository, &action.name)?;
                } else if action.kind == ActionKind::Resubmit {
                    record = ledger.record_of_refused(&action.repository, &action.name)?;
                }
                let sql = "INSERT INTO actions
                        (batch, time, user, repository, kind, target, request, record)
                    VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)";
                let values = params![
                    batch,
                    now(),
                    user,
                    action.repository,
                    action.kind.name(),
                    action.name,
                    request,
                    record
                ];
                ledger.execute(sql, values)?;
            }
            Ok(batch)
        })
    }

    /// The record in whose history a re-harvest stands even if it fails.
    fn record_named(&self, repository: &str, name: &str) -> Result<Option<RecordId>> {
        let sql = "SELECT id FROM records WHERE (key = ?2 OR oai_identifier = ?2)
                AND +repository = (SELECT id FROM repositories WHERE name = ?1)
            ORDER BY state = 'deleted', object IS NULL LIMIT 1";
        self.first(sql, [repository, name], |row| row.get(0))
    }

    /// Notes what became of the record that a request was for, if an action has left the request.
    pub fn end_reharvest(&mut self, request: i64, record: RecordId, outcome: &str) -> Result<()> {
        let sql = "UPDATE actions SET record = ?2, outcome = ?3
            WHERE request = ?1 AND outcome IS NULL";
        self.execute(sql, (request, record, outcome))
    }

    /// The repositories for which a user wants a harvest that has not begun.
    pub fn repositories_to_harvest(&self) -> Result<Vec<String>> {
        let sql = format!(
            "SELECT DISTINCT repository FROM actions INDEXED BY open_actions
             WHERE {WAITS_FOR_HARVEST} AND NOT taken"
        );
        self.all(&sql, [], |row| row.get(0))
    }

    /// Lets the harvest that is starting serve the open actions, and makes the records due that
    /// they want retried. An action whose harvest was interrupted is taken again.
    pub fn take_actions(&mut self, repository: &RepositoryRow) -> Result<()> {
        self.transaction(|ledger| {
            let sql = format!(
                "UPDATE actions INDEXED BY open_actions SET taken = 1
                 WHERE {WAITS_FOR_HARVEST} AND repository = ?1 RETURNING *"
            );
            for action in ledger.all(&sql, [&repository.name], read_action)? {
                if action.kind != ActionKind::Retry {
                    continue;
                }
                if action.target.is_empty() {
                    ledger.retry_held(repository.id)?;
                    continue;
                }
                let reasons = Reason::split(&action.target);
                let state = reasons.first().context("a retry names no reason")?.state();
                let sql = "UPDATE records SET due = 0, attempts = 0
                    WHERE repository = ?1 AND state = ?2 AND reasons = ?3 AND reasons <> ''
                    AND instr(oai_identifier, ?4) <> 1";
                ledger.execute(sql, (repository.id, state, action.target, PLACEHOLDER))?;
            }
            Ok(())
        })
    }

    /// Ends the actions that a harvest has taken.
    pub fn end_actions(&mut self, repository: &str, outcome: &str) -> Result<()> {
        let sql = format!(
            "UPDATE actions INDEXED BY open_actions SET outcome = ?2
             WHERE {WAITS_FOR_HARVEST} AND repository = ?1 AND taken"
        );
        self.execute(&sql, [repository, outcome])
    }

    /// The actions of one batch, in their order.
    pub fn batch(&self, batch: i64) -> Result<Vec<Action>> {
        let sql = "SELECT * FROM actions WHERE batch = ?1 ORDER BY id";
        self.all(sql, [batch], read_action)
    }

    /// Up to `limit` actions with an id below `before`, newest first.
    pub fn recent_actions(&self, before: i64, limit: usize) -> Result<Vec<Action>> {
        let sql = "SELECT * FROM actions WHERE id < ?1 ORDER BY id DESC LIMIT ?2";
        self.all(sql, (before, limit), read_action)
    }

    /// The actions on one record: those that name it, and each retry at a time when it was held
    /// for the reasons in question.
    pub(super) fn actions_on(&self, record: RecordId, repository: &str) -> Result<Vec<Action>> {
        let sql = "SELECT * FROM actions WHERE record = ?1
            UNION ALL SELECT * FROM actions WHERE kind = 'retry' AND repository = ?2 AND (
                SELECT reasons <> '' AND state <> 'deleted' AND target IN ('', reasons)
                    AND reasons NOT IN ('publication-in-doubt', 'out-of-scope')
                FROM events WHERE events.record = ?1 AND events.time <= actions.time
                ORDER BY events.id DESC LIMIT 1
            ) ORDER BY id";
        self.all(sql, (record, repository), read_action)
    }
}
