//! The way of one record from the queue to a staged package.
//!
//! A [`job`] gets the record in all its formats ([`get_record`]), reads and checks it
//! ([`validate`], [`scope`]), settles which record owns its key ([`duplicates`]), finds out what
//! has changed ([`change`], [`file_changes`]), downloads its files ([`fetch`]) and describes the
//! package ([`build`]).
//!
//! A record's *sources* are its payloads, one for each format. A *fingerprint* is a set of digests
//! of what a version was made of. A file is *unchecked* if its record states no checksum for it,
//! so that only a request can tell whether it has changed.

mod build;
mod change;
mod duplicates;
mod fetch;
mod file_changes;
pub mod fingerprint;
pub mod get_record;
mod job;
mod packager;
mod schema_1;
mod scope;
mod validate;

pub use job::{Mode, run_job};
pub use packager::Packager;
pub use scope::ScopeCheck;
pub use validate::{Validated, Validator, key_of};
