//! What is known of one package's deposit. Its JSON is a stored format: a later release may add
//! keys, but must go on reading these.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Where a package stands in Rosetta.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum DepositState {
    /// Not submitted yet.
    #[default]
    Waiting,
    /// Rosetta is working on it.
    Submitted,
    /// It waits for a person in Rosetta.
    Stalled,
    /// In permanent storage.
    Archived,
    /// Rosetta has rejected or declined it, or it is damaged here.
    Refused,
    /// We cannot tell whether Rosetta has it.
    Unknown,
}

impl DepositState {
    pub const ALL: [Self; 6] = [
        Self::Waiting,
        Self::Submitted,
        Self::Stalled,
        Self::Archived,
        Self::Refused,
        Self::Unknown,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Submitted => "submitted",
            Self::Stalled => "stalled",
            Self::Archived => "archived",
            Self::Refused => "refused",
            Self::Unknown => "unknown",
        }
    }

    /// Whether our operator has to decide, by `deposit --again` or `--skip`.
    pub fn needs_decision(self) -> bool {
        matches!(self, Self::Refused | Self::Unknown)
    }
}

impl fmt::Display for DepositState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One line of `deposits.jsonl`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Deposit {
    pub key: String,
    pub version: u32,
    /// The name of the package's folder.
    pub package: String,
    pub written: Timestamp,
    pub revision: u32,
    /// When this revision was made.
    #[serde(default)]
    pub time: Timestamp,
    pub state: DepositState,
    pub detail: Option<String>,
    pub sip_id: Option<String>,
    /// This is set once the package is archived, unless an adoption has made it so.
    pub ie_pid: Option<String>,
    /// How to ask after the package, from the moment before it is first named to Rosetta.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tracking: Option<Tracking>,
    /// The name of this attempt's copy in the deposit folder, from before it is made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copy: Option<String>,
    /// The copies of the attempts before `deposit --again`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier_copies: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_skipped: bool,
    /// Whether the package has been removed from the output folder, as `keep="no"` asks.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_removed: bool,
}

/// The last thing that was sent to Rosetta, or the answer by which it is followed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "by", rename_all = "kebab-case")]
pub enum Tracking {
    /// A deposit call has no clear answer yet.
    Call(Call),
    /// Rosetta has taken the call. The activity's id may be missing if there is a SIP id.
    Activity { id: Option<String> },
    /// A call to update the files of an IE has no clear answer yet.
    UpdateCall { time: Timestamp, ie_pid: String },
    /// Rosetta is updating the files of an IE in a representation ingest process (RIP).
    Update { rip_id: String, ie_pid: String },
}

/// What it takes to find a deposit call in Rosetta's list, even if the config has changed since.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Call {
    pub time: Timestamp,
    pub subdirectory: String,
    pub producer: String,
    pub material_flow: String,
}

/// What a run has to do for a package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DepositTask {
    Submit,
    Follow,
    RemoveCopies,
    /// This is done only under `keep="no"`.
    RemovePackage,
}

impl DepositTask {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Submit => "submit",
            Self::Follow => "follow",
            Self::RemoveCopies => "remove-copies",
            Self::RemovePackage => "remove-package",
        }
    }
}

impl Deposit {
    /// Gives the deposit a state, and the words that explain it.
    pub fn set(&mut self, state: DepositState, detail: impl Into<String>) {
        let detail = detail.into();
        self.state = state;
        self.detail = (!detail.is_empty()).then_some(detail);
    }

    /// Whether this attempt has never been named to Rosetta.
    pub fn is_unsubmitted(&self) -> bool {
        self.tracking.is_none() && self.state != DepositState::Archived
    }

    /// The names of all its copies in the deposit folder.
    pub fn copies(&self) -> impl Iterator<Item = &String> {
        self.earlier_copies.iter().chain(&self.copy)
    }

    pub(super) fn task(&self) -> Option<DepositTask> {
        match self.state {
            _ if self.is_skipped => None,
            DepositState::Waiting => Some(DepositTask::Submit),
            DepositState::Refused => None,
            DepositState::Archived if self.copies().next().is_some() => {
                Some(DepositTask::RemoveCopies)
            }
            // A package is never removed on the word of an adoption list alone.
            DepositState::Archived if self.ie_pid.is_some() && !self.is_removed => {
                Some(DepositTask::RemovePackage)
            }
            DepositState::Archived => None,
            _ => self.tracking.is_some().then_some(DepositTask::Follow),
        }
    }
}
