//! The states of a record, and the reasons for not being in a package.

use std::fmt;

use clap::ValueEnum;
use jiff::Timestamp;
use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ToSql, ValueRef};
use serde::{Deserialize, Serialize};

/// Where a record stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum State {
    /// Listed and not yet worked on, or an update that maxUpdates holds
    Pending,
    /// Its current content is in a package
    Packaged,
    /// It lacks something that the archive requires
    Rejected,
    /// A file is closed or under embargo
    Restricted,
    /// Something went wrong, and it is tried again
    Failed,
    /// Withdrawn or vanished at the source
    Deleted,
}

impl State {
    pub const ALL: [Self; 6] = [
        Self::Pending,
        Self::Packaged,
        Self::Rejected,
        Self::Restricted,
        Self::Failed,
        Self::Deleted,
    ];

    pub fn name(self) -> &'static str {
        [
            "pending",
            "packaged",
            "rejected",
            "restricted",
            "failed",
            "deleted",
        ][self as usize]
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl ToSql for State {
    fn to_sql(&self, target: Assign<'_>) -> rusqlite::Result<()> {
        self.name().to_sql(target)
    }
}

impl FromSql for State {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let name = value.as_str()?;
        Self::ALL
            .into_iter()
            .find(|state| state.name() == name)
            .ok_or(FromSqlError::InvalidType)
    }
}

/// Defines [`Reason`] from one line for each: its variant, its name, its state and its meaning.
macro_rules! reasons {
    ($($variant:ident $name:literal $state:ident $meaning:literal,)*) => {
        /// Why a record is not in a package. `docs/reasons.md` takes each to its cure.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Reason {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Reason {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub fn state(self) -> State {
                match self { $(Self::$variant => State::$state,)* }
            }

            /// The reason in a few words for people.
            pub fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

reasons! {
    UpdateHeld "update-held" Pending "a new version waits for --accept-updates",
    MissingTitle "missing-title" Rejected "no title",
    MissingIdentifier "missing-identifier" Rejected "no identifier to file it under",
    MissingLicense "missing-license" Rejected "no licence",
    MissingFiles "missing-files" Rejected "no direct link to a file",
    DuplicateKey "duplicate-key" Rejected "another record has the same identifier",
    DuplicateIdentifier "duplicate-identifier" Rejected "another work has the same OAI identifier",
    Excluded "excluded" Rejected "excluded by the config",
    OutOfScope "out-of-scope" Rejected "not in the configured sets",
    AccessDenied "access-denied" Restricted "a file is not open to us",
    Embargo "embargo" Restricted "under embargo",
    FixityMismatch "fixity-mismatch" Failed "a file differs from what its record states",
    NotAFile "not-a-file" Failed "a link gives a web page or nothing instead of the file",
    DeadLink "dead-link" Failed "a file link leads nowhere",
    RefusedHost "refused-host" Failed "a file is on a host that is not allowed",
    FileTooLarge "file-too-large" Failed "a file is over the size limit",
    Blocked "blocked" Failed "a bot wall turned us away",
    DownloadError "download-error" Failed "a download did not finish",
    UnreadableRecord "unreadable-record" Failed "the record cannot be fetched or read",
    WriteError "write-error" Failed "the package could not be written",
    PublicationInDoubt "publication-in-doubt" Failed "its package may or may not have reached the ingest",
    Withdrawn "withdrawn" Deleted "withdrawn by the repository",
    Vanished "vanished" Deleted "no longer in the repository",
    Superseded "superseded" Deleted "continued under another OAI identifier",
}

impl Reason {
    /// The meanings of these reasons, as one text.
    pub fn meanings(reasons: &[Self]) -> String {
        reasons
            .iter()
            .map(|reason| reason.meaning())
            .collect::<Vec<_>>()
            .join("; ")
    }

    /// The names, separated by spaces.
    pub fn join(reasons: &[Self]) -> String {
        reasons
            .iter()
            .map(|reason| reason.name())
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Reads names that are separated by spaces.
    pub fn split(names: &str) -> Vec<Self> {
        names
            .split(' ')
            .filter_map(|name| {
                Self::ALL
                    .iter()
                    .copied()
                    .find(|reason| reason.name() == name)
            })
            .collect()
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What people know a record by.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Labels {
    pub key: Option<String>,
    pub handle: Option<String>,
    pub title: Option<String>,
    /// The record's own page, which is an http(s) address.
    pub url: Option<String>,
}

/// What keeps a record out of a package.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hold {
    /// There is at least one reason, and all belong to one state.
    pub reasons: Vec<Reason>,
    /// The detail names the file and any setting that would help.
    pub detail: String,
    /// When to try again. Without a time, that is when the record or the config changes.
    pub due: Option<Timestamp>,
}

impl Hold {
    pub fn new(reason: Reason, detail: impl Into<String>) -> Self {
        Self {
            reasons: vec![reason],
            detail: detail.into(),
            due: None,
        }
    }

    /// The hold of a record whose `package` may or may not have gone out.
    pub fn in_doubt(package: &str) -> Self {
        let detail = format!(
            "the staging folder was removed while {package} was being published; if the archive \
             has it, run adopt, and if not, reharvest"
        );
        Self::new(Reason::PublicationInDoubt, detail)
    }

    pub fn state(&self) -> State {
        self.reasons
            .first()
            .map_or(State::Failed, |reason| reason.state())
    }
}

impl fmt::Display for Hold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} ({})",
            self.state(),
            Reason::join(&self.reasons).replace(' ', ", ")
        )?;
        if self.detail.is_empty() {
            Ok(())
        } else {
            write!(f, ": {}", self.detail)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reason_has_its_cure_in_the_docs() {
        for reason in Reason::ALL {
            assert!(
                include_str!("../../docs/reasons.md").contains(&format!("| `{reason}` |")),
                "{reason}"
            );
        }
    }
}
