//! Objects, which are keys within a repository, and their versions.

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::params;
use serde::{Deserialize, Serialize};

use super::{Claim, Ledger, RecordId, RepositoryId, time};

/// The first half of a SHA-256.
pub type Digest = [u8; 16];

/// What an object's newest package was made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint {
    pub sources: Digest,
    pub description: Digest,
    /// What the record states about its files.
    pub links: Digest,
    /// The files' names and bytes.
    pub files: Digest,
}

impl Fingerprint {
    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let &[sources, description, links, files] = bytes.as_chunks().0 else {
            return None;
        };
        Some(Self {
            sources,
            description,
            links,
            files,
        })
    }
}

/// The default is one that has no package yet.
#[derive(Clone, Debug, Default)]
pub struct Object {
    /// The record that it belongs to, with its OAI identifier, as long as that record has this key.
    pub owner: Option<(RecordId, String)>,
    /// `None` if it is in doubt.
    pub fingerprint: Option<Fingerprint>,
    pub last_version: u32,
}

/// One package of an object.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Version {
    pub number: u32,
    /// The name of its folder.
    pub name: String,
    pub time: Timestamp,
    pub files: u64,
    pub bytes: u64,
    /// Why it was written.
    pub cause: String,
}

impl Ledger {
    pub fn object(&self, repository: RepositoryId, key: &str) -> Result<Option<Object>> {
        let sql = "SELECT records.id, oai_identifier, fingerprint, (SELECT max(number) FROM versions WHERE object = objects.id)
            FROM objects LEFT JOIN records ON records.id = owner AND state <> 'deleted' AND records.key = objects.key
            WHERE objects.repository = ?1 AND objects.key = ?2";
        self.first(sql, (repository, key), |row| {
            Ok(Object {
                owner: row.get::<_, Option<_>>(0)?.zip(row.get(1)?),
                fingerprint: row
                    .get::<_, Option<Vec<u8>>>(2)?
                    .as_deref()
                    .and_then(Fingerprint::from_bytes),
                last_version: row.get::<_, Option<_>>(3)?.unwrap_or(0),
            })
        })
    }

    /// Makes `record` the owner of the object, and adds the version if there is one.
    pub(super) fn claim(
        &self,
        repository: RepositoryId,
        record: RecordId,
        claim: &Claim,
    ) -> Result<()> {
        let print = claim
            .fingerprint
            .map(|print| [print.sources, print.description, print.links, print.files].concat());
        let sql = "INSERT INTO objects (repository, key, key_kind, owner, fingerprint) VALUES (?1, ?2, ?3, ?4, ?5)
            ON CONFLICT DO UPDATE SET owner = ?4, fingerprint = ?5";
        self.execute(
            sql,
            params![repository, claim.key, claim.key_kind, record, print],
        )?;
        let object: i64 = self.value(
            "SELECT id FROM objects WHERE repository = ?1 AND key = ?2",
            (repository, &claim.key),
        )?;
        self.execute(
            "UPDATE records SET object = ?2, key = ?3 WHERE id = ?1",
            (record, object, &claim.key),
        )?;
        if let Some(Version {
            number,
            name,
            time,
            files,
            bytes,
            cause,
        }) = &claim.version
        {
            let values = params![
                object,
                number,
                name,
                time.as_millisecond(),
                files,
                bytes,
                cause
            ];
            self.execute(
                "INSERT INTO versions VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
                values,
            )?;
            let sql = "INSERT INTO days VALUES (?1, ?2, 1, ?3) ON CONFLICT DO UPDATE SET packages = packages + 1, bytes = bytes + ?3";
            self.execute(sql, (repository, time.as_second() / 86_400, bytes))?;
        }
        Ok(())
    }

    /// The packages of a record's object, and of those that it had under other keys. Oldest first.
    pub(super) fn versions(&self, record: RecordId) -> Result<Vec<Version>> {
        let sql = "SELECT number, name, time, files, bytes, cause FROM versions WHERE object IN
            (SELECT object FROM records WHERE id = ?1 UNION ALL SELECT id FROM objects WHERE owner = ?1)
            ORDER BY object = (SELECT object FROM records WHERE id = ?1), object, number";
        self.all(sql, [record], |row| {
            let (number, name, moment, files, bytes, cause) = row.try_into()?;
            Ok(Version {
                number,
                name,
                time: time(moment).unwrap_or_default(),
                files,
                bytes,
                cause,
            })
        })
    }
}
