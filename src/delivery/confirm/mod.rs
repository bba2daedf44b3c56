//! Compares the archive's takeover protocol with a transfer package.
//!
//! No format is prescribed for a protocol, so it is read by what it holds. A *statement* is a line
//! or table row with a checksum in it. The *leading folders* of a path are those that the archive
//! has put before the object's folder. A *discrepancy* is a file that is missing, extra or
//! different. Whatever is not understood confirms nothing, so it can only add discrepancies.

mod checksum_words;
mod compare;
mod lines;
mod paths;
mod protocol;
mod statement;
mod table;

pub use compare::{Confirmation, compare};
pub use protocol::Protocol;
