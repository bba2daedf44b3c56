//! Harvests OAI-PMH repositories into verified pre-ingest SIPs for a long-term archive.
//!
//! The product is the command line, which [`run`] starts. `docs/architecture.md` follows a record
//! through the modules.

mod cli;
mod config;
mod daemon;
mod delivery;
#[doc(hidden)]
pub mod demo;
#[cfg(fuzzing)]
pub mod fuzzing;
mod harvest;
mod http;
mod ledger;
mod metadata;
mod notify;
mod oai;
mod package;
mod support;

pub use cli::run;
