//! Finds and reads objects.

pub mod checksum_lists;
pub mod discover;
pub mod read;
pub mod structure;
