//! The queue between listing and downloading, and the records that wait in it.

use anyhow::{Context, Result};
use jiff::Timestamp;
use rusqlite::params;

use super::{Digest, Labels, Ledger, RecordId, RepositoryId};
use crate::oai::Payload;

/// What must be asked of the server before a queued record can be judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Nothing,
    /// The formats that no list has brought.
    Formats,
    /// All formats, since the record may have changed without a new datestamp.
    Refresh,
    /// Whether it is really deleted, as one of several lists says.
    Confirmation,
}

impl Need {
    /// In the order in which they are worked off: what is likeliest to give a package comes first.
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
        let compressed = zstd::bulk::compress(&payload.received, 1)?;
        Ok(Self {
            prefix: prefix.into(),
            datestamp,
            digest,
            inherited: payload.inherited.clone(),
            compressed,
        })
    }

    pub fn payload(&self) -> Result<Payload> {
        let length = zstd::zstd_safe::get_frame_content_size(&self.compressed)
            .ok()
            .flatten();
        let length = length
            .and_then(|length| u32::try_from(length).ok())
            .context("the ledger's copy is damaged")?;
        let received = zstd::bulk::decompress(&self.compressed, length as usize)?;
        Ok(Payload {
            received,
            inherited: self.inherited.clone(),
        })
    }
}

/// A queued record.
#[derive(Clone, Debug)]
pub struct Job {
    pub ticket: i64,
    pub record: RecordId,
    pub identifier: String,
    pub need: Need,
    pub sources: Vec<Source>,
    /// The formats that it has been seen in.
    pub formats: Vec<String>,
    /// Failures in a row.
    pub attempts: u32,
    /// The kind of key under which its packages were written.
    pub key_kind: Option<String>,
}

impl Ledger {
    pub(super) fn enqueue(&self, record: RecordId, need: Need) -> Result<i64> {
        let sql = "REPLACE INTO queue (repository, record, need) VALUES ((SELECT repository FROM records WHERE id = ?1), ?1, ?2)";
        self.execute(sql, (record, need.name()))?;
        Ok(self.last_id())
    }

    pub(super) fn dequeue(&self, record: RecordId) -> Result<()> {
        self.execute("DELETE FROM queue WHERE record = ?1", [record])
            .map(drop)
    }

    pub(super) fn need(&self, record: RecordId) -> Result<Option<Need>> {
        let name: Option<String> = self.first(
            "SELECT need FROM queue WHERE record = ?1",
            [record],
            |row| row.get(0),
        )?;
        Ok(Need::ALL
            .into_iter()
            .find(|need| Some(need.name()) == name.as_deref()))
    }

    /// Queues the held records that were due before `moment`. A rejection can be judged again from
    /// the record that was kept.
    pub fn enqueue_due(&mut self, repository: RepositoryId, moment: Timestamp) -> Result<()> {
        let sql = "INSERT OR IGNORE INTO queue (repository, record, need)
            SELECT ?1, id, iif(state = 'rejected', ?3, ?4) FROM records WHERE repository = ?1 AND due < ?2";
        self.execute(
            sql,
            (
                repository,
                moment.as_millisecond(),
                Need::Formats.name(),
                Need::Refresh.name(),
            ),
        )
        .map(drop)
    }

    /// Queues one record with these sources, and gives its job at once.
    pub fn enqueue_now(
        &mut self,
        repository: RepositoryId,
        identifier: &str,
        sources: &[Source],
    ) -> Result<Option<Job>> {
        self.write(|ledger| {
            let (record, _) = ledger.record_for(repository, identifier, &Labels::default())?;
            ledger.execute(
                "UPDATE records SET state = 'pending', reasons = '' WHERE id = ?1 AND state = 'deleted'",
                [record],
            )?;
            ledger.put_sources(record, sources)?;
            let ticket = ledger.enqueue(record, Need::Formats)?;
            Ok(ledger.jobs(repository, Need::Formats, ticket - 1, 1)?.pop())
        })
    }

    /// Up to `limit` jobs with this need and a ticket above `after`.
    pub fn jobs(
        &self,
        repository: RepositoryId,
        need: Need,
        after: i64,
        limit: usize,
    ) -> Result<Vec<Job>> {
        let sql = "SELECT ticket, record, oai_identifier, attempts, key_kind FROM queue
            JOIN records ON records.id = record LEFT JOIN objects ON objects.id = object
            WHERE queue.repository = ?1 AND need = ?2 AND ticket > ?3 ORDER BY ticket LIMIT ?4";
        let rows = self.all(sql, (repository, need.name(), after, limit), |row| {
            row.try_into()
        })?;
        let job = |(ticket, record, identifier, attempts, key_kind)| {
            let formats = self.all(
                "SELECT prefix FROM sources WHERE record = ?1",
                [record],
                |row| row.get(0),
            )?;
            Ok(Job {
                ticket,
                record,
                identifier,
                need,
                sources: self.sources(record)?,
                formats,
                attempts,
                key_kind,
            })
        };
        rows.into_iter().map(job).collect()
    }

    pub fn queue_length(&self, repository: RepositoryId) -> Result<u64> {
        self.value(
            "SELECT count(*) FROM queue WHERE repository = ?1",
            [repository],
        )
    }

    /// Whether nothing newer is known of the record than this ticket.
    pub fn is_current(&self, ticket: i64) -> Result<bool> {
        self.value("SELECT count(*) FROM queue WHERE ticket = ?1", [ticket])
    }

    /// Whether the job's sources are still the last that were seen, whichever ticket is current.
    pub fn is_latest(&self, record: RecordId, digests: &[Digest]) -> Result<bool> {
        let known: Vec<Digest> = self.all(
            "SELECT digest FROM sources WHERE record = ?1",
            [record],
            |row| row.get(0),
        )?;
        Ok(digests.iter().all(|digest| known.contains(digest)))
    }

    fn sources(&self, record: RecordId) -> Result<Vec<Source>> {
        let sql = "SELECT prefix, payloads.datestamp, digest, inherited, received
            FROM payloads JOIN sources USING (record, prefix) WHERE record = ?1";
        self.all(sql, [record], |row| {
            let (prefix, datestamp, digest, inherited, compressed) = row.try_into()?;
            Ok(Source {
                prefix,
                datestamp,
                digest,
                inherited,
                compressed,
            })
        })
    }

    /// Keeps what GetRecord gave for a job, unless something newer has come meanwhile.
    pub fn replace_sources(&mut self, job: &Job) -> Result<()> {
        self.write(|ledger| {
            if ledger.is_current(job.ticket)? {
                ledger.put_sources(job.record, &job.sources)
            } else {
                Ok(())
            }
        })
    }

    fn put_sources(&self, record: RecordId, sources: &[Source]) -> Result<()> {
        self.execute("DELETE FROM payloads WHERE record = ?1", [record])?;
        self.execute("DELETE FROM sources WHERE record = ?1", [record])?;
        sources
            .iter()
            .try_for_each(|source| self.keep_source(record, source))
    }

    pub(super) fn note_source(&self, record: RecordId, source: &Source) -> Result<()> {
        let sql = "INSERT INTO sources VALUES (?1, ?2, ?3, ?4)
            ON CONFLICT DO UPDATE SET datestamp = ?3, digest = ?4 WHERE datestamp IS NOT ?3 OR digest <> ?4";
        self.execute(
            sql,
            params![record, source.prefix, source.datestamp, source.digest],
        )
        .map(drop)
    }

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
            .map(drop)
    }

    pub(super) fn has_payloads(&self, record: RecordId, prefixes: &[String]) -> Result<bool> {
        let kept: Vec<String> = self.all(
            "SELECT prefix FROM payloads WHERE record = ?1",
            [record],
            |row| row.get(0),
        )?;
        Ok(prefixes.iter().all(|prefix| kept.contains(prefix)))
    }
}
