//! Reads and writes each package format.

pub mod bag;
pub mod content_files;
pub mod dc;
pub mod mets;
pub mod rosetta;
pub mod tib;
pub mod transfer;
