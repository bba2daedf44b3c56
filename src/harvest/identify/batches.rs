//! Gathers the files of the jobs that are ready at about one time into one call of the program.
//!
//! Each job leaves its files in a list, and whichever job is first asks about the whole list.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::oneshot;

use super::siegfried::{self, CallError, FileToIdentify, Identification};
use crate::config::Config;
use crate::harvest::Progress;
use crate::ledger::{RepositoryRow, SharedLedger};
use crate::support::blocking;

/// How long the first job waits for others to share its call.
const GATHER_FOR: Duration = Duration::from_millis(200);
/// So many paths stay far below the system's limit on a command line.
const FILES_PER_CALL: usize = 500;
/// A program that hangs is left alone for this long, or it would hold up every package.
const PAUSE_AFTER_TIMEOUT: Duration = Duration::from_hours(1);

type Identifications = Vec<Option<Identification>>;

struct WaitingJob {
    files: Vec<FileToIdentify>,
    answer: oneshot::Sender<Identifications>,
}

/// How the calls of this run have gone.
#[derive(Default)]
struct CallHistory {
    has_called: bool,
    /// The warning about the first call that failed.
    warning: Option<String>,
    timed_out_at: Option<Instant>,
}

/// The program of `<identify>`, for one run.
pub struct FormatIdentifier {
    command: PathBuf,
    timeout: Duration,
    /// A folder on the file system of the downloads.
    scratch: PathBuf,
    progress: Progress,
    waiting: Mutex<Vec<WaitingJob>>,
    /// The job that holds this lock makes the call.
    history: tokio::sync::Mutex<CallHistory>,
}

impl FormatIdentifier {
    /// The identifier that the config names, if it names one.
    pub fn new(config: &Config, scratch: PathBuf, progress: &Progress) -> Option<Self> {
        Some(Self {
            command: config.identify.clone()?,
            timeout: config.transport.limits.timeout,
            scratch,
            progress: progress.clone(),
            waiting: Mutex::default(),
            history: tokio::sync::Mutex::default(),
        })
    }

    /// What the program says of each file. If it fails, that is a warning and there is less or
    /// nothing in the list.
    pub async fn identify(&self, files: Vec<FileToIdentify>) -> Identifications {
        let (answer, mut answered) = oneshot::channel();
        self.waiting_jobs().push(WaitingJob { files, answer });
        let mut history = self.history.lock().await;
        if let Ok(identifications) = answered.try_recv() {
            return identifications;
        }
        tokio::time::sleep(GATHER_FOR).await;
        let jobs = std::mem::take(&mut *self.waiting_jobs());
        let files: Vec<_> = jobs.iter().flat_map(|job| job.files.clone()).collect();
        let mut identifications = Vec::new();
        for some in files.chunks(FILES_PER_CALL) {
            identifications.extend(self.call(some, &mut history).await);
        }
        let mut identifications = identifications.into_iter();
        for job in jobs {
            let its_own = identifications.by_ref().take(job.files.len()).collect();
            // A job that was stopped no longer listens.
            let _ = job.answer.send(its_own);
        }
        answered.try_recv().unwrap_or_default()
    }

    fn waiting_jobs(&self) -> std::sync::MutexGuard<'_, Vec<WaitingJob>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One answer for each file, whatever becomes of the call.
    async fn call(&self, files: &[FileToIdentify], history: &mut CallHistory) -> Identifications {
        let mut answers = vec![None; files.len()];
        if history
            .timed_out_at
            .is_some_and(|at| at.elapsed() < PAUSE_AFTER_TIMEOUT)
        {
            return answers;
        }
        history.has_called = true;
        let problem = match siegfried::call(&self.command, &self.scratch, files, self.timeout).await
        {
            Ok(all) if all.iter().all(Option::is_some) => return all,
            Ok(some) => {
                answers = some;
                "did not answer for every file".to_owned()
            }
            Err(error) => {
                if matches!(error, CallError::TimedOut) {
                    history.timed_out_at = Some(Instant::now());
                }
                error.to_string()
            }
        };
        if history.warning.is_none() {
            let warning = format!(
                "files are packaged without their PRONOM ids, because the program {} of \
                 <identify> {problem}",
                self.command.display()
            );
            self.progress.warn(warning.clone());
            history.warning = Some(warning);
        }
        answers
    }

    /// Keeps the warning in `status` for as long as the program fails. If it failed last time and
    /// this run had no file for it, it is tried on a sample.
    pub async fn note_health(
        identifier: Option<&Self>,
        ledger: &SharedLedger,
        repository: &RepositoryRow,
    ) -> Result<()> {
        let mut warning = None;
        if let Some(identifier) = identifier {
            let mut history = identifier.history.lock().await;
            if !history.has_called && repository.identify_warning.is_some() {
                let sample = identifier.write_sample().await?;
                identifier.call(&[sample], &mut history).await;
            }
            warning = history.warning.clone();
        }
        if warning == repository.identify_warning {
            return Ok(());
        }
        let id = repository.id;
        let noting = ledger.write(move |it| it.set_identify_warning(id, warning.as_deref()));
        noting.await
    }

    async fn write_sample(&self) -> std::io::Result<FileToIdentify> {
        let name = "sample.txt".to_owned();
        let path = self.scratch.join(&name);
        blocking(move || {
            std::fs::write(&path, "A sample\n")?;
            Ok(FileToIdentify {
                path,
                name,
                size: 0,
            })
        })
        .await
    }
}
