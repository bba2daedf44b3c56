//! Looking at a repository before it is harvested.

pub mod endpoint;
pub mod sample;
