//! Whether an object has changed since its last package. No I/O.

use crate::harvest::record::fingerprint;
use crate::ledger::{Digest, Fingerprint, Object, Source};
use crate::metadata::Record;

/// In place of the digest of the links: the files have to be fetched to know them.
const IN_DOUBT: Digest = [0; 16];

pub struct Change {
    old: Option<Fingerprint>,
    has_versions: bool,
    /// Its `files` are the old ones until they have been fetched.
    pub new: Fingerprint,
}

impl Change {
    pub fn new(object: &Object, rules: Digest, sources: &[Source], record: &Record) -> Self {
        let new = Fingerprint {
            sources: fingerprint::sources(rules, sources),
            description: fingerprint::description(record),
            links: fingerprint::links(&record.files),
            files: object.fingerprint.map(|old| old.files).unwrap_or_default(),
        };
        Self {
            old: object.fingerprint,
            has_versions: object.last_version > 0,
            new,
        }
    }

    /// Equal sources settle it, even where a later release reads more out of them.
    fn is_same(&self, part: fn(&Fingerprint) -> Digest) -> bool {
        self.old
            .is_some_and(|old| old.sources == self.new.sources || part(&old) == part(&self.new))
    }

    /// Whether the record alone shows that nothing has changed.
    pub fn is_none_by_the_record(&self) -> bool {
        let is_in_doubt = self.old.is_some_and(|old| old.links == IN_DOUBT);
        !is_in_doubt && self.is_same(|print| print.description) && self.is_same(|print| print.links)
    }

    /// The old fingerprint, marked so that an unchanged record no longer spares the download.
    pub fn with_files_in_doubt(&self) -> Option<Fingerprint> {
        self.old.map(|old| Fingerprint {
            links: IN_DOUBT,
            ..old
        })
    }

    /// Why a new version is to be written, if one is.
    pub fn cause(&self, force: bool) -> Option<&'static str> {
        let Some(old) = self.old else {
            return Some(if self.has_versions {
                "the last package was in doubt"
            } else {
                "first harvest"
            });
        };
        match (
            self.is_same(|print| print.description),
            old.files == self.new.files,
        ) {
            (true, true) => force.then_some("forced"),
            (true, false) => Some("files changed"),
            (false, true) => Some("metadata changed"),
            (false, false) => Some("metadata and files changed"),
        }
    }
}
