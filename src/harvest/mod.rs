//! The pipeline: list, judge, fetch, publish; audit; reharvest.

mod audit;
mod limit;
mod listing;
mod locks;
mod probe;
mod profile;
mod publish;
mod record;
mod reharvest;
mod run;
mod summary;
mod target;
mod worker;

pub use limit::PackageLimit;
pub use locks::ProcessLock;
pub use probe::endpoint::discover;
pub use probe::sample::{SampleReport, Sampler};
pub use profile::EndpointProfile;
pub use record::validate::{Validated, Validator};
pub use reharvest::Answer;
pub use run::{Harvester, RunControl, Task};
pub use summary::{Ending, Outcome, Progress, Summary};
pub use target::Target;
