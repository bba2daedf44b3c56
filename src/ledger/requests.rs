//! Requests to re-harvest, left for whichever process holds the repository, and their answers.

use anyhow::Result;

use super::{Ledger, now};

/// Nobody is waiting for a request or an answer this old.
const KEPT_FOR_MS: i64 = 7 * 86_400_000;

#[derive(Clone, Debug)]
pub struct Request {
    pub id: i64,
    pub target: String,
    pub force: bool,
}

impl Ledger {
    /// Leaves one request for each repository and target, and gives their ids.
    pub fn request(&mut self, targets: &[(String, String)], force: bool) -> Result<Vec<i64>> {
        self.write(|ledger| {
            ledger.execute(
                "DELETE FROM requests WHERE time < ?1",
                [now() - KEPT_FOR_MS],
            )?;
            let sql =
                "INSERT INTO requests (repository, target, force, time) VALUES (?1, ?2, ?3, ?4)";
            let insert = |(repository, target): &(String, String)| {
                ledger
                    .execute(sql, (repository, target, force, now()))
                    .map(|_| ledger.last_id())
            };
            targets.iter().map(insert).collect()
        })
    }

    /// The repositories with requests that have no answer yet.
    pub fn requested_repositories(&self) -> Result<Vec<String>> {
        self.all(
            "SELECT DISTINCT repository FROM requests WHERE answer IS NULL",
            [],
            |row| row.get(0),
        )
    }

    /// Takes the oldest requests. One that was taken is never served again, since a forced one
    /// would write a second package.
    pub fn take_requests(&mut self, repository: &str, limit: usize) -> Result<Vec<Request>> {
        let sql = "SELECT id, target, force FROM requests WHERE repository = ?1 AND NOT taken ORDER BY id LIMIT ?2";
        let read = |row: &rusqlite::Row| {
            Ok(Request {
                id: row.get(0)?,
                target: row.get(1)?,
                force: row.get(2)?,
            })
        };
        let mut requests = Vec::new();
        for request in self.all(sql, (repository, limit), read)? {
            if self.execute("UPDATE requests SET taken = 1 WHERE id = ?1", [request.id])? > 0 {
                requests.push(request);
            }
        }
        Ok(requests)
    }

    pub fn answer(&mut self, request: i64, answer: &str) -> Result<()> {
        self.execute(
            "UPDATE requests SET answer = ?2 WHERE id = ?1",
            (request, answer),
        )
        .map(drop)
    }

    /// Gives this answer to the requests that were taken and left open, or with `all` to every open one.
    pub fn answer_open(&mut self, repository: &str, answer: &str, all: bool) -> Result<()> {
        let sql = "UPDATE requests SET taken = 1, answer = ?2 WHERE repository = ?1 AND answer IS NULL AND (taken OR ?3)";
        self.execute(sql, (repository, answer, all)).map(drop)
    }

    pub fn answer_to(&self, request: i64) -> Result<Option<String>> {
        Ok(self
            .first(
                "SELECT answer FROM requests WHERE id = ?1",
                [request],
                |row| row.get(0),
            )?
            .flatten())
    }

    pub fn withdraw_requests(&mut self, requests: &[i64]) -> Result<()> {
        self.write(|ledger| {
            requests.iter().try_for_each(|id| {
                ledger
                    .execute("DELETE FROM requests WHERE id = ?1", [id])
                    .map(drop)
            })
        })
    }
}
