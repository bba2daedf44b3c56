//! The queue between listing and downloading, and the payloads of the records that wait in it.
//!
//! Each entry has a *ticket*. A record that is queued again gets a new ticket, which tells a job
//! under the old one that its result is out of date.

use anyhow::{Context, Result};
use jiff::Timestamp;
use rusqlite::params;

use super::{Digest, Labels, Ledger, RecordId, RepositoryId, State};
use crate::oai::Payload;

/// The fastest level. Payloads are kept only until their records are packaged.
const ZSTD_LEVEL: i32 = 1;

/// What must be asked of the server before a queued record can be validated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Nothing,
    /// The formats that no list has brought.
    Formats,
    /// All formats, because the record may have changed without a new datestamp.
    Refresh,
    /// Whether the record is really deleted, as a list says.
    Confirmation,
}

impl Need {
    /// The order in which the queue is worked off: what is likeliest to give a package comes first.
    pub const ALL: [Self; 4] = [
        Self::Nothing,
        Self::Formats,
        Self::Confirmation,
        Self::Refresh,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Nothing => "nothing",
            Self::Formats => "formats",
            Self::Refresh => "refresh",
            Self::Confirmation => "confirmation",
        }
    }
}

/// Which of the records that are due get queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DueRecords {
    All,
    /// Packaged records that are due wait for a complete list, which brings them far more cheaply.
    HeldOnly,
}

/// A record in one format, as the ledger keeps it.
#[derive(Clone, Debug)]
pub struct Source {
    pub prefix: String,
    pub datestamp: Option<String>,
    pub digest: Digest,
    inherited: String,
    compressed: Vec<u8>,
}

impl Source {
    pub fn new(
        prefix: &str,
        datestamp: Option<String>,
        digest: Digest,
        payload: &Payload,
    ) -> Result<Self> {
        let mut compressed = zstd::bulk::compress(&payload.received, ZSTD_LEVEL)?;
        compressed.shrink_to_fit();
        Ok(Self {
            prefix: prefix.into(),
            datestamp,
            digest,
            inherited: payload.inherited.clone(),
            compressed,
        })
    }

    pub fn payload(&self) -> Result<Payload> {
        let stated_length = zstd::zstd_safe::get_frame_content_size(&self.compressed);
        let length = stated_length.ok().flatten();
        let length = length
            .and_then(|length| u32::try_from(length).ok())
            .context("the ledger's copy of the record is damaged")?;
        Ok(Payload {
            received: zstd::bulk::decompress(&self.compressed, length as usize)?.into(),
            inherited: self.inherited.clone(),
        })
    }
}

/// What was last seen of a record in one format. This stays when the payload is dropped.
pub(super) struct KnownSource {
    pub datestamp: Option<String>,
    pub digest: Digest,
}

/// A queued record.
#[derive(Clone, Debug)]
pub struct Job {
    pub ticket: i64,
    pub record: RecordId,
    pub identifier: String,
    pub need: Need,
    pub state: State,
    /// The key that the record had when it was last read.
    pub key: Option<String>,
    /// The kind of key under which the record's packages were written.
    pub key_kind: Option<String>,
    /// The payloads that the ledger has kept, in no particular order.
    pub sources: Vec<Source>,
    /// The formats that the record has been seen in.
    pub formats: Vec<String>,
    /// How often in a row the record has failed.
    pub attempts: u32,
    pub is_listed_as_deleted: bool,
}

impl Ledger {
    /// Queues a record under a new ticket, and returns that.
    pub(super) fn enqueue(&self, record: RecordId, need: Need) -> Result<i64> {
        let sql = "REPLACE INTO queue (repository, record, need)
            VALUES ((SELECT repository FROM records WHERE id = ?1), ?1, ?2)";
        self.execute(sql, (record, need.name()))?;
        Ok(self.last_id())
    }

    pub(super) fn dequeue(&self, record: RecordId) -> Result<()> {
        self.execute("DELETE FROM queue WHERE record = ?1", [record])
    }

    /// What a record is queued with, if it is queued.
    pub(super) fn need(&self, record: RecordId) -> Result<Option<Need>> {
        let sql = "SELECT need FROM queue WHERE record = ?1";
        let Some(name) = self.first(sql, [record], |row| row.get::<_, String>(0))? else {
            return Ok(None);
        };
        Ok(Need::ALL.into_iter().find(|need| need.name() == name))
    }

    /// Queues the records that were due before `moment`. Those that waited for the server to
    /// change are fetched again; the others are read from the payloads that were kept.
    pub fn enqueue_due(
        &mut self,
        repository: RepositoryId,
        moment: Timestamp,
        which: DueRecords,
    ) -> Result<()> {
        let sql = "INSERT OR IGNORE INTO queue (repository, record, need)
            SELECT ?1, id, iif(state IN ('restricted', 'failed'), 'refresh', 'formats')
            FROM records WHERE repository = ?1 AND due < ?2 AND (?3 OR state <> 'packaged')";
        let takes_packaged = which == DueRecords::All;
        self.execute(sql, (repository, moment.as_millisecond(), takes_packaged))
    }

    /// Queues one record with these sources, and returns its job at once.
    pub fn enqueue_now(
        &mut self,
        repository: RepositoryId,
        identifier: &str,
        sources: &[Source],
    ) -> Result<Job> {
        self.transaction(|ledger| {
            let record = ledger.record_for(repository, identifier, &Labels::default())?;
            if record.state == Some(State::Deleted) {
                ledger.set_pending(record.id)?;
            }
            for source in sources {
                ledger.keep_source(record.id, source)?;
            }
            let job = ledger.enqueue_and_take(repository, record.id, Need::Formats)?;
            Ok(Job {
                sources: sources.to_vec(),
                ..job
            })
        })
    }

    /// Queues a record and returns its job.
    pub(super) fn enqueue_and_take(
        &self,
        repository: RepositoryId,
        record: RecordId,
        need: Need,
    ) -> Result<Job> {
        let ticket = self.enqueue(record, need)?;
        let job = self.jobs(repository, need, ticket - 1, 1)?.pop();
        job.context("the ledger has lost a queued record")
    }

    /// Up to `limit` jobs with this need and a ticket above `after`.
    pub fn jobs(
        &self,
        repository: RepositoryId,
        need: Need,
        after: i64,
        limit: usize,
    ) -> Result<Vec<Job>> {
        let sql = "SELECT ticket, record, oai_identifier, state, records.key, key_kind, attempts,
                listed_as_deleted
            FROM queue JOIN records ON records.id = record LEFT JOIN objects ON objects.id = object
            WHERE queue.repository = ?1 AND need = ?2 AND ticket > ?3 ORDER BY ticket LIMIT ?4";
        let mut jobs = self.all(sql, (repository, need.name(), after, limit), |row| {
            Ok(Job {
                ticket: row.get(0)?,
                record: row.get(1)?,
                identifier: row.get(2)?,
                need,
                state: row.get(3)?,
                key: row.get(4)?,
                key_kind: row.get(5)?,
                sources: Vec::new(),
                formats: Vec::new(),
                attempts: row.get(6)?,
                is_listed_as_deleted: row.get(7)?,
            })
        })?;
        for job in &mut jobs {
            job.sources = self.kept_sources(job.record)?;
            let sql = "SELECT prefix FROM sources WHERE record = ?1";
            job.formats = self.all(sql, [job.record], |row| row.get(0))?;
        }
        Ok(jobs)
    }

    pub fn queue_length(&self, repository: RepositoryId) -> Result<u64> {
        let sql = "SELECT count(*) FROM queue WHERE repository = ?1";
        self.value(sql, [repository])
    }

    /// Whether nothing newer is known of the record than this ticket.
    pub fn is_current(&self, ticket: i64) -> Result<bool> {
        self.value("SELECT count(*) FROM queue WHERE ticket = ?1", [ticket])
    }

    /// Whether the sources with these digests are still the last that were seen of a record.
    pub fn are_latest_sources(&self, record: RecordId, digests: &[Digest]) -> Result<bool> {
        let sql = "SELECT digest FROM sources WHERE record = ?1";
        let known: Vec<Digest> = self.all(sql, [record], |row| row.get(0))?;
        Ok(digests.iter().all(|digest| known.contains(digest)))
    }

    pub(super) fn known_source(
        &self,
        record: RecordId,
        prefix: &str,
    ) -> Result<Option<KnownSource>> {
        let sql = "SELECT datestamp, digest FROM sources WHERE record = ?1 AND prefix = ?2";
        self.first(sql, (record, prefix), |row| {
            let (datestamp, digest) = row.try_into()?;
            Ok(KnownSource { datestamp, digest })
        })
    }

    /// The formats of a record whose payloads the ledger still has.
    pub(super) fn kept_sources(&self, record: RecordId) -> Result<Vec<Source>> {
        let sql = "SELECT prefix, payloads.datestamp, digest, inherited, received
            FROM payloads JOIN sources USING (record, prefix) WHERE record = ?1";
        self.all(sql, [record], |row| {
            Ok(Source {
                prefix: row.get(0)?,
                datestamp: row.get(1)?,
                digest: row.get(2)?,
                inherited: row.get(3)?,
                compressed: row.get(4)?,
            })
        })
    }

    /// Keeps what GetRecord gave for a job, unless something newer has come meanwhile.
    pub fn replace_sources(&mut self, job: &Job) -> Result<()> {
        self.transaction(|ledger| {
            if ledger.is_current(job.ticket)? {
                ledger.forget_sources(job.record)?;
                for source in &job.sources {
                    ledger.keep_source(job.record, source)?;
                }
            }
            Ok(())
        })
    }

    /// Forgets what was seen of a record, so that it counts as changed when it is next listed.
    pub(super) fn forget_sources(&self, record: RecordId) -> Result<()> {
        self.execute("DELETE FROM payloads WHERE record = ?1", [record])?;
        self.execute("DELETE FROM sources WHERE record = ?1", [record])
    }

    /// Stores the datestamp and digest of a source.
    pub(super) fn note_source(&self, record: RecordId, source: &Source) -> Result<()> {
        let sql = "INSERT INTO sources VALUES (?1, ?2, ?3, ?4)
            ON CONFLICT DO UPDATE SET datestamp = ?3, digest = ?4
            WHERE datestamp IS NOT ?3 OR digest <> ?4";
        let values = params![record, source.prefix, source.datestamp, source.digest];
        self.execute(sql, values)
    }

    /// Stores a source with its payload.
    pub(super) fn keep_source(&self, record: RecordId, source: &Source) -> Result<()> {
        self.note_source(record, source)?;
        let values = params![
            record,
            source.prefix,
            source.datestamp,
            source.inherited,
            source.compressed
        ];
        self.execute("REPLACE INTO payloads VALUES (?1, ?2, ?3, ?4, ?5)", values)
    }

    pub(super) fn has_payloads(&self, record: RecordId, prefixes: &[String]) -> Result<bool> {
        let sql = "SELECT prefix FROM payloads WHERE record = ?1";
        let kept: Vec<String> = self.all(sql, [record], |row| row.get(0))?;
        Ok(prefixes.iter().all(|prefix| kept.contains(prefix)))
    }
}
