//! DNX, Rosetta's schema for administrative metadata.
//!
//! A `dnx` element has *sections*, such as `fileFixity`. A section has one or more *records*, and a
//! record has *keys*, such as `fixityValue`, each with a text as its value.

pub mod read;
mod records;
mod values;
pub mod write;
