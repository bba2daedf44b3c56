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

/// The one message about a deposit run, if there is any paragraph for it.
pub fn deposit(paragraphs: [Option<String>; 2]) -> Option<Notification> {
    let paragraphs: Vec<String> = paragraphs.into_iter().flatten().collect();
    if paragraphs.is_empty() {
        return None;
    }
    Some(new("deposit", paragraphs.join("\n")))
}

/// Rosetta or the deposit folder cannot be used.
pub fn depositing_fails(repository: &str, since: Timestamp, cause: &str) -> String {
    format!(
        "Depositing for {repository} has been failing since {}.\n\n\
         Cause: {}\n\n\
         Harvests go on, and their packages wait. Each deposit run tries again. If the cause does \
         not pass by itself, mend it; `oai2sip check --online {repository}` tries the login and \
         the deposit folder. You get no further message about this outage, and `oai2sip status` \
         shows whether it is over.\n",
        local_time(since),
        quote(cause),
    )
}

/// `total` deposits newly need a person, of which the first are `named`.
pub fn person_needed(repository: &str, named: &[DepositRow], total: usize) -> String {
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
    text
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
