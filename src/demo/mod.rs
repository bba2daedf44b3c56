//! A DSpace-like repository on loopback, for `oai2sip demo` and the project's tests and benchmarks.
//!
//! [`Holdings`] are the items that the repository has, and they give the right [`Reply`] to each
//! [`Request`]. [`Repository`] serves them over HTTP. A *fault* is a function by which a test
//! changes replies, to imitate a server that misbehaves. [`Rosetta`] is a stand-in for the archive.
//!
//! This module is not part of the library's interface and may change in any release.

#![allow(missing_docs)]

mod download;
mod formats;
mod holdings;
mod message;
mod protocol;
mod rosetta;
mod sample;
mod server;

pub use holdings::{File, Holdings, Item, Validators};
pub use message::{Reply, Request};
pub use rosetta::{Archive, Rosetta, RosettaCall, Sip};
pub use sample::{pdf, sample};
pub use server::Repository;
