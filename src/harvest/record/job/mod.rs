//! A job, which takes one record from the queue to the publisher.
//!
//! [`run`] has the steps in their order. [`sources`] gets and reads the record, [`decide`] settles
//! whether its files have to be asked for, [`package`] fetches them and stages a new version, and
//! [`submit`] hands the result to the publisher. [`state`] holds what these steps share.

mod decide;
mod package;
mod run;
mod sources;
mod state;
mod submit;

pub use run::run_job;
pub use state::Mode;
