//! Gathers objects into transfer packages.

pub mod job;
pub mod plan;
