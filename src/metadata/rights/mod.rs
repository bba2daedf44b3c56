//! Sorts what a record says about rights into licences, an access level and an embargo.
//!
//! A *licence* is any text that shows itself to be terms for the work, a plain statement of
//! copyright included ([`license`]). An *access level* says who can get the files, which is no
//! licence ([`access`]). An *embargo* is a time before which the files are not public
//! ([`embargo`]). [`classify`] decides which of these one text is, and [`statements`] collects the
//! texts of one record. A *filler* is a text such as "n/a" that only fills a required field.

mod access;
mod classify;
mod embargo;
mod license;
mod statements;
#[cfg(test)]
mod tests;
mod vocabulary;

pub use access::{AccessFacts, FilePolicy, PublicPeriod};
pub use embargo::{Embargo, EmbargoEnd, read_end};
pub use statements::RightsStatements;
