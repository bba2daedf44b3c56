//! The words of the messages. Each says what happened, since when, and what to do.

use jiff::Timestamp;

use crate::ledger::{DepositRow, Notification};
use crate::support::text::{abridge, count, printable};
use crate::support::units::{local_time, when};

/// Foreign text is cut to this many characters, so that no receiver refuses a message as too long.
const LONGEST_QUOTE: usize = 1500;

/// A message about `event`, dated now.
pub fn new(event: &str, text: String) -> Notification {
    Notification {
        uid: format!("{:032x}", fastrand::u128(..)),
        time: Timestamp::now(),
        event: event.to_owned(),
        text,
    }
}

/// Foreign text as one line of a message.
pub fn quote(text: &str) -> String {
    printable(&abridge(text, LONGEST_QUOTE)).into_owned()
}

/// The repository has started to fail.
pub fn failing(repository: &str, cause: &str, last_success: Option<Timestamp>) -> Notification {
    let text = format!(
        "{repository} has been failing since {}.\n\n\
         Cause: {}\n\
         Last complete harvest: {}\n\n\
         If the cause does not pass by itself, mend it and run `oai2sip harvest {repository}`. \
         `oai2sip check --online {repository}` tries the config and the server. You get no \
         further message about this until the repository has recovered.\n",
        local_time(Timestamp::now()),
        quote(cause),
        when(last_success),
    );
    new("failing", text)
}

/// Nothing can be harvested, or queued, because the ledger cannot be written.
pub fn ledger_failing(repository: &str, cause: &str) -> Notification {
    let text = format!(
        "{repository} has been failing since {}, because the ledger cannot be used.\n\n\
         Cause: {}\n\n\
         Nothing is harvested until that is mended. Look at the disk of the state folder, and \
         run `oai2sip status`.\n",
        local_time(Timestamp::now()),
        quote(cause),
    );
    new("failing", text)
}

/// The repository no longer fails.
pub fn recovered(repository: &str, since: Timestamp, cause: &str) -> Notification {
    let text = format!(
        "{repository} has recovered at {}. It had been failing since {}.\n\n\
         The cause was: {cause}\n\n\
         There is nothing to do. Each harvest goes on from the last complete one.\n",
        local_time(Timestamp::now()),
        local_time(since),
    );
    new("recovered", text)
}

/// `total` deposits newly need a person, of which the first are `named`.
pub fn deposit(repository: &str, named: &[DepositRow], total: usize) -> Notification {
    let mut text = format!(
        "A person has to look at {} of {repository}, as of {}:\n\n",
        count(total as u64, "deposit"),
        local_time(Timestamp::now())
    );
    for row in named {
        let line = format!("{} is {}{}", row.package, row.state, row.explanation());
        text += &format!("- {}\n", quote(&line));
    }
    if total > named.len() {
        text += &format!("- and {} more\n", total - named.len());
    }
    text += &format!(
        "\nA stalled SIP waits for somebody in Rosetta. A refused or unknown package holds back \
         the later versions of its object until you decide. `oai2sip report --repo {repository} \
         --deposit-is STATE` lists all that are stalled, refused or unknown.\n"
    );
    new("deposit", text)
}

/// A disk runs low.
pub fn disk(repository: &str, shortages: &[String]) -> Notification {
    let mut text = format!(
        "A disk that {repository} is harvested to runs low, as of {}:\n\n",
        local_time(Timestamp::now())
    );
    for shortage in shortages {
        text += &format!("- {}\n", quote(shortage));
    }
    text += "\nSee whether the ingest still takes packages away, or enlarge the disk. This \
        concerns every repository on that disk, and is said once until there is room again.\n";
    new("disk", text)
}

/// The message of `check --notify`.
pub fn test(repository: &str) -> Notification {
    let text = format!(
        "This is a test of the messages about {repository}, sent by `oai2sip check --notify` at \
         {}. There is nothing to do.\n",
        local_time(Timestamp::now())
    );
    new("test", text)
}
