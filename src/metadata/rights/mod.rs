//! Sorts what a record says about rights into licences, access level and embargo.

mod statements;

pub use statements::RightsStatements;
