//! The pipeline from a repository's lists to packages in the output folder.
//!
//! A *run* does one [`Task`] on one repository. [`listing`] fills the ledger's queue, and the
//! [`worker`] empties it at the same time. For each record it runs a *job*, which validates the
//! record, downloads its files and stages a package ([`record`]). The publisher then moves packages
//! out in batches, and alone records what became of each job ([`publish`]). An *audit* compares the
//! whole list with the ledger, and a *request* is a record that an operator wants fetched afresh.
//! All runs of a process share one [`job_budget`].

mod adopt;
mod audit;
mod context;
mod deposit_access;
mod file_audit;
mod harvester;
mod identify;
mod job_budget;
mod limit;
mod listing;
mod locks;
mod probe;
mod profile;
mod publish;
mod record;
mod reharvest;
mod rename;
mod repository_finder;
mod run;
mod summary;
mod target;
mod task;
mod worker;

pub use adopt::{AdoptionCounts, read_adoption_list};
pub use deposit_access::DepositLock;
pub use harvester::{Harvester, RunControl};
pub use limit::PackageLimit;
pub use locks::ProcessLock;
pub use probe::dspace::warn_of_hidden_items;
pub use probe::endpoint::discover;
pub use probe::sample::{SampleReport, Sampler};
pub use profile::EndpointProfile;
pub use record::{ScopeCheck, Validator};
pub use reharvest::Answer;
pub use rename::WrongName;
pub use repository_finder::{RepositoryFinder, UnclearRepository};
pub use summary::{Ending, Outcome, Progress, Summary};
pub use target::Target;
pub use task::{AuditOptions, HarvestOptions, Task};
