//! One reader and one writer for each package format, and the documents that they share.
//!
//! `rosetta`, `tib` and `bag` each hold one entity, and `transfer` holds many. `dc` (Dublin Core)
//! and `mets` are documents inside these formats. A reader accounts for the files of a listing,
//! reports what is wrong, and returns an entity; it does not read the content files.
//!
//! A document or package is *ours* if oai2sip wrote it. Ours are read by stricter rules, because we
//! know exactly what they must contain.

pub mod bag;
mod content_files;
pub mod dc;
mod metadata_files;
mod mets;
pub mod rosetta;
pub mod tib;
pub mod transfer;
mod write;

pub use write::{write, write_with_progress};
