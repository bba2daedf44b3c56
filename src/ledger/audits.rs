//! What audits ask of the ledger: the records that no list has, and those whose files are next.

use anyhow::Result;
use jiff::Timestamp;

use super::ids::{now, time};
use super::{Job, Ledger, Need, RecordId, RepositoryId};

/// The packaged records that the running audit of files has not reached yet.
const AWAITS_FILE_AUDIT: &str = "+repository = ?1 AND state = 'packaged'
    AND ifnull(files_audited, 0) < (SELECT file_audit_started FROM repositories WHERE id = ?1)";

impl Ledger {
    /// Up to `limit` live records after `after` that are on none of these lists, each with its
    /// OAI identifier.
    pub fn unlisted(
        &self,
        repository: RepositoryId,
        lists: &[i64],
        after: RecordId,
        limit: usize,
    ) -> Result<Vec<(RecordId, String)>> {
        let lists: Vec<String> = lists.iter().map(i64::to_string).collect();
        let sql = format!(
            "SELECT id, oai_identifier FROM records
             WHERE id > ?2 AND +repository = ?1 AND state <> 'deleted' AND reasons <> 'out-of-scope'
             AND NOT EXISTS (SELECT 1 FROM listed WHERE list IN ({}) AND record = records.id)
             ORDER BY id LIMIT ?3",
            lists.join(",")
        );
        self.all(&sql, (repository, after, limit), |row| row.try_into())
    }

    /// Starts an audit of files unless one is unfinished. Returns when the audit began and how
    /// many records are left to it.
    pub fn start_file_audit(&mut self, repository: RepositoryId) -> Result<(Timestamp, u64)> {
        let sql = "UPDATE repositories SET file_audit_started = ifnull(file_audit_started, ?2)
            WHERE id = ?1 RETURNING file_audit_started";
        let started = self.value(sql, (repository, now()))?;
        let sql = format!("SELECT count(*) FROM records WHERE {AWAITS_FILE_AUDIT}");
        let left = self.value(&sql, [repository])?;
        Ok((time(started).unwrap_or_default(), left))
    }

    /// Queues the next record after `after` for the audit of files, and returns its job.
    pub fn next_file_audit_job(
        &mut self,
        repository: RepositoryId,
        after: RecordId,
    ) -> Result<Option<Job>> {
        self.transaction(|ledger| {
            let sql = format!(
                "SELECT id FROM records WHERE id > ?2 AND {AWAITS_FILE_AUDIT} ORDER BY id LIMIT 1"
            );
            let Some(record) = ledger.first(&sql, (repository, after), |row| row.get(0))? else {
                return Ok(None);
            };
            let job = ledger.enqueue_and_take(repository, record, Need::Refresh)?;
            Ok(Some(job))
        })
    }

    /// Ends the audit of files, so that the next one starts with the first record again.
    pub fn finish_file_audit(&mut self, repository: RepositoryId) -> Result<()> {
        let sql = "UPDATE repositories SET file_audit_started = NULL WHERE id = ?1";
        self.execute(sql, [repository])
    }
}
