//! One call of a program that answers like `sf -json FILE…`.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};
use serde::Deserialize;
use tempfile::TempDir;

use crate::support::blocking;
use crate::support::text::{abridge, lenient, squeeze};

const POLL_EVERY: Duration = Duration::from_millis(10);
/// Siegfried writes about 400 bytes for each file.
const MAX_OUTPUT: u64 = 16_000_000;
/// The program may have to read whole files, and gets a second more for each so many bytes.
const BYTES_PER_SECOND: u64 = 10_000_000;
const LONGEST_EXTENSION: usize = 20;
const STDOUT: &str = "stdout";
const STDERR: &str = "stderr";

/// A download, and the name that it has in its repository.
#[derive(Clone)]
pub struct FileToIdentify {
    pub path: PathBuf,
    pub name: String,
    pub size: u64,
}

/// What the program has said of one file.
#[derive(Clone, Debug)]
pub struct Identification {
    /// `None` if the program does not know the format.
    pub puid: Option<String>,
    pub media_type: Option<String>,
    /// The program's own doubt, such as "match on extension only".
    doubt: Option<String>,
    /// The versions of the program and of its signature files.
    pub identified_by: String,
}

impl Identification {
    /// The sentence that goes into the package.
    pub fn note(&self) -> String {
        let by = &self.identified_by;
        match (&self.puid, &self.doubt) {
            (Some(puid), None) => format!("PRONOM format {puid}, identified by {by}"),
            (Some(puid), Some(doubt)) => {
                format!("PRONOM format {puid} ({doubt}), identified by {by}")
            }
            (None, _) => format!("No PRONOM format was identified by {by}"),
        }
    }
}

/// Why a call gave no answer. Each text goes on from the program's name.
#[derive(Debug, thiserror::Error)]
pub enum CallError {
    #[error("cannot be run: {0}")]
    NotRun(#[from] io::Error),
    #[error("did not answer in time (limits timeout)")]
    TimedOut,
    #[error("wrote more than 16 MB")]
    TooMuchOutput,
    #[error("failed ({0}): {1}")]
    Failed(ExitStatus, String),
    #[error("did not answer like `sf -json`: {0}")]
    Unreadable(String),
}

#[derive(Deserialize)]
struct SiegfriedReport {
    #[serde(default)]
    siegfried: String,
    #[serde(default)]
    identifiers: Vec<SignatureSet>,
    files: Vec<ScannedFile>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SignatureSet {
    name: String,
    details: String,
}

#[derive(Deserialize)]
struct ScannedFile {
    filename: String,
    matches: Option<Vec<FormatMatch>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct FormatMatch {
    id: String,
    mime: Option<String>,
    warning: Option<String>,
}

/// A running program. Dropping it ends the program and whatever that has started.
struct RunningProgram(Child);

impl Drop for RunningProgram {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
            let _ = self.0.wait();
        }
    }
}

/// Asks `command` about `files`, and gives its answer for each. The program sees them in a new
/// folder below `scratch`, which is on their file system.
pub async fn call(
    command: &Path,
    scratch: &Path,
    files: &[FileToIdentify],
    timeout: Duration,
) -> Result<Vec<Option<Identification>>, CallError> {
    let bytes: u64 = files.iter().map(|file| file.size).sum();
    let allowed = timeout + Duration::from_secs(bytes / BYTES_PER_SECOND);
    let (command, scratch, files) = (command.to_owned(), scratch.to_owned(), files.to_vec());
    let (folder, names, mut program) = blocking(move || start(&command, &scratch, &files)).await?;
    let started = Instant::now();
    let status = loop {
        if let Some(status) = program.0.try_wait()? {
            break status;
        }
        if started.elapsed() > allowed {
            return Err(CallError::TimedOut);
        }
        for name in [STDOUT, STDERR] {
            if fs::metadata(folder.path().join(name))?.len() > MAX_OUTPUT {
                return Err(CallError::TooMuchOutput);
            }
        }
        tokio::time::sleep(POLL_EVERY).await;
    };
    blocking(move || read_answer(folder.path(), &names, status)).await
}

/// Starts the program on links to the files, and returns the names of those links. They are hard
/// links, because Siegfried does not follow symbolic ones.
fn start(
    command: &Path,
    scratch: &Path,
    files: &[FileToIdentify],
) -> io::Result<(TempDir, Vec<String>, RunningProgram)> {
    let folder = TempDir::with_prefix_in("identify-", std::path::absolute(scratch)?)?;
    let mut program = Command::new(command);
    program.arg("-json");
    let mut names = Vec::new();
    for (index, file) in files.iter().enumerate() {
        let name = link_name(index, &file.name);
        let link = folder.path().join(&name);
        if fs::hard_link(&file.path, &link).is_err() {
            fs::copy(&file.path, &link)?;
        }
        program.arg(link);
        names.push(name);
    }
    program
        .env_remove("NOTIFY_SOCKET")
        .process_group(0)
        .stdin(Stdio::null())
        .stdout(File::create(folder.path().join(STDOUT))?)
        .stderr(File::create(folder.path().join(STDERR))?);
    Ok((folder, names, RunningProgram(program.spawn()?)))
}

/// A name with nothing of the repository's choosing in it but a plain extension.
fn link_name(index: usize, name: &str) -> String {
    let (_, extension) = name.trim_end().rsplit_once('.').unwrap_or_default();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+".contains(c);
    if (1..=LONGEST_EXTENSION).contains(&extension.len()) && extension.chars().all(is_plain) {
        format!("{index}.{extension}")
    } else {
        index.to_string()
    }
}

fn read_answer(
    folder: &Path,
    names: &[String],
    status: ExitStatus,
) -> Result<Vec<Option<Identification>>, CallError> {
    let read = |name: &str| -> io::Result<String> {
        let mut bytes = Vec::new();
        let mut output = File::open(folder.join(name))?.take(MAX_OUTPUT);
        output.read_to_end(&mut bytes)?;
        Ok(lenient(&bytes).into_owned())
    };
    // Siegfried also ends with an error if it has answered for all files but one.
    let report: SiegfriedReport = match serde_json::from_str(&read(STDOUT)?) {
        Ok(report) => report,
        Err(_) if !status.success() => {
            let message = tidy(&read(STDERR)?).unwrap_or("no message".into());
            return Err(CallError::Failed(status, message));
        }
        Err(error) => {
            return Err(CallError::Unreadable(
                abridge(&error.to_string(), 200).into(),
            ));
        }
    };
    let identified_by = describe_signatures(&report);
    let mut by_name = HashMap::new();
    for file in &report.files {
        let name = file.filename.rsplit('/').next().unwrap_or_default();
        by_name.insert(name, file.matches.as_deref().unwrap_or_default());
    }
    let mut answers = Vec::new();
    for name in names {
        let matches = by_name.get(name.as_str());
        answers.push(matches.map(|matches| choose(matches, &identified_by)));
    }
    Ok(answers)
}

fn describe_signatures(report: &SiegfriedReport) -> String {
    let sets = &report.identifiers;
    let pronom = sets
        .iter()
        .find(|set| set.name == "pronom")
        .or(sets.first());
    let signatures = pronom.and_then(|set| tidy(&set.details));
    format!(
        "Siegfried {} with {}",
        tidy(&report.siegfried).unwrap_or("of unknown version".into()),
        signatures.unwrap_or("unnamed signatures".into())
    )
}

/// Takes the first match that has a PUID. A signature file may hold other registries too.
fn choose(matches: &[FormatMatch], identified_by: &str) -> Identification {
    let found = matches.iter().find(|found| is_puid(&found.id));
    // PRONOM names several media types for some formats.
    let media_type = found.and_then(|found| found.mime.as_deref()?.split(',').next());
    Identification {
        puid: found.map(|found| found.id.clone()),
        media_type: media_type.and_then(tidy),
        doubt: found.and_then(|found| tidy(found.warning.as_deref()?)),
        identified_by: identified_by.to_owned(),
    }
}

fn is_puid(id: &str) -> bool {
    let number = id.strip_prefix("x-").unwrap_or(id).strip_prefix("fmt/");
    number.is_some_and(|number| number.len() < 10 && number.parse::<u32>().is_ok())
}

/// The program's text as one short line, or `None` if it is empty.
fn tidy(text: &str) -> Option<String> {
    let line = squeeze(&abridge(text.trim(), 300).replace(char::is_control, " "));
    (!line.is_empty()).then_some(line)
}
