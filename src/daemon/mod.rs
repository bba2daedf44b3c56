//! The service: each repository on its own schedule, reloading, systemd, and the status page.
//!
//! A *run* is one task on one repository: a harvest, an audit, or serving `reharvest` requests.
//! The scheduler works in *rounds*, twice a second. In each it reads the configs that have changed
//! and starts the runs that are due. Its *plan* holds the next run of every idle repository, and
//! follows from the configs and the ledger alone. The web pages see only the ledger and a
//! *snapshot* that the scheduler publishes, so they never hold up a harvest.

mod configs;
mod deposits;
mod messenger;
mod resubmit;
mod scheduler;
mod service;
mod snapshot;
mod status;
mod systemd;
mod timetable;
mod web;

pub use service::{is_running, run};
pub use snapshot::LiveState;
pub use status::{Health, RepositoryStatus, statuses};
