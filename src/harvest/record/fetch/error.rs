//! Why a record gets no package now, and what that means for the rest of the run.

use std::io::{self, ErrorKind};

use crate::http::HttpError;
use crate::ledger::{Hold, Reason};

/// Why a download that has arrived is not to be packaged.
#[derive(Debug)]
pub enum WrongDownload {
    BotWall(&'static str),
    LoginPage,
    /// Something else came in place of the file, such as "a web page".
    Substitute(String),
    /// The size or checksum is not the stated one, in this way.
    Mismatch(String),
}

/// A record's hold, with its bearing on the run.
pub struct Failure {
    pub hold: Hold,
    /// Whether the repository gave no answer, or would have turned us away whatever we asked.
    pub is_outage: bool,
    /// Whether every other record would fail in the same way.
    pub ends_run: bool,
}

impl From<Hold> for Failure {
    fn from(hold: Hold) -> Self {
        Self {
            hold,
            is_outage: false,
            ends_run: false,
        }
    }
}

impl From<WrongDownload> for Failure {
    fn from(wrong: WrongDownload) -> Self {
        let hold = match wrong {
            WrongDownload::BotWall(wall) => return HttpError::Blocked(wall).into(),
            WrongDownload::LoginPage => Hold::new(
                Reason::AccessDenied,
                "the server answered with a login page or a form to ask for access",
            ),
            WrongDownload::Substitute(what) => Hold::new(
                Reason::NotAFile,
                format!("the server sent {what} instead; a <rewrite> can lead to the file itself"),
            ),
            WrongDownload::Mismatch(how) => Hold::new(
                Reason::FixityMismatch,
                format!(
                    "{how}; if the server alters files on purpose, see \
                     <downloads fixity=\"waived\"/>"
                ),
            ),
        };
        hold.into()
    }
}

impl From<HttpError> for Failure {
    fn from(error: HttpError) -> Self {
        let reason = match &error {
            HttpError::Status(status) => match status.as_u16() {
                401 | 403 | 451 => Reason::AccessDenied,
                400 | 404 | 410 => Reason::DeadLink,
                _ => Reason::DownloadError,
            },
            HttpError::BadLink(_) | HttpError::RedirectLoop => Reason::DeadLink,
            HttpError::RefusedHost { .. } => Reason::RefusedHost,
            HttpError::TooLarge { .. } => Reason::FileTooLarge,
            HttpError::LongerThanStated(_) => Reason::FixityMismatch,
            HttpError::Altered => Reason::NotAFile,
            HttpError::Blocked(_) => Reason::Blocked,
            HttpError::Disk(_) => Reason::WriteError,
            _ => Reason::DownloadError,
        };
        Self {
            hold: Hold::new(reason, error.to_string()),
            is_outage: error.is_outage(),
            ends_run: match &error {
                HttpError::Disk(error) => hits_every_record(error),
                HttpError::PauseTooLong(_) => true,
                _ => false,
            },
        }
    }
}

impl Failure {
    /// The failure to write a package.
    pub fn of_writing(error: &anyhow::Error) -> Self {
        let mut io_errors = error.chain().filter_map(|cause| cause.downcast_ref());
        Self {
            hold: Hold::new(Reason::WriteError, format!("{error:#}")),
            is_outage: false,
            ends_run: io_errors.any(hits_every_record),
        }
    }

    pub fn is(&self, reason: Reason) -> bool {
        self.hold.reasons == [reason]
    }

    /// The same failure on a host other than the repository's, which has no bearing on the run.
    pub(super) fn on_foreign_host(mut self) -> Self {
        self.is_outage = false;
        self.ends_run &= self.is(Reason::WriteError);
        self
    }
}

fn hits_every_record(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::StorageFull
            | ErrorKind::QuotaExceeded
            | ErrorKind::ReadOnlyFilesystem
            | ErrorKind::PermissionDenied
    )
}
