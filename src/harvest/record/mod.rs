//! One record's way from the queue to a staged package.

pub mod build;
pub mod change;
pub mod duplicates;
pub mod fetch;
pub mod fingerprint;
pub mod get_record;
pub mod job;
pub mod validate;
