//! Small types that every layer uses.

pub mod checksums;
pub mod finding;
pub mod progress;
