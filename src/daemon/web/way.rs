//! A repository's way from listed to packaged to archived, as the bars of one picture.

use crate::daemon::status::RepositoryStatus;
use crate::ledger::{DepositState, State};

/// One step of the way.
pub struct Stage {
    pub name: &'static str,
    pub number: u64,
    /// What is counted.
    pub noun: &'static str,
    /// The length of the bar, in per cent.
    pub share: u64,
}

/// The stages of a repository that deposits, and none for any other.
pub fn stages(status: &RepositoryStatus) -> Vec<Stage> {
    let Some(&archived) = status.deposits.get(&DepositState::Archived) else {
        return Vec::new();
    };
    let records_in = |state| status.counts.get(&state).copied().unwrap_or(0);
    let listed = status.counts.values().sum::<u64>() - records_in(State::Deleted);
    let packaged = records_in(State::Packaged);
    let packaged_share = 100 * packaged / listed.max(1);
    // An object may have several packages, so the last bar is a part of the one before it.
    let archived_share = packaged_share * archived / status.deposits.values().sum::<u64>().max(1);
    let stage = |name, number, noun, share| Stage {
        name,
        number,
        noun,
        share,
    };
    vec![
        stage("Listed", listed, "live record", 100 * listed.min(1)),
        stage("Packaged", packaged, "record", packaged_share),
        stage("Archived", archived, "package", archived_share),
    ]
}
