//! A small stand-in for Rosetta on loopback. It archives nothing for good.
//!
//! [`Archive`] is what it holds, `rest`, `soap` and `search` answer from that, and [`Rosetta`]
//! serves them over HTTP. Like the real one, it makes a new SIP for every call that it takes, and
//! reads a SIP's files only after the call. A *gate* answers in its place, so that nothing happens.
//! A *fault* changes a reply after the work is done.

mod archive;
mod rest;
mod search;
mod server;
mod soap;

pub use archive::{Archive, Sip};
pub use server::{Rosetta, RosettaCall};
