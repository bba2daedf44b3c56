//! Looks at a repository without harvesting it.
//!
//! [`endpoint`] finds the OAI-PMH endpoint that belongs to an address. [`sample`] reads the first
//! records of a list, to choose the formats and to tell what a harvest would find. [`dspace`] asks
//! DSpace's REST interface for what OAI-PMH does not tell.

pub mod dspace;
pub mod endpoint;
pub mod sample;
