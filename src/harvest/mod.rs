//! The pipeline: list, judge, fetch, publish; audit; reharvest.
//!
//! [`list`] fills the ledger's queue and [`work`] empties it. Each [`job`] takes one record through
//! [`judge`] and [`fetch`] to the [`publish`]er, which alone records what became of it.

mod audit;
mod challenge;
mod change;
mod discover;
mod entity;
mod facts;
mod fetch;
mod fingerprint;
mod job;
mod judge;
mod list;
mod locks;
mod publish;
mod quota;
mod reharvest;
mod run;
mod sources;
mod summary;
mod survey;
mod target;
mod work;

pub use discover::discover;
pub use facts::Facts;
pub use judge::{Judge, Verdict};
pub use locks::ProcessLock;
pub use quota::Quota;
pub use reharvest::Answer;
pub use run::{Controls, Site, Task};
pub use summary::{Ending, Outcome, Progress, Summary};
pub use survey::{Forecast, Survey};
pub use target::Target;
