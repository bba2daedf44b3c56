//! The requests that `reharvest` leaves for whichever process has the repository, and the answers.

use anyhow::Result;

use super::Ledger;
use super::ids::now;

/// Nobody is waiting for a request or an answer that is a week old.
const KEPT_FOR_MS: i64 = 7 * 86_400_000;

/// A request to fetch one record afresh.
#[derive(Clone, Debug)]
pub struct ReharvestRequest {
    pub id: i64,
    /// The handle or other name, as the operator gave it.
    pub target: String,
    pub force: bool,
}

/// Which of the requests without an answer are meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpenRequests {
    /// Those that a run has begun to serve.
    Taken,
    All,
}

impl Ledger {
    /// Leaves one request for each pair of repository and target, and returns their ids.
    pub fn request(&mut self, targets: &[(String, String)], force: bool) -> Result<Vec<i64>> {
        self.transaction(|ledger| {
            ledger.drop_old_requests()?;
            let mut ids = Vec::new();
            for (repository, target) in targets {
                ids.push(ledger.add_request(repository, target, force)?);
            }
            Ok(ids)
        })
    }

    pub(super) fn drop_old_requests(&self) -> Result<()> {
        self.execute(
            "DELETE FROM requests WHERE time < ?1",
            [now() - KEPT_FOR_MS],
        )
    }

    pub(super) fn add_request(&self, repository: &str, target: &str, force: bool) -> Result<i64> {
        let sql = "INSERT INTO requests (repository, target, force, time) VALUES (?1, ?2, ?3, ?4)";
        self.execute(sql, (repository, target, force, now()))?;
        Ok(self.last_id())
    }

    /// The repositories with requests that have no answer yet.
    pub fn requested_repositories(&self) -> Result<Vec<String>> {
        let sql = "SELECT DISTINCT repository FROM requests WHERE answer IS NULL";
        self.all(sql, [], |row| row.get(0))
    }

    /// Takes the oldest requests. A request that was taken is never served again, because a forced
    /// one would write a second package.
    pub fn take_requests(
        &mut self,
        repository: &str,
        limit: usize,
    ) -> Result<Vec<ReharvestRequest>> {
        let sql = "SELECT id, target, force FROM requests WHERE repository = ?1 AND NOT taken
            ORDER BY id LIMIT ?2";
        let waiting = self.all(sql, (repository, limit), |row| {
            let (id, target, force) = row.try_into()?;
            Ok(ReharvestRequest { id, target, force })
        })?;
        let mut taken = Vec::new();
        for request in waiting {
            // The operator may have withdrawn the request in the meantime.
            if self.change("UPDATE requests SET taken = 1 WHERE id = ?1", [request.id])? {
                taken.push(request);
            }
        }
        Ok(taken)
    }

    pub fn answer(&mut self, request: i64, answer: &str) -> Result<()> {
        let sql = "UPDATE requests SET answer = ?2 WHERE id = ?1";
        self.execute(sql, (request, answer))
    }

    /// Gives the same answer to several of a repository's open requests.
    pub fn answer_open(
        &mut self,
        repository: &str,
        which: OpenRequests,
        answer: &str,
    ) -> Result<()> {
        let sql = "UPDATE requests SET taken = 1, answer = ?2
            WHERE repository = ?1 AND answer IS NULL AND (taken OR ?3)";
        self.execute(sql, (repository, answer, which == OpenRequests::All))
    }

    pub fn answer_to(&self, request: i64) -> Result<Option<String>> {
        let sql = "SELECT answer FROM requests WHERE id = ?1 AND answer IS NOT NULL";
        self.first(sql, [request], |row| row.get(0))
    }

    pub fn withdraw_requests(&mut self, requests: &[i64]) -> Result<()> {
        self.transaction(|ledger| {
            for id in requests {
                ledger.execute("DELETE FROM requests WHERE id = ?1", [id])?;
            }
            Ok(())
        })
    }
}
