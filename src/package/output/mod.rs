//! Writes packages to disk.

pub mod folder;
pub mod publish;
pub mod staging;
pub mod zip;
