//! A DSpace-like repository on loopback, for `oai2sip demo` and the project's tests and benchmarks.
//!
//! It is not part of the library's interface and may change in any release.

#![allow(missing_docs)]

mod download;
mod formats;
mod holdings;
mod message;
mod protocol;
mod sample;
mod server;

pub use holdings::{File, Holdings, Item, Validators};
pub use message::{Reply, Request};
pub use sample::{pdf, sample};
pub use server::Repository;
