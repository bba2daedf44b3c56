//! `oai2sip status --check`: one line and an exit status, as Nagios and Icinga expect of a plug-in.

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};

use super::exit::Exit;
use super::folders::Folders;
use super::output::say;
use crate::daemon::{Health, RepositoryStatus};
use crate::ledger::State;
use crate::notify::Disks;
use crate::support::text::{abridge, count, printable};
use crate::support::units::local_time;

/// A harvest counts as missed when it has not completed this long after its time in the schedule.
const OVERDUE_AFTER: SignedDuration = SignedDuration::from_hours(24);
/// Beyond this many, repositories are named without their cause. NRPE cuts a line at 1,024 bytes.
const MAX_CAUSES: usize = 4;
const LONGEST_CAUSE: usize = 160;

/// Something that is not well.
struct Concern {
    exit: Exit,
    subject: String,
    cause: String,
}

/// Prints the line. An error in getting the `statuses` is the worst result, and is in the line too.
pub fn run(statuses: Result<Vec<RepositoryStatus>>, folders: &Folders) -> Result<Exit> {
    let (exit, line) = match statuses {
        Ok(mut statuses) => {
            statuses.retain(|status| !status.is_given_up(&folders.configs));
            let (exit, text) = judge(&statuses, folders);
            (exit, format!("{} | {}", plain(&text), figures(&statuses)))
        }
        Err(error) => (Exit::Usage, plain(&format!("{error:#}"))),
    };
    let word = match exit {
        Exit::Done => "OK",
        Exit::Incomplete => "WARNING",
        Exit::Usage => "CRITICAL",
    };
    say!("OAI2SIP {word} - {line}")?;
    Ok(exit)
}

fn judge(statuses: &[RepositoryStatus], folders: &Folders) -> (Exit, String) {
    let mut concerns: Vec<Concern> = statuses.iter().filter_map(concern_about).collect();
    let mut warn = |subject: &str, cause| {
        concerns.push(Concern {
            exit: Exit::Incomplete,
            subject: subject.into(),
            cause,
        });
    };
    if statuses.is_empty() {
        let folder = folders.configs.display();
        warn("configs", format!("there is none in {folder}"));
    }
    let disks = Disks {
        output: folders.output.clone(),
        state: folders.state.clone(),
    };
    let min_free_space = statuses.iter().map(|status| status.min_free_space).max();
    for shortage in disks.shortages(min_free_space.unwrap_or(0)) {
        warn("disk", shortage);
    }
    concerns.sort_by_key(|concern| std::cmp::Reverse(concern.exit));
    let Some(worst) = concerns.first() else {
        let text = match statuses.len() {
            1 => "1 repository, all well".into(),
            many => format!("{many} repositories, all well"),
        };
        return (Exit::Done, text);
    };

    let (explained, named) = concerns.split_at(concerns.len().min(MAX_CAUSES));
    let mut parts = Vec::new();
    for concern in explained {
        let cause = abridge(&concern.cause, LONGEST_CAUSE);
        parts.push(format!("{}: {cause}", concern.subject));
    }
    if !named.is_empty() {
        let subjects: Vec<&str> = named.iter().map(|it| it.subject.as_str()).collect();
        parts.push(format!("also {}", subjects.join(", ")));
    }
    (worst.exit, parts.join("; "))
}

/// The worst that there is to say of a repository.
fn concern_about(status: &RepositoryStatus) -> Option<Concern> {
    let name = &status.repository;
    let (exit, cause) = match status.health {
        Health::Failing => {
            let error = status.last_error.as_deref().unwrap_or_default();
            (Exit::Usage, format!("failing, {error}"))
        }
        Health::Degraded => {
            // Deposits degrade a repository too, and they have a warning instead of an error.
            let cause = status.last_error.clone().or_else(|| warning_about(status));
            (Exit::Incomplete, cause.unwrap_or_else(|| "degraded".into()))
        }
        Health::Retired => {
            let cause = format!("its config is gone (if for good, create {name}.retired instead)");
            (Exit::Incomplete, cause)
        }
        Health::Healthy | Health::New => (Exit::Incomplete, warning_about(status)?),
    };
    Some(Concern {
        exit,
        subject: name.clone(),
        cause,
    })
}

fn warning_about(status: &RepositoryStatus) -> Option<String> {
    if let Some(due) = status.harvest_due
        && Timestamp::now().duration_since(due) > OVERDUE_AFTER
        && !status.running
    {
        let due = local_time(due);
        return Some(format!("the harvest scheduled for {due} is overdue"));
    }
    match status.warnings.as_slice() {
        [] => None,
        [warning] => Some(warning.clone()),
        [first, ..] => {
            let warnings = count(status.warnings.len() as u64, "warning");
            Some(format!("{warnings}, such as: {first}"))
        }
    }
}

/// The performance data, from which the monitoring system draws its graphs.
fn figures(statuses: &[RepositoryStatus]) -> String {
    let mut figures = Vec::new();
    for state in State::ALL {
        let records: u64 = statuses.iter().filter_map(|it| it.counts.get(&state)).sum();
        figures.push(format!("{state}={records}"));
    }
    figures.join(" ")
}

/// Foreign text for the line, in which a bar would start the performance data.
fn plain(text: &str) -> String {
    printable(text).replace('|', "/")
}
