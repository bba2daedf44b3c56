//! Deposits packages in Rosetta, and follows each until it is permanent.
//!
//! A *run* works on one repository: it *follows* every open deposit, removes the copies of those
//! that are archived, and *submits* the packages that wait, oldest first. A later version may be an
//! *update* of the IE instead. Rosetta makes a new SIP for every call that it takes, so each call
//! is noted durably before it is made, and one without a clear answer is looked up, not repeated.
//! A *decision* is the operator's word on a refused or unknown package.

mod archive_search;
mod check;
mod cleanup;
mod context;
mod decision;
mod depositor;
mod eligibility;
mod file_diff;
mod folder;
mod follow;
mod forecast;
mod run;
mod statuses;
mod submit;
mod summary;
mod update;

pub use archive_search::ArchiveFindings;
pub use check::check_deposit;
pub use decision::{Decision, WrongPackage};
pub use depositor::{DepositControl, Depositor};
pub use forecast::{Forecast, Prospect};
pub use summary::DepositSummary;
