//! Objects that the archive holds from an earlier tool.

use anyhow::Result;
use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::{Ledger, RecordId, RepositoryId};
use crate::oai::parse_datestamp;

/// The operator's word that the archive holds an object. The journal stores it as JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Adoption {
    pub key: String,
    pub key_kind: String,
    pub ie_pid: Option<String>,
    /// The day on which the archive took the object.
    pub date: Option<Date>,
}

impl Adoption {
    /// The detail of a record whose object was adopted and has no package of ours.
    pub const DETAIL: &str = "adopted: the archive holds it from an earlier tool";
}

impl Ledger {
    /// Completes an adoption with what is already known of its object. Returns `None` if it adds
    /// nothing to that.
    pub fn complete_adoption(
        &self,
        repository: RepositoryId,
        mut adoption: Adoption,
    ) -> Result<Option<Adoption>> {
        let known = self.object(repository, &adoption.key)?;
        // A later day would drop the update that the record's first listing has shown to be due.
        let sql = "SELECT EXISTS (SELECT 1 FROM records WHERE key = ?2 AND +repository = ?1)";
        let is_date_in_force = known.is_adopted
            && known.last_package.is_none()
            && self.value(sql, (repository, &adoption.key))?;
        if is_date_in_force || adoption.date.is_none() {
            adoption.date = known.adopted_on;
        }
        if adoption.ie_pid.is_none() {
            adoption.ie_pid.clone_from(&known.ie_pid);
        }
        let is_known = known.is_adopted
            && !known.is_in_doubt
            && (known.adopted_on, &known.ie_pid) == (adoption.date, &adoption.ie_pid);
        Ok((!is_known).then_some(adoption))
    }

    /// The newest datestamp of the records with this key, if a list has brought any.
    pub fn newest_datestamp_of(
        &self,
        repository: RepositoryId,
        key: &str,
    ) -> Result<Option<Timestamp>> {
        let sql = "SELECT max(datestamp) FROM records JOIN sources ON record = records.id
            WHERE key = ?2 AND +repository = ?1";
        let newest: Option<String> = self.value(sql, (repository, key))?;
        Ok(newest.as_deref().and_then(parse_datestamp))
    }

    /// How many adopted objects no record has the key of, and one of those keys.
    pub fn unlisted_adoptions(&self, repository: RepositoryId) -> Result<(u64, Option<String>)> {
        let sql = "SELECT count(*), min(key) FROM objects
            WHERE repository = ?1 AND is_adopted AND owner = 0 AND NOT EXISTS (
                SELECT 1 FROM records WHERE records.key = objects.key AND +repository = ?1
            )";
        let found = self.first(sql, [repository], |row| row.try_into())?;
        Ok(found.unwrap_or_default())
    }

    /// Records an adoption. The object's record becomes packaged, unless it waits for an update.
    pub(super) fn adopt(&self, repository: RepositoryId, adoption: &Adoption) -> Result<()> {
        let before = self.object(repository, &adoption.key)?;
        let sql = "INSERT INTO objects
                (repository, key, key_kind, owner, is_adopted, adopted_on, ie_pid)
            VALUES (?1, ?2, ?3, 0, 1, ?4, ?5)
            ON CONFLICT DO UPDATE SET is_adopted = 1, is_in_doubt = 0, adopted_on = ?4,
                ie_pid = ifnull(?5, ie_pid)
            RETURNING id";
        let date = adoption.date.map(|date| date.to_string());
        let values = (
            repository,
            &adoption.key,
            &adoption.key_kind,
            date,
            &adoption.ie_pid,
        );
        let object: i64 = self.value(sql, values)?;
        if before.last_version() > 0 && !before.is_in_doubt {
            return Ok(());
        }
        let sql =
            "SELECT id FROM records WHERE key = ?2 AND +repository = ?1 AND state <> 'deleted'
            AND reasons NOT IN ('excluded', 'out-of-scope', 'duplicate-key', 'duplicate-identifier')
            ORDER BY id LIMIT 1";
        let record: Option<RecordId> =
            self.first(sql, (repository, &adoption.key), |row| row.get(0))?;
        if let Some(record) = record {
            // The record is due, so that the next run notes what it holds. Its payloads stay.
            let sql = "UPDATE records SET state = 'packaged', reasons = '', detail = ?2,
                attempts = 0, due = ?3, object = ?4 WHERE id = ?1";
            let due = Timestamp::UNIX_EPOCH.as_millisecond();
            self.execute(sql, (record, Adoption::DETAIL, due, object))?;
        }
        Ok(())
    }
}
