//! What a job knows so far, and the ways in which it can end.

use std::time::Duration;

use jiff::Timestamp;

use crate::config::KeyKind;
use crate::harvest::Outcome;
use crate::harvest::context::Context;
use crate::harvest::limit::PackagePermit;
use crate::harvest::locks::KeyLock;
use crate::harvest::record::build::Original;
use crate::harvest::record::change::Change;
use crate::harvest::record::fetch::Failure;
use crate::harvest::record::packager::Packager;
use crate::http::Priority;
use crate::ledger::{Adoption, Claim, ContentsJson, Hold, Job, Labels, NewState, Object};
use crate::metadata::Record;

/// How long a failed record waits after its first failure, its second, and so on.
const RETRY_HOURS: [u64; 8] = [0, 0, 0, 2, 8, 32, 128, 168];

/// Why a record is worked on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// A list has queued the record, or it is due.
    Backlog,
    /// The record is packaged, and its files are to be compared with the source's.
    FileAudit,
    /// An operator waits for the record, and wants its files fetched whether or not it has changed.
    Requested,
    /// As `Requested`, and a new version is written in any case.
    Forced,
}

impl Mode {
    pub(super) fn is_requested(self) -> bool {
        matches!(self, Self::Requested | Self::Forced)
    }

    pub(super) fn priority(self) -> Priority {
        if self.is_requested() {
            Priority::Requested
        } else {
            Priority::Backlog
        }
    }
}

/// A job that has left its record packaged.
pub struct Done {
    pub state: NewState,
    pub outcome: Outcome,
    /// The place of the new package in the staging folder, if there is one.
    pub staged: Option<String>,
}

/// Why a job does not leave its record packaged.
pub enum Stop {
    Failure(Failure),
    /// Something newer is known of the record, or the run has reached its limit.
    OutOfDate,
    Error(anyhow::Error),
}

impl From<Hold> for Stop {
    fn from(hold: Hold) -> Self {
        Self::Failure(hold.into())
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failure(failure)
    }
}

impl From<anyhow::Error> for Stop {
    fn from(error: anyhow::Error) -> Self {
        Self::Error(error)
    }
}

/// A record that has been read, beside the object that it claims.
pub struct Candidate {
    pub key_kind: KeyKind,
    pub key: String,
    pub record: Record,
    pub originals: Vec<Original>,
    pub object: Object,
    pub change: Change,
}

impl Candidate {
    pub fn is_update(&self) -> bool {
        self.object.last_version() > 0
    }

    pub fn has_unchecked_files(&self) -> bool {
        self.record.files.iter().any(|file| file.checksum.is_none())
    }

    /// The claim of a record that gets no new version.
    pub fn claim(&self) -> Claim {
        Claim {
            key: self.key.clone(),
            key_kind: self.key_kind.name().into(),
            fingerprint: Some(self.change.fingerprint),
            contents: ContentsJson::of(&self.change.contents),
            has_unchecked_files: self.has_unchecked_files(),
            version: None,
        }
    }
}

/// One record while it is worked on.
pub struct RecordJob<'a> {
    pub context: &'a Context,
    pub packager: &'a Packager,
    pub job: Job,
    pub mode: Mode,
    pub labels: Option<Labels>,
    pub claim: Option<Claim>,
    /// Whether the claim, which comes without a package, is the first to say what the object holds
    /// or which bytes its files have.
    pub is_first_reading: bool,
    /// See [`crate::ledger::JobResult::had_to_look_at_files`].
    pub had_to_look_at_files: bool,
    /// What the operator should know of the record even if it is packaged.
    pub warnings: Vec<String>,
    pub lock: Option<KeyLock>,
    /// The permits that are consumed if the job stages a package.
    pub permits: Vec<PackagePermit<'a>>,
}

impl RecordJob<'_> {
    pub(super) fn still_packaged(&self, due: Option<Timestamp>) -> Done {
        Done {
            state: NewState::StillPackaged { due },
            outcome: Outcome::Unchanged,
            staged: None,
        }
    }

    pub(super) fn unchanged_without_look(
        &mut self,
        candidate: &mut Candidate,
        due: Option<Timestamp>,
    ) -> Done {
        candidate.change.keep_last_look(&candidate.object);
        self.unchanged(candidate, due)
    }

    pub(super) fn unchanged(&mut self, candidate: &Candidate, due: Option<Timestamp>) -> Done {
        self.claim = Some(candidate.claim());
        let known = candidate.object.contents.as_ref();
        self.is_first_reading = candidate.change.contents.adds_to(known);
        let mut done = self.packaged(Outcome::Unchanged, due);
        if let NewState::Packaged { detail, .. } = &mut done.state
            && candidate.object.last_package.is_none()
        {
            *detail = Some(Adoption::DETAIL.into());
        }
        done
    }

    pub(super) fn packaged(&self, outcome: Outcome, due: Option<Timestamp>) -> Done {
        let warning = (!self.warnings.is_empty()).then(|| self.warnings.join("; "));
        Done {
            state: NewState::Packaged {
                detail: warning.clone(),
                warning,
                due,
            },
            outcome,
            staged: None,
        }
    }

    /// When the record is tried again if this job fails. The gaps grow with each failure in a row.
    pub(super) fn retry_time(&self) -> Timestamp {
        let failures = (self.job.attempts as usize).min(RETRY_HOURS.len() - 1);
        from_now(Duration::from_hours(RETRY_HOURS[failures]))
    }

    /// The object with this key. Stops the job if something newer is known of its record.
    pub(super) async fn look_up(&self, key: &str) -> Result<Object, Stop> {
        let repository = self.context.repository;
        let key = key.to_owned();
        let Job { record, ticket, .. } = self.job;
        let is_requested = self.mode.is_requested();
        let digests: Vec<_> = self
            .job
            .sources
            .iter()
            .map(|source| source.digest)
            .collect();
        let object = self.context.ledger.read(move |ledger| {
            // A job from the backlog may have taken a request's ticket, which does not end the request.
            let is_current = if is_requested {
                ledger.are_latest_sources(record, &digests)?
            } else {
                ledger.is_current(ticket)?
            };
            is_current
                .then(|| ledger.object(repository, &key))
                .transpose()
        });
        object.await?.ok_or(Stop::OutOfDate)
    }
}

pub fn from_now(gap: Duration) -> Timestamp {
    Timestamp::now().checked_add(gap).unwrap_or(Timestamp::MAX)
}
