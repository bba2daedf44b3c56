//! Objects and their versions. An object is a key within a repository.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use jiff::Timestamp;
use jiff::civil::Date;
use rusqlite::{ToSql, params};
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::ids::time;
use super::{Digest, Inventory, Ledger, PackagedFile, RecordId, RepositoryId};

/// Digests of what an object's newest version was made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint {
    /// The record as it was received, and the settings by which it was read.
    pub sources: Digest,
    pub description: Digest,
    /// What the record states about its files.
    pub links: Digest,
    /// The files' names and bytes.
    pub files: Digest,
}

impl Fingerprint {
    /// Stands for a digest that is not known. As `links`, it has the next job fetch all files. As
    /// `files`, it belongs to an adopted object whose files we have never seen.
    pub const UNKNOWN: Digest = [0; 16];

    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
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

    pub(super) fn to_bytes(self) -> Vec<u8> {
        [self.sources, self.description, self.links, self.files].concat()
    }
}

/// The fields and files of an object's newest version, in enough detail to name what changes.
/// It is stored as JSON in the ledger and the journal. Its digests are 16 hexadecimal digits.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Contents {
    /// The digest of the record in each format that it was read from.
    pub formats: BTreeMap<String, String>,
    /// The digest of each field's values.
    pub fields: BTreeMap<String, String>,
    /// The digest of all texts about rights, whether or not they counted as a licence.
    pub rights: String,
    /// The digest of what today's rules read from the record about its files.
    pub links: String,
    /// The digest of the names, sizes and checksums that the record states for its files.
    pub stated_files: String,
    /// This is empty if we have not fetched the files, or not since we keep this list.
    pub files: Vec<PackagedFile>,
    /// The record's datestamp when its files were last looked at.
    pub datestamp: Option<String>,
    pub looked_at: Option<Timestamp>,
}

impl Contents {
    /// Whether this is the first reading of an object, or the first that has seen its files.
    pub fn adds_to(&self, known: Option<&Self>) -> bool {
        known.is_none_or(|known| known.files.is_empty() && !self.files.is_empty())
    }
}

/// [`Contents`] on their way between a job, the journal and the ledger, which all hold the same
/// text. Reading or writing it at each step would take a fifth of the time of a catch-up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ContentsJson(Arc<RawValue>);

impl ContentsJson {
    pub fn of(contents: &Contents) -> Option<Self> {
        Some(Self(to_raw_value(contents).ok()?.into()))
    }

    pub(super) fn as_str(&self) -> &str {
        self.0.get()
    }

    /// Contents that cannot be read count as unknown, which leaves the fingerprint to go by.
    pub(super) fn read(&self) -> Option<Contents> {
        serde_json::from_str(self.as_str()).ok()
    }
}

/// What the ledger knows of an object. The default is an object that it has never heard of.
#[derive(Clone, Debug, Default)]
pub struct Object {
    /// The live record that has claimed the object and still has its key, with its OAI identifier.
    pub owner: Option<(RecordId, String)>,
    pub fingerprint: Option<Fingerprint>,
    /// An object that was last read under schema 1 has only its fingerprint.
    pub contents: Option<Contents>,
    pub last_package: Option<Version>,
    /// Whether nothing tells if the last package went out.
    pub is_in_doubt: bool,
    /// Whether the archive holds the object from an earlier tool, and since which day.
    pub is_adopted: bool,
    pub adopted_on: Option<Date>,
    pub ie_pid: Option<String>,
}

impl Object {
    /// The number of the newest version, or 0. An adoption counts as version 1.
    pub fn last_version(&self) -> u32 {
        match &self.last_package {
            Some(version) => version.number,
            None => u32::from(self.is_adopted),
        }
    }
}

/// One package of an object.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Version {
    pub number: u32,
    /// The name of the package's folder.
    pub name: String,
    pub time: Timestamp,
    pub files: u64,
    pub bytes: u64,
    /// Why the version was written.
    pub cause: String,
    /// A version from schema 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inventory: Option<Inventory>,
}

/// A record's claim to the object with its key, and what the object holds from now on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    pub key: String,
    pub key_kind: String,
    pub fingerprint: Option<Fingerprint>,
    pub contents: Option<ContentsJson>,
    /// Whether the record states no checksum for some file.
    #[serde(default = "yes")]
    pub has_unchecked_files: bool,
    /// The package that was written, if one was.
    pub version: Option<Version>,
}

fn yes() -> bool {
    true
}

pub(super) const VERSION_COLUMNS: &str = "number, name, time, files, bytes, cause, inventory";

fn read_version(row: &rusqlite::Row) -> rusqlite::Result<Version> {
    let inventory: Option<String> = row.get(6)?;
    Ok(Version {
        number: row.get(0)?,
        name: row.get(1)?,
        time: time(row.get(2)?).unwrap_or_default(),
        files: row.get(3)?,
        bytes: row.get(4)?,
        cause: row.get(5)?,
        inventory: inventory.and_then(|json| serde_json::from_str(&json).ok()),
    })
}

impl Ledger {
    pub(super) fn object_id(&self, repository: RepositoryId, key: &str) -> Result<Option<i64>> {
        let sql = "SELECT id FROM objects WHERE repository = ?1 AND key = ?2";
        self.first(sql, (repository, key), |row| row.get(0))
    }

    /// What is known of the object with this key.
    pub fn object(&self, repository: RepositoryId, key: &str) -> Result<Object> {
        let sql = "SELECT objects.id, records.id, oai_identifier, fingerprint, contents,
                is_in_doubt, is_adopted, adopted_on, ie_pid
            FROM objects LEFT JOIN records
                ON records.id = owner AND state <> 'deleted' AND records.key = objects.key
            WHERE objects.repository = ?1 AND objects.key = ?2";
        let found = self.first(sql, (repository, key), |row| {
            let owner: Option<RecordId> = row.get(1)?;
            let fingerprint: Option<Vec<u8>> = row.get(3)?;
            let contents: Option<String> = row.get(4)?;
            let adopted_on: Option<String> = row.get(7)?;
            let object = Object {
                owner: owner.zip(row.get(2)?),
                fingerprint: fingerprint.as_deref().and_then(Fingerprint::from_bytes),
                contents: contents.and_then(|json| serde_json::from_str(&json).ok()),
                last_package: None,
                is_in_doubt: row.get(5)?,
                is_adopted: row.get(6)?,
                adopted_on: adopted_on.and_then(|day| day.parse().ok()),
                ie_pid: row.get(8)?,
            };
            Ok((row.get(0)?, object))
        })?;
        let Some((id, mut object)) = found else {
            return Ok(Object::default());
        };
        object.last_package = self.versions_of_object(id)?.pop();
        Ok(object)
    }

    /// Whether the archive has, or has been sent, anything of this repository.
    pub fn has_objects(&self, repository: RepositoryId) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM days WHERE repository = ?1)
            OR EXISTS (SELECT 1 FROM objects WHERE repository = ?1)";
        self.value(sql, [repository])
    }

    /// How many objects have a file for which their record states no checksum.
    pub fn count_unchecked_objects(&self, repository: RepositoryId) -> Result<u64> {
        let sql = "SELECT count(*) FROM objects JOIN records ON records.id = owner
            WHERE objects.repository = ?1 AND has_unchecked_files AND state = 'packaged'";
        self.value(sql, [repository])
    }

    /// Makes `record` the owner of the object, and adds the claim's version if it has one.
    pub(super) fn claim(
        &self,
        repository: RepositoryId,
        record: RecordId,
        claim: &Claim,
    ) -> Result<()> {
        let sql = "INSERT INTO objects
                (repository, key, key_kind, owner, fingerprint, contents, has_unchecked_files)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
            ON CONFLICT DO UPDATE SET owner = ?4, fingerprint = ?5, contents = ?6,
                has_unchecked_files = ?7, is_in_doubt = is_in_doubt AND NOT ?8
            RETURNING id";
        let values = params![
            repository,
            claim.key,
            claim.key_kind,
            record,
            claim.fingerprint.map(Fingerprint::to_bytes),
            claim.contents.as_ref().map(ContentsJson::as_str),
            claim.has_unchecked_files,
            claim.version.is_some(),
        ];
        let object: i64 = self.value(sql, values)?;
        let sql = "UPDATE records SET object = ?2, key = ?3 WHERE id = ?1";
        self.execute(sql, (record, object, &claim.key))?;
        if let Some(version) = &claim.version {
            self.add_version(repository, object, version)?;
        }
        Ok(())
    }

    /// Has the next job for this record fetch all files, even if the record has not changed.
    pub(super) fn owe_look_at_files(
        &self,
        repository: RepositoryId,
        record: RecordId,
    ) -> Result<()> {
        let sql = "SELECT key FROM objects WHERE id = (SELECT object FROM records WHERE id = ?1)";
        let Some(key) = self.first(sql, [record], |row| row.get::<_, String>(0))? else {
            return Ok(());
        };
        if let Some(mut fingerprint) = self.object(repository, &key)?.fingerprint {
            fingerprint.links = Fingerprint::UNKNOWN;
            let sql = "UPDATE objects SET fingerprint = ?3 WHERE repository = ?1 AND key = ?2";
            self.execute(sql, (repository, &key, fingerprint.to_bytes()))?;
        }
        Ok(())
    }

    /// Adds a version to an object, unless the object has one of that number already.
    pub(super) fn add_version(
        &self,
        repository: RepositoryId,
        object: i64,
        version: &Version,
    ) -> Result<()> {
        let sql = format!(
            "INSERT OR IGNORE INTO versions (object, {VERSION_COLUMNS})
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)"
        );
        if self.insert_version(&sql, params![object], version)? {
            self.count_versions(repository, &[version])?;
        }
        Ok(())
    }

    /// Runs an insert whose values are `first` and then those of [`VERSION_COLUMNS`]. Says whether
    /// it has added a row.
    pub(super) fn insert_version(
        &self,
        sql: &str,
        first: &[&dyn ToSql],
        version: &Version,
    ) -> Result<bool> {
        let time = version.time.as_millisecond();
        let inventory = version.inventory.as_ref().map(serde_json::to_string);
        let inventory = inventory.transpose()?;
        let values = params![
            version.number,
            version.name,
            time,
            version.files,
            version.bytes,
            version.cause,
            inventory,
        ];
        self.change(sql, [first, values].concat().as_slice())
    }

    /// The packages of an object, oldest first.
    pub(super) fn versions_of_object(&self, object: i64) -> Result<Vec<Version>> {
        let sql =
            format!("SELECT {VERSION_COLUMNS} FROM versions WHERE object = ?1 ORDER BY number");
        self.all(&sql, [object], read_version)
    }

    /// The packages of a record, oldest first. Those that it got under other keys come first.
    pub(super) fn versions_of_record(&self, record: RecordId) -> Result<Vec<Version>> {
        let sql = format!(
            "SELECT {VERSION_COLUMNS} FROM versions WHERE object IN (
                SELECT object FROM records WHERE id = ?1
                UNION ALL SELECT id FROM objects WHERE owner = ?1
             ) ORDER BY object = (SELECT object FROM records WHERE id = ?1), object, number"
        );
        self.all(&sql, [record], read_version)
    }
}
