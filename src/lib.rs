//! Harvests OAI-PMH repositories into verified pre-ingest SIPs for a long-term archive.
//!
//! The product is the command line, which [`run`] starts. `docs/architecture.md` follows a record
//! through the modules.

mod cli;
mod config;
mod fixity;
mod metadata;
mod package;
mod text;
mod units;
mod xml;

pub use cli::run;

/// How we name ourselves to servers and in packages.
const AGENT: &str = concat!("oai2sip ", env!("CARGO_PKG_VERSION"));
